"""The reduced network as the solvers iterate on it: a node for each phase of each row that is kept."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import spsolve

from grids.arrays import Complexes, Floats, Ints, kernel, squared
from grids.flow.model import Model
from grids.flow.reduction import Expansion, reduce
from grids.flow.sparse import Pattern, analyse, factorise, substitute

_UNMOVED = 1e-3  # of one home's power


class Connections(NamedTuple):
    buses: Sequence[int]
    phases: Sequence[str]  # a, b, c or abc


class Terminals(NamedTuple):
    """Connection `k` shares its power equally over the nodes `node[first[k]:first[k + 1]]`."""

    first: Ints
    node: Ints
    pu_per_kw: Floats  # by connection, at each of its nodes


@dataclass(frozen=True, eq=False)
class Circuit:
    model: Model
    pattern: Pattern
    admittance: Floats  # blocks
    kept_rows: Ints
    nodes: Ints  # by kept row and phase
    expansion: Expansion
    homes: Terminals
    home_rows: Ints
    others: Terminals  # what else changes from step to step

    @functools.cached_property
    def drawing_nodes(self) -> Ints:
        """Those at which there can be any power, in order."""
        own = np.flatnonzero(self.at_nodes(self.model.idle_power))
        return np.unique(np.concatenate([self.homes.node, self.others.node, own]))

    @functools.cached_property
    def factors(self) -> Floats:
        factors = self.admittance.copy()
        factorise(self.pattern, factors)
        return factors

    @functools.cached_property
    def impedance(self) -> Complexes:
        """The change of every node's voltage, a column each, per current injected at each drawing node."""
        changes: Complexes = (np.arange(self.nodes.size) == self.drawing_nodes[:, None]).astype(np.complex128)
        for change in changes:
            substitute(self.pattern, self.factors, change)
        return changes

    @functools.cached_property
    def export_directions(self) -> Floats:
        """1 if export sends power into a branch's from end, -1 if into the other, and 0 if it does not get there."""
        model, branches = self.model, self.model.branches
        current = np.bincount(self.home_rows, minlength=len(model.kv)) / model.open_voltage.conj()
        change = spsolve(model.admittance[0].tocsc(), current)[branches.ends]
        inflow = (branches.admittance[:, 0, :2] * change).sum(axis=1)
        power = (model.open_voltage[branches.ends[:, 0]] * inflow.conj()).real
        directions: Floats = np.sign(power) * (np.abs(power) > _UNMOVED)
        return directions

    @functools.cached_property
    def own_power(self) -> Complexes:
        """What the network's constant loads and generators inject at the drawing nodes."""
        return self.at_nodes(self.model.idle_power)[self.drawing_nodes]

    @functools.cached_property
    def homes_among_drawing(self) -> Terminals:
        """With the nodes numbered by their place in `drawing_nodes`."""
        return self.homes._replace(node=np.searchsorted(self.drawing_nodes, self.homes.node))

    @functools.cached_property
    def others_among_drawing(self) -> Terminals:
        return self.others._replace(node=np.searchsorted(self.drawing_nodes, self.others.node))

    def at_nodes(self, by_row: Complexes) -> Complexes:
        """From a row per row of the model and a column per phase."""
        values = np.empty(self.nodes.size, dtype=np.complex128)
        values[self.nodes] = by_row[self.kept_rows]
        return values

    def balanced(self, positive: Complexes) -> Complexes:
        return self.at_nodes(np.outer(positive, self.model.to_phases[:, 0]))


def connect(model: Model, homes: Connections, others: Connections) -> Circuit:
    home_rows, other_rows = (model.row_of_bus[list(each.buses)] for each in (homes, others))
    drawing = np.flatnonzero(model.idle_power.any(axis=1))
    entries, expansion = reduce(model.admittance, {*home_rows.tolist(), *other_rows.tolist(), *drawing.tolist()})
    position = {row: nth for nth, row in enumerate(entries)}
    by_sequence = np.array([value for own in entries.values() for value in own.values()])
    blocks = np.einsum("ps,es,sq->epq", model.to_phases, by_sequence, np.linalg.inv(model.to_phases))
    columns = [position[column] for own in entries.values() for column in own]
    firsts = np.cumsum([0, *map(len, entries.values())])
    node, pattern, admittance = analyse(scipy.sparse.bsr_array((blocks, columns, firsts)))
    nodes = node.reshape(-1, model.phases)

    def terminals(rows: Ints, phases: Sequence[str]) -> Terminals:
        used = [["abc".index(phase) for phase in own] if model.phases == 3 else [0] for own in phases]
        counts = np.array([len(own) for own in used], dtype=np.int64)
        at = [nodes[position[row], phase] for row, own in zip(rows.tolist(), used, strict=True) for phase in own]
        return Terminals(np.cumsum([0, *counts]), np.array(at, dtype=np.int64), 1 / (model.base_kw * counts))

    at_homes, at_others = terminals(home_rows, homes.phases), terminals(other_rows, others.phases)
    return Circuit(
        model, pattern, admittance, np.array(list(entries)), nodes, expansion, at_homes, home_rows, at_others
    )


@kernel
def inject(terminals: Terminals, drawn_kw: Floats, drawn_kvar: Floats, before: Complexes, power: Complexes) -> None:
    """Fill in the power injected at each node: `before`, less what the connections draw."""
    for node in range(len(power)):
        power[node] = before[node]
    for connection, pu_per_kw in enumerate(terminals.pu_per_kw):
        drawn = complex(drawn_kw[connection] * pu_per_kw, drawn_kvar[connection] * pu_per_kw)
        for terminal in range(terminals.first[connection], terminals.first[connection + 1]):
            power[terminals.node[terminal]] -= drawn


@kernel
def highest_phase(homes: Terminals, voltage: Complexes, vm_pu: Floats) -> None:
    for home in range(len(vm_pu)):
        highest = 0.0
        for terminal in range(homes.first[home], homes.first[home + 1]):
            highest = max(highest, squared(voltage[homes.node[terminal]]))
        vm_pu[home] = np.sqrt(highest)
