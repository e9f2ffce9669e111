"""The paper's MILP in Pyomo, solved by HiGHS: the reference for the exact solver, and its fallback."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from agents.arrays import Floats, Records
from agents.controllers.mpc import joint
from agents.controllers.mpc.problem import (
    TIE_COST_PER_KWH,
    Problem,
    most_discharge_kw,
    most_import_kw,
    preferred_kw,
    starts_outside,
)
from agents.controllers.mpc.step_cost import drawn_by_kwh

# HiGHS's tolerances are absolute, and would hide the tie rule in an objective of a few euros.
_OBJECTIVE_SCALE = 1e4
# A limit on nodes, unlike one on time, gives the same plan on every machine.
_MAX_NODES = 2_000
_KEPT_MODELS = 8

_SERIES = ("load_kw", "pv_kw", "buy_price", "sell_price")
_BOUNDS = ("max_buy_kw", "max_sell_kw", "max_discharge_kw", "import_limit_kw")
_SCALARS = tuple(name for name, kind in Problem.__annotations__.items() if kind is float)


class Plan(NamedTuple):
    battery_kw: Floats
    cost: float  # eq. 13, plus any excess over the contract, less the value of the energy left
    proven: bool  # False if the search stopped before it had ruled out a cheaper plan
    requests: Records | None = None  # by step, of the loads that were planned with the battery


class Milp:
    """Keeps a persistent model for each shape of problem, so that a new plan changes only parameters."""

    def __init__(self, **highs_options: float) -> None:
        options = {"mip_rel_gap": 0.0, "mip_max_nodes": _MAX_NODES, "mip_feasibility_tolerance": 1e-9} | highs_options
        self._persistent = functools.lru_cache(_KEPT_MODELS)(lambda *shape: (_build(*shape), _highs(options)))

    def load(self, problem: Problem, loads: joint.Loads | None = None, *, uses_up: bool = False) -> tuple[Any, Any]:
        """The model with this problem's parameters, and its solver."""
        steps, tiers = range(len(problem.load_kw)), problem.tier_price.shape[1] if len(problem.tier_price) else 0
        model, solver = self._persistent(len(steps), starts_outside(problem), tiers, loads and loads.shape)
        heaviest = problem._replace(load_kw=problem.load_kw + loads.most_kw) if loads else problem
        # The tightest valid bounds for eq. 2, 3 and 9; they also stand in for limits that are infinite.
        max_buy_kw = np.minimum(heaviest.load_kw + problem.charge_kw, [most_import_kw(heaviest, t) for t in steps])
        max_sell_kw = np.clip(problem.pv_kw + problem.discharge_kw - problem.load_kw, 0, problem.export_limit_kw)
        max_discharge_kw = np.array([most_discharge_kw(heaviest, t) for t in steps])
        finite = problem._replace(
            export_limit_kw=float(max_sell_kw.max()),
            contract_kw=min(problem.contract_kw, float(max_buy_kw.max())),
            max_output_kw=min(problem.max_output_kw, float(problem.pv_kw.max()) + problem.discharge_kw),
        )
        limit_kw = np.minimum(problem.peak_cap_kw if len(problem.peak_cap_kw) else max_buy_kw, finite.contract_kw)
        bounds = (max_buy_kw, max_sell_kw, max_discharge_kw, limit_kw)
        values = finite._asdict() | dict(zip(_BOUNDS, bounds, strict=True))
        for name in (*_SERIES, *_BOUNDS):
            getattr(model, name).store_values(dict(enumerate(values[name].tolist())), check=False)
        for name in _SCALARS:
            getattr(model, name).set_value(float(values[name]))
        if tiers:
            ends_kw = np.clip(problem.tier_end_kw, -problem.discharge_kw, problem.charge_kw)
            model.tier_kw.store_values(dict(np.ndenumerate(-np.diff(ends_kw, prepend=problem.charge_kw))), check=False)
            model.tier_price.store_values(dict(np.ndenumerate(problem.tier_price)), check=False)
        model.preferred_kw.set_value(preferred_kw(problem))
        model.preferred_drawn_kwh.set_value(drawn_by_kwh(problem, preferred_kw(problem)))
        model.left_over_cost.set_value(TIE_COST_PER_KWH / 2 if uses_up else 0.0)
        model.low_kwh.set_value(min(problem.min_kwh, problem.stored_kwh))
        model.high_kwh.set_value(max(problem.max_kwh, problem.stored_kwh))
        model.inwards.set_value(1.0 if problem.stored_kwh < problem.min_kwh else -1.0)
        if loads:
            joint.store_values(model, problem, loads)
        return model, solver

    def solve(self, problem: Problem, loads: joint.Loads | None = None, *, uses_up: bool = False) -> Plan | None:
        """The best plan found, or None if HiGHS found none.

        With `uses_up`, of equally cheap plans it takes one that leaves little energy, as the exact solver's does.
        """
        model, solver = self.load(problem, loads, uses_up=uses_up)
        results = solver.solve(model)
        if results.best_feasible_objective is None:
            return None
        results.solution_loader.load_vars()
        battery_kw = np.array([model.charge[t].value - model.discharge[t].value for t in model.steps])
        is_proven = results.termination_condition == TerminationCondition.optimal
        return Plan(battery_kw, pyo.value(model.cost), is_proven, joint.requests_of(model) if loads else None)


def _highs(options: dict[str, float]) -> Any:
    solver = Highs()
    solver.config.load_solution = False
    solver.highs_options = options | {"output_flag": False}
    updates = solver.update_config
    updates.check_for_new_or_removed_constraints = updates.update_constraints = False
    updates.check_for_new_or_removed_vars = updates.update_vars = False
    updates.check_for_new_or_removed_params = updates.update_named_expressions = False
    updates.check_for_new_objective = updates.update_objective = False
    return solver


def _build(steps: int, from_outside: bool, tiers: int, loads: joint.Shape | None) -> Any:
    m = pyo.ConcreteModel()
    m.steps = pyo.RangeSet(0, steps - 1)
    for name in (*_SERIES, *_BOUNDS):
        m.add_component(name, pyo.Param(m.steps, mutable=True, initialize=0.0))
    for name in (*_SCALARS, "preferred_kw", "preferred_drawn_kwh", "left_over_cost", "low_kwh", "high_kwh", "inwards"):
        m.add_component(name, pyo.Param(mutable=True, initialize=1.0))

    for name in ("buy", "sell", "charge", "discharge", "excess"):
        m.add_component(name, pyo.Var(m.steps, within=pyo.NonNegativeReals))
    for name in ("buying", "selling", "charging", "discharging"):
        m.add_component(name, pyo.Var(m.steps, within=pyo.Binary))
    m.pv = pyo.Var(m.steps, bounds=lambda _, t: (0, m.pv_kw[t]))
    m.stored = pyo.Var(m.steps, bounds=(m.low_kwh, m.high_kwh))  # eq. 6, widened to take in the start
    m.inside = pyo.Var(m.steps if from_outside else [], within=pyo.Binary)
    m.from_preferred, m.departure_kwh = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(2))

    m.tiers = pyo.RangeSet(0, tiers - 1)
    for name in ("tier_kw", "tier_price"):
        m.add_component(name, pyo.Param(m.steps, m.tiers, mutable=True, initialize=0.0))
    m.in_tier = pyo.Var(m.steps, m.tiers, within=pyo.NonNegativeReals)
    m.tier_begun = pyo.Var(m.steps, m.tiers, within=pyo.Binary)

    m.rules = pyo.ConstraintList()
    add, cost = m.rules.add, -m.terminal_value_per_kwh * m.stored[steps - 1]
    flexible_kw, flexible_cost = joint.add_loads(m, loads) if loads else ([0] * steps, 0)
    cost += flexible_cost
    for t in m.steps:
        cells_in, cells_out = m.efficiency * m.charge[t], m.discharge[t] / m.efficiency
        before = m.stored[t - 1] if t else m.stored_kwh
        add(m.buy[t] + m.discharge[t] + m.pv[t] == m.sell[t] + m.charge[t] + m.load_kw[t] + flexible_kw[t])  # eq. 1
        add(m.buy[t] <= m.max_buy_kw[t] * m.buying[t])  # eq. 2
        add(m.buy[t] <= m.import_limit_kw[t] + m.excess[t])
        add(m.sell[t] <= m.max_sell_kw[t] * m.selling[t])  # eq. 3
        add(m.buying[t] + m.selling[t] <= 1)  # eq. 4
        add(m.stored[t] == before + (cells_in - cells_out - m.standby_kw) * m.step_hours)  # eq. 5
        add(m.charge[t] <= (m.charge_kw if t else m.first_charge_kw) * m.charging[t])  # eq. 8
        add(m.discharge[t] <= m.max_discharge_kw[t] * m.discharging[t])  # eq. 9
        add(m.charging[t] + m.discharging[t] <= 1)  # eq. 10
        add(m.pv[t] + m.discharge[t] - m.charge[t] <= m.max_output_kw)
        if from_outside:  # each step ends inside the window, or moves towards it
            add(m.stored[t] >= m.low_kwh + (m.min_kwh - m.low_kwh) * m.inside[t])
            add(m.stored[t] <= m.high_kwh - (m.high_kwh - m.max_kwh) * m.inside[t])
            add(m.inwards * (m.stored[t] - before) >= (m.low_kwh - m.high_kwh) * m.inside[t])
        bill = _tiered_bill(m, t) if tiers else m.buy[t] * m.buy_price[t] - m.sell[t] * m.sell_price[t]
        wear = (cells_in + cells_out) * m.cycle_cost_per_kwh
        cost += (bill + wear + m.excess[t] * m.excess_cost_per_kwh) * m.step_hours  # eq. 13
    add(m.from_preferred >= m.charge[0] - m.discharge[0] - m.preferred_kw)
    add(m.from_preferred >= m.preferred_kw - m.charge[0] + m.discharge[0])
    add(m.departure_kwh >= m.stored_kwh - m.stored[0] - m.preferred_drawn_kwh)
    add(m.departure_kwh >= m.preferred_drawn_kwh - m.stored_kwh + m.stored[0])

    m.cost = pyo.Expression(expr=cost)
    ties = TIE_COST_PER_KWH * m.step_hours * m.from_preferred + m.left_over_cost * m.stored[steps - 1]
    m.objective = pyo.Objective(expr=_OBJECTIVE_SCALE * (cost + ties + m.margin_per_kwh * m.departure_kwh))
    return m


def _tiered_bill(m: Any, t: int) -> Any:
    """Against charging at full power. Going down from there, a tier begins only when the last is used up."""
    m.rules.add(m.charge[t] - m.discharge[t] == m.charge_kw - sum(m.in_tier[t, k] for k in m.tiers))
    for k in m.tiers:
        m.rules.add(m.in_tier[t, k] <= m.tier_kw[t, k] * m.tier_begun[t, k])
        if k:
            m.rules.add(m.in_tier[t, k - 1] >= m.tier_kw[t, k - 1] * m.tier_begun[t, k])
            m.rules.add(m.tier_begun[t, k] <= m.tier_begun[t, k - 1])
    return -sum(m.tier_price[t, k] * m.in_tier[t, k] for k in m.tiers)
