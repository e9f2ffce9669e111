"""The envelope that lets the most power out, whoever pays for it.

A linear programme shares out the room at the places seen to be at their limits. A full power flow then corrects that
room and shows any new such place, until the two agree.
"""

import highspy
import numpy as np

from grids.arrays import Bools, Floats
from grids.flow.circuit import Circuit
from grids.rules import Decision
from grids.rules.areas import TOLERANCE, Areas
from grids.rules.search import Search
from grids.rules.sensitivity import Sensitivity
from grids.step_solver import StepSolver

_MAX_ROUNDS = 25
_ROUNDS_WITH_FRESH_SLOPES = 3  # slopes that keep changing make homes of nearly equal effect swap places for ever
_SETTLED_KW = 0.01
_NEGLIGIBLE_SLOPE = 1e-8


class MaxExport:
    is_published = True

    def __init__(self, circuit: Circuit, areas: Areas) -> None:
        self.areas, self._sensitivity = areas, Sensitivity(circuit, areas)
        self._polish, self._equal = Search(areas), Search(areas)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._binding: list[int] = []

    def decide(self, solver: StepSolver) -> Decision:
        """The programme does not foresee volt-var, so equal limits can beat it. They are its start, and the floor."""
        equal = self._equal.decide(solver, np.ones(len(solver.load_kw)))
        if not solver.solved or np.isinf(equal.limit_kw).all():
            return equal
        equal_kw, equal_holds = solver.export_kw.sum(), self.areas.hold(solver)
        limit_kw, is_thermal = self._programme(solver)
        limit_kw, _, is_tight = self._polish.decide(solver, limit_kw, start=1.0)
        if (self.areas.hold(solver), solver.export_kw.sum()) < (equal_holds, equal_kw) or not solver.solved:
            solver.run(equal.limit_kw)
            return equal
        return Decision(np.where(limit_kw < solver.surplus_kw, limit_kw, np.inf), is_thermal, is_tight)

    def _programme(self, solver: StepSolver) -> tuple[Floats, Bools]:
        slopes: dict[int, Floats] = dict.fromkeys(
            [*self._binding, *self._places_over(-2 * TOLERANCE, solver)], np.zeros(0)
        )
        limit_kw, is_thermal = solver.export_kw, np.zeros(len(solver.load_kw), dtype=np.bool_)
        for number in range(_MAX_ROUNDS if slopes else 0):
            broken, excess = self._places_over(0, solver), {}
            for place in dict.fromkeys([*slopes, *broken]):
                excess[place], fresh = self._sensitivity.at(place, solver)
                if place not in slopes or number < _ROUNDS_WITH_FRESH_SLOPES:
                    slopes[place] = fresh
            before_kw, possible_kw = limit_kw, solver.possible_kw
            shared_kw, is_thermal = self._share(slopes, excess, solver.export_kw, possible_kw)
            limit_kw = np.where(shared_kw < possible_kw - 1e-9, shared_kw, solver.surplus_kw)
            is_settled = number > 0 and np.abs(limit_kw - before_kw).max() < _SETTLED_KW
            if is_settled or not solver.run(limit_kw):
                break
        return limit_kw, is_thermal

    def _places_over(self, least: float, solver: StepSolver) -> list[int]:
        """The worst place of each group whose excess is above `least`."""
        worst = (self.areas.worst(tier, solver) for tier in self.areas.tiers)
        return [place for excess, places in worst for place in places[excess > least].tolist()]

    def _share(
        self, slopes: dict[int, Floats], excess: dict[int, Floats], export_kw: Floats, most_kw: Floats
    ) -> tuple[Floats, Bools]:
        """The exports with the largest sum, and whether a loading holds each one back more than a voltage does."""
        matrix = np.concatenate(list(slopes.values()))
        places = np.repeat(list(slopes), [len(each) for each in slopes.values()])
        room = matrix @ export_kw - np.concatenate([excess[place] for place in slopes]) - TOLERANCE / 2
        for row in np.flatnonzero(room < 0):  # not even zero export holds it: stop only the homes that answer for it
            tier = next(tier for tier in self.areas.tiers if tier.of_place[places[row]] >= 0)
            matrix[row] = (matrix[row] > 0) * matrix[row] * (tier.of_home == tier.of_place[places[row]])
        matrix[np.abs(matrix) < _NEGLIGIBLE_SLOPE] = 0
        shared_kw, prices = self._maximise(matrix / TOLERANCE, np.maximum(room, 0) / TOLERANCE, most_kw)
        self._binding = list(dict.fromkeys(places[prices > 0].tolist()))
        by_voltage, by_loading = (
            (prices * kind) @ matrix for kind in (places < self.areas.rows, places >= self.areas.rows)
        )
        return shared_kw, by_loading > np.maximum(by_voltage, 0)

    def _maximise(self, matrix: Floats, room: Floats, most_kw: Floats) -> tuple[Floats, Floats]:
        """The solution, and each row's shadow price. Zero export is always feasible."""
        (rows, homes), (row, home) = matrix.shape, np.nonzero(matrix)
        highs, no_entries = self._highs, np.zeros(0, dtype=np.int32)
        highs.clearModel()
        highs.addCols(homes, -np.ones(homes), np.zeros(homes), most_kw, 0, no_entries, no_entries, np.zeros(0))
        starts = np.searchsorted(row, np.arange(rows)).astype(np.int32)
        highs.addRows(rows, np.full(rows, -np.inf), room, len(row), starts, home.astype(np.int32), matrix[row, home])
        for method in ("choose", "ipm"):  # the simplex method can lose its way among slopes of very unlike size
            highs.setOptionValue("solver", method)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()
        else:
            raise ArithmeticError("HiGHS did not solve an envelope")
        solution = highs.getSolution()
        return np.clip(solution.col_value, 0, most_kw), -np.array(solution.row_dual)
