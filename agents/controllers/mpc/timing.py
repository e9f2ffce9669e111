"""Choose among equally cheap plans, given one of them from either solver.

Where two steps lie on pieces of their cost that have the same slope, energy can move from one to the other at no
cost, as long as the battery stays in its window. So each step gets a range of draws, and the first move is chosen
within those ranges: as far from rest as they allow (`early`), or so that the meter is level over them (`even`).
"""

import numpy as np

from agents.arrays import Floats, kernel
from agents.controllers.mpc.piecewise import SLOPE, X
from agents.controllers.mpc.problem import EARLY, Problem, greedy_kw, starts_outside
from agents.controllers.mpc.step_cost import drawn_by_kwh, power_to_draw_kw, step_cost

_NEAR_KWH = 1e-7  # HiGHS puts a plan no closer than this to a breakpoint
_SAME_SLOPE = 1e-12
_HALVINGS = 44


@kernel
def timed_move_kw(problem: Problem, timing: int, drawn_kwh: Floats, ranges: Floats, work: Floats) -> float:
    """The battery's power in the first step. `drawn_kwh` is a cheapest plan, and `ranges` is room for two more."""
    own_cost, best_kwh = work[0], drawn_kwh[0]
    if starts_outside(problem):  # it is not free to move both ways until it is back in its window
        return power_to_draw_kw(problem, best_kwh)
    rest_kwh, least_kwh, most_kwh = drawn_by_kwh(problem, 0.0), ranges[0], ranges[1]
    for piece in range(step_cost(problem, 0, own_cost, work[2:])):
        for is_charge in (True, False):
            least_kwh[0], most_kwh[0] = _range_kwh(own_cost, piece, rest_kwh, is_charge, drawn_kwh[0])
            if most_kwh[0] - least_kwh[0] < _NEAR_KWH or not _clears_margin(problem, own_cost[piece, SLOPE], is_charge):
                continue
            _find_ranges(problem, own_cost[piece, SLOPE], is_charge, drawn_kwh, ranges, work[1:])
            if timing == EARLY:
                first_kwh = _earliest_kwh(problem, is_charge, drawn_kwh, least_kwh, most_kwh)
            else:
                first_kwh = _level_kwh(problem, drawn_kwh, least_kwh, most_kwh)
            if abs(first_kwh - drawn_kwh[0]) > abs(best_kwh - drawn_kwh[0]) + _NEAR_KWH:
                best_kwh = first_kwh
    return power_to_draw_kw(problem, best_kwh)


@kernel
def _clears_margin(problem: Problem, slope: float, is_charge: bool) -> bool:
    """Whether a trade at this slope can earn the margin. The later steps are planned without one."""
    if problem.margin_per_kwh == 0:
        return True
    for step in range(1, len(problem.load_kw)):
        if is_charge:
            gain = max(problem.buy_price[step], problem.sell_price[step]) * problem.efficiency + slope
        else:
            gain = -slope - min(problem.buy_price[step], problem.sell_price[step]) / problem.efficiency
        if gain - problem.cycle_cost_per_kwh > problem.margin_per_kwh:
            return True
    return False


@kernel
def _range_kwh(cost: Floats, piece: int, rest_kwh: float, is_charge: bool, drawn_kwh: float) -> tuple[float, float]:
    """The charging or the discharging part of a piece, if the plan's draw lies on it. Otherwise just that draw."""
    least_kwh = cost[piece, X] if is_charge else max(cost[piece, X], rest_kwh)
    most_kwh = min(cost[piece + 1, X], rest_kwh) if is_charge else cost[piece + 1, X]
    if least_kwh < most_kwh and least_kwh - _NEAR_KWH <= drawn_kwh <= most_kwh + _NEAR_KWH:
        return min(least_kwh, drawn_kwh), max(most_kwh, drawn_kwh)
    return drawn_kwh, drawn_kwh


@kernel
def _find_ranges(
    problem: Problem, slope: float, is_charge: bool, drawn_kwh: Floats, ranges: Floats, work: Floats
) -> None:
    """Fill in the least and the most that each later step can draw at this slope."""
    cost, rest_kwh = work[0], drawn_by_kwh(problem, 0.0)
    for step in range(1, len(problem.load_kw)):
        ranges[0, step] = ranges[1, step] = drawn_kwh[step]
        for piece in range(step_cost(problem, step, cost, work[1:])):
            if abs(cost[piece, SLOPE] - slope) < _SAME_SLOPE:
                least_kwh, most_kwh = _range_kwh(cost, piece, rest_kwh, is_charge, drawn_kwh[step])
                ranges[0, step], ranges[1, step] = min(ranges[0, step], least_kwh), max(ranges[1, step], most_kwh)


@kernel
def _earliest_kwh(problem: Problem, is_charge: bool, drawn_kwh: Floats, least_kwh: Floats, most_kwh: Floats) -> float:
    """The largest first move after which the other steps can still end where the plan does."""
    low_kwh = high_kwh = _final_kwh(problem, drawn_kwh)
    for step in range(len(problem.load_kw) - 1, 0, -1):
        low_kwh = max(low_kwh + least_kwh[step], problem.min_kwh)
        high_kwh = min(high_kwh + most_kwh[step], problem.max_kwh)
    first_kwh: float = min(max(problem.stored_kwh - (high_kwh if is_charge else low_kwh), least_kwh[0]), most_kwh[0])
    return first_kwh


@kernel
def _level_kwh(problem: Problem, drawn_kwh: Floats, least_kwh: Floats, most_kwh: Floats) -> float:
    """The first move at the one meter power that can be held longest, found by halving."""
    low_kw, high_kw, final_kwh = np.inf, -np.inf, _final_kwh(problem, drawn_kwh)
    for step in range(len(problem.load_kw)):
        low_kw = min(low_kw, -greedy_kw(problem, step) - problem.discharge_kw)
        high_kw = max(high_kw, -greedy_kw(problem, step) + problem.charge_kw)
    for _ in range(_HALVINGS):
        level_kw = (low_kw + high_kw) / 2
        if _stores_too_much(problem, level_kw, final_kwh, least_kwh, most_kwh):
            high_kw = level_kw
        else:
            low_kw = level_kw
    return _draw_at_level_kwh(problem, 0, low_kw, least_kwh, most_kwh)


@kernel
def _stores_too_much(problem: Problem, level_kw: float, final_kwh: float, least_kwh: Floats, most_kwh: Floats) -> bool:
    """Whether, with the meter held at this level, the battery overflows before it runs empty or ends too low."""
    stored_kwh = problem.stored_kwh
    for step in range(len(problem.load_kw)):
        stored_kwh -= _draw_at_level_kwh(problem, step, level_kw, least_kwh, most_kwh)
        if not problem.min_kwh - _NEAR_KWH <= stored_kwh <= problem.max_kwh + _NEAR_KWH:
            return stored_kwh > problem.max_kwh
    return stored_kwh > final_kwh


@kernel
def _draw_at_level_kwh(problem: Problem, step: int, level_kw: float, least_kwh: Floats, most_kwh: Floats) -> float:
    wanted_kwh = drawn_by_kwh(problem, level_kw + greedy_kw(problem, step))
    drawn_kwh: float = min(max(wanted_kwh, least_kwh[step]), most_kwh[step])
    return drawn_kwh


@kernel
def _final_kwh(problem: Problem, drawn_kwh: Floats) -> float:
    final_kwh = problem.stored_kwh
    for step in range(len(problem.load_kw)):
        final_kwh -= drawn_kwh[step]
    return final_kwh
