"""Turn peak charges into a cap on the import in each step of a plan. Either solver then plans under those caps.

Each charge gets a level for this month, and one for the next if the horizon reaches it:

1. It starts as the highest that costs nothing more, given the floor, the steps and the month's peaks so far.
2. If the home cannot keep under that, it rises to the lowest that it can.
3. It rises further while that saves more on energy than it adds to the charge. A higher peak serves the rest of the
   month too, so a plan bears only its share of that cost.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, inlined, kernel
from agents.controllers.mpc import in_turn
from agents.controllers.mpc.exact import least_cost
from agents.controllers.mpc.filling import Terms
from agents.controllers.mpc.horizon import Settings
from agents.controllers.mpc.peak_state import NO_CHARGE, TODAY, USED, PeakTerms, free_level_kw, per_month
from agents.controllers.mpc.problem import (
    Problem,
    cheapest_grid_kw,
    greedy_kw,
    import_limit_kw,
    meter_cost_per_hour,
    most_charge_kw,
    most_discharge_kw,
    steered_grid_kw,
)
from agents.controllers.mpc.step_cost import drawn_by_kwh, power_to_draw_kw
from agents.controllers.mpc.thresholds import quick_move_kw
from agents.devices import heat_pump
from agents.flexible import LoadBlock, duty_of
from agents.forecasts import PERFECT
from agents.homes import Homes

_NEAR_KW, _NEAR_WITH_LOADS_KW = 1e-4, 0.02  # how closely the lowest level is found
_ROUNDING = 1e-9
_RISE_KW = 0.25
_RECURRENCE = 0.5  # the share of the month's other days on which a higher level is taken to save as much
_MOST_RESERVE = 0.5  # of the battery's window
_RESERVE_HOURS, _RESERVE_DAYS = 4, 28
THIS_MONTH, NEXT_MONTH = range(2)


class Peaks(NamedTuple):
    """One thread's."""

    terms: PeakTerms
    states: Floats  # by member and charge
    unused_state: Floats  # of a month that has not begun
    levels_kw: Floats  # by charge and month, for the plan in hand
    own_load_kw: Floats  # room for that plan's load without car and heat pump
    functions: Floats  # and for the exact solver


class Loads(NamedTuple):
    block: LoadBlock
    plans: in_turn.Plans


class Plan(NamedTuple):
    """The one in hand."""

    problem: Problem
    peaks: Peaks
    settings: Settings
    member: int
    now: int


@inlined
def pays_for_peaks(peaks: Peaks, member: int) -> bool:
    return bool(peaks.terms.of_member[member, 0] != NO_CHARGE)


@kernel
def choose_levels(plan: Plan, loads: Loads | None) -> None:
    """Leaves the problem's caps at them, and the loads' plans made under those, but not yet added to its load."""
    problem, peaks = plan.problem, plan.peaks
    for step in range(len(problem.load_kw)):
        peaks.own_load_kw[step] = problem.load_kw[step]
    _set_levels(plan, True)
    _try_levels(plan, loads)
    if not _holds(plan):
        _set_levels(plan, False)
        for slot, month in np.ndindex(peaks.levels_kw.shape):
            if _is_in_horizon(plan, slot, month):
                _lower_level(plan, loads, slot, month)
    if (plan.now % round(1 / problem.step_hours) == 0 or _is_ahead(plan)) and _is_held_back(plan):
        for slot in range(len(peaks.levels_kw)):
            if _is_in_horizon(plan, slot, THIS_MONTH):
                _raise_level(plan, loads, slot)
    if loads is not None:
        _take_loads_out(plan)


@kernel
def _is_in_horizon(plan: Plan, slot: int, month: int) -> bool:
    terms, charge = plan.peaks.terms, plan.peaks.terms.of_member[plan.member, slot]
    for step in range(plan.now, plan.now + len(plan.problem.load_kw) * (charge != NO_CHARGE)):
        if terms.counts[charge, step] and terms.month[step] - terms.month[plan.now] == month:
            return True
    return False


@kernel
def _free_kw(plan: Plan, slot: int, month: int) -> float:
    peaks = plan.peaks
    state = peaks.states[plan.member, slot] if month == THIS_MONTH else peaks.unused_state
    return free_level_kw(peaks.terms, peaks.terms.of_member[plan.member, slot], state, 0.0)


@kernel
def _set_levels(plan: Plan, to_free: bool) -> None:
    """Or else to no limit."""
    for slot, month in np.ndindex(plan.peaks.levels_kw.shape):
        is_set = to_free and plan.peaks.terms.of_member[plan.member, slot] != NO_CHARGE
        plan.peaks.levels_kw[slot, month] = _free_kw(plan, slot, month) if is_set else np.inf


@kernel
def set_caps(plan: Plan) -> None:
    """From the levels and the problem's load. Where the peak is a mean over several steps, they share the level."""
    problem, terms, now = plan.problem, plan.peaks.terms, plan.now
    for step in range(len(problem.load_kw)):
        problem.peak_cap_kw[step] = np.inf
    for slot in range(terms.of_member.shape[1]):
        charge, state, first = terms.of_member[plan.member, slot], plan.peaks.states[plan.member, slot], 0
        while charge != NO_CHARGE and first < len(problem.load_kw):
            length = terms.averaged_steps[charge]
            left = 1 if length == 1 else length - (now + first) % length
            level_kw = plan.peaks.levels_kw[slot, terms.month[now + first] - terms.month[now]]
            if terms.day[now + first] == terms.day[now]:
                level_kw = max(level_kw, state[TODAY])
            if terms.counts[charge, now + first] and length == 1:
                problem.peak_cap_kw[first] = min(problem.peak_cap_kw[first], level_kw)
            elif terms.counts[charge, now + first]:
                allowed_kw = max(level_kw * length - (0.0 if first else state[USED]), 0.0) / left
                _share_out(problem, first, min(first + left, len(problem.load_kw)), allowed_kw)
            first += left


@inlined
def _share_out(problem: Problem, first: int, end: int, allowed_kw: float) -> None:
    """Caps with this mean, that follow what the home would import."""
    mean_kw = 0.0
    for step in range(first, end):
        mean_kw += max(-greedy_kw(problem, step), 0.0) / (end - first)
    for step in range(first, end):
        import_kw = max(-greedy_kw(problem, step), 0.0)
        cap_kw = import_kw * allowed_kw / mean_kw if mean_kw > allowed_kw else import_kw + allowed_kw - mean_kw
        problem.peak_cap_kw[step] = min(problem.peak_cap_kw[step], cap_kw)


@kernel
def _take_loads_out(plan: Plan) -> None:
    for step in range(len(plan.problem.load_kw)):
        plan.problem.load_kw[step] = plan.peaks.own_load_kw[step]
    set_caps(plan)


@kernel
def _try_levels(plan: Plan, loads: Loads | None) -> None:
    """Set the caps. With a car or heat pump, plan those under them, and add them to the problem's load."""
    problem, settings, member = plan.problem, plan.settings, plan.member
    if loads is not None and settings.has_loads[member]:
        _take_loads_out(plan)
        home, days = settings.home[member], settings.forecast_days[member]
        usual = in_turn.terms_of(problem, settings.timing[member], settings.runs_inverter[member])
        terms = Terms(0, usual.end, usual.timing, 0.0, usual.turns_pv_down, usual.trust, usual.spare_kw, 0.0, True)
        in_turn.foresee(loads.block, home, plan.now, days, problem, loads.plans)
        in_turn.improve(loads.block, home, plan.now, days, problem, loads.plans, terms)
        for step in range(len(problem.load_kw)):
            request = loads.plans.requests[step]
            problem.load_kw[step] += request.ev_kw + heat_pump.total_kw(duty_of(request))
    set_caps(plan)


@inlined
def _runs_battery(plan: Plan) -> bool:
    return bool(plan.problem.max_kwh > 0 and plan.settings.runs_inverter[plan.member])


@kernel
def _holds(plan: Plan) -> bool:
    """Whether the caps can be kept, by a battery that charges whenever they leave room."""
    problem, stored_kwh, has_battery = plan.problem, plan.problem.stored_kwh, _runs_battery(plan)
    least_kwh, most_kwh = min(problem.min_kwh, stored_kwh), max(problem.max_kwh, stored_kwh)
    for step in range(len(problem.load_kw)):
        room_kw = problem.peak_cap_kw[step] + greedy_kw(problem, step)
        if room_kw < -_ROUNDING - (most_discharge_kw(problem, step) if has_battery else 0.0):
            return False
        if has_battery:
            contract_room_kw = max(problem.contract_kw + greedy_kw(problem, step), 0.0)
            battery_kw = min(min(room_kw, contract_room_kw), most_charge_kw(problem, step))
            stored_kwh = min(stored_kwh - drawn_by_kwh(problem, battery_kw), most_kwh)
            if stored_kwh < least_kwh - _ROUNDING and battery_kw == room_kw:
                return False
            stored_kwh = max(stored_kwh, least_kwh)
    return True


@kernel
def _lower_level(plan: Plan, loads: Loads | None, slot: int, month: int) -> None:
    """From no limit to the lowest that holds, beside the levels that are set already. It is found by halving."""
    problem, levels_kw = plan.problem, plan.peaks.levels_kw
    low_kw = high_kw = levels_kw[slot, month] = _free_kw(plan, slot, month)
    near_kw = _NEAR_WITH_LOADS_KW if plan.settings.has_loads[plan.member] else _NEAR_KW
    _try_levels(plan, loads)
    if _holds(plan):
        return
    levels_kw[slot, month] = np.inf
    _try_levels(plan, loads)
    for step in range(len(problem.load_kw)):
        high_kw = max(high_kw, problem.standby_kw / max(problem.efficiency, _ROUNDING) - greedy_kw(problem, step))
    while high_kw - low_kw > near_kw:
        levels_kw[slot, month] = middle_kw = (low_kw + high_kw) / 2
        _try_levels(plan, loads)
        low_kw, high_kw = (low_kw, middle_kw) if _holds(plan) else (middle_kw, high_kw)
    levels_kw[slot, month] = high_kw
    _try_levels(plan, loads)


@kernel
def _is_ahead(plan: Plan) -> bool:
    """Whether an averaging period has begun above its level. If that was raised, no peak shows it yet."""
    peaks = plan.peaks
    for slot in range(len(peaks.levels_kw)):
        charge = peaks.terms.of_member[plan.member, slot]
        passed = 0 if charge == NO_CHARGE else plan.now % peaks.terms.averaged_steps[charge]
        if passed and peaks.states[plan.member, slot, USED] > passed * (peaks.levels_kw[slot, THIS_MONTH] + _NEAR_KW):
            return True
    return False


@kernel
def _is_held_back(plan: Plan) -> bool:
    """Whether the plan's first step is at its cap. Only then need a level rise now."""
    problem = plan.problem
    battery_kw = quick_move_kw(problem, plan.peaks.functions) if _runs_battery(plan) else 0.0
    is_at_cap: bool = not battery_kw - greedy_kw(problem, 0) < problem.peak_cap_kw[0] - _NEAR_KW
    return is_at_cap and problem.peak_cap_kw[0] < problem.contract_kw


@kernel
def _raise_level(plan: Plan, loads: Loads | None, slot: int) -> None:
    peaks, terms = plan.peaks, plan.peaks.terms
    charge, state = terms.of_member[plan.member, slot], peaks.states[plan.member, slot]
    horizons_left = terms.steps_left[plan.now] / len(plan.problem.load_kw)
    share = terms.month_share[plan.now] / (1 + _RECURRENCE * max(horizons_left - 1, 0.0))
    best_kw = peaks.levels_kw[slot, THIS_MONTH]
    best_cost = _energy_cost(plan, loads) + share * per_month(terms, charge, state, best_kw)
    while best_kw < np.inf:
        peaks.levels_kw[slot, THIS_MONTH] = free_level_kw(terms, charge, state, best_kw + _RISE_KW)
        _try_levels(plan, loads)
        cost = _energy_cost(plan, loads) + share * per_month(terms, charge, state, best_kw + _RISE_KW)
        if not cost < best_cost - _ROUNDING:
            break
        best_kw, best_cost = peaks.levels_kw[slot, THIS_MONTH], cost
    peaks.levels_kw[slot, THIS_MONTH] = best_kw
    _try_levels(plan, loads)


@kernel
def _energy_cost(plan: Plan, loads: Loads | None) -> float:
    """Over the horizon, less the worth of what is then in the battery and the car. NaN if it cannot be found."""
    problem, cost = plan.problem, 0.0
    if _runs_battery(plan):
        cost = least_cost(problem, plan.peaks.functions)
    else:
        for step in range(len(problem.load_kw)):
            grid_kw = steered_grid_kw(problem, step, 0.0, cheapest_grid_kw(problem, step)[0])
            cost += meter_cost_per_hour(problem, step, grid_kw) * problem.step_hours
    if loads is not None and plan.settings.has_loads[plan.member]:
        value_per_kw = in_turn.early_charge_value(problem) * problem.step_hours
        for step in range(len(problem.load_kw)):
            cost -= value_per_kw * loads.plans.requests[step].ev_kw
    return cost


@kernel
def with_reserve_kw(plan: Plan, homes: Homes, battery_kw: float) -> float:
    """The first move, raised so that the battery keeps or regains a reserve as far as the cap allows.

    A real forecast foresees no single peak. So the reserve is the most that the coming hours would have taken to keep
    under the level, on any day of the last weeks.
    """
    problem, peaks, now, home = plan.problem, plan.peaks, plan.now, plan.settings.home[plan.member]
    if plan.settings.forecast_days[plan.member] == PERFECT or not _runs_battery(plan):
        return battery_kw
    load_kw, pv_kw = homes.load_kw.values[homes.load_kw.row[home]], homes.pv_kw.values[homes.pv_kw.row[home]]
    reserve_kwh, per_hour = 0.0, round(1 / problem.step_hours)
    for slot in range(len(peaks.levels_kw)):
        charge, level_kw = peaks.terms.of_member[plan.member, slot], peaks.levels_kw[slot, THIS_MONTH]
        for day in range(1, min(_RESERVE_DAYS, now // (24 * per_hour)) + 1 if level_kw < np.inf else 0):
            drawn_kwh, then = 0.0, now - day * 24 * per_hour
            for ahead in range(1, min(_RESERVE_HOURS * per_hour + 1, len(problem.load_kw))):
                room_kw = level_kw - load_kw[then + ahead] + pv_kw[then + ahead]
                room_kw = room_kw if peaks.terms.counts[charge, now + ahead] else np.inf
                if room_kw < 0 or drawn_kwh > 0:
                    drawn_kwh += drawn_by_kwh(problem, min(max(room_kw, -problem.discharge_kw), problem.charge_kw))
                    drawn_kwh = max(drawn_kwh, 0.0)
                    reserve_kwh = max(reserve_kwh, drawn_kwh)
    if reserve_kwh == 0:
        return battery_kw
    kept_kwh = problem.min_kwh + min(reserve_kwh, _MOST_RESERVE * (problem.max_kwh - problem.min_kwh))
    room_kw = min(import_limit_kw(problem, 0) + greedy_kw(problem, 0), most_charge_kw(problem, 0))
    return max(battery_kw, min(power_to_draw_kw(problem, problem.stored_kwh - kept_kwh), room_kw))
