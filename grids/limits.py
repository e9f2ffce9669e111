"""The limits that a feeder must keep, and the test of a solved step against them."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Floats, Ints, kernel
from grids.flow.flow_results import BatchResults
from grids.flow.model import BRANCH_TABLES, Model
from grids.flow.readout import HIGH, LOADING, LOW, UNBALANCE

# Each kind of limit, in the order in which `excesses` gives them.
KINDS = ("overvoltage", "undervoltage", "trafo_overload", "line_overload", "unbalance")
OVERVOLTAGE, UNDERVOLTAGE, TRAFO_OVERLOAD, LINE_OVERLOAD, TOO_UNBALANCED = range(len(KINDS))
SEVERITY = np.array([1000.0, 1000.0, 1.0, 1.0, 50.0])  # by kind: 1% of voltage weighs as much as 10% of loading
ROUNDING = 1e-9  # in pu or percent: an excess up to this is none
_TIE = 1e-11  # of places that are this close, the first counts as the worst, so that rounding does not choose
_LINE = BRANCH_TABLES.index("line")


class Limits(NamedTuple):
    """Voltages are by row of the network, in per unit of its rating, and infinite where there is no limit."""

    max_vm_pu: Floats
    min_vm_pu: Floats
    max_loading_percent: float
    max_unbalance_percent: float


class Excesses(NamedTuple):
    """A row per kind of limit, and a column per step. What is not known breaks no limit."""

    amount: Floats  # by which the worst place lies past its limit; minus infinity if there is none
    place: Ints  # a row of the network, or for an overload a branch

    @property
    def broken(self) -> Bools:
        return self.amount > ROUNDING

    @property
    def severity(self) -> Floats:
        """The amounts on one scale."""
        return np.asarray(self.amount * SEVERITY[:, None])


def on_low_voltage(
    model: Model,
    max_vm_pu: Floats | float,
    min_vm_pu: Floats | float = -np.inf,
    max_loading_percent: float = 100.0,
    max_unbalance_percent: float = np.inf,
) -> Limits:
    """Limits whose voltages hold at the low-voltage buses alone."""
    is_held = model.is_low_voltage_bus
    highest_pu, lowest_pu = np.where(is_held, max_vm_pu, np.inf), np.where(is_held, min_vm_pu, -np.inf)
    return Limits(highest_pu, lowest_pu, float(max_loading_percent), float(max_unbalance_percent))


def excesses(limits: Limits, results: BatchResults) -> Excesses:
    amount, place = np.full((len(KINDS), results.steps), -np.inf), np.zeros((len(KINDS), results.steps), np.int64)
    _find_excesses(limits, results.rows, results.branches, results.circuit.model.branches.table, amount, place)
    return Excesses(amount, place)


def value_at(results: BatchResults, kind: int, place: int, step: int) -> float:
    """The voltage, loading or unbalance that this kind of limit is about."""
    loading = results.branches[LOADING]
    return float((results.rows[HIGH], results.rows[LOW], loading, loading, results.rows[UNBALANCE])[kind][place, step])


@kernel
def _find_excesses(limits: Limits, rows: Floats, branches: Floats, table: Ints, amount: Floats, place: Ints) -> None:
    for row in range(rows.shape[1]):
        if limits.max_vm_pu[row] < np.inf:
            _keep_worse(amount, place, OVERVOLTAGE, row, rows[HIGH, row], limits.max_vm_pu[row], 1.0)
            _keep_worse(amount, place, UNDERVOLTAGE, row, rows[LOW, row], limits.min_vm_pu[row], -1.0)
            _keep_worse(amount, place, TOO_UNBALANCED, row, rows[UNBALANCE, row], limits.max_unbalance_percent, 1.0)
    for branch in range(branches.shape[1]):
        kind = TRAFO_OVERLOAD if table[branch] > _LINE else LINE_OVERLOAD
        _keep_worse(amount, place, kind, branch, branches[LOADING, branch], limits.max_loading_percent, 1.0)


@kernel
def _keep_worse(amount: Floats, place: Ints, kind: int, where: int, values: Floats, limit: float, sign: float) -> None:
    for step in range(amount.shape[1]):
        over, worst = sign * (values[step] - limit), amount[kind, step]
        place[kind, step] = where if over > worst + _TIE else place[kind, step]
        amount[kind, step] = over if over > worst else worst
