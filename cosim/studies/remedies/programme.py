"""Choose one option for each branch at the least cost, by HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np

from agents.arrays import Bools, Floats, Ints

_MOST_OPEN_BRANCHES = 40
_SETTINGS = {"output_flag": False, "mip_rel_gap": 1e-4, "mip_max_nodes": 200}  # no limit on time


class Rule(NamedTuple):
    """The weights of the chosen options add up to no more than `most`."""

    weights: Floats
    most: float


class Programme:
    """The options come branch by branch. It starts as a linear programme, in which a branch may mix them."""

    def __init__(self, cost: Floats, first: Ints, is_allowed: Bools) -> None:
        count, self._first = len(cost), first
        self._highs, self._all = highspy.Highs(), np.arange(count, dtype=np.int32)  # type: ignore[no-untyped-call]
        for name, value in _SETTINGS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(count, np.zeros(count), is_allowed.astype(np.float64))
        self._highs.changeColsCost(count, self._all, cost)
        ones = np.ones(len(first))
        self._highs.addRows(len(first), ones, ones, count, first.astype(np.int32), self._all, np.ones(count))
        self._is_allowed = is_allowed

    def add(self, rule: Rule) -> None:
        used = np.flatnonzero(np.abs(rule.weights) > 1e-9).astype(np.int32)
        self._highs.addRow(-np.inf, rule.most, len(used), used, rule.weights[used])

    def solve(self) -> Floats | None:
        """Each option's share, or None if there is no solution."""
        self._highs.run()
        if self._highs.getInfo().primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return None
        return np.array(self._highs.getSolution().col_value)

    def require_whole_options(self) -> None:
        """After a solve. Many short lines would take minutes, so branches whose choice is clear keep it."""
        solution = self._highs.getSolution()
        shares, regret = np.array(solution.col_value), np.abs(solution.col_dual)
        is_taken = shares > 1 - 1e-6
        doubt = np.minimum.reduceat(np.where(self._is_allowed & ~is_taken, regret, np.inf), self._first)
        is_mixed = ~np.logical_or.reduceat(is_taken, self._first)
        is_open = is_mixed | np.isin(np.arange(len(doubt)), np.argsort(doubt, kind="stable")[:_MOST_OPEN_BRANCHES])
        is_kept = is_taken & ~np.repeat(is_open, np.diff(self._first, append=len(shares)))
        count, whole = len(shares), np.ones(len(shares), dtype=np.uint8)
        self._highs.changeColsBounds(count, self._all, is_kept.astype(np.float64), self._is_allowed.astype(np.float64))
        self._highs.changeColsIntegrality(count, self._all, whole)
