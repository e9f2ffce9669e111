"""Plan a home's hot water, car and house in turn, each against the others' plans. The battery's plan follows.

Every device starts from what its rule would do on the forecast. One that is not meant for the MPC stays with that.
The house's prices are moved towards the marginal value of the home's battery. Or else it would heat ahead of dear hours
that the battery covers for less. So are the car's, but only for what the battery would otherwise have left over.
"""

import functools
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Record, Records, inlined, kernel, kernel_part
from agents.block import Block
from agents.controllers.load_rules import charging_kw, thermostat
from agents.controllers.mpc.filling import Store, Terms, empty_store, fill, planned_kw, value_cells
from agents.controllers.mpc.problem import EVEN, TIE_COST_PER_KWH, Problem
from agents.devices import car, heat_pump
from agents.devices.heat_pump import Demands
from agents.flexible import REQUEST, LoadBlock, as_set, duty_of, write
from agents.forecasts import PERFECT, expect, expect_temperature

_TRUST = 0.75  # under 1, as that value holds only at the margin
_DEMANDS = np.dtype([(name, float) for name in Demands._fields])


class Home(NamedTuple):
    """One home's flexible loads as a plan begins."""

    now: int
    charger: Record
    sessions: Records  # those that its controller knows
    car: Record
    pump: Record
    house: Record
    knows_ahead: bool  # by a perfect forecast


class Plans(NamedTuple):
    """One thread's room, with an entry per step of the horizon."""

    requests: Records
    demands: Records
    meter_kw: Floats  # with those requests, and with a battery only if its plan is fixed
    forecasts: Floats
    store: Store
    car: Records  # one state each, to try the rules on
    house: Records


def empty_plans(steps: int) -> Plans:
    by_step = np.zeros(steps, REQUEST), np.zeros(steps, _DEMANDS), np.zeros(steps), np.zeros((2, steps))
    return Plans(*by_step, empty_store(steps), np.zeros(1, car.STATE), np.zeros(1, heat_pump.STATE))


@functools.partial(kernel_part, inline="always")  # numba cannot return records in a tuple
def home_at(loads: LoadBlock, home: int, now: int, forecast_days: int) -> Home:
    """Only a perfect forecast knows of a session before the step in which the car is plugged in."""
    charger, state = loads.equipment.cars[home], loads.cars[home]
    sessions = loads.equipment.sessions[charger["first_session"] : charger["end_session"]]
    pump, house, knows_ahead = loads.equipment.heat_pumps[home], loads.heat_pumps[home], forecast_days == PERFECT
    known = len(sessions) if knows_ahead else car.begun_by(sessions, state, now + 1)
    return Home(now, charger, sessions[:known], state, pump, house, knows_ahead)


@kernel
def terms_of(problem: Problem, timing: int, runs_inverter: bool) -> Terms:
    """For the house, which comes last. Unless a battery's plan follows, only its first step matters."""
    has_battery = runs_inverter and problem.max_kwh > 0
    trust = _TRUST if has_battery else 0.0
    return Terms(0, len(problem.load_kw), timing, 0.0, runs_inverter, trust, np.inf, 0.0, has_battery or timing == EVEN)


@kernel
def foresee(loads: LoadBlock, number: int, now: int, forecast_days: int, problem: Problem, plans: Plans) -> None:
    """Fill in the demands on the heat pump, and what the rules would request."""
    home, steps, hours = home_at(loads, number, now, forecast_days), len(problem.load_kw), problem.step_hours
    outdoor_c, drawn_kw, equipment = plans.forecasts[0, :steps], plans.forecasts[1, :steps], loads.equipment
    if home.pump.heat_kw > 0:
        known = now + (steps if forecast_days == PERFECT else 1)
        draws = equipment.hot_water_kw.values[equipment.hot_water_kw.row[number]]
        expect_temperature(equipment.outdoor_c, now, hours, forecast_days, outdoor_c)
        expect(draws, now, known, hours, forecast_days, 0.0, drawn_kw)
    plans.car[0], plans.house[0] = home.car, home.house
    for step in range(steps):
        duty = heat_pump.Duty(0.0, 0.0, 0.0, 0.0)
        if home.pump.heat_kw > 0:
            asked, kept = heat_pump.demands(home.pump, outdoor_c[step], drawn_kw[step]), plans.demands[step]
            kept.outdoor_c, kept.drawn_kw, kept.capacity_kw, kept.space_cop, kept.water_cop = asked
            duty = thermostat(home.pump, plans.house[0], asked, hours)
            heat_pump.step(home.pump, plans.house[0], asked, duty, hours)
        meter_kw, ev_kw = problem.load_kw[step] - problem.pv_kw[step] + heat_pump.total_kw(duty), 0.0
        state = plans.car[0]
        if state.session < len(home.sessions) and home.sessions[state.session].plug_in < now + step + 1:
            ev_kw = charging_kw(home.charger, home.sessions, state, now + step, hours, meter_kw, problem.contract_kw)
            car.step(home.charger, home.sessions, state, ev_kw, now + step, hours)
        write(plans.requests[step], ev_kw, duty)
        plans.meter_kw[step] = meter_kw + ev_kw


@kernel
def improve(
    loads: LoadBlock, number: int, now: int, forecast_days: int, problem: Problem, plans: Plans, terms: Terms
) -> None:
    """One round, on the terms of `terms_of`."""
    home = home_at(loads, number, now, forecast_days)
    alone = Terms(terms.first, terms.end, terms.timing, terms.final_value, terms.turns_pv_down, 0.0, 0.0, 0.0, True)
    has_session = car.begun_by(home.sessions, home.car, now + terms.end) > home.car.session
    plans_car = home.charger.charging == car.BY_PLAN and has_session
    if home.pump.is_planned:
        _plan_heat(home, problem, plans, alone, False)
    if plans_car:
        for step in range(terms.end):
            plans.meter_kw[step] -= plans.requests[step].ev_kw
            plans.requests[step].ev_kw = 0.0
    if terms.trust and (plans_car or home.pump.is_planned):
        value_cells(problem, plans.store, plans.meter_kw, terms.turns_pv_down)
    if plans_car:
        _plan_car(home, problem, plans, terms)
    if not home.pump.is_planned:
        return
    _plan_heat(home, problem, plans, terms, True)
    # A car's rule answers the heat pump's plan, as it does the thermostat. A planned car gives way at the contract.
    hours, request = problem.step_hours, plans.requests[0]
    others_kw = plans.meter_kw[0] - request.ev_kw
    if home.charger.charging != car.BY_PLAN:
        request.ev_kw = charging_kw(home.charger, home.sessions, home.car, now, hours, others_kw, problem.contract_kw)
    request.ev_kw = car.within_room_kw(home.sessions, home.car, request.ev_kw, problem.contract_kw - others_kw, now)
    plans.meter_kw[0] = others_kw + request.ev_kw


@kernel
def commit(loads: LoadBlock, block: Block, row: int, number: int, problem: Problem, plans: Plans) -> None:
    """Let a user's code have its say in the first step, and add the plans to the load that the battery plans for."""
    first = plans.requests[0]
    ev_kw, duty = as_set(loads, block, row, number, first.ev_kw, duty_of(first))
    write(first, ev_kw, duty)
    for step in range(len(problem.load_kw)):
        request = plans.requests[step]
        problem.load_kw[step] += request.ev_kw + heat_pump.total_kw(duty_of(request))


@kernel
def due_kwh(charger: Record, session: Record, needed_kwh: float, end: int, hours: float) -> float:
    """What a session must have by the step `end`, if it is to be served in full whatever the other loads then do."""
    due: float = max(needed_kwh - charger.sure_kw * max(session.plug_out - end, 0.0) * hours, 0.0)
    return due


@kernel
def early_charge_value(problem: Problem) -> float:
    """Of a kWh that could wait until after the horizon: worth taking from spare PV, but never worth buying."""
    cheapest = np.inf
    for price in problem.buy_price:
        cheapest = min(cheapest, price)
    return max(cheapest - TIE_COST_PER_KWH, 0.0)


@kernel
def _plan_car(home: Home, problem: Problem, plans: Plans, terms: Terms) -> None:
    """Session by session, in kWh, onto plans that have no car yet. A car never takes the meter past the contract."""
    store, hours, end = plans.store, problem.step_hours, home.now + terms.end
    for nth in range(home.car.session, car.begun_by(home.sessions, home.car, end)):
        session, needed_kwh = home.sessions[nth], car.needed_kwh(home.sessions, home.car, nth)
        first = max(int(session.plug_in) - home.now, 0)
        last = min(int(np.ceil(session.plug_out)), end) - home.now
        if needed_kwh == 0 or last <= first:
            continue
        for step in range(first, last):
            plugged = car.hours_within(session.plug_in, session.plug_out, home.now + step, 1.0)
            room_kw = max(problem.contract_kw - plans.meter_kw[step], 0.0)
            store.others_kw[step], store.main_kw[step] = (
                plans.meter_kw[step],
                plugged * min(home.charger.charger_kw, room_kw),
            )
            store.main_gain[step], store.backup_gain[step], store.backup_kw[step] = hours, hours, 0.0
            store.least[step], store.most[step] = 0.0, needed_kwh
            if step == last - 1 or not home.knows_ahead:
                store.least[step] = due_kwh(home.charger, session, needed_kwh, home.now + step + 1, hours)
        spare_kw = store.cell_spare[first] * problem.efficiency / ((last - first) * hours) if terms.trust else 0.0
        value, trust = early_charge_value(problem), terms.trust if spare_kw > car.ROUNDING_KWH else 0.0
        fill(problem, store, Terms(first, last, terms.timing, value, terms.turns_pv_down, trust, spare_kw, 0.0, True))
        for step in range(first, last):
            ev_kw, _ = planned_kw(store, step, store.plan[step])
            plans.requests[step].ev_kw += ev_kw
            plans.meter_kw[step] += ev_kw


@kernel
def _plan_heat(home: Home, problem: Problem, plans: Plans, terms: Terms, is_house: bool) -> None:
    """The house or the hot water, with what the other leaves of compressor and rod."""
    store = plans.store
    if is_house:
        _bound_house(home, plans, terms.end)
    else:
        _bound_water(home, plans, terms.end, problem.step_hours)
    for step in range(terms.end):
        request, asked = plans.requests[step], plans.demands[step]
        own_kw = request.space_kw + request.rod_space_kw if is_house else request.water_kw + request.rod_water_kw
        other_heat_kw = request.water_kw * asked.water_cop if is_house else request.space_kw * asked.space_cop
        cop = asked.space_cop if is_house else asked.water_cop
        store.others_kw[step] = plans.meter_kw[step] - own_kw
        store.main_kw[step] = max(asked.capacity_kw - other_heat_kw, 0.0) / cop
        store.main_gain[step] = store.backup_gain[step] * cop
        store.backup_kw[step] = home.pump.backup_kw - (request.rod_water_kw if is_house else request.rod_space_kw)
    fill(problem, store, terms)
    for step in range(terms.end if terms.is_whole else 1):
        request, (main_kw, rod_kw) = plans.requests[step], planned_kw(store, step, store.plan[step])
        if is_house:
            request.space_kw, request.rod_space_kw = main_kw, rod_kw
        else:
            request.water_kw, request.rod_water_kw = main_kw, rod_kw
        plans.meter_kw[step] = store.others_kw[step] + main_kw + rod_kw


@inlined
def _bound_house(home: Home, plans: Plans, steps: int) -> None:
    """The amount is the rise over the unheated house, scaled up by all that it has faded, so that amounts add up."""
    store, pump, unheated_c, scale = plans.store, home.pump, home.house.indoor_c, 1.0
    per_kw, growth = heat_pump.kelvin_per_kw(pump), 1 / pump.retention
    for step in range(steps):
        unheated_c = heat_pump.indoor_after_c(pump, unheated_c, plans.demands[step].outdoor_c, 0.0)
        store.least[step], store.most[step] = (pump.low_c - unheated_c) * scale, (pump.high_c - unheated_c) * scale
        store.backup_gain[step] = per_kw * scale
        scale *= growth


@inlined
def _bound_water(home: Home, plans: Plans, steps: int, hours: float) -> None:
    store, lacking_kwh = plans.store, -home.house.stored_kwh
    left_kwh = home.house.stored_kwh - plans.demands[0].drawn_kw * hours
    for step in range(steps):
        lacking_kwh += plans.demands[step].drawn_kw * hours
        store.least[step] = lacking_kwh + heat_pump.reserve_kwh(home.pump, left_kwh, (step + 1) * hours)
        store.most[step], store.backup_gain[step] = lacking_kwh + home.pump.store_kwh, hours
