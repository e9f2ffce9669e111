"""Operating envelopes: export limits for each step that hold the network's limits, equal or in proportion."""

from grids.arrays import Floats
from grids.rules import Decision
from grids.rules.limits import Limits
from grids.rules.search import Search
from grids.trial import Trial


class Envelope:
    """Within a group, the homes' limits are in the ratio of `weights`."""

    is_published = True

    def __init__(self, limits: Limits, weights: Floats) -> None:
        self.limits, self._weights, self._search = limits, weights, Search(limits)

    def decide(self, trial: Trial) -> Decision:
        return self._search.decide(trial, self._weights)
