"""Put a network into the form in which `runpp_3ph` solves all of it, and solves it right."""

import cmath
import math
from typing import Any, NamedTuple

import pandapower as pp
from pandapower.toolbox import drop_elements

from grids import topology
from grids.diagnosis import VECTOR_GROUPS, ZERO_SEQUENCE, connections, is_missing
from grids.sources import Net, Remarks, some
from grids.sources.impedance import NO_ZERO_SEQUENCE_MAGNETISING, STIFF_SOURCE, replace_switches

_MOST_YYN_PERCENT = 1e4  # of the short-circuit impedance. A higher mag0_percent only says that there is no such path
_USUAL_YYN_PERCENT = 1e3  # for a core of three limbs


class Assumption(NamedTuple):
    """Zero over positive sequence, for lines that have no data."""

    resistance_ratio: float
    reactance_ratio: float


def assume_zero_sequence(net: Net, assumption: Assumption, remarks: Remarks) -> None:
    line, trafo, (resistance, reactance) = net.line, net.trafo, assumption
    # pandapower earths a zigzag through its magnetising impedance alone. Without one, Dyn is the same to the homes.
    given = trafo.reindex(columns=["vector_group", "mag0_percent"])
    is_zigzag = given.vector_group.astype(str).str.lower().str.startswith("yzn")
    trafo["vector_group"] = given.vector_group.astype(object).mask(is_zigzag & is_missing(given.mag0_percent))
    lines = (resistance * line.r_ohm_per_km, reactance * line.x_ohm_per_km, line.c_nf_per_km)
    trafos = {"vector_group": "Dyn", "vk0_percent": trafo.vk_percent, "vkr0_percent": trafo.vkr_percent}
    impedances = {name: net.impedance[name.replace("0", "")] for name in ZERO_SEQUENCE["impedance"]}
    assumed: dict[str, tuple[dict[str, Any], str]] = {
        "line": (
            dict(zip(ZERO_SEQUENCE["line"], lines, strict=True)),
            f"{resistance:g} times the resistance and {reactance:g} times the reactance",
        ),
        "trafo": (trafos | NO_ZERO_SEQUENCE_MAGNETISING, "Dyn, with the short-circuit impedance"),
        "ext_grid": (dict(STIFF_SOURCE), "stiff and earthed"),
        "impedance": (impedances, "the same as the positive sequence"),
    }
    for table, (values, words) in assumed.items():
        if count := _fill(net[table], values):
            remarks.notices.append(f"{count} rows of the {table} table lack zero-sequence data. Assumed: {words}.")


def _fill(rows: Any, values: dict[str, Any]) -> int:
    """Returns how many rows in service had a gap."""
    given = rows.reindex(columns=list(values))
    missing = is_missing(given)
    for column, value in values.items():
        rows[column] = (
            given[column].astype(object).mask(missing[column], value).astype(str if column == "vector_group" else float)
        )
    return int((missing.any(axis=1) & rows.in_service).sum())


def normalise(net: Net, remarks: Remarks) -> None:
    """`net` must have no three-phase faults."""
    net.sn_mva = 1.0  # pandapower's Yzn model and its tolerance both depend on this base
    for table in ("line", "trafo", "impedance", "trafo3w", "gen"):  # it stumbles over these even when they are off
        if len(off := net[table].index[~net[table].in_service.astype(bool)]):
            drop_elements(net, table, off)
    if len(net.trafo):
        net.trafo["vector_group"] = net.trafo.vector_group.str.strip().str.rstrip("0123456789")
        _as_dyn(net, remarks)
    switches = net.switch[(net.switch.et == "b") & net.switch.closed & (net.switch.z_ohm > 0)]
    replace_switches(net, switches)  # it would triple their impedance
    for row in net.storage.itertuples():  # it would leave them out
        pp.create_load(
            net, row.bus, row.p_mw, row.q_mvar, scaling=row.scaling, in_service=row.in_service, name=row.name
        )
    net.storage = net.storage.iloc[:0]
    for table in ("load", "sgen", "asymmetric_load", "asymmetric_sgen"):
        if deltas := int((net[table].type == "delta").sum()):
            remarks.notices.append(
                f"{deltas} rows of the network's {table} table are in delta, and are taken as in star."
            )
        net[table]["type"] = "wye"  # it leaves out rows of any other type, such as PV
    if net.load.filter(regex="^const_[zi]_").to_numpy(dtype=float).any():
        remarks.notices.append("In three phases, the network's voltage-dependent loads draw a constant power.")
        net.load[list(net.load.filter(regex="^const_[zi]_"))] = 0.0


def _as_dyn(net: Net, remarks: Remarks) -> None:
    """To the low side, any transformer that passes no zero sequence is a Dyn with its own impedance to earth."""
    trafo, groups = net.trafo, connections(net)
    others = trafo.index[~groups.isin([group.lower() for group in VECTOR_GROUPS[:3]])]
    for index in trafo.index[groups == "yyn"]:
        row, name = trafo.loc[index], topology.label(net, "trafo", index)
        if (magnetising_percent := row.mag0_percent) > _MOST_YYN_PERCENT:
            magnetising_percent = _USUAL_YYN_PERCENT
            remarks.warnings.append(
                f"The Yyn {name} has no usable mag0_percent, so {magnetising_percent:g} is assumed. The voltages of "
                "single-phase homes depend on it strongly: give the measured one."
            )
        leakage = complex(row.vkr0_percent, math.sqrt(row.vk0_percent**2 - row.vkr0_percent**2))
        core = cmath.rect(row.vk0_percent * magnetising_percent / 100, math.atan2(1, row.mag0_rx))
        to_earth = (1 - row.si0_hv_partial) * leakage + core
        trafo.loc[index, ["vk0_percent", "vkr0_percent"]] = abs(to_earth), to_earth.real
    if len(others):
        names = some(f"{topology.named(net, 'trafo', index)}, {trafo.vector_group[index]}" for index in others)
        remarks.notices.append(
            f"These transformers are solved as Dyn, with their own zero-sequence impedance: {names}."
        )
        for column, value in ({"vector_group": "Dyn"} | NO_ZERO_SEQUENCE_MAGNETISING).items():
            trafo[column] = trafo[column].mask(trafo.index.isin(others), value)
