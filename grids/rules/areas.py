"""Which homes answer for the limit at each bus and branch.

Homes are grouped in tiers, each finer than the last: by source, by medium-voltage feeder, by transformer area and by
low-voltage feeder. A bus or branch is held by its group in the finest tier where it has one, so that trouble in one
area curtails nobody in another.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from grids import MAX_LOW_VOLTAGE_KV
from grids.arrays import Bools, Floats, Ints, kernel
from grids.flow.circuit import Circuit
from grids.flow.flow_results import FlowResults
from grids.flow.readout import EXPORT_LOADING, HIGH, LOADING, LOW
from grids.limits import ROUNDING, Limits, excesses
from grids.step_solver import StepSolver

# An excess of 1 is this far over the limit, so one tolerance serves both kinds.
PU_PER_EXCESS, PERCENT_PER_EXCESS = 0.1, 100.0
TOLERANCE = 1e-4
_NO_LIMIT_PU = 1e6


class Tier(NamedTuple):
    """Groups are numbered from 0, and -1 is none. A place is a row of the network, or after the rows a branch."""

    of_home: Ints
    of_place: Ints
    groups: int


class Areas:
    """`limits` are those that less export can help to keep: the highest voltage and the loading."""

    def __init__(self, circuit: Circuit, limits: Limits, *, by_feeder: bool) -> None:
        self.limits = limits._replace(min_vm_pu=np.full_like(limits.min_vm_pu, -np.inf), max_unbalance_percent=np.inf)
        self.rows = len(circuit.model.kv)
        self.tiers = _tiers(circuit, by_feeder=by_feeder)

    def hold(self, solver: StepSolver) -> bool:
        return solver.solved and not excesses(self.limits, solver.flow.results().batch).broken.any()

    def worst(self, tier: Tier, solver: StepSolver) -> tuple[Floats, Ints]:
        """Each group's largest excess that less export could lower, and its place."""
        excess, place = (
            np.full(tier.groups, -np.inf if solver.solved else np.inf),
            np.zeros(tier.groups, dtype=np.int64),
        )
        if solver.solved:
            self._find_worst(tier, solver.flow.results(), excess, place)
        return excess, place

    def _find_worst(self, tier: Tier, results: FlowResults, excess: Floats, place: Ints) -> None:
        limits = self.limits.max_vm_pu, self.limits.max_loading_percent
        _worst(tier.of_place, results.rows, results.branches, *limits, excess, place)


class ImportAreas(Areas):
    """The same for the limits that less import can help to keep: the lowest voltage, and the loading."""

    def __init__(self, circuit: Circuit, limits: Limits, *, by_feeder: bool) -> None:
        super().__init__(circuit, limits, by_feeder=by_feeder)
        # `excesses` knows the buses that have limits by a finite highest one.
        self.limits = limits._replace(
            max_vm_pu=np.where(np.isfinite(limits.max_vm_pu), _NO_LIMIT_PU, np.inf), max_unbalance_percent=np.inf
        )
        self._carries_homes = circuit.readout.export_directions != 0

    def hold(self, solver: StepSolver) -> bool:
        """An overload by export is not dimming's to mend."""
        if not solver.solved:
            return False
        results = solver.flow.results()
        is_low = results.rows[LOW] < self.limits.min_vm_pu - ROUNDING
        return not (is_low.any() or (_import_loading(results) > self.limits.max_loading_percent + ROUNDING).any())

    def _find_worst(self, tier: Tier, results: FlowResults, excess: Floats, place: Ints) -> None:
        over_percent = np.where(self._carries_homes, _import_loading(results), 0.0) - self.limits.max_loading_percent
        over = np.concatenate(
            [(self.limits.min_vm_pu - results.rows[LOW]) / PU_PER_EXCESS, over_percent / PERCENT_PER_EXCESS]
        )
        _largest(tier.of_place, over, excess, place)


def _import_loading(results: FlowResults) -> Floats:
    """0 for a branch whose worst phase exports."""
    loading = results.branches[LOADING]
    return np.where(loading > results.branches[EXPORT_LOADING], loading, 0.0)


@kernel
def _largest(groups: Ints, over: Floats, excess: Floats, worst: Ints) -> None:
    for place, group in enumerate(groups):
        if group >= 0 and over[place] > excess[group]:
            excess[group], worst[group] = over[place], place


@kernel
def _worst(
    groups: Ints, rows: Floats, branches: Floats, max_vm_pu: Floats, max_percent: float, excess: Floats, worst: Ints
) -> None:
    for place, group in enumerate(groups):
        if group >= 0:
            if place < rows.shape[1]:
                over = (rows[HIGH, place] - max_vm_pu[place]) / PU_PER_EXCESS
            else:
                over = (branches[EXPORT_LOADING, place - rows.shape[1]] - max_percent) / PERCENT_PER_EXCESS
            if over > excess[group]:
                excess[group], worst[group] = over, place


def groups_of_rows(circuit: Circuit, cut: Bools) -> Ints:
    """The parts with homes into which the network falls without the rows `cut`."""
    ends = circuit.model.branches.ends
    kept = ends[~cut[ends].any(axis=1)]
    part = connected_components(scipy.sparse.coo_array((np.ones(len(kept)), kept.T), shape=(len(cut),) * 2))[1]
    with_homes = np.unique(part[circuit.home_rows[~cut[circuit.home_rows]]])
    return np.where(np.isin(part, with_homes), np.searchsorted(with_homes, part), -1)


def _tiers(circuit: Circuit, *, by_feeder: bool) -> list[Tier]:
    model, branches = circuit.model, circuit.model.branches
    is_low = model.kv <= MAX_LOW_VOLTAGE_KV
    is_busbar = np.isin(np.arange(len(is_low)), branches.ends[branches.table > 0, 1])
    cuts = [model.fixed, model.fixed | (is_busbar & ~is_low), model.fixed | ~is_low, model.fixed | ~is_low | is_busbar]
    unheld = np.concatenate([model.is_low_voltage_bus, branches.is_rated.any(axis=1)])
    tiers: list[Tier] = []
    for cut in reversed(cuts if by_feeder else cuts[:-1]):
        of_row = groups_of_rows(circuit, cut)
        of_place = np.where(unheld, np.concatenate([of_row, of_row[branches.ends].max(axis=1)]), -1)
        if (of_place >= 0).any():
            tiers.insert(0, Tier(of_row[circuit.home_rows], of_place, of_row.max() + 1))
            unheld &= of_place < 0
    return tiers
