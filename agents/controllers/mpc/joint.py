"""A car and a heat pump in the battery's MILP: the joint plan, against which the plans in turn are measured.

What cannot be had is paid for, in this order of rank: a car's charge gives way to the contract, and that to warmth.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from agents.arrays import Floats, Records
from agents.controllers.mpc.filling import rod_surcharge
from agents.controllers.mpc.in_turn import Home, Plans, due_kwh, early_charge_value
from agents.controllers.mpc.problem import Problem
from agents.devices import car, heat_pump
from agents.devices.heat_pump import Duty
from agents.flexible import REQUEST

_UNMET_CHARGE, _BEHIND, _LACK_OF_HEAT = 0.5, 0.4, 10.0  # a kWh's cost, as multiples of that over the contract
_BY_STEP = (*heat_pump.Demands._fields, "highest_c", "reserve_kwh", "rod_surcharge")
_OF_HOUSE = ("backup_kw", "loss_kw_per_k", "mass_kwh_per_k", "retention", "gains_k", "low_c", "store_kwh")
_SCALARS = ("indoor_start_c", "water_start_kwh", "early_value", "may_buy", "may_resell", "most_surplus_kw")


class Shape(NamedTuple):
    sessions: int
    has_heat_pump: bool


class Loads(NamedTuple):
    """Those of a home's loads that are meant for the MPC."""

    home: Home
    demands: Records  # by step
    highest_c: Floats  # by step: the comfort band's top, unless the weather alone takes the house past it
    charger_kw: Floats  # by session and step
    needed_kwh: Floats  # by session
    due_kwh: Floats  # by session, and by the end of each step

    @property
    def shape(self) -> Shape:
        return Shape(len(self.needed_kwh), bool(self.home.pump["is_planned"]))

    @property
    def most_kw(self) -> Floats:
        most_kw: Floats = self.charger_kw.sum(axis=0)
        if not self.shape.has_heat_pump:
            return most_kw
        compressor_kw = self.demands["capacity_kw"] / np.minimum(self.demands["space_cop"], self.demands["water_cop"])
        return np.asarray(most_kw + compressor_kw + self.home.pump["backup_kw"])


def loads_of(home: Home, plans: Plans, problem: Problem) -> Loads:
    """`plans` are those of `in_turn.foresee`."""
    steps, hours = len(problem.load_kw), problem.step_hours
    numbers, end = range(0), home.now + steps
    if home.charger["charging"] == car.BY_PLAN:
        numbers = range(home.car["session"], car.begun_by(home.sessions, home.car, end))
    sessions, starts = home.sessions[numbers], home.now + np.arange(steps)
    plugged = np.minimum(sessions["plug_out"][:, None], starts + 1) - np.maximum(sessions["plug_in"][:, None], starts)
    needed = [car.needed_kwh(home.sessions, home.car, nth) for nth in numbers]
    due = np.zeros_like(plugged)
    for nth, (session, kwh) in enumerate(zip(sessions, needed, strict=True)):
        for step in range(steps - 1 if home.knows_ahead else 0, steps):
            due[nth, step] = due_kwh(home.charger, session, kwh, home.now + step + 1, hours)
    highest_c, indoor_c = np.full(steps, home.pump["high_c"]), float(home.house["indoor_c"])
    for step in range(steps if home.pump["is_planned"] else 0):
        unheated_c = heat_pump.indoor_after_c(home.pump, indoor_c, plans.demands["outdoor_c"][step], 0.0)
        indoor_c = max(unheated_c, home.pump["low_c"])
        highest_c[step] = max(highest_c[step], indoor_c)
    # The model holds a step's mean to the contract. For a part of a step, the room is that beside the rules' loads.
    room_kw = np.maximum(problem.contract_kw - (plans.meter_kw - plans.requests["ev_kw"])[:steps], 0)
    charger_kw = np.maximum(plugged, 0) * np.minimum(home.charger["charger_kw"], np.where(plugged < 1, room_kw, np.inf))
    return Loads(home, plans.demands[:steps], highest_c, charger_kw, np.array(needed), due)


def add_loads(m: Any, shape: Shape) -> tuple[list[Any], Any]:
    """Returns their power in each step, and what they add to the cost."""
    for name in (*_OF_HOUSE, *_SCALARS):
        m.add_component(name, pyo.Param(mutable=True, initialize=1.0))
    for name in _BY_STEP:
        m.add_component(name, pyo.Param(m.steps, mutable=True, initialize=1.0))
    cost = _add_car(m, shape.sessions) + (_add_heat_pump(m) if shape.has_heat_pump else 0)
    m.ev_kw = pyo.Expression(m.steps, rule=lambda _, t: sum(m.session_kw[s, t] for s in m.sessions))
    uses = [m.ev_kw, *(getattr(m, name) for name in Duty._fields if shape.has_heat_pump)]
    power_kw = [sum(use[t] for use in uses) for t in m.steps]
    m.takes_surplus = pyo.Var(m.steps, within=pyo.Binary)
    for t in m.steps:  # `grid_charging` and `battery_export`, now that the surplus is not known beforehand
        surplus_kw, large_kw = m.pv_kw[t] - m.load_kw[t] - power_kw[t], m.most_surplus_kw
        m.rules.add(m.charge[t] <= m.standby_kw / m.efficiency + large_kw * (m.takes_surplus[t] + m.may_buy))
        m.rules.add(m.charge[t] <= surplus_kw + large_kw * (1 - m.takes_surplus[t] + m.may_buy))
        m.rules.add(m.discharge[t] <= -surplus_kw + large_kw * (1 - m.discharging[t] + m.may_resell))
    return power_kw, cost


def _add_car(m: Any, sessions: int) -> Any:
    m.sessions = pyo.RangeSet(0, sessions - 1)
    m.charger_kw, m.due_kwh = (pyo.Param(m.sessions, m.steps, mutable=True, initialize=0.0) for _ in range(2))
    m.needed_kwh = pyo.Param(m.sessions, mutable=True, initialize=0.0)
    m.session_kw = pyo.Var(m.sessions, m.steps, bounds=lambda _, s, t: (0, m.charger_kw[s, t]))
    m.charged_kwh = pyo.Var(m.sessions, m.steps, bounds=lambda _, s, __: (0, m.needed_kwh[s]))
    m.behind_kwh = pyo.Var(m.sessions, m.steps, within=pyo.NonNegativeReals)
    cost, last = 0, m.steps.last()
    for s in m.sessions:
        for t in m.steps:
            before_kwh = m.charged_kwh[s, t - 1] if t else 0
            m.rules.add(m.charged_kwh[s, t] == before_kwh + m.step_hours * m.session_kw[s, t])
            m.rules.add(m.charged_kwh[s, t] + m.behind_kwh[s, t] >= m.due_kwh[s, t])
            weight = _UNMET_CHARGE if t == last else _BEHIND / len(m.steps)
            cost += weight * m.excess_cost_per_kwh * m.behind_kwh[s, t]
        cost += m.early_value * (m.needed_kwh[s] - m.charged_kwh[s, last])
    return cost


def _add_heat_pump(m: Any) -> Any:
    for name in (*Duty._fields, "cold_k", "lack_kwh"):
        m.add_component(name, pyo.Var(m.steps, within=pyo.NonNegativeReals))
    m.indoor_c = pyo.Var(m.steps, bounds=lambda _, t: (None, m.highest_c[t]))
    m.water_kwh = pyo.Var(m.steps, bounds=(None, m.store_kwh))
    add, cost = m.rules.add, 0
    for t in m.steps:
        space_heat_kw, water_heat_kw = m.space_kw[t] * m.space_cop[t], m.water_kw[t] * m.water_cop[t]
        rod_kw = m.rod_space_kw[t] + m.rod_water_kw[t]
        add(space_heat_kw + water_heat_kw <= m.capacity_kw[t])
        add(rod_kw <= m.backup_kw)
        before_c, before_kwh = (m.indoor_c[t - 1], m.water_kwh[t - 1]) if t else (m.indoor_start_c, m.water_start_kwh)
        steady_c = m.outdoor_c[t] + m.gains_k + (space_heat_kw + m.rod_space_kw[t]) / m.loss_kw_per_k
        add(m.indoor_c[t] == m.retention * before_c + (1 - m.retention) * steady_c)
        add(m.water_kwh[t] == before_kwh + (water_heat_kw + m.rod_water_kw[t] - m.drawn_kw[t]) * m.step_hours)
        add(m.indoor_c[t] + m.cold_k[t] >= m.low_c)
        add(m.water_kwh[t] + m.lack_kwh[t] >= m.reserve_kwh[t])
        cost += _LACK_OF_HEAT * m.excess_cost_per_kwh * (m.mass_kwh_per_k * m.cold_k[t] + m.lack_kwh[t])
        cost += m.rod_surcharge[t] * rod_kw * m.step_hours
    return cost


def store_values(model: Any, problem: Problem, loads: Loads) -> None:
    pump, house, hours, steps = loads.home.pump, loads.home.house, problem.step_hours, len(problem.load_kw)
    most_kw = (problem.pv_kw + problem.load_kw + loads.most_kw).max() + problem.charge_kw + problem.discharge_kw
    scalars = {name: pump[name] for name in _OF_HOUSE} | {
        "indoor_start_c": house["indoor_c"],
        "water_start_kwh": house["stored_kwh"],
        "early_value": early_charge_value(problem),
        "may_buy": problem.grid_charging,
        "may_resell": problem.battery_export,
        "most_surplus_kw": most_kw,
    }
    for name, value in scalars.items():
        getattr(model, name).set_value(float(value))
    left_kwh = house["stored_kwh"] - loads.demands["drawn_kw"][0] * hours
    series: dict[str, Any] = {name: loads.demands[name] for name in heat_pump.Demands._fields} | {
        "highest_c": loads.highest_c,
        "reserve_kwh": [heat_pump.reserve_kwh(pump, left_kwh, (step + 1) * hours) for step in range(steps)],
        "rod_surcharge": list(map(rod_surcharge, problem.buy_price, problem.sell_price)),
        "needed_kwh": loads.needed_kwh,
    }
    for name, values in series.items():
        getattr(model, name).store_values(dict(enumerate(map(float, values))), check=False)
    for name in ("charger_kw", "due_kwh"):
        by_session_and_step = {key: float(value) for key, value in np.ndenumerate(getattr(loads, name))}
        getattr(model, name).store_values(by_session_and_step, check=False)


def requests_of(model: Any) -> Records:
    """Of a solved model. A load that is not in it has 0."""
    requests = np.zeros(len(model.steps), REQUEST)
    for name in ("ev_kw", *Duty._fields):
        if (use := model.component(name)) is not None:
            requests[name] = [max(pyo.value(use[t]), 0.0) for t in model.steps]
    return requests
