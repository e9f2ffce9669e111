"""What planning in turn gets of the joint optimum's saving: `python -m validation.joint_plans`.

Each case is a seeded day from noon: a measured London home, German spot prices of 2022, PVGIS's PV, Hamelin's
temperature, and a Norwegian car that is plugged in that evening. The saving is against charging on arrival, a
thermostat and a greedy battery. Energy that is left in the battery and as heat at the end is valued alike for all.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import cosim
from agents.arrays import Floats, Records
from agents.controllers.mpc import in_turn, joint
from agents.controllers.mpc.controller import Mpc
from agents.controllers.mpc.exact import MAX_BREAKPOINTS, whole_plan, workspace
from agents.controllers.mpc.horizon import Start
from agents.controllers.mpc.milp import Milp
from agents.controllers.mpc.problem import LATE, Problem
from agents.controllers.mpc.step_cost import power_to_draw_kw
from agents.devices import heat_pump
from agents.devices.battery import power_for_change_kw, stored_change_kwh
from agents.flexible import REQUEST
from scenarios.building.case import Case, build_case
from scenarios.files.document import dump
from tests import reference_data

DAYS = 80
_SEED = 4  # the planner was tuned on other days
_STEPS = 96


class Costs(NamedTuple):
    by_rules: float
    in_turn: float
    jointly: float


def cases(folder: Path, days: int, contract_kw: float | None) -> Iterator[Case]:
    chance, homes = np.random.default_rng(_SEED), reference_data.london_homes().interpolate()
    series = {
        "prices": reference_data.german_prices(2022),
        "pv": reference_data.tenerife_pv(),
        "weather": reference_data.hamelin().temperature_c.loc["2020"],
    }
    sessions = reference_data.norwegian_sessions().query("8 < connection_time < 15 and 5 < energy_session < 25")
    sessions = sessions[sessions.plugin_time.dt.hour.between(16, 20)]
    for _ in range(days):
        day, session = int(chance.integers(1, 360)), sessions.iloc[int(chance.integers(len(sessions)))]
        start = pd.Timestamp("2022-01-01", tz="UTC") + pd.Timedelta(days=day)
        for name, values in (series | {"load": homes.iloc[:, int(chance.integers(homes.shape[1]))]}).items():
            per_day = 48 if name == "load" else 24
            part = values.iloc[day * per_day + per_day // 2 :][: 2 * per_day]
            part.set_axis(pd.date_range(start, periods=len(part), freq=f"{1440 // per_day}min")).to_csv(
                folder / f"{name}.csv"
            )
        moved = start.tz_localize(None) - session.plugin_time.normalize() - pd.Timedelta("12h")
        row = {
            "plug_in": session.plugin_time + moved,
            "plug_out": session.plugout_time + moved,
            "kwh": session.energy_session,
        }
        pd.DataFrame([row]).to_csv(folder / "car.csv", index=False)
        (folder / "day.yaml").write_text(dump(_scenario(str(start.date()), contract_kw)), encoding="utf-8")
        yield build_case(cosim.load_scenario(folder / "day.yaml"))


def _scenario(start: str, contract_kw: float | None) -> dict[str, Any]:
    home = {
        "load": {"file": "load.csv", "unit": "kWh"},
        "pv": {"file": "pv.csv", "kwp": 5},
        "battery": {"capacity_kwh": 7, "power_kw": 3.5},
        "ev": {"charging": "mpc", "sessions": {"file": "car.csv"}},
        "heat_pump": {"control": "mpc", "loss_w_per_k": 250},
        "controller": "mpc",
        "contract_kw": contract_kw,
    }
    return {
        "time": {"start": start, "days": 1},
        "site": {"temperature": {"file": "weather.csv"}},
        "tariffs": {"spot": {"buy": {"file": "prices.csv", "add_per_kwh": 0.12}, "sell": 0.08}},
        "households": [home],
    }


def costs(case: Case, milp: Milp) -> Costs:
    """Each plan is made once for the day, and all three are priced by the same sum."""
    fleet, (mpc,), plans = case.fleet, case.fleet.controllers, in_turn.empty_plans(_STEPS)
    assert isinstance(mpc, Mpc)
    assert fleet.loads
    fleet.offer(np.full(1, np.nan), np.full(1, np.inf))
    problem, whose = mpc.problem(0, Start(0, fleet.state["stored_kwh"][0], 1.0, np.inf)), (fleet.loads.block, 0, 0, 0)
    home = in_turn.home_at(*whose)
    in_turn.foresee(*whose, problem, plans)
    by_rules = _cost(problem, home, plans, plans.requests, _greedy_kw(problem, plans.meter_kw))
    best = milp.solve(problem, joint.loads_of(home, plans, problem))
    assert best
    assert best.proven
    assert best.requests is not None
    in_turn.improve(*whose, problem, plans, in_turn.terms_of(problem, LATE, True))
    with_loads, drawn_kwh = problem._replace(load_kw=plans.meter_kw + problem.pv_kw), np.zeros(_STEPS)
    assert whole_plan(with_loads, workspace(), np.zeros((4 * MAX_BREAKPOINTS, 3)), drawn_kwh)
    battery_kw = np.array([power_to_draw_kw(problem, kwh) for kwh in drawn_kwh])
    return Costs(
        by_rules,
        _cost(problem, home, plans, plans.requests, battery_kw),
        _cost(problem, home, plans, best.requests, best.battery_kw),
    )


def _greedy_kw(problem: Problem, meter_kw: Floats) -> Floats:
    stored_kwh, battery_kw, terms = problem.stored_kwh, [], (problem.efficiency, 0.0, problem.step_hours)
    for wanted_kw in np.clip(-meter_kw, -problem.discharge_kw, problem.charge_kw):
        low_kw, high_kw = (power_for_change_kw(end - stored_kwh, *terms) for end in (problem.min_kwh, problem.max_kwh))
        battery_kw.append(min(max(wanted_kw, low_kw), high_kw))
        stored_kwh += stored_change_kwh(battery_kw[-1], *terms)
    return np.array(battery_kw)


def _cost(problem: Problem, home: in_turn.Home, plans: in_turn.Plans, requests: Records, battery_kw: Floats) -> float:
    hours, house = problem.step_hours, np.array([home.house])[0]
    grid_kw = problem.load_kw - problem.pv_kw + battery_kw + sum(requests[name] for name in REQUEST.names or ())
    bill = (grid_kw * np.where(grid_kw > 0, problem.buy_price, problem.sell_price)).sum() * hours
    for request, demands in zip(requests.tolist(), plans.demands.tolist(), strict=True):
        heat_pump.step(home.pump, house, heat_pump.Demands(*demands), heat_pump.Duty(*request[1:]), hours)
    assert house["cold_degree_hours"] + house["unmet_kwh"] < 1e-5
    assert abs(requests["ev_kw"].sum() * hours - home.sessions["kwh"][0]) < 1e-5
    in_battery_kwh = sum(stored_change_kwh(kw, problem.efficiency, 0.0, hours) for kw in battery_kw)
    in_water_kwh = house["stored_kwh"] / plans.demands["water_cop"].mean()
    return float(bill - problem.terminal_value_per_kwh * (in_battery_kwh + in_water_kwh))


def shares_of_saving(folder: Path, days: int, contract_kw: float | None) -> tuple[float, float]:
    """Over all days, and on the worst."""
    milp = Milp()
    table = pd.DataFrame([costs(case, milp) for case in cases(folder, days, contract_kw)])
    got, possible = table.by_rules - table.in_turn, table.by_rules - table.jointly
    return float(got.sum() / possible.sum()), float((got / possible).min())


def main() -> None:
    for contract_kw in (None, 6.0):
        with tempfile.TemporaryDirectory() as folder:
            in_all, worst = shares_of_saving(Path(folder), DAYS, contract_kw)
        print(f"Contract {contract_kw or 'none'}: {in_all:.1%} of the joint saving; {worst:.1%} on the worst day")


if __name__ == "__main__":
    main()
