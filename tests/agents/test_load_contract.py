"""One contract for every control of a car and a heat pump, at every step length and over both changes of the clock."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from tests.checks import assert_batteries_close, assert_meters_balance
from tests.conftest import Study
from tests.flexible import by_group
from tests.networks import one_line

pytestmark = pytest.mark.slow

RANDOM = """import numpy as np
class Random:
    def decide(self, now):
        kw = np.random.default_rng(now.step).uniform(-10, 25, 3)
        return {"battery_kw": kw[0], "ev_kw": kw[1], "heat_pump_kw": kw[2]}
"""
CONTROLLERS = {
    "greedy": "greedy",
    "precharge": {"type": "precharge", "target_soc": "forecast"},
    "mpc": {"type": "mpc"},
    "mpc even": {"type": "mpc", "forecast": "persistence", "timing": "even"},
    "own": {"type": "Random", "file": "random_controller.py"},
}
HOMES = [
    *itertools.product(["greedy", "mpc"], ["arrival", "timer", "solar", "mpc"], ["thermostat", "mpc"]),
    *(("precharge", "timer", "mpc"), ("mpc even", "mpc", "mpc"), ("own", "arrival", "thermostat")),
]
# In hours from the start: the first spans the change of the clock, and the third is too short.
SESSIONS = [(0.2, 7.6, 30), (11.1, 11.4, 1), (11.6, 12.9, 20), (13.3, 22.05, 17)]
PUMP = {"loss_w_per_k": 300, "heat_kw": 7, "mass_kwh_per_k": 5, "backup_kw": 3, "hot_water_kwh_per_day": 6}
DAYS = {"spring": ("2024-03-31", 23), "autumn": ("2024-10-27", 25)}


@pytest.fixture(scope="module", params=itertools.product(["1min", "15min", "60min"], DAYS), ids=" ".join)
def run(request, tmp_path_factory):
    (step, season), study = request.param, Study(tmp_path_factory.mktemp("contract"))
    start = pd.Timestamp(DAYS[season][0], tz="Europe/Berlin").tz_convert("UTC")
    rows = [[start + pd.Timedelta(hours=hours) for hours in (first, last)] + [kwh] for first, last, kwh in SESSIONS]
    pd.DataFrame(rows, columns=["plug_in", "plug_out", "kwh"]).to_csv(study.folder / "car.csv", index=False)
    (study.folder / "random_controller.py").write_text(RANDOM)
    net = one_line(r_ohm=0.02)
    net.line.max_i_ka = 0.27
    pp.create_loads(net, [1] * (len(HOMES) - 1), p_mw=0)
    home = {"count": 1, "pv": {"kwp": 9}, "battery": {"capacity_kwh": 6, "power_kw": 5}, "contract_kw": 14}
    horizon = {"horizon": "1h" if step == "1min" else "12h"}
    controllers = {name: keys | horizon if name.startswith("mpc") else keys for name, keys in CONTROLLERS.items()}
    groups = [
        home
        | {"name": "/".join(each), "controller": controllers[each[0]], "heat_pump": PUMP | {"control": each[2]}}
        | {"ev": {"sessions": {"file": "car.csv"}, "charging": each[1]}}
        for each in HOMES
    ]
    chance = np.random.default_rng(0)
    result = cosim.run(
        study.write(
            *groups,
            time={"start": DAYS[season][0], "step": step, "timezone": "Europe/Berlin"},
            site={"latitude": 45, "longitude": 10, "temperature": study.series(np.linspace(-14, 30, 50), "°C", start)},
            feeder=study.feeder(net),
            dimming={"rule": "envelope"} if season == "spring" else {"rule": "section_14a"},
            tariffs={"spot": {"buy": study.series(chance.uniform(-0.1, 0.4, 50), "EUR/kWh", start), "sell": 0.08}},
        )
    )
    assert result.summary["steps"] * result.summary["step_minutes"] == 60 * DAYS[season][1]
    return result


def test_the_meters_balance_and_dimming_acts(run):
    assert_meters_balance(run)
    assert_batteries_close(run)
    assert not any(run.summary[name] for name in ("failed_steps", "mpc_failed_plans", "loose_limit_steps"))
    assert run.summary["dimmed_homes"] > 10
    assert (run.timeseries.load_kw - run.timeseries.ev_kw - run.timeseries.heat_pump_kw).min() > 0


@pytest.mark.parametrize("name", ["/".join(each) for each in HOMES])
def test_a_car_charges_only_while_it_is_there_and_no_more_than_it_needs(run, name):
    (steps, home), hours = by_group(run, name), run.summary["step_minutes"] / 60
    starts = hours * steps.index.to_numpy()
    there = [
        np.clip(np.minimum(last, starts + hours) - np.maximum(first, starts), 0, None) for first, last, _ in SESSIONS
    ]
    assert (steps.ev_kw >= 0).all()
    assert (steps.ev_kw * hours <= 11 * np.sum(there, axis=0) + 1e-9).all()
    assert steps.ev_kw[there[0] > 0].sum() * hours <= 30 + 1e-9
    assert home.ev_kwh + home.ev_unmet_kwh == approx(sum(kwh for _, _, kwh in SESSIONS))
    assert home.ev_unmet_kwh >= 20 - 11 * 1.3 - 1e-9
    without_battery_kw = steps.load_kw - steps.pv_available_kw
    assert (without_battery_kw[steps.ev_kw > 1e-9] <= 14 + 1e-9).all()


@pytest.mark.parametrize("name", ["/".join(each) for each in HOMES])
def test_a_houses_heat_is_conserved_and_its_pump_keeps_its_limits(run, name):
    (steps, home), hours = by_group(run, name), run.summary["step_minutes"] / 60
    outdoor_c, after_c = run.feeder.outdoor_c.to_numpy(), steps.indoor_c.to_numpy()
    before_c, kept = np.append(20, after_c[:-1]), np.exp(-0.3 * hours / 5)
    space_kw = 0.3 * ((after_c - kept * before_c) / (1 - kept) - outdoor_c - 3)
    capacity_kw = 7 * (1 - 0.03 * np.maximum(-7 - outdoor_c, 0))
    lifts = np.maximum([40 - 2 * outdoor_c, 50 - outdoor_c], 15)
    cops = 0.85 * (6.08 - 0.0941 * lifts + 0.000464 * lifts**2)
    assert (space_kw >= -1e-7).all()
    assert (space_kw <= np.minimum(capacity_kw + 3, steps.heat_pump_kw * cops[0]) + 1e-7).all()
    assert (steps.heat_pump_kw <= capacity_kw / cops.min(axis=0) + 3 + 1e-9).all()
    assert (after_c[space_kw > 1e-6] <= 22 + 1e-9).all()
    assert_allclose(home.cold_degree_hours, np.maximum(20 - after_c, 0).sum() * hours, atol=1e-6)
    # The rest of the heat went into the store, which gave a day's draws.
    cold_kwh = max(20 - after_c[-1], 0) * 5 / cops[0, -1]
    store_lacks_kwh = (home.deferred_kwh - cold_kwh) * cops[1, -1]
    assert home.heat_kwh - space_kw.sum() * hours == approx(6 - home.hot_water_unmet_kwh - store_lacks_kwh, abs=1e-6)
    assert -1e-6 <= store_lacks_kwh <= 1.6 * 6 + 1e-6
