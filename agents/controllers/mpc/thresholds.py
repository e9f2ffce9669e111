"""The first move of `exact`, found by looking only as far ahead as can change it.

Each piece of the first step's cost has a slope, which is a price for stored energy. At that price, every later step
with a convex cost has one best draw, and the energy that is best held before it is

    wanted[t] = clip(wanted[t + 1] + draw[t], min_kwh, max_kwh)

The piece is used as far as it brings the battery towards `wanted[1]`. Going forwards, the clips narrow the range in
which that can lie, whatever comes later. Mostly they fix the move within hours, so the rest of the horizon need not
even be convex. If a step that is not convex comes sooner, the plan is left to `exact`.
"""

import numpy as np

from agents.arrays import Floats, inlined, kernel
from agents.controllers.mpc.piecewise import SLOPE, X
from agents.controllers.mpc.problem import TIE_COST_PER_KWH, Problem, preferred_kw, starts_outside
from agents.controllers.mpc.step_cost import drawn_by_kwh, power_to_draw_kw, step_cost

_SHIFT, _LOW, _HIGH = range(3)  # wanted[1], as far as a piece can reach it, is clip(wanted[t] + shift, low, high)


@kernel
def quick_move_kw(problem: Problem, work: Floats) -> float:
    """NaN if the move is not settled this way. `work` is that of `exact.workspace`."""
    if starts_outside(problem):
        return np.nan
    pieces, ranges, cost, spare = work[0], work[1], work[2], work[3:]
    count, drawn_kwh = 0, 0.0  # the pieces that are still open, and the draw with none of those used
    for step in range(len(problem.load_kw)):
        cost_pieces = step_cost(problem, step, cost, spare)
        for piece in range(1, cost_pieces):
            if cost[piece, SLOPE] < cost[piece - 1, SLOPE]:
                return np.nan
        if step == 0:
            count, drawn_kwh = _first_pieces(problem, cost, cost_pieces, pieces, ranges), cost[0, X]
        for piece in range(count - 1, -1, -1):
            shift_kwh = ranges[piece, _SHIFT]
            if step:
                shift_kwh += _best_draw_kwh(cost, cost_pieces, pieces[piece, SLOPE])
            low_kwh = _clip(problem.min_kwh + shift_kwh, ranges[piece, _LOW], ranges[piece, _HIGH])
            high_kwh = _clip(problem.max_kwh + shift_kwh, ranges[piece, _LOW], ranges[piece, _HIGH])
            if step + 1 == len(problem.load_kw):  # the battery ends full if stored energy is worth more than the price
                low_kwh = high_kwh = high_kwh if -problem.terminal_value_per_kwh < pieces[piece, SLOPE] else low_kwh
            ranges[piece, _SHIFT], ranges[piece, _LOW], ranges[piece, _HIGH] = shift_kwh, low_kwh, high_kwh
            if low_kwh == high_kwh:
                drawn_kwh += (problem.stored_kwh - low_kwh) - pieces[piece, X]
                count -= 1
                for column in range(3):
                    pieces[piece, column], ranges[piece, column] = pieces[count, column], ranges[count, column]
        if count == 0:
            break
    return power_to_draw_kw(problem, drawn_kwh)


@inlined
def _first_pieces(problem: Problem, cost: Floats, cost_pieces: int, pieces: Floats, ranges: Floats) -> int:
    """The first step's pieces with the tie rule's cost and the margin, which split one. Returns their number."""
    preferred_kwh, count = drawn_by_kwh(problem, preferred_kw(problem)), 0
    departure_cost = TIE_COST_PER_KWH + problem.margin_per_kwh
    for piece in range(cost_pieces):
        middle_kwh = _clip(preferred_kwh, cost[piece, X], cost[piece + 1, X])
        for side in range(2):
            start_kwh, end_kwh = (middle_kwh, cost[piece + 1, X]) if side else (cost[piece, X], middle_kwh)
            if start_kwh < end_kwh:
                pieces[count, X] = start_kwh
                pieces[count, SLOPE] = cost[piece, SLOPE] + (departure_cost if side else -departure_cost)
                ranges[count, _SHIFT] = 0.0
                ranges[count, _LOW], ranges[count, _HIGH] = problem.stored_kwh - end_kwh, problem.stored_kwh - start_kwh
                count += 1
    return count


@inlined
def _best_draw_kwh(cost: Floats, cost_pieces: int, slope: float) -> float:
    """Where a convex cost grows steeper than `slope`."""
    flatter = 0
    for piece in range(cost_pieces):
        flatter += cost[piece, SLOPE] < slope
    drawn_kwh: float = cost[flatter, X]
    return drawn_kwh


@inlined
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
