"""The limits that a feeder must keep, and the test of a solved step against them."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Floats, Ints, kernel
from grids.flow.flow_results import HIGH, LOADING, LOW, UNBALANCE, FlowResults
from grids.flow.model import BRANCH_TABLES, Model

# Each kind of limit, in the order in which `excesses` gives them.
KINDS = ("overvoltage", "undervoltage", "trafo_overload", "line_overload", "unbalance")
OVERVOLTAGE, UNDERVOLTAGE, TRAFO_OVERLOAD, LINE_OVERLOAD, TOO_UNBALANCED = range(len(KINDS))
ROUNDING = 1e-9  # in pu or percent: an excess up to this is none
_LINE = BRANCH_TABLES.index("line")


class Limits(NamedTuple):
    """Voltages are by row of the network, in per unit of its rating, and infinite where there is no limit."""

    max_vm_pu: Floats
    min_vm_pu: Floats
    max_loading_percent: float
    max_unbalance_percent: float


class Breach(NamedTuple):
    kind: int
    place: int  # a row of the network, or for an overload a branch
    value: float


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


@kernel
def find_excesses(limits: Limits, rows: Floats, branches: Floats, table: Ints, excess: Floats, place: Ints) -> None:
    """For each kind, fill in by how much the worst place lies past its limit, and which place that is.

    `rows` and `branches` are those of `FlowResults`, and `table` says what each branch is.
    What is not known breaks no limit.
    """
    for kind in range(len(excess)):
        excess[kind] = -np.inf
    for row in range(rows.shape[1]):
        if limits.max_vm_pu[row] < np.inf:
            _keep_worse(excess, place, OVERVOLTAGE, rows[HIGH, row] - limits.max_vm_pu[row], row)
            _keep_worse(excess, place, UNDERVOLTAGE, limits.min_vm_pu[row] - rows[LOW, row], row)
            _keep_worse(excess, place, TOO_UNBALANCED, rows[UNBALANCE, row] - limits.max_unbalance_percent, row)
    for branch in range(branches.shape[1]):
        kind = TRAFO_OVERLOAD if table[branch] > _LINE else LINE_OVERLOAD
        _keep_worse(excess, place, kind, branches[LOADING, branch] - limits.max_loading_percent, branch)


@kernel
def _keep_worse(excess: Floats, place: Ints, kind: int, over: float, where: int) -> None:
    if over > excess[kind]:
        excess[kind], place[kind] = over, where


def breaches(limits: Limits, results: FlowResults, least_excess: float = ROUNDING) -> list[Breach]:
    """The worst place of each kind of limit that the solved step breaks. With minus infinity, of every kind."""
    excess, place = np.empty(len(KINDS)), np.zeros(len(KINDS), dtype=np.int64)
    find_excesses(limits, results.rows, results.branches, results.layout.table, excess, place)
    loading = results.branches[LOADING]
    values = (results.rows[HIGH], results.rows[LOW], loading, loading, results.rows[UNBALANCE])
    return [
        Breach(kind, int(place[kind]), float(values[kind][place[kind]]))
        for kind in range(len(KINDS))
        if excess[kind] > least_excess
    ]
