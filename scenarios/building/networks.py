"""From a scenario's `feeder` keys to a network that is ready for homes."""

import pickle
import warnings
from pathlib import Path

from agents.arrays import Floats
from grids import SAME_LEVEL_PU
from grids.garbage import not_collected
from grids.network import Network
from grids.preparing import prepare
from grids.regulators import Band
from grids.sources import Net, NetworkError, Remarks, built_in, pandapower_files
from grids.sources.changes import Change
from grids.sources.kept import built_in_network
from grids.sources.opendss import OpenDssModel, from_opendss
from grids.sources.simbench import from_simbench
from grids.three_phase import Assumption
from scenarios.errors import InputError, Origin, suggest
from scenarios.log import Log
from scenarios.readers.files import read_bytes, read_input
from scenarios.readers.paths import input_path
from scenarios.readers.text import decode
from scenarios.schema.feeder import SIMBENCH, Feeder, NetworkChange, TapControl, VoltageSeries, ZeroSequence
from scenarios.schema.inverter import volts

SOURCE = ("feeder", "source")
FILE_SUFFIXES = (".json", ".xlsx", ".dss", ".txt")
_BY_PANDAPOWER = "Convert it with pandapower.converter.{}, and save the result with pandapower.to_json."
OTHER_FORMATS = {
    **dict.fromkeys((".xml", ".rdf", ".zip"), ("CIM or CGMES", _BY_PANDAPOWER.format("cim.cim2pp.from_cim.from_cim"))),
    **dict.fromkeys((".m", ".mat"), ("MATPOWER", _BY_PANDAPOWER.format("matpower.from_mpc"))),
    **dict.fromkeys((".pfd", ".dgs"), ("PowerFactory", _BY_PANDAPOWER.format("powerfactory.from_pfd"))),
}
PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")


def open_network(
    feeder: Feeder, origin: Origin, log: Log, remarks: Remarks
) -> tuple[Net | OpenDssModel, dict[str, Floats]]:
    """The network as its source has it, and its own profiles, if it has any."""
    source, suffix = feeder.source, Path(feeder.source).suffix.lower()
    if feeder.is_simbench:
        return from_simbench(source.removeprefix(SIMBENCH).strip())
    if source in built_in.BUILT_IN:
        return built_in_network(source), {}
    if suffix in PICKLE_SUFFIXES:
        raise NetworkError(
            "it is a pickle, and opening one can run any code. Save the network with pandapower.to_json."
        )
    if suffix in OTHER_FORMATS:
        raise NetworkError("it looks like a {} file, which is not read. {}".format(*OTHER_FORMATS[suffix]))
    if suffix not in FILE_SUFFIXES:
        remedy = "Save it with pandapower.to_json." if suffix else suggest(source, built_in.BUILT_IN)
        raise NetworkError(f"that is neither a built-in feeder nor a .json, .xlsx, .dss or .txt file. {remedy}")
    if suffix == ".json":
        return pandapower_files.from_json(read_input(origin, SOURCE, source, log)), {}
    read_bytes(origin, SOURCE, source, log)  # for its hash, and the message if it cannot be read
    if suffix == ".xlsx":
        return pandapower_files.from_excel(input_path(origin, source)), {}
    master, changes, is_own = input_path(origin, source), changes_of(feeder), feeder.tap_control == "own"
    return from_opendss(master, lambda path: decode(log.read(path))[0], remarks, changes, with_regulators=is_own), {}


def changes_of(feeder: Feeder) -> list[Change]:
    return [_change(keys, f"feeder.changes[{number}]", feeder) for number, keys in enumerate(feeder.changes)]


def own_types(feeder: Feeder, table: str) -> dict[str, dict[str, float]]:
    """With pandapower's columns."""
    if table == "line":
        return {
            name: {"r_ohm_per_km": keys.r_ohm_per_km, "x_ohm_per_km": keys.x_ohm_per_km}
            | {"c_nf_per_km": 0.0, "max_i_ka": keys.max_a / 1000}
            for name, keys in feeder.line_types.items()
        }
    return {
        name: {"sn_mva": keys.kva / 1000, "vk_percent": keys.vk_percent, "vkr_percent": keys.vkr_percent}
        | {"pfe_kw": keys.no_load_kw, "i0_percent": 100 * keys.no_load_kw / keys.kva}
        for name, keys in feeder.transformer_types.items()
    }


def _change(keys: NetworkChange, place: str, feeder: Feeder) -> Change:
    ratios = feeder.zero_sequence or ZeroSequence()
    table = next((table for table in ("trafo", "switch") if getattr(keys, table) is not None), "line")
    return Change(
        place,
        table,
        getattr(keys, table),
        std_type=keys.std_type,
        parallel=keys.parallel,
        tap_pos=keys.tap_pos,
        is_closed=keys.closed if table == "switch" else keys.in_service,
        ends=None if keys.from_bus is None or keys.to_bus is None else (keys.from_bus, keys.to_bus),
        length_km=keys.length_km,
        name=keys.name,
        zero_sequence=(ratios.resistance_ratio, ratios.reactance_ratio),
        own_types=own_types(feeder, table),
    )


def _band(keys: TapControl, origin: Origin) -> Band:
    def per_unit(rated_v: float) -> tuple[float, float]:
        lowest, highest = (
            volts(each) / rated_v if isinstance(each, str) else each for each in (keys.min_vm_pu, keys.max_vm_pu)
        )
        if abs(lowest - 1) > SAME_LEVEL_PU:
            problem = f"is {keys.min_vm_pu}, but a busbar is rated {rated_v:.0f} V. Give the band about that voltage."
            raise origin.error(("feeder", "tap_control", "min_vm_pu"), problem)
        return lowest, highest

    return Band(per_unit, keys.transformers, keys.step_percent, keys.positions)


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
        with warnings.catch_warnings(), not_collected():
            warnings.simplefilter("ignore", FutureWarning)  # pandas's, about pandapower's code
            net, shapes = open_network(feeder, origin, log, remarks)
            network = prepare(
                net,
                remarks,
                changes=changes_of(feeder),
                transformer=feeder.transformer,
                keeps_impedance=feeder.upstream == "impedance",
                tap_control=_band(taps, origin) if isinstance(taps := feeder.tap_control, TapControl) else taps,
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
