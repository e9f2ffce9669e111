"""From a scenario's `feeder` keys to a network that is ready for homes."""

import pickle
import warnings
from pathlib import Path

from agents.arrays import Floats
from grids.network import Network, prepare
from grids.sources import Net, NetworkError, Remarks, built_in, pandapower_files
from grids.sources.kept import built_in_network
from grids.sources.opendss import from_opendss
from grids.sources.simbench import from_simbench
from grids.three_phase import Assumption
from scenarios.errors import InputError, Origin, suggest
from scenarios.log import Log
from scenarios.readers.files import read_bytes, read_input
from scenarios.readers.paths import input_path
from scenarios.readers.text import decode
from scenarios.schema.feeder import SIMBENCH, Feeder, VoltageSeries

SOURCE = ("feeder", "source")
FILE_SUFFIXES = (".json", ".xlsx", ".dss")
PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")


def open_network(feeder: Feeder, origin: Origin, log: Log, remarks: Remarks) -> tuple[Net, dict[str, Floats]]:
    """The network as its source has it, and its own profiles, if it has any."""
    source, suffix = feeder.source, Path(feeder.source).suffix.lower()
    if feeder.is_simbench:
        return from_simbench(source.removeprefix(SIMBENCH).strip())
    if source in built_in.BUILT_IN:
        remarks.notices += [built_in.NOTICES[source]] if source in built_in.NOTICES else []
        return built_in_network(source), {}
    if suffix in PICKLE_SUFFIXES:
        raise NetworkError(
            "it is a pickle, and opening one can run any code. Save the network with pandapower.to_json."
        )
    if suffix not in FILE_SUFFIXES:
        remedy = "Save it with pandapower.to_json." if suffix else suggest(source, built_in.BUILT_IN)
        raise NetworkError(f"that is neither a built-in feeder nor a .json, .xlsx or .dss file. {remedy}")
    if suffix == ".json":
        return pandapower_files.from_json(read_input(origin, SOURCE, source, log)), {}
    read_bytes(origin, SOURCE, source, log)  # for its hash, and the message if it cannot be read
    if suffix == ".xlsx":
        return pandapower_files.from_excel(input_path(origin, source)), {}
    return from_opendss(input_path(origin, source), lambda path: decode(log.read(path))[0], remarks), {}


def load_network(feeder: Feeder, origin: Origin, log: Log) -> tuple[Network, dict[str, Floats]]:
    if origin.packed:
        network, shapes, hashes = pickle.loads(origin.packed.network)
        log.input_hashes |= hashes
    else:
        network, shapes = _prepared(feeder, origin, log)
    for notice in network.remarks.notices:
        log.notice(notice)
    for warning in network.remarks.warnings:
        log.warn(warning)
    return network, shapes


def _prepared(feeder: Feeder, origin: Origin, log: Log) -> tuple[Network, dict[str, Floats]]:
    remarks, assumed, said = Remarks(), feeder.zero_sequence, len(log.notices)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # pandas's, about pandapower's code
            net, shapes = open_network(feeder, origin, log, remarks)
            network = prepare(
                net,
                remarks,
                transformer=feeder.transformer,
                slack_vm_pu=1.0 if isinstance(feeder.slack_vm_pu, VoltageSeries) else feeder.slack_vm_pu,
                keep_generation=feeder.keep_generation,
                three_phase=feeder.three_phase,
                assumption=Assumption(assumed.resistance_ratio, assumed.reactance_ratio) if assumed else None,
                has_shapes=bool(shapes),
            )
    except NetworkError as error:
        raise unusable(feeder, origin, error) from None
    remarks.notices[:0] = [text for text in log.notices[said:] if text not in remarks.notices]  # of its file
    return network, shapes


def unusable(feeder: Feeder, origin: Origin, error: NetworkError) -> InputError:
    return origin.error(SOURCE, f"is {feeder.source}, but {error}")
