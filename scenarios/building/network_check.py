"""Check a network by itself, with no scenario."""

import copy
import os
from pathlib import Path
from typing import NamedTuple

from grids import diagnosis
from grids.description import describe
from grids.network import Point
from grids.preparing import prepare, without_balanced_form
from grids.sequences.model import unsupported
from grids.sources import NetworkError, Remarks, some
from grids.sources.built_in import BUILT_IN
from grids.sources.opendss import OpenDssModel
from scenarios.building.networks import FILE_SUFFIXES, OTHER_FORMATS, PICKLE_SUFFIXES, open_network
from scenarios.errors import InputError, Origin
from scenarios.log import Log
from scenarios.readers.text import decode
from scenarios.schema.feeder import SIMBENCH, Feeder


class NetworkCheck(NamedTuple):
    lines: list[str]
    remarks: Remarks
    three_phase_faults: list[str]
    has_balanced_form: bool


def is_network(name: str) -> bool:
    """A scenario may be a .json file too."""
    suffix, is_file = Path(name).suffix.lower(), os.path.isfile(name)  # noqa: PTH113, which raises for long names
    if suffix == ".json":
        if not (is_file and os.access(name, os.R_OK)):
            return False
        start = decode(Path(name).read_bytes())[0][:100_000]
        return "households" not in start and '"customers"' not in start
    return suffix in (*FILE_SUFFIXES, *OTHER_FORMATS, *PICKLE_SUFFIXES) or (
        not is_file and (name in BUILT_IN or name.startswith(SIMBENCH))
    )


def check_network(source: str) -> NetworkCheck:
    """Raises `InputError` for what would stop even a balanced run."""
    remarks = Remarks()
    try:
        opened, shapes = open_network(Feeder(source=source), Origin(source, Path.cwd()), Log(), remarks)
        net = opened.net if isinstance(opened, OpenDssModel) else opened
        used = opened._replace(net=copy.deepcopy(net)) if isinstance(opened, OpenDssModel) else copy.deepcopy(net)
        network = prepare(used, remarks, three_phase=opened is not net, has_shapes=bool(shapes))
        if cut_off := [network.label(point.bus) for point in network.points if point.bus not in network.positions]:
            raise NetworkError(
                f"{len(cut_off)} of its loads lie in islands without supply, at buses {some(cut_off, 20)}. Close the "
                "switch or put the line in service, or set feeder.skip_unsupplied: true in the scenario."
            )
        points = network.points or [Point(list(network.positions)[-1])]
        phases = [point.phase or network.wired_phases(point.bus) for point in points]
        remarks.warnings += network.reference(points, phases).doubts
    except NetworkError as error:
        raise InputError(f"{source}: {error}") from None
    if beyond := unsupported(network.net):
        remarks.warnings.append(
            f"The network has {', '.join(beyond)}, which only pandapower solves. That is far slower."
        )
    lines = describe(net, [point.bus for point in network.points])
    faults = [] if network.conductors else diagnosis.three_phase_faults(network.net)
    return NetworkCheck(lines, remarks, list(map(str, faults)), not without_balanced_form(net))
