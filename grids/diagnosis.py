"""Name what is wrong with a network, before pandapower fails on it without saying where, or solves something else."""

from typing import Any, NamedTuple

import pandas as pd

from grids import topology
from grids.sources import Net, some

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
# For any other, runpp_3ph refuses, or calls a result converged that is not physical.
VECTOR_GROUPS = ("Dyn", "YNyn", "Yzn")
# runpp_3ph refuses some of these, and leaves the others out without a word.
_BALANCED_ONLY = ("gen", "trafo3w", "ward", "xward", "motor", "dcline", "svc", "ssc", "tcsc", "vsc")


class Problem(NamedTuple):
    what: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.what}. {self.remedy}"


def _rows(table: str, index: "pd.Index[int]") -> str:
    return f"{table} {index[0]}" + (f" (like {table} {some(index[1:], 4)})" if len(index) > 1 else "")


def faults(net: Net) -> list[Problem]:
    """What stops any power flow."""
    found = []
    if not topology.slack_buses(net):
        found.append(Problem("it has no ext_grid in service, so no slack supplies it", "Add one at its source."))
    if len(rows := net.bus.index[net.bus.in_service & ~(net.bus.vn_kv > 0)]):
        found.append(Problem(f"{_rows('bus', rows)} has no vn_kv", "Give its nominal voltage."))
    for table, columns in _BUS_COLUMNS.items():
        for column in columns:
            if len(rows := net[table].index[~net[table][column].isin(net.bus.index)]):
                what = f"{_rows(table, rows)} has a {column} that is not in the bus table"
                found.append(Problem(what, "Correct or remove it."))
    lines, trafos = net.line[net.line.in_service], net.trafo[net.trafo.in_service]
    ohm = lines[["r_ohm_per_km", "x_ohm_per_km"]].mul(lines.length_km, axis=0).astype(float)
    if len(rows := lines.index[ohm.isna().any(axis=1) | (ohm.x_ohm_per_km == 0)]):
        what = f"{_rows('line', rows)} lacks a length, resistance or reactance"
        found.append(Problem(what, "Give all three, or replace it by a switch."))
    is_rated = (trafos[_RATINGS].astype(float).abs() > 0).all(axis=1) & (trafos.vkr_percent <= trafos.vk_percent.abs())
    if len(rows := trafos.index[~is_rated]):
        what = f"{_rows('trafo', rows)} lacks a rating, or has vkr_percent above vk_percent"
        found.append(Problem(what, f"Give it {', '.join(_RATINGS)} and vkr_percent."))
    return found


def doubts(net: Net) -> list[str]:
    """What pandapower would solve, but is probably a slip. `net` must have no faults."""
    found, supplied = [], topology.supplied_buses(net)
    if islands := [bus for bus in net.bus.index[net.bus.in_service] if bus not in supplied]:
        found.append(f"{len(islands)} buses lie in islands without supply, and are left out: {some(islands)}.")
    lines, trafos = net.line[net.line.in_service], net.trafo[net.trafo.in_service]
    kv = net.bus.vn_kv.reindex
    if len(rows := lines.index[abs(kv(lines.from_bus).to_numpy() / kv(lines.to_bus).to_numpy() - 1) > 1e-6]):
        found.append(f"The network's {_rows('line', rows)} joins buses of different vn_kv. Check them.")
    for side in ("hv", "lv"):
        if len(rows := trafos.index[abs(trafos[f"vn_{side}_kv"] / kv(trafos[f"{side}_bus"]).to_numpy() - 1) > 0.2]):
            found.append(f"The network's {_rows('trafo', rows)} has a vn_{side}_kv far from its bus's. Check them.")
    return found


def three_phase_faults(net: Net) -> list[Problem]:
    """What stops only a three-phase flow."""
    found = []
    for table in _BALANCED_ONLY:
        if len(rows := net[table].index[net[table].in_service.astype(bool)]):
            remedy = "Remove it, or cut out one area with feeder.transformer."
            found.append(Problem(f"{_rows(table, rows)} is an element that is not supported in three phases", remedy))
    for table, columns in ZERO_SEQUENCE.items():
        live = net[table][net[table].in_service]
        missing = is_missing(live.reindex(columns=columns))
        if len(rows := live.index[missing.any(axis=1)]):
            what = f"{_rows(table, rows)} has no zero-sequence data: {', '.join(missing.columns[missing.any()])}"
            found.append(Problem(what, "Add them, or assume them with feeder.zero_sequence: {}."))
    groups = net.trafo[net.trafo.in_service].reindex(columns=["vector_group"]).vector_group
    known = [group.lower() for group in VECTOR_GROUPS]
    others = groups[~is_missing(groups) & ~groups.astype(str).str.lower().str.rstrip("0123456789").isin(known)]
    if len(others):
        what = f"{_rows('trafo', others.index)} has the vector group {others.iloc[0]}, which is not supported"
        found.append(Problem(what, f"Use {', '.join(VECTOR_GROUPS)}, or cut out an area with feeder.transformer."))
    return found


def is_missing(cells: Any) -> Any:
    """Saving and loading can turn an empty cell of text into a word."""
    return cells.isna() | cells.isin(["", "nan", "None"])
