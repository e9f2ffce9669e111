"""Operating envelopes: export limits for each step that hold the network's limits, equal or in proportion."""

from grids.arrays import Floats
from grids.rules import Decision
from grids.rules.areas import Areas
from grids.rules.search import Search
from grids.step_solver import StepSolver


class Envelope:
    """Within a group, the homes' limits are in the ratio of `weights`."""

    is_published = True

    def __init__(self, areas: Areas, weights: Floats) -> None:
        self.areas, self._weights, self._search = areas, weights, Search(areas)

    def decide(self, solver: StepSolver) -> Decision:
        return self._search.decide(solver, self._weights)
