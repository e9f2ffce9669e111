"""Name what is wrong with a network, before pandapower fails on it without saying where, or solves something else."""

from typing import Any, NamedTuple

import pandas as pd

from grids import MAX_LOW_VOLTAGE_KV, topology
from grids.sources import DEFAULT_RATING, Net, some

_BUS_COLUMNS = {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys(("load", "asymmetric_load", "sgen", "asymmetric_sgen", "storage", "shunt", "ext_grid"), ("bus",)),
}
_RATINGS = ["sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent"]
ZERO_SEQUENCE = {
    "line": ["r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"],
    "trafo": ["vector_group", "vk0_percent", "vkr0_percent", "mag0_percent", "mag0_rx", "si0_hv_partial"],
    "ext_grid": ["s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"],
    "impedance": ["rft0_pu", "xft0_pu", "rtf0_pu", "xtf0_pu", "gf0_pu", "bf0_pu", "gt0_pu", "bt0_pu"],
}
# runpp_3ph solves the first three. For any other it refuses, or calls a result converged that is not physical.
VECTOR_GROUPS = ("Dyn", "YNyn", "Yzn", "Yyn", "Dzn")
_MOST_LOW_VOLTAGE_OHM = 10.0  # of one line. With more, a kettle would halve the voltage
# runpp_3ph refuses some of these, and leaves the others out without a word.
_BALANCED_ONLY = ("gen", "trafo3w", "ward", "xward", "motor", "dcline", "svc", "ssc", "tcsc", "vsc")


class Problem(NamedTuple):
    what: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.what}. {self.remedy}"


def _rows(net: Net, table: str, index: "pd.Index[int]") -> str:
    return topology.label(net, table, index[0]) + (f" (like {table} {some(index[1:], 4)})" if len(index) > 1 else "")


def wiring_faults(net: Net) -> list[Problem]:
    """What stops even the search for an area; and then all else too, so that one attempt names every fault."""
    found = []
    if not topology.slack_buses(net):
        found.append(Problem("it has no ext_grid in service, so no slack supplies it", "Add one at its source."))
    for table, columns in _BUS_COLUMNS.items():
        for column in columns:
            if len(rows := net[table].index[~net[table][column].isin(net.bus.index)]):
                what = f"{_rows(net, table, rows)} has a {column} that is not in the bus table"
                found.append(Problem(what, "Correct or remove it."))
    return found + element_faults(net) if found else []


def element_faults(net: Net) -> list[Problem]:
    """What else stops any power flow."""
    found = []
    if len(rows := net.bus.index[net.bus.in_service & ~(net.bus.vn_kv > 0)]):
        found.append(Problem(f"{_rows(net, 'bus', rows)} has no vn_kv", "Give its nominal voltage."))
    lines, trafos = net.line[net.line.in_service], net.trafo[net.trafo.in_service]
    ohm = lines[["r_ohm_per_km", "x_ohm_per_km"]].mul(lines.length_km, axis=0).astype(float)
    if len(rows := lines.index[ohm.isna().any(axis=1) | (lines.length_km < 0)]):
        what = f"{_rows(net, 'line', rows)} lacks a length, resistance or reactance"
        found.append(Problem(what, "Give all three, or replace it by a switch."))
    is_rated = (trafos[_RATINGS].astype(float).abs() > 0).all(axis=1) & (trafos.vkr_percent <= trafos.vk_percent.abs())
    if len(rows := trafos.index[~is_rated]):
        what = f"{_rows(net, 'trafo', rows)} lacks a rating, or has vkr_percent above vk_percent"
        found.append(Problem(what, f"Give it {', '.join(_RATINGS)} and vkr_percent."))
    return found


def doubts(net: Net) -> list[str]:
    """What pandapower would solve, but is probably a slip. `net` must have no faults."""
    found, supplied = [], topology.supplied_buses(net)
    if islands := [bus for bus in net.bus.index[net.bus.in_service] if bus not in supplied]:
        names = some(topology.named(net, "bus", bus) for bus in islands)
        found.append(f"{len(islands)} buses lie in islands without supply, and are left out: {names}.")
    lines, trafos = net.line[net.line.in_service], net.trafo[net.trafo.in_service]
    kv = net.bus.vn_kv.reindex
    if len(rows := lines.index[abs(kv(lines.from_bus).to_numpy() / kv(lines.to_bus).to_numpy() - 1) > 1e-6]):
        found.append(f"The network's {_rows(net, 'line', rows)} joins buses of different vn_kv. Check them.")
    ohm = lines.r_ohm_per_km * lines.length_km / lines.parallel
    is_low = (kv(lines.from_bus) <= MAX_LOW_VOLTAGE_KV).to_numpy() & (lines.from_bus != lines.to_bus)
    if len(rows := lines.index[is_low & (ohm > _MOST_LOW_VOLTAGE_OHM)]):
        size = f"{ohm[rows[0]]:,.0f} Ω over {lines.length_km[rows[0]]:,.4g} km"
        found.append(f"The network's {_rows(net, 'line', rows)} has {size}, too much for low voltage. Check its units.")
    if DEFAULT_RATING in lines and len(rows := lines.index[lines[DEFAULT_RATING].isin([True])]):
        found.append(
            f"{len(rows):,} lines, such as {topology.label(net, 'line', rows[0])}, have no rating of their own. Their "
            f"loading is judged against a default of {1000 * lines.max_i_ka[rows[0]]:.0f} A, which may be far too high."
        )
    for side in ("hv", "lv"):
        if len(rows := trafos.index[abs(trafos[f"vn_{side}_kv"] / kv(trafos[f"{side}_bus"]).to_numpy() - 1) > 0.2]):
            found.append(
                f"The network's {_rows(net, 'trafo', rows)} has a vn_{side}_kv far from its bus's. Check them."
            )
    return found


def three_phase_faults(net: Net) -> list[Problem]:
    """What stops only a three-phase flow."""
    found = []
    for table in _BALANCED_ONLY:
        if len(rows := net[table].index[net[table].in_service.astype(bool)]):
            remedy = "Remove it, or cut out one area with feeder.transformer."
            found.append(
                Problem(f"{_rows(net, table, rows)} is an element that is not supported in three phases", remedy)
            )
    for table, columns in ZERO_SEQUENCE.items():
        live = net[table][net[table].in_service]
        missing = is_missing(live.reindex(columns=columns))
        if len(rows := live.index[missing.any(axis=1)]):
            what = f"{_rows(net, table, rows)} has no zero-sequence data: {', '.join(missing.columns[missing.any()])}"
            found.append(Problem(what, "Add them, or assume them with feeder.zero_sequence: {}."))
    groups = net.trafo[net.trafo.in_service].reindex(columns=["vector_group"]).vector_group
    known = [group.lower() for group in VECTOR_GROUPS]
    others = groups[~is_missing(groups) & ~(connections(net).isin(known) | is_above_homes(net))[groups.index]]
    if len(others):
        what = f"{_rows(net, 'trafo', others.index)} has the vector group {others.iloc[0]}, which is not supported"
        remedy = f"Use {', '.join(VECTOR_GROUPS)}, cut out an area with feeder.transformer, or give an OpenDSS model."
        found.append(Problem(what, remedy))
    return found


def connections(net: Net) -> "pd.Series[str]":
    """Each transformer's vector group, in lower case and without its number."""
    groups: pd.Series[str] = net.trafo.reindex(columns=["vector_group"]).vector_group.astype(str)
    return groups.str.strip().str.lower().str.rstrip("0123456789")


def is_above_homes(net: Net) -> "pd.Series[bool]":
    """By transformer: no home's zero-sequence current gets to it."""
    is_high: pd.Series[bool] = net.trafo.vn_lv_kv > MAX_LOW_VOLTAGE_KV
    return is_high & bool((connections(net)[~is_high] != "ynyn").all())


def is_missing(cells: Any) -> Any:
    """Saving and loading can turn an empty cell of text into a word."""
    return cells.isna() | cells.isin(["", "nan", "None"])
