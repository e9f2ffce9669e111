"""The network as pandapower's solver sees it: rows, admittances and branches, in per unit and by sequence.

Taking these from pandapower means that switches, taps and transformer models need no second implementation. A row is
a bus, or several that closed switches join. Sequences come in the order positive, negative, zero, and a balanced
network has only the first.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, GS, PD, QD
from scipy.sparse.linalg import spsolve

from grids import MAX_LOW_VOLTAGE_KV, topology
from grids.arrays import Bools, Complexes, Floats, Ints
from grids.sources import Net

_TURN = np.exp(2j * np.pi / 3)
_TO_PHASES = np.array([[1, 1, 1], [_TURN**2, _TURN, 1], [_TURN, _TURN**2, 1]])
_HOLDING_MVA = 1e9  # holds a source's positive sequence, yet leaves the other two enough digits
BRANCH_TABLES = ("line", "trafo", "trafo3w")


class Branches(NamedTuple):
    ends: Ints  # the rows from and to
    admittance: Complexes  # by sequence: from-from, from-to, to-from, to-to
    percent_per_current: Floats  # at each end; NaN without a rating
    table: Ints  # in BRANCH_TABLES, or -1 for an impedance or a switch
    element: Ints  # in that table's index


@dataclass(frozen=True, eq=False)
class Model:
    """With `open_voltage` as the origin, the change of voltage obeys `admittance @ change = injected current`."""

    admittance: list[Any]
    open_voltage: Complexes  # positive sequence, with no power drawn anywhere
    idle_voltage: Complexes  # with only the network's own constant powers
    idle_power: Complexes  # those powers, injected, by row and phase
    shunt_conductance: Floats
    fixed: Bools
    kv: Floats
    is_wired: Bools  # by row and phase. Sequence components give a voltage also to a phase that is not there
    row_of_bus: Ints  # past the last row for a bus without supply
    branches: Branches
    base_kw: float  # of one phase, if there are three

    @property
    def phases(self) -> int:
        return len(self.admittance)

    @functools.cached_property
    def is_low_voltage_bus(self) -> Bools:
        """By row. pandapower also makes rows for the open ends of lines."""
        return (self.kv <= MAX_LOW_VOLTAGE_KV) & np.isin(np.arange(len(self.kv)), self.row_of_bus)

    @property
    def to_phases(self) -> Complexes:
        """A row per phase and a column per sequence."""
        return _TO_PHASES[: self.phases, : self.phases]


def solved_cases(net: Net, *, three_phase: bool) -> list[dict[str, Any]]:
    return [net._ppc1, net._ppc2, net._ppc0] if three_phase else [net._ppc]


def extract(net: Net, *, three_phase: bool) -> Model:
    """`net` must just have been solved, with no power at the homes."""
    cases = [case["internal"] for case in solved_cases(net, three_phase=three_phase)]
    first = cases[0]
    size, base_mva = len(first["V"]), first["baseMVA"]
    # Generators hold only their voltage's size. They rule out the fast flow, and this is close enough for the rest.
    fixed = np.isin(np.arange(size), [*first["ref"], *first["pv"]])
    free, held = scipy.sparse.diags(1.0 * ~fixed), scipy.sparse.diags(1.0 * fixed)
    open_voltage = spsolve((free @ first["Ybus"] + held).tocsc(), first["V"] * fixed)
    positive = free @ first["Ybus"] @ free + held * (_HOLDING_MVA / base_mva)
    lookup = net._pd2ppc_lookups["bus"]
    row_of_bus = np.where(np.isin(np.arange(len(lookup)), net.bus.index), lookup, size)
    drawn = (
        _drawn_by_phase(net, row_of_bus, size) if three_phase else first["bus"][:, [PD]] + 1j * first["bus"][:, [QD]]
    )
    return Model(
        [matrix.tocsr() for matrix in (positive, *(case["Ybus"] for case in cases[1:]))],
        open_voltage,
        first["V"].copy(),
        -drawn / base_mva,
        first["bus"][:, GS] / base_mva,
        fixed,
        first["bus"][:, BASE_KV].copy(),
        _wired(net, row_of_bus, size) if three_phase else np.ones((size, 1), dtype=np.bool_),
        row_of_bus,
        _branches(net, cases),
        1000.0 * base_mva,
    )


def _wired(net: Net, row_of_bus: Ints, size: int) -> Bools:
    is_wired = np.zeros((size, 3), dtype=np.bool_)
    for bus in net.bus.index[row_of_bus[net.bus.index] < size]:
        phases = topology.wired_phases(net, bus)
        is_wired[row_of_bus[bus]] |= [phase in phases for phase in "abc"]
    is_wired[~is_wired.any(axis=1)] = True  # the rows that are no bus
    return is_wired


def _drawn_by_phase(net: Net, row_of_bus: Ints, size: int) -> Complexes:
    drawn = np.zeros((size, 3), dtype=np.complex128)
    for table in ("load", "sgen", "asymmetric_load", "asymmetric_sgen"):
        rows = net[table][net[table].in_service & (row_of_bus[net[table].bus] < size)]
        if table.startswith("asymmetric"):
            mva = np.column_stack([rows[f"p_{phase}_mw"] + 1j * rows[f"q_{phase}_mvar"] for phase in "abc"])
        else:
            mva = np.column_stack([(rows.p_mw + 1j * rows.q_mvar) / 3] * 3)
        sign = -1 if table.endswith("sgen") else 1
        np.add.at(drawn, row_of_bus[rows.bus], sign * mva * rows.scaling.to_numpy(dtype=float)[:, None])
    return drawn


def _branches(net: Net, cases: list[dict[str, Any]]) -> Branches:
    first, spans = cases[0], net._pd2ppc_lookups["branch"]
    live = first["branch_is"]
    percent_per_mva = np.full((len(live), 2), np.nan)  # at the bus's nominal voltage
    table, element = np.full((2, len(live)), -1)
    for number, name in enumerate(BRANCH_TABLES):
        if name in spans:
            span = slice(*spans[name])
            percent_per_mva[span], table[span] = 100 / _rated_mva(net, name), number
            element[span] = np.resize(net[name].index, span.stop - span.start)
    ends = first["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64)
    each = np.arange(len(ends))
    admittance = np.array(
        [
            [np.asarray(case[side].tocsr()[each, ends[:, end]]).ravel() for side in ("Yf", "Yt") for end in (0, 1)]
            for case in cases
        ]
    ).transpose(2, 0, 1)
    admittance[ends[:, 0] == ends[:, 1]] /= 2  # a branch shorted by a switch has both entries summed in one place
    percent_per_current = percent_per_mva[live] * first["baseMVA"] * len(cases)
    return Branches(ends, np.ascontiguousarray(admittance), percent_per_current, table[live], element[live])


def _rated_mva(net: Net, name: str) -> Floats:
    """At each end of the table's branches, the power that draws the rated current at the bus's nominal voltage."""
    rows = net[name]

    def bus_kv(side: str) -> Floats:
        return np.asarray(net.bus.vn_kv[rows[f"{side}_bus"]], dtype=np.float64)

    def winding(side: str, rating: str) -> Floats:
        return np.asarray(rows[rating] / rows[f"vn_{side}_kv"], dtype=np.float64) * bus_kv(side)

    if name == "trafo3w":  # three branches to a star point, which has no rating
        high, middle, low = (winding(side, f"sn_{side}_mva") for side in ("hv", "mv", "lv"))
        star = np.full(len(rows), np.nan)
        return np.column_stack([np.concatenate([high, star, star]), np.concatenate([star, middle, low])])
    if name == "line":
        ends = [np.sqrt(3) * bus_kv(side) * rows.max_i_ka.to_numpy(dtype=float) for side in ("from", "to")]
    else:
        ends = [winding(side, "sn_mva") for side in ("hv", "lv")]
    rated: Floats = np.column_stack(ends) * (rows.df * rows.parallel).to_numpy(dtype=float)[:, None]
    return rated
