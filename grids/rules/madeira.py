"""Madeira since June 2020: export is free until it would break a limit, and the DSO then reduces or disconnects it.

Pereira, Cavaleiro and Barros (2020), section 3.3, doi:10.3390/app10207366. The order does not say how the DSO chooses.
"""

import numpy as np

from grids.arrays import Floats
from grids.flow.circuit import Circuit
from grids.rules import Decision
from grids.rules.areas import Areas
from grids.rules.search import Search
from grids.rules.sensitivity import Sensitivity
from grids.step_solver import DISCONNECTED, StepSolver


class Reduce:
    """The homes of a group all lose the same share of their surplus."""

    is_published = False

    def __init__(self, areas: Areas) -> None:
        self.areas, self._search = areas, Search(areas)

    def decide(self, solver: StepSolver) -> Decision:
        return self._search.decide(solver, solver.surplus_kw)


class Disconnect:
    """In each group over a limit, the plant that adds most to the excess goes off, until the limits hold."""

    is_published = False

    def __init__(self, circuit: Circuit, areas: Areas) -> None:
        self.areas, self._sensitivity = areas, Sensitivity(circuit, areas)

    def decide(self, solver: StepSolver) -> Decision:
        homes = len(solver.load_kw)
        decision = Decision(np.full(homes, np.inf), np.zeros(homes, dtype=np.bool_))
        if not solver.solved:
            decision.limit_kw[:] = _fewest_off_to_solve(solver)
            solver.run(decision.limit_kw)
        while culprits := self._culprits(solver):
            for home, place in culprits.items():
                decision.limit_kw[home], decision.is_thermal[home] = DISCONNECTED, place >= self.areas.rows
            solver.run(decision.limit_kw)
        return decision

    def _culprits(self, solver: StepSolver) -> dict[int, int]:
        """Homes, each with its place. Finer tiers go first, since mending them may mend the rest."""
        export_kw, culprits = solver.export_kw, dict[int, int]()
        if not solver.solved:
            return {int(export_kw.argmax()): 0} if export_kw.any() else {}
        for tier in reversed(self.areas.tiers):
            excess, places = self.areas.worst(tier, solver)
            for group in np.flatnonzero(excess > 0):
                by_phase, slopes = self._sensitivity.at(int(places[group]), solver)
                worst = np.where(slopes.any(axis=1), by_phase, -np.inf).argmax()
                added = slopes[worst] * export_kw * (tier.of_home == group)
                if added.max() > 0:
                    culprits[int(added.argmax())] = int(places[group])
            if culprits:
                break
        return culprits


def _fewest_off_to_solve(solver: StepSolver) -> Floats:
    """Limits that disconnect the largest exporters: as few as give the power flow a solution, or else all."""
    export_kw = solver.export_kw
    largest_first = np.argsort(-export_kw, kind="stable")[: np.count_nonzero(export_kw)]

    def limits_kw(count: int) -> Floats:
        limit_kw = np.full(len(export_kw), np.inf)
        limit_kw[largest_first[:count]] = DISCONNECTED
        return limit_kw

    too_few, enough = 0, 1
    while not solver.run(limits_kw(enough)):
        if enough >= len(largest_first):
            return limits_kw(enough)
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        too_few, enough = (too_few, count) if solver.run(limits_kw(count)) else (count, enough)
    return limits_kw(enough)
