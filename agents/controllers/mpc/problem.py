"""The inputs of one plan, and what follows from them without a solver."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, inlined, kernel

# The tie rule: of equally cheap plans, take the one whose first move is nearest to `preferred_kw`. Left to
# chance, a battery on a flat tariff could put off discharging for ever. Both solvers charge this much per kWh of
# distance: far above rounding, and far below any price.
TIE_COST_PER_KWH = 1e-7
LATE, EARLY, EVEN = range(3)
TIMINGS = {"late": LATE, "early": EARLY, "even": EVEN}
NO_TIERS, NO_CAPS = np.zeros((0, 0)), np.zeros(0)


class Problem(NamedTuple):
    """One home's horizon. The series are equally long, and start with the present step."""

    load_kw: Floats
    pv_kw: Floats
    buy_price: Floats
    sell_price: Floats
    step_hours: float
    stored_kwh: float  # if it lies outside the window, it may stay there but move only towards it
    min_kwh: float
    max_kwh: float
    charge_kw: float
    first_charge_kw: float  # under CC-CV, the limit at the present state of charge
    discharge_kw: float
    efficiency: float
    standby_kw: float
    export_limit_kw: float
    max_output_kw: float
    contract_kw: float
    excess_cost_per_kwh: float  # of import above the contract; a hard limit would make a large load infeasible
    cycle_cost_per_kwh: float  # of energy into or out of the cells
    terminal_value_per_kwh: float  # of energy in the cells at the end
    grid_charging: bool = True
    battery_export: bool = True
    # A battery that trades with others has, instead of the meter's two prices, a row of tiers for each step. A tier's
    # price holds for battery powers from the last tier's end down to its own. The last ends at minus infinity.
    tier_end_kw: Floats = NO_TIERS
    tier_price: Floats = NO_TIERS
    peak_cap_kw: Floats = NO_CAPS  # by step, under a peak charge. Import above it costs as much as above the contract
    margin_per_kwh: float = 0.0  # on what the first move takes from the cells or gives them, beyond the preferred one


@inlined
def import_limit_kw(problem: Problem, step: int) -> float:
    return min(problem.contract_kw, problem.peak_cap_kw[step]) if len(problem.peak_cap_kw) else problem.contract_kw


@inlined
def starts_outside(problem: Problem) -> bool:
    """By more than rounding."""
    return not problem.min_kwh - 1e-9 <= problem.stored_kwh <= problem.max_kwh + 1e-9


@inlined
def greedy_kw(problem: Problem, step: int) -> float:
    surplus_kw: float = problem.pv_kw[step] - problem.load_kw[step]
    return surplus_kw


@kernel
def preferred_kw(problem: Problem) -> float:
    """The first move that the tie rule prefers: the greedy controller's, unless waiting could last for ever.

    Under prices that never change, a trade that pays is as good in any step. It would be left to the horizon's end,
    which never comes. So the battery then trades at once: it discharges in full if it can, and else charges.
    """
    buy, sell, efficiency = problem.buy_price[0], problem.sell_price[0], problem.efficiency
    export_pays = problem.battery_export and sell > buy
    earned = (sell if export_pays else buy) * efficiency
    cycling_pays = problem.grid_charging and earned > buy / efficiency + 2 * problem.cycle_cost_per_kwh
    if not (export_pays or cycling_pays):
        return greedy_kw(problem, 0)
    for step in range(len(problem.buy_price)):
        if problem.buy_price[step] != buy or problem.sell_price[step] != sell:
            return greedy_kw(problem, 0)
    full_draw_kwh = (most_discharge_kw(problem, 0) / efficiency + problem.standby_kw) * problem.step_hours
    if cycling_pays and problem.stored_kwh - full_draw_kwh < problem.min_kwh:
        return problem.charge_kw
    return -problem.discharge_kw


@inlined
def most_import_kw(problem: Problem, step: int) -> float:
    """Without grid charging, the home imports only what it lacks, and what keeps the battery from running down."""
    if problem.grid_charging:
        return np.inf
    return max(problem.standby_kw / problem.efficiency - greedy_kw(problem, step), 0.0)


@inlined
def most_charge_kw(problem: Problem, step: int) -> float:
    rated_kw = problem.charge_kw if step else problem.first_charge_kw
    return min(rated_kw, most_import_kw(problem, step) + greedy_kw(problem, step))


@inlined
def most_discharge_kw(problem: Problem, step: int) -> float:
    most_kw: float = min(problem.discharge_kw, problem.load_kw[step] - min_grid_kw(problem, step))
    return most_kw if problem.battery_export else min(most_kw, max(-greedy_kw(problem, step), 0.0))


@inlined
def min_grid_kw(problem: Problem, step: int) -> float:
    """The lowest meter power that the export limit and the inverter allow."""
    lowest_kw: float = max(-problem.export_limit_kw, problem.load_kw[step] - problem.max_output_kw)
    return lowest_kw


@inlined
def meter_cost_per_hour(problem: Problem, step: int, grid_kw: float) -> float:
    price: float = problem.buy_price[step] if grid_kw > 0 else problem.sell_price[step]
    return price * grid_kw + problem.excess_cost_per_kwh * max(grid_kw - import_limit_kw(problem, step), 0.0)


@inlined
def cheapest_grid_kw(problem: Problem, step: int) -> tuple[float, float]:
    """The meter powers that curtailment should steer towards: the local minima of the meter's cost.

    They differ only where both exporting and importing earn money.
    """
    buy, sell, lowest_kw = problem.buy_price[step], problem.sell_price[step], min_grid_kw(problem, step)
    if buy >= 0:
        best_kw = lowest_kw if sell >= 0 else max(lowest_kw, 0.0)
        return best_kw, best_kw
    highest_kw = max(lowest_kw, min(import_limit_kw(problem, step), most_import_kw(problem, step)))
    return lowest_kw if sell > 0 and lowest_kw < 0 else highest_kw, highest_kw


@inlined
def steered_grid_kw(problem: Problem, step: int, battery_kw: float, aim_kw: float) -> float:
    """The meter power nearest to `aim_kw`, between curtailing no PV and all of it."""
    demand_kw: float = problem.load_kw[step] + battery_kw
    grid_kw: float = min(max(aim_kw, demand_kw - problem.pv_kw[step]), demand_kw)
    return grid_kw


@kernel
def best_curtailment_kw(problem: Problem, battery_kw: float, limit_is_fixed: bool) -> float:
    """The least curtailment that makes the first step cheapest, given the battery's power.

    An export limit that is only a guess is left for the feeder to apply, which knows the real one.
    """
    low_aim_kw, high_aim_kw = cheapest_grid_kw(problem, 0)
    grid_kw = steered_grid_kw(problem, 0, battery_kw, low_aim_kw)
    other_kw = steered_grid_kw(problem, 0, battery_kw, high_aim_kw)
    if meter_cost_per_hour(problem, 0, other_kw) < meter_cost_per_hour(problem, 0, grid_kw):
        grid_kw = other_kw
    if not limit_is_fixed and problem.sell_price[0] >= 0 and grid_kw <= 0:
        return 0.0
    curtailed_kw: float = grid_kw - (problem.load_kw[0] + battery_kw - problem.pv_kw[0])
    return curtailed_kw
