"""Curtailment rules, and dimming. Those in `fixed` need no network; the others answer its state at every step."""

from typing import NamedTuple, Protocol

from grids.arrays import Bools, Floats
from grids.rules.areas import Areas
from grids.step_solver import StepSolver


class Decision(NamedTuple):
    """By home."""

    limit_kw: Floats  # on export; infinite for none, and `step_solver.DISCONNECTED` for no output at all
    is_thermal: Bools  # a loading set the limit, not a voltage
    is_tight: bool = True  # False if the search gave up, and curtailed more to be safe


class Rule(Protocol):
    areas: Areas
    is_published: bool  # the homes are told their limits

    def decide(self, solver: StepSolver) -> Decision:
        """`solver` has just been run with no limits, and broke one of the network's, or failed."""
