"""Seeded MPC problems, and the exact solver's plans checked inside the Pyomo model."""

import numpy as np
import pyomo.environ as pyo

from agents.controllers.mpc.exact import first_move, workspace
from agents.controllers.mpc.problem import Problem, best_curtailment_kw
from agents.devices.battery import stored_change_kwh

WORK = workspace()
SERIES = ("load_kw", "pv_kw", "buy_price", "sell_price")


def problem(load_kw, pv_kw, buy_price, sell_price, **changes):
    """A 5 kWh, 2.5 kW battery without losses or limits, unless `changes` says otherwise."""
    series = [np.array(each, dtype=float) for each in np.broadcast_arrays(load_kw, pv_kw, buy_price, sell_price)]
    scalars = {
        "step_hours": 1,
        "stored_kwh": 0,
        "min_kwh": 0,
        "max_kwh": 5,
        "charge_kw": 2.5,
        "discharge_kw": 2.5,
        "efficiency": 1,
        "standby_kw": 0,
        "export_limit_kw": np.inf,
        "max_output_kw": np.inf,
        "contract_kw": np.inf,
        "excess_cost_per_kwh": 50,
        "cycle_cost_per_kwh": 0,
        "terminal_value_per_kwh": 0,
    }
    scalars |= changes
    scalars.setdefault("first_charge_kw", scalars["charge_kw"])
    return Problem(*series, **{name: each if isinstance(each, bool) else float(each) for name, each in scalars.items()})


def random_problem(seed, steps):
    """Every third seed is non-convex: it has buy prices under the sell price, or negative ones."""
    rng = np.random.default_rng(seed)
    per_hour = rng.choice([1, 2, 4])
    hour = (rng.uniform(0, 24) + np.arange(steps) / per_hour) % 24
    kwp = rng.choice([0, 3, 8])
    pv_kw = kwp * np.clip(np.sin((hour - 6) / 12 * np.pi), 0, None) * rng.uniform(0.3, 1, steps)
    load_kw = rng.gamma(1.2, 0.6, steps) * (rng.random(steps) > 0.05)
    buy = np.repeat(rng.uniform(0.09, 0.45, steps).round(2), per_hour)[:steps]
    sell = np.full(steps, rng.choice([0, 0.08]))
    if seed % 3 == 0:
        for first in rng.integers(0, steps, 3):
            buy[first : first + rng.integers(1, 5)] = rng.uniform(-0.15, 0.07)
        buy[rng.integers(steps)] = -0.02
        sell = buy - 0.03 if rng.random() < 0.3 else np.full(steps, 0.08)
    capacity_kwh, power_kw = rng.uniform(2, 14), rng.uniform(1, 5)
    stored_kwh = capacity_kwh * rng.choice([0, 0.1, 0.9, 1, *rng.random(4)])
    return problem(
        load_kw,
        pv_kw,
        buy,
        sell,
        step_hours=1 / per_hour,
        stored_kwh=stored_kwh,
        min_kwh=0.1 * capacity_kwh,
        max_kwh=0.9 * capacity_kwh,
        charge_kw=(charge_kw := power_kw * rng.choice([1, 1, 0.4])),
        first_charge_kw=charge_kw * rng.choice([1, 1, 0.3]),
        discharge_kw=power_kw,
        efficiency=rng.choice([1, 0.95, 0.88]),
        standby_kw=rng.choice([0, 0.01, 0.055]),
        export_limit_kw=rng.choice([np.inf, np.inf, 0, 1.5]),
        max_output_kw=rng.choice([np.inf, max(kwp, 1)]),
        contract_kw=rng.choice([np.inf, 6.9, 1.5]),
        cycle_cost_per_kwh=rng.choice([0, 0.01, 0.04]),
        terminal_value_per_kwh=rng.choice([0, 0.1, 0.3]),
    )


def exact_plan(whole):
    """Battery power, curtailment and stored energy by step: each is the first move of what is left of the horizon."""
    stored_kwh, rows = whole.stored_kwh, []
    for step in range(len(whole.load_kw)):
        rest = whole._replace(stored_kwh=stored_kwh, **{name: getattr(whole, name)[step:] for name in SERIES})
        rest = rest._replace(first_charge_kw=whole.charge_kw) if step else rest
        battery_kw = first_move(rest, WORK)[0]
        stored_kwh += stored_change_kwh(battery_kw, whole.efficiency, whole.standby_kw, whole.step_hours)
        rows.append((battery_kw, best_curtailment_kw(rest, battery_kw, True), stored_kwh))
    return np.array(rows)


def in_pyomo(milp, whole, plan):
    """Put a plan into the Pyomo model. Returns its cost there, and by how much it breaks any constraint or bound."""
    model = milp.load(whole)[0]
    for step, (battery_kw, curtailed_kw, stored_kwh) in enumerate(plan):
        pv_kw = whole.pv_kw[step] - curtailed_kw
        grid_kw = whole.load_kw[step] - pv_kw + battery_kw
        values = {
            "buy": max(grid_kw, 0),
            "sell": max(-grid_kw, 0),
            "charge": max(battery_kw, 0),
            "discharge": max(-battery_kw, 0),
            "buying": grid_kw > 0,
            "selling": grid_kw < 0,
            "charging": battery_kw > 0,
            "discharging": battery_kw < 0,
            "excess": max(grid_kw - whole.contract_kw, 0),
            "pv": pv_kw,
            "stored": stored_kwh,
        }
        if step in model.inside:
            values["inside"] = whole.min_kwh - 1e-9 <= stored_kwh <= whole.max_kwh + 1e-9
        for name, value in values.items():
            getattr(model, name)[step].set_value(float(value), skip_validation=True)
    model.from_preferred.set_value(abs(plan[0, 0] - model.preferred_kw.value))
    model.departure_kwh.set_value(abs(whole.stored_kwh - plan[0, 2] - model.preferred_drawn_kwh.value))
    levels = [(rule.lb, pyo.value(rule.body), rule.ub) for rule in model.rules.values()]
    levels += [(each.lb, each.value, each.ub) for each in model.component_data_objects(pyo.Var)]
    low, level, high = np.array(levels, dtype=float).T  # a missing bound becomes NaN
    assert np.isfinite(level).all()
    return pyo.value(model.cost), np.nanmax([low - level, level - high])
