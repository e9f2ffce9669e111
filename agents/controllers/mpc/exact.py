"""The MILP, solved exactly by dynamic programming.

The only state is the stored energy, and the binaries only say that a step has one direction. So a step's cost is a
piecewise-linear function of the energy drawn from storage, and the least cost from any step to the horizon's end is a
piecewise-linear function of the energy stored:

    cost_to_go[t](stored) = min over drawn of  step_cost[t](drawn) + cost_to_go[t + 1](stored - drawn)

These functions are carried by their breakpoints, from the last step back to the first. Nothing is put on a grid.
"""

import numpy as np

from agents.arrays import Floats, kernel
from agents.battery import power_for_change_kw, stored_change_kwh
from agents.controllers.mpc.piecewise import TOO_MANY, X, append, convolve, finish, restrict, take_lower, value
from agents.controllers.mpc.problem import (
    TIE_COST_PER_KWH,
    Problem,
    cheapest_grid_kw,
    greedy_kw,
    meter_cost_per_hour,
    min_grid_kw,
    starts_outside,
    steered_grid_kw,
)

MAX_BREAKPOINTS = 20_000


def workspace(breakpoints: int = MAX_BREAKPOINTS) -> Floats:
    """Room for the functions that one call of `first_move` holds at a time."""
    return np.zeros((8, breakpoints, 3))


@kernel
def first_move(problem: Problem, work: Floats) -> tuple[float, int]:
    """The battery power of the best plan's first step, and the most breakpoints that any cost-to-go had.

    The power is NaN if the workspace was too small.
    """
    to_go, earlier, cost, spare = work[0], work[1], work[2], work[3:]
    most_drawn_kwh, least_drawn_kwh = _drawn_kwh(problem, -problem.discharge_kw), _drawn_kwh(problem, problem.charge_kw)
    low_kwh, high_kwh = min(problem.min_kwh, problem.stored_kwh), max(problem.max_kwh, problem.stored_kwh)
    most_pieces = pieces = finish(to_go, append(to_go, 0, low_kwh, 0.0, -problem.terminal_value_per_kwh), high_kwh)
    for step in range(len(problem.load_kw) - 1, 0, -1):
        cost_pieces = _step_cost(problem, step, cost, spare)
        if starts_outside(problem):
            pieces = _convolve_from_outside(problem, to_go, pieces, cost, cost_pieces, earlier, spare)
        else:
            # Only the energies that can be reached by this step matter.
            low_kwh = max(problem.min_kwh, problem.stored_kwh - step * most_drawn_kwh)
            high_kwh = min(problem.max_kwh, problem.stored_kwh - step * least_drawn_kwh)
            pieces = convolve(to_go, pieces, cost, cost_pieces, low_kwh, high_kwh, earlier, spare)
        if pieces == TOO_MANY:
            return np.nan, work.shape[1]
        most_pieces = max(most_pieces, pieces)
        to_go, earlier = earlier, to_go
    drawn_kwh = _best_draw_kwh(problem, cost, _step_cost(problem, 0, cost, spare), to_go, pieces)
    battery_kw = power_for_change_kw(-drawn_kwh, problem.efficiency, problem.standby_kw, problem.step_hours)
    return battery_kw, most_pieces + 1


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
def _drawn_kwh(problem: Problem, battery_kw: float) -> float:
    return -stored_change_kwh(battery_kw, problem.efficiency, problem.standby_kw, problem.step_hours)


@kernel
def _step_cost(problem: Problem, step: int, cost: Floats, spare: Floats) -> int:
    """A step's cost against the energy drawn, with the best curtailment for each."""
    low_aim_kw, high_aim_kw = cheapest_grid_kw(problem, step)
    pieces = _steered_cost(problem, step, low_aim_kw, cost)
    if high_aim_kw != low_aim_kw:
        pieces = take_lower(cost, pieces, spare[0], _steered_cost(problem, step, high_aim_kw, spare[0]), spare[1])
    return pieces


@kernel
def _steered_cost(problem: Problem, step: int, aim_kw: float, cost: Floats) -> int:
    """A step's cost while curtailment steers the meter towards `aim_kw`, walking from full charge to full discharge."""
    load_kw, efficiency = problem.load_kw[step], problem.efficiency
    cycle_cost = problem.cycle_cost_per_kwh
    battery_kw = problem.charge_kw if step else max(problem.first_charge_kw, 1e-10)  # a function needs some width
    last_kw = max(-problem.discharge_kw, min_grid_kw(problem, step) - load_kw)
    grid_kw = steered_grid_kw(problem, step, battery_kw, aim_kw)
    x = _drawn_kwh(problem, battery_kw)
    y = (meter_cost_per_hour(problem, step, grid_kw) + cycle_cost * efficiency * battery_kw) * problem.step_hours
    pieces = 0
    while battery_kw > last_kw:
        price, next_kw = _price_below(problem, step, battery_kw, aim_kw)
        if battery_kw > 0:
            next_kw, slope = max(next_kw, 0.0), -price / efficiency - cycle_cost
        else:
            next_kw, slope = max(next_kw, last_kw), -price * efficiency + cycle_cost
        pieces = append(cost, pieces, x, y, slope)
        battery_kw, next_x = next_kw, _drawn_kwh(problem, next_kw)
        x, y = next_x, y + slope * (next_x - x)
    return finish(cost, pieces, x)


@kernel
def _price_below(problem: Problem, step: int, battery_kw: float, aim_kw: float) -> tuple[float, float]:
    """What a kWh less into the battery saves at the meter, and the battery power down to which that price holds."""
    load_kw = problem.load_kw[step]
    idle_grid_kw = load_kw - problem.pv_kw[step]
    if battery_kw > aim_kw - idle_grid_kw:  # no PV is curtailed
        end_kw = aim_kw - idle_grid_kw
    elif battery_kw > aim_kw - load_kw:  # curtailment holds the meter at its aim
        return 0.0, aim_kw - load_kw
    else:  # all PV is curtailed
        idle_grid_kw, end_kw = load_kw, -np.inf
    if battery_kw > problem.contract_kw - idle_grid_kw:
        return problem.buy_price[step] + problem.excess_cost_per_kwh, max(end_kw, problem.contract_kw - idle_grid_kw)
    if battery_kw > -idle_grid_kw:
        return problem.buy_price[step], max(end_kw, -idle_grid_kw)
    return problem.sell_price[step], end_kw


@kernel
def _best_draw_kwh(problem: Problem, cost: Floats, cost_pieces: int, to_go: Floats, pieces: int) -> float:
    """The least total lies at a breakpoint of the step's cost, of the cost-to-go, or of the tie rule."""
    stored_kwh, wanted_kw = problem.stored_kwh, greedy_kw(problem)
    least_kwh = max(cost[0, X], stored_kwh - to_go[pieces, X])
    most_kwh = min(cost[cost_pieces, X], stored_kwh - to_go[0, X])
    best_kwh, best_total = 0.0, np.inf
    for candidate in range(-1, cost_pieces + pieces + 2):
        if candidate < 0:
            drawn_kwh = _drawn_kwh(problem, wanted_kw)
        elif candidate <= cost_pieces:
            drawn_kwh = cost[candidate, X]
        else:
            drawn_kwh = stored_kwh - to_go[candidate - cost_pieces - 1, X]
        drawn_kwh = min(max(drawn_kwh, least_kwh), most_kwh)
        battery_kw = power_for_change_kw(-drawn_kwh, problem.efficiency, problem.standby_kw, problem.step_hours)
        total = value(cost, cost_pieces, drawn_kwh) + value(to_go, pieces, stored_kwh - drawn_kwh)
        total += TIE_COST_PER_KWH * abs(battery_kw - wanted_kw) * problem.step_hours
        if total < best_total:
            best_kwh, best_total = drawn_kwh, total
    return best_kwh
