"""Find the highest limits of a given shape that the network can take, by full power flows alone.

A home's limit is its weight times its group's level. The groups of a tier are searched together, each by the secant
method inside a bracket, and every guess of a coarser tier has the finer ones searched under it.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from grids.arrays import Bools, Floats
from grids.rules import Decision
from grids.rules.areas import TOLERANCE, Areas
from grids.step_solver import StepSolver

_MAX_ROUNDS = 80
_GOLDEN_ROUNDS, _GOLDEN_SHARE, _FIRST_STEP = 16, 0.381966, 0.01  # the last as a share of the top
_ROUNDS_PER_BRACKET = 10  # one group's export moves another's voltage, so a bracket goes stale


class Limited(Protocol):
    """A step that can be solved under limits: a `StepSolver` for export, or a step under dimming."""

    @property
    def surplus_kw(self) -> Floats:
        """By home, a limit from which it is no longer held back."""

    @property
    def solver(self) -> StepSolver: ...

    def run(self, limit_kw: Floats) -> bool: ...


class Search:
    """It keeps the last levels and slopes as the next step's first guess."""

    def __init__(self, areas: Areas, *, may_overshoot: bool = False) -> None:
        """With `may_overshoot`, too low a level can break a limit too, as when it unbalances the phases."""
        self._areas, self._may_overshoot = areas, may_overshoot
        self._memory = [np.zeros((2, tier.groups)) for tier in areas.tiers]

    def decide(self, step: Limited, weights: Floats, *, start: float | None = None) -> Decision:
        """`start` is the level to try first, for weights that are nearly the answer."""
        unlimited = Decision(np.full(len(weights), np.inf), np.zeros(len(weights), dtype=np.bool_))
        return self._hold(0, step, weights, unlimited, start)

    def _hold(self, depth: int, step: Limited, weights: Floats, outer: Decision, start: float | None) -> Decision:
        if depth == len(self._areas.tiers):
            step.run(outer.limit_kw)
            return outer
        tier = self._areas.tiers[depth]
        most_kw = np.minimum(step.surplus_kw, outer.limit_kw)
        top = np.zeros(tier.groups + 1)  # the last entry takes the homes without a group
        np.maximum.at(top, tier.of_home, np.divide(most_kw, weights, out=np.zeros_like(weights), where=weights > 0))
        inner, place = outer, np.zeros(tier.groups, dtype=np.int64)
        limit_kw, tried, excess = outer.limit_kw, top[:-1], np.zeros(tier.groups)

        def excess_at(levels: Floats) -> Floats:
            nonlocal inner, place, limit_kw, tried, excess
            tried = levels
            is_limited = np.append((levels < top[:-1]) | (start is not None), False)[tier.of_home]
            limit_kw = np.where(is_limited, weights * np.append(levels, 0)[tier.of_home], np.inf)
            below = outer._replace(limit_kw=np.minimum(limit_kw, outer.limit_kw))
            inner = self._hold(depth + 1, step, weights, below, start)
            excess, place = self._areas.worst(tier, step.solver)
            return excess

        is_tight = highest_levels(excess_at, top[:-1], self._memory[depth], start)
        if self._may_overshoot and (is_stuck := (excess > 0) & (top[:-1] > 0)).any():
            least = levels_of_least_excess(excess_at, top[:-1], tried, excess, is_stuck)
            memory = np.zeros_like(self._memory[depth])
            is_tight = highest_levels(lambda above: excess_at(least + above), top[:-1] - least, memory, None)
        set_here = np.isfinite(limit_kw) & (limit_kw == inner.limit_kw) & (limit_kw < most_kw)
        is_thermal = np.where(set_here, np.append(place >= self._areas.rows, False)[tier.of_home], inner.is_thermal)
        return Decision(inner.limit_kw, is_thermal, is_tight and inner.is_tight)


def highest_levels(excess_at: Callable[[Floats], Floats], top: Floats, memory: Floats, start: float | None) -> bool:
    """Leave each level at `top`, just under an excess of 0, or at 0; and say whether that succeeded.

    If not, the levels are lowered until no excess is left. The last call of `excess_at` is the answer.
    """
    last_level, slope = memory
    level = top if start is None else np.minimum(top, start)
    excess, low, high = excess_at(level), -top, 2 * top  # an end beyond 0 or `top` has not been tried
    for number in range(_MAX_ROUNDS):
        over = excess > 0
        is_open = np.where(over, level > 0, (excess < -TOLERANCE) & (level < top))
        if not is_open.any():
            last_level[:] = np.where(level < top, level, last_level)
            return True
        if number % _ROUNDS_PER_BRACKET == 0 and len(top) > 1:
            low, high = -top, 2 * top
        low, high = np.where(over, low, level), np.where(over, level, high)
        with np.errstate(all="ignore"):
            guess = level - (excess + TOLERANCE / 2) / slope if number or start is not None else last_level
            guess = np.clip(guess, 0, top)
            guess = np.where((low < guess) & (guess < high), guess, np.clip((low + high) / 2, 0, top))
            guess = np.where(is_open, guess, level)
            after = excess_at(guess)
            secant = (after - excess) / (guess - level)
        slope[:] = np.where(is_open & np.isfinite(secant), np.maximum(secant, 0), slope)
        level, excess = guess, after
    for share in (0.99, 0.9, 0.5, 0.0):
        if (excess > 0).any():
            level = np.where(excess > 0, share * level, level)
            excess = excess_at(level)
    return False


def levels_of_least_excess(
    excess_at: Callable[[Floats], Floats], top: Floats, level: Floats, excess: Floats, is_stuck: Bools
) -> Floats:
    """For groups that are stuck at 0 with this `excess`: a level that holds, or else the best. The others get 0.

    The excess is the largest of many that each rise or fall with the level, so a golden-section search finds its least.
    """

    def at(levels: Floats) -> Floats:
        return excess_at(np.where(is_stuck, levels, level))

    is_stuck = is_stuck & (at(_FIRST_STEP * top) <= excess) & np.isfinite(excess)
    low, high, best, least = np.zeros_like(top), top, np.zeros_like(top), excess
    for _ in range(_GOLDEN_ROUNDS):
        if not (is_open := is_stuck & (least > 0)).any():
            break
        is_above = high - best > best - low
        guess = np.where(is_open, best + _GOLDEN_SHARE * (np.where(is_above, high, low) - best), best)
        after = at(guess)
        is_better = is_open & np.where(is_above, after <= least, after < least)
        end = np.where(is_better, best, guess)
        low, high = np.where(is_better == is_above, end, low), np.where(is_better != is_above, end, high)
        best, least = np.where(is_better, guess, best), np.where(is_better, after, least)
    return np.where(is_stuck, best, 0.0)
