"""What one step costs, as a piecewise-linear function of the energy drawn from storage."""

import numpy as np

from agents.arrays import Floats, inlined
from agents.controllers.mpc.piecewise import append, finish, take_lower
from agents.controllers.mpc.problem import (
    Problem,
    cheapest_grid_kw,
    import_limit_kw,
    meter_cost_per_hour,
    most_charge_kw,
    most_discharge_kw,
    steered_grid_kw,
)
from agents.devices.battery import power_for_change_kw, stored_change_kwh


@inlined
def power_to_draw_kw(problem: Problem, drawn_kwh: float) -> float:
    return power_for_change_kw(-drawn_kwh, problem.efficiency, problem.standby_kw, problem.step_hours)


@inlined
def drawn_by_kwh(problem: Problem, battery_kw: float) -> float:
    return -stored_change_kwh(battery_kw, problem.efficiency, problem.standby_kw, problem.step_hours)


@inlined
def step_cost(problem: Problem, step: int, cost: Floats, spare: Floats) -> int:
    """A step's cost against the energy drawn, with the best curtailment for each."""
    low_aim_kw, high_aim_kw = cheapest_grid_kw(problem, step)
    pieces = _steered_cost(problem, step, low_aim_kw, cost)
    if high_aim_kw != low_aim_kw and not len(problem.tier_price):
        pieces = take_lower(cost, pieces, spare[0], _steered_cost(problem, step, high_aim_kw, spare[0]), spare[1])
    return pieces


@inlined
def _steered_cost(problem: Problem, step: int, aim_kw: float, cost: Floats) -> int:
    """A step's cost while curtailment steers the meter towards `aim_kw`, walking from full charge to full discharge."""
    efficiency, cycle_cost = problem.efficiency, problem.cycle_cost_per_kwh
    battery_kw = max(most_charge_kw(problem, step), 1e-10)  # a function needs some width
    last_kw = -most_discharge_kw(problem, step)
    grid_kw = steered_grid_kw(problem, step, battery_kw, aim_kw)
    x = drawn_by_kwh(problem, battery_kw)
    y = (meter_cost_per_hour(problem, step, grid_kw) + cycle_cost * efficiency * battery_kw) * problem.step_hours
    pieces = 0
    while battery_kw > last_kw:
        price, next_kw = _price_below(problem, step, battery_kw, aim_kw)
        if battery_kw > 0:
            next_kw, slope = max(next_kw, 0.0), -price / efficiency - cycle_cost
        else:
            next_kw, slope = max(next_kw, last_kw), -price * efficiency + cycle_cost
        pieces = append(cost, pieces, x, y, slope)
        battery_kw, next_x = next_kw, drawn_by_kwh(problem, next_kw)
        x, y = next_x, y + slope * (next_x - x)
    return finish(cost, pieces, x)


@inlined
def _price_below(problem: Problem, step: int, battery_kw: float, aim_kw: float) -> tuple[float, float]:
    """What a kWh less into the battery saves at the meter, and the battery power down to which that price holds."""
    for tier in range(problem.tier_price.shape[1] if len(problem.tier_price) else 0):
        if battery_kw > problem.tier_end_kw[step, tier]:
            return problem.tier_price[step, tier], problem.tier_end_kw[step, tier]
    load_kw = problem.load_kw[step]
    idle_grid_kw = load_kw - problem.pv_kw[step]
    if battery_kw > aim_kw - idle_grid_kw:  # no PV is curtailed
        end_kw = aim_kw - idle_grid_kw
    elif battery_kw > aim_kw - load_kw:  # curtailment holds the meter at its aim
        return 0.0, aim_kw - load_kw
    else:  # all PV is curtailed
        idle_grid_kw, end_kw = load_kw, -np.inf
    room_kw = import_limit_kw(problem, step) - idle_grid_kw
    if battery_kw > room_kw:
        return problem.buy_price[step] + problem.excess_cost_per_kwh, max(end_kw, room_kw)
    if battery_kw > -idle_grid_kw:
        return problem.buy_price[step], max(end_kw, -idle_grid_kw)
    return problem.sell_price[step], end_kw
