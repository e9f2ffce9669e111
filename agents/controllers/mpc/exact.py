"""The MILP, solved exactly by dynamic programming.

The only state is the stored energy, and the binaries only say that a step has one direction. So a step's cost is a
piecewise-linear function of the energy drawn from storage, and the least cost from any step to the horizon's end is a
piecewise-linear function of the energy stored:

    cost_to_go[t](stored) = min over drawn of  step_cost[t](drawn) + cost_to_go[t + 1](stored - drawn)

These functions are carried by their breakpoints, from the last step back to the first. Nothing is put on a grid.
"""

import numpy as np

from agents.arrays import Floats, inlined, kernel
from agents.controllers.mpc.piecewise import TOO_MANY, X, append, convolve, finish, restrict, take_lower, value
from agents.controllers.mpc.problem import TIE_COST_PER_KWH, Problem, greedy_kw, preferred_kw, starts_outside
from agents.controllers.mpc.step_cost import drawn_by_kwh, power_to_draw_kw, step_cost

MAX_BREAKPOINTS = 20_000


def workspace(breakpoints: int = MAX_BREAKPOINTS) -> Floats:
    """Room for the functions that one call of `first_move` holds at a time."""
    return np.zeros((8, breakpoints, 3))


@kernel
def first_move(problem: Problem, work: Floats) -> tuple[float, int]:
    """The battery power of the best plan's first step, and the most breakpoints that any cost-to-go had.

    The power is NaN if the workspace was too small.
    """
    drawn_kwh, _, most_pieces = _solve(problem, work, problem.margin_per_kwh)
    return power_to_draw_kw(problem, drawn_kwh), most_pieces


@kernel
def least_cost(problem: Problem, work: Floats) -> float:
    """Of the best plan, less the value of the energy left. NaN if the workspace was too small."""
    _, cost, _ = _solve(problem, work, 0.0)
    low_kwh = min(problem.min_kwh, problem.stored_kwh)  # where `_final_value` is 0
    return cost - problem.terminal_value_per_kwh * low_kwh


@kernel
def _solve(problem: Problem, work: Floats, margin_per_kwh: float) -> tuple[float, float, int]:
    """The first step's draw, the plan's cost, and the most breakpoints."""
    to_go, earlier, cost, spare = work[0], work[1], work[2], work[3:]
    most_pieces = pieces = _final_value(problem, to_go)
    for step in range(len(problem.load_kw) - 1, 0, -1):
        pieces = _step_back(problem, step, to_go, pieces, earlier, work[2:])
        if pieces == TOO_MANY:
            return np.nan, np.nan, work.shape[1]
        most_pieces = max(most_pieces, pieces)
        to_go, earlier = earlier, to_go
    cost_pieces, stored_kwh, wanted_kw = step_cost(problem, 0, cost, spare), problem.stored_kwh, preferred_kw(problem)
    drawn_kwh = _best_draw_kwh(problem, stored_kwh, wanted_kw, margin_per_kwh, cost, cost_pieces, to_go, pieces)
    total = value(cost, cost_pieces, drawn_kwh) + value(to_go, pieces, stored_kwh - drawn_kwh)
    return drawn_kwh, total, most_pieces + 1


@kernel
def whole_plan(problem: Problem, work: Floats, kept: Floats, drawn_kwh: Floats) -> bool:
    """Fill in the energy drawn in every step of the best plan. Says whether there was room.

    `kept` holds every step's cost-to-go, one after the other, each followed by a row with its number of pieces.
    """
    cost, spare, steps = work[2], work[3:], len(problem.load_kw)
    first, pieces = 0, _final_value(problem, kept)
    for step in range(steps - 1, 0, -1):
        kept[first + pieces + 1, X], after = pieces, first + pieces + 2
        if after + work.shape[1] + 1 > len(kept):
            return False
        earlier = kept[after : after + work.shape[1]]
        first, pieces = after, _step_back(problem, step, kept[first:after], pieces, earlier, work[2:])
        if pieces == TOO_MANY:
            return False
    stored_kwh = problem.stored_kwh
    for step in range(steps):
        wanted_kw, margin = (greedy_kw(problem, step), 0.0) if step else (preferred_kw(problem), problem.margin_per_kwh)
        cost_pieces = step_cost(problem, step, cost, spare)
        drawn_kwh[step] = _best_draw_kwh(
            problem, stored_kwh, wanted_kw, margin, cost, cost_pieces, kept[first:], pieces
        )
        stored_kwh -= drawn_kwh[step]
        if first > 0:
            pieces = int(kept[first - 1, X])
            first -= pieces + 2
    return True


@kernel
def _final_value(problem: Problem, to_go: Floats) -> int:
    low_kwh, high_kwh = min(problem.min_kwh, problem.stored_kwh), max(problem.max_kwh, problem.stored_kwh)
    return finish(to_go, append(to_go, 0, low_kwh, 0.0, -problem.terminal_value_per_kwh), high_kwh)


@inlined
def _step_back(problem: Problem, step: int, to_go: Floats, pieces: int, out: Floats, work: Floats) -> int:
    """From the cost-to-go after `step` to that before it."""
    cost, spare = work[0], work[1:]
    cost_pieces = step_cost(problem, step, cost, spare)
    if starts_outside(problem):
        return _convolve_from_outside(problem, to_go, pieces, cost, cost_pieces, out, spare)
    # Only the energies that can be reached by this step matter.
    low_kwh = max(problem.min_kwh, problem.stored_kwh - step * drawn_by_kwh(problem, -problem.discharge_kw))
    high_kwh = min(problem.max_kwh, problem.stored_kwh - step * drawn_by_kwh(problem, problem.charge_kw))
    return convolve(to_go, pieces, cost, cost_pieces, low_kwh, high_kwh, out, spare)


@kernel
def _convolve_from_outside(
    problem: Problem, to_go: Floats, pieces: int, cost: Floats, cost_pieces: int, out: Floats, work: Floats
) -> int:
    """One step back, in two halves: inside the window a battery stays in it, and outside it moves only towards it."""
    is_below = problem.stored_kwh < problem.min_kwh
    allowed, right, spare = work[0], work[1], work[2:]
    total = 0
    for is_left in (True, False):
        half = out if is_left else right
        if is_left == is_below:
            low, high = (problem.stored_kwh, problem.min_kwh) if is_below else (problem.max_kwh, problem.stored_kwh)
            count = restrict(cost, cost_pieces, -np.inf if is_below else 0.0, 0.0 if is_below else np.inf, allowed)
            count = convolve(to_go, pieces, allowed, count, low, high, half, spare)
        else:
            count = restrict(to_go, pieces, problem.min_kwh, problem.max_kwh, allowed)
            count = convolve(allowed, count, cost, cost_pieces, problem.min_kwh, problem.max_kwh, half, spare)
        if count == TOO_MANY:
            return TOO_MANY
        total = count if is_left else take_lower(out, total, right, count, allowed)
    return total


@kernel
def _best_draw_kwh(
    problem: Problem,
    stored_kwh: float,
    wanted_kw: float,
    margin_per_kwh: float,
    cost: Floats,
    cost_pieces: int,
    to_go: Floats,
    pieces: int,
) -> float:
    """The least total lies at a breakpoint of the step's cost, of the cost-to-go, or of the tie rule."""
    least_kwh = max(cost[0, X], stored_kwh - to_go[pieces, X])
    most_kwh = min(cost[cost_pieces, X], stored_kwh - to_go[0, X])
    best_kwh, best_total = 0.0, np.inf
    for candidate in range(-1, cost_pieces + pieces + 2):
        if candidate < 0:
            drawn_kwh = drawn_by_kwh(problem, wanted_kw)
        elif candidate <= cost_pieces:
            drawn_kwh = cost[candidate, X]
        else:
            drawn_kwh = stored_kwh - to_go[candidate - cost_pieces - 1, X]
        drawn_kwh = min(max(drawn_kwh, least_kwh), most_kwh)
        battery_kw = power_to_draw_kw(problem, drawn_kwh)
        total = value(cost, cost_pieces, drawn_kwh) + value(to_go, pieces, stored_kwh - drawn_kwh)
        total += TIE_COST_PER_KWH * abs(battery_kw - wanted_kw) * problem.step_hours
        total += margin_per_kwh * abs(drawn_kwh - drawn_by_kwh(problem, wanted_kw))
        if total < best_total:
            best_kwh, best_total = drawn_kwh, total
    return best_kwh
