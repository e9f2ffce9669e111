"""The network as pandapower's solver sees it: rows, admittances and branches, in per unit and by sequence.

Taking these from pandapower means that switches, taps and transformer models need no second implementation. The
unknowns go by row and then by sequence: positive, negative and zero. A balanced network has only the first.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, GS, PD, QD
from scipy.sparse.linalg import spsolve

from grids import topology
from grids.arrays import Bools, Complexes, Floats, Ints
from grids.flow.model import BRANCH_TABLES, HOLDING_MVA, UNMOVED, Branches, Connections, Model, Port, Reduction, Sparse
from grids.flow.sparse import analyse
from grids.regulators import Regulator
from grids.sequences.readout import SequenceReadout
from grids.sequences.reduction import reduce
from grids.sources import Net

_TURN = np.exp(2j * np.pi / 3)
_TO_PHASES = np.array([[1, 1, 1], [_TURN**2, _TURN, 1], [_TURN, _TURN**2, 1]])
# Everything else is a constant admittance or a constant power, which pandapower has put into the model.
_UNSUPPORTED = ("gen", "trafo3w", "xward", "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")


def unsupported(net: Net) -> list[str]:
    """What `net` has that only pandapower can solve."""
    found = [table for table in _UNSUPPORTED if table in net and len(net[table]) and net[table].in_service.any()]
    if net.load[net.load.in_service].filter(regex="^const_[zi]_").to_numpy(dtype=float).any():
        found.append("voltage-dependent load")
    return found


@dataclass(frozen=True, eq=False)
class SequenceModel(Model):
    by_sequence: list[Sparse]  # the admittance matrices
    saved_branches: Complexes  # by branch, sequence, the end of the current and the end of the voltage
    idle_power: Complexes  # that the network's constant loads and generators inject, by row and phase

    @property
    def to_phases(self) -> Complexes:
        """A row per phase and a column per sequence."""
        return _TO_PHASES[: self.phases, : self.phases]

    @functools.cached_property
    def branch_admittance(self) -> Complexes:
        """A tap is an ideal transformer at one end."""
        admittance = self.saved_branches.copy()
        for regulator, branch, move in zip(self.regulators, self.regulated_branches, self.taps, strict=True):
            admittance[branch, :, regulator.tap_end, :] /= regulator.ratio(move)
            admittance[branch, :, :, regulator.tap_end] /= regulator.ratio(move)
        return admittance

    @functools.cached_property
    def readout_admittance(self) -> Complexes:
        """By branch, end and sequence: per volt across the branch, and then per volt at its far end."""
        flat = self.branch_admittance.reshape(-1, self.phases, 4)
        own, mutual = flat[:, :, [0, 3]], flat[:, :, [1, 2]]
        return np.ascontiguousarray(np.stack([own, own + mutual], axis=-1).transpose(0, 2, 1, 3))

    @functools.cached_property
    def admittance(self) -> Sparse:
        picks = np.eye(self.phases)
        parts = (scipy.sparse.kron(matrix, np.diag(pick)) for matrix, pick in zip(self.by_sequence, picks, strict=True))
        return scipy.sparse.csr_array(sum(parts))

    @functools.cached_property
    def voltages(self) -> Sparse:
        return scipy.sparse.kron(scipy.sparse.eye_array(len(self.kv)), self.to_phases, format="csr")

    @functools.cached_property
    def currents(self) -> Sparse:
        values = np.einsum("ps,bsef->bepfs", self.to_phases, self.branch_admittance)
        unknowns = self.branches.ends[:, None, None, :, None] * self.phases + np.arange(self.phases)
        firsts = np.arange(0, values.size + 1, 2 * self.phases)
        entries = (values.ravel(), np.broadcast_to(unknowns, values.shape).ravel(), firsts)
        return scipy.sparse.csr_array(entries, shape=(len(firsts) - 1, len(self.open_voltage)))

    @functools.cached_property
    def outflows(self) -> Sparse:
        at_rows = scipy.sparse.eye_array(len(self.kv), format="csr")[self.branches.ends.ravel()].T
        return scipy.sparse.kron(at_rows, np.linalg.inv(self.to_phases), format="csr")

    def reduce(self, homes: Connections, others: Connections) -> Reduction:
        home_rows, other_rows = (self.row_of_bus[list(each.buses)] for each in (homes, others))
        drawing = np.argwhere(self.idle_power).tolist()
        needed = {*home_rows.tolist(), *other_rows.tolist(), *(row for row, _ in drawing)}
        needed |= {*self.branches.ends[self.regulated_branches].ravel().tolist()}
        needed |= {int(self.row_of_bus[each.control.bus]) for each in self.regulators}
        entries, expansion = reduce(self.by_sequence, needed)
        kept_rows, position = np.array(list(entries)), {row: nth for nth, row in enumerate(entries)}
        to_sequences = np.linalg.inv(self.to_phases)
        by_sequence = np.array([value for own in entries.values() for value in own.values()])
        blocks = np.einsum("ps,es,sq->epq", self.to_phases, by_sequence, to_sequences)
        columns = [position[column] for own in entries.values() for column in own]
        firsts = np.cumsum([0, *map(len, entries.values())])
        node, pattern, admittance = analyse(scipy.sparse.bsr_array((blocks, columns, firsts)))
        nodes, in_order = node.reshape(-1, self.phases), np.argsort(node)

        def ports(rows: Ints, phases: Sequence[str]) -> list[list[Port]]:
            used = [["abc".index(phase) for phase in own] if self.phases == 3 else [0] for own in phases]
            at = (nodes[position[row]].tolist() for row in rows.tolist())
            return [[Port(of_row[phase]) for phase in own] for of_row, own in zip(at, used, strict=True)]

        kept = scipy.sparse.eye_array(len(self.kv), format="csr")[kept_rows]
        directions = self._export_directions(home_rows)
        return Reduction(
            pattern=pattern,
            admittance=admittance,
            to_nodes=scipy.sparse.kron(kept, self.to_phases, format="csr")[in_order],
            from_nodes=scipy.sparse.kron(kept.T, to_sequences, format="csr")[:, in_order],
            homes=ports(home_rows, homes.phases),
            others=ports(other_rows, others.phases),
            own_power={Port(int(nodes[position[row], phase])): self.idle_power[row, phase] for row, phase in drawing},
            own_readings=np.array([[phase in own for own in homes.phases] for phase in "abc"[: self.phases]]),
            readout=SequenceReadout(
                kept_rows, nodes, expansion, self.open_voltage[:: self.phases].copy(), home_rows, directions
            ),
        )

    def _export_directions(self, home_rows: Ints) -> Floats:
        """1 if export sends power into a branch's from end, -1 if into the other, and 0 if it does not get there."""
        open_voltage, ends = self.open_voltage[:: self.phases], self.branches.ends
        current = np.bincount(home_rows, minlength=len(self.kv)) / open_voltage.conj()
        change = spsolve(self.by_sequence[0].tocsc(), current)[ends]
        inflow = (self.saved_branches[:, 0, 0] * change).sum(axis=1)
        power = (open_voltage[ends[:, 0]] * inflow.conj()).real
        directions: Floats = np.sign(power) * (np.abs(power) > UNMOVED)
        return directions


def solved_cases(net: Net, *, three_phase: bool) -> list[dict[str, Any]]:
    return [net._ppc1, net._ppc2, net._ppc0] if three_phase else [net._ppc]


def extract(net: Net, regulators: Sequence[Regulator], *, three_phase: bool) -> SequenceModel:
    """`net` must just have been solved, with no power at the homes."""
    cases = [case["internal"] for case in solved_cases(net, three_phase=three_phase)]
    first = cases[0]
    size, base_mva = len(first["V"]), first["baseMVA"]
    # Generators hold only their voltage's size. They rule out the fast flow, and this is close enough for the rest.
    fixed = np.isin(np.arange(size), [*first["ref"], *first["pv"]])
    free, held = scipy.sparse.diags(1.0 * ~fixed), scipy.sparse.diags(1.0 * fixed)
    open_voltage = spsolve((free @ first["Ybus"] + held).tocsc(), first["V"] * fixed)
    positive = free @ first["Ybus"] @ free + held * (HOLDING_MVA / base_mva)
    lookup = net._pd2ppc_lookups["bus"]
    row_of_bus = np.where(np.isin(np.arange(len(lookup)), net.bus.index), lookup, size)
    drawn = (
        _drawn_by_phase(net, row_of_bus, size) if three_phase else first["bus"][:, [PD]] + 1j * first["bus"][:, [QD]]
    )
    branches, branch_admittance = _branches(net, cases)
    supplied = [each for each in regulators if row_of_bus[each.control.bus] < size]
    kv, is_positive = first["bus"][:, BASE_KV].copy(), np.arange(len(cases)) == 0
    return SequenceModel(
        open_voltage=np.outer(open_voltage, is_positive).ravel(),
        idle_voltage=np.outer(first["V"], is_positive).ravel(),
        is_held=np.outer(fixed, is_positive).ravel(),
        shunt_conductance=np.outer(len(cases) * first["bus"][:, GS] / base_mva, is_positive).ravel(),
        fixed=fixed,
        kv=kv,
        rated_v=_rated_v(net, row_of_bus, kv),
        is_wired=_wired(net, row_of_bus, size) if three_phase else np.ones((size, 1), dtype=np.bool_),
        row_of_bus=row_of_bus,
        branches=branches,
        base_kw=1000.0 * base_mva,
        regulators=supplied,
        taps=(0,) * len(supplied),
        by_sequence=[matrix.tocsr() for matrix in (positive, *(case["Ybus"] for case in cases[1:]))],
        saved_branches=branch_admittance,
        idle_power=-drawn / base_mva,
    )


def _rated_v(net: Net, row_of_bus: Ints, kv: Floats) -> Floats:
    rated_v: Floats = 1000 / np.sqrt(3) * kv
    buses = net.bus.index[row_of_bus[net.bus.index] < len(kv)]
    rated_v[row_of_bus[buses]] = topology.rated_v(net, buses)
    return rated_v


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


def _branches(net: Net, cases: list[dict[str, Any]]) -> tuple[Branches, Complexes]:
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
    phases = len(cases)
    percent_per_current = np.repeat(percent_per_mva[live] * first["baseMVA"] * phases, phases)
    branches = Branches(ends, table[live], element[live], phases * np.arange(2 * len(ends) + 1), percent_per_current)
    return branches, np.ascontiguousarray(admittance).reshape(-1, phases, 2, 2)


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
