"""Check a network by itself, with no scenario."""

import copy
import os
from pathlib import Path
from typing import NamedTuple

from grids import diagnosis
from grids.description import describe
from grids.flow.circuit import Connections
from grids.flow.fast import unsupported
from grids.flow.reference import PandapowerFlow
from grids.network import prepare
from grids.sources import NetworkError, Remarks, some
from grids.sources.built_in import BUILT_IN
from scenarios.building.networks import FILE_SUFFIXES, PICKLE_SUFFIXES, open_network
from scenarios.errors import InputError, Origin
from scenarios.log import Log
from scenarios.readers.text import decode
from scenarios.schema.feeder import SIMBENCH, Feeder


class NetworkCheck(NamedTuple):
    lines: list[str]
    remarks: Remarks
    three_phase_faults: list[str]


def is_network(name: str) -> bool:
    """A scenario may be a .json file too."""
    suffix, is_file = Path(name).suffix.lower(), os.path.isfile(name)  # noqa: PTH113, which raises for long names
    if suffix == ".json":
        if not (is_file and os.access(name, os.R_OK)):
            return False
        start = decode(Path(name).read_bytes())[0][:100_000]
        return "households" not in start and '"customers"' not in start
    return suffix in (*FILE_SUFFIXES, *PICKLE_SUFFIXES) or (
        not is_file and (name in BUILT_IN or name.startswith(SIMBENCH))
    )


def check_network(source: str) -> NetworkCheck:
    """Raises `InputError` for what would stop even a balanced run."""
    remarks = Remarks()
    try:
        net, shapes = open_network(Feeder(source=source), Origin(source, Path.cwd()), Log(), remarks)
        network = prepare(copy.deepcopy(net), remarks, has_shapes=bool(shapes))
        buses = [point.bus for point in network.points]
        if cut_off := [bus for bus in buses if bus not in network.positions]:
            raise NetworkError(
                f"{len(cut_off)} of its loads lie in islands without supply, at buses {some(cut_off, 20)}. Close the "
                "switch or put the line in service, or set feeder.skip_unsupplied: true in the scenario."
            )
        buses = buses or list(network.positions)[-1:]
        PandapowerFlow(network.net, Connections(buses, ["abc"] * len(buses)))
    except NetworkError as error:
        raise InputError(f"{source}: {error}") from None
    if beyond := unsupported(network.net):
        remarks.warnings.append(
            f"The network has {', '.join(beyond)}, which only pandapower solves. That is far slower."
        )
    lines = describe(net, [point.bus for point in network.points])
    return NetworkCheck(lines, remarks, [str(problem) for problem in diagnosis.three_phase_faults(network.net)])
