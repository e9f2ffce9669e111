"""Cars and heat pumps against hand calculations. One run holds many homes, each of which shows one thing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from tests.checks import assert_meters_balance
from tests.conftest import Study
from tests.flexible import NO_LOAD, STEADY, by_group, car, hourly

EVENING = ("01 18:00", "02 07:00", 22)
NIGHTS = {"price": 0.4, "periods": [{"from": "01:00", "to": "05:00", "price": 0.1}]}
SUN = [0] * 10 + [3] * 4 + [0] * 34
FLAT = {"tariff": "flat"}


@pytest.fixture(scope="module")
def cars(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("cars"))
    timer, sunny = {"charging": "timer", "random_delay": "none"}, {"pv": study.series(SUN)}
    planned = {"ev": car(study, EVENING, charging="mpc")}
    homes = {
        "arrival": {"ev": car(study, ("01 18:30", "02 07:00", 20))},
        "too short": {"ev": car(study, ("01 18:00", "01 19:30", 20), ("02 10:00", "02 14:00", 5))},
        "two in a step": {"ev": car(study, ("01 18:00", "01 18:15", 5), ("01 18:30", "01 22:00", 8))},
        "before the run": {"ev": car(study, ("2023-12-31 23:00", "01 07:00", 15))},
        "after the run": {"ev": car(study, ("02 23:00", "03 07:00", 15))},
        "contract": {"ev": car(study, EVENING), "load": study.series([1] * 48), "contract_kw": 5},
        "contract, half a step": {"ev": car(study, ("01 18:20", "01 18:50", 3)), "contract_kw": 5},
        "mpc, half a step": {"ev": car(study, ("01 18:20", "01 18:50", 3), charging="mpc"), "contract_kw": 5},
        "mpc, unsure": {
            "ev": car(study, ("01 16:00", "01 22:00", 10), charging="mpc"),
            "load": study.series([0] * 21 + [4] * 27),
            "contract_kw": 10,
            "controller": {"type": "mpc", "forecast": "persistence"},
            **FLAT,
        },
        "timer": {"ev": car(study, EVENING, **timer), **FLAT},
        "timer by tariff": {"ev": car(study, EVENING, **timer)},
        "timer, no time": {"ev": car(study, ("01 18:00", "01 23:00", 22), **timer), **FLAT},
        "timer, late arrival": {"ev": car(study, ("02 03:00", "02 23:30", 11), **timer), **FLAT},
        "solar": {"ev": car(study, ("01 08:00", "01 20:00", 10), charging="solar"), **sunny},
        "solar, topped up": {"ev": car(study, ("01 08:00", "01 20:00", 25), charging="solar"), **sunny},
        "solar before battery": {
            "ev": car(study, ("01 08:00", "01 20:00", 7), charging="solar"),
            "battery": {"capacity_kwh": 20, "power_kw": 5, "soc_initial": 0.1},
            **sunny,
        },
        "mpc": planned,
        **{f"mpc {each}": planned | {"controller": {"type": "mpc", "timing": each}} for each in ("early", "even")},
        "mpc, contract": planned | {"load": study.series([1] * 48), "contract_kw": 5},
        "mpc, sun": {"ev": car(study, ("01 08:00", "01 20:00", 15), charging="mpc"), **sunny, **FLAT},
        "mpc, long stay": {
            "ev": car(study, ("01 08:00", "02 20:00", 23), charging="mpc"),
            "controller": {"type": "mpc", "horizon": "4h"},
            **sunny,
            **FLAT,
        },
    }
    groups = [{"name": name, "load": NO_LOAD, "tariff": "nights"} | home for name, home in homes.items()]
    tariffs = {"nights": {"buy": NIGHTS, "sell": 0.05}, "flat": {"buy": 0.3, "sell": 0.05}}
    return cosim.run(study.write(*groups, time={"days": 2}, tariffs=tariffs))


@pytest.mark.parametrize(
    ("name", "kw_by_hour", "unmet_kwh"),
    [
        ("arrival", {18: 5.5, 19: 11, 20: 3.5}, 0),
        ("too short", {18: 11, 19: 5.5, 34: 5}, 3.5),
        ("two in a step", {18: 2.75 + 5.5, 19: 2.5}, 2.25),
        ("before the run", {0: 4}, 0),
        ("after the run", {47: 11}, 0),
        ("contract", dict.fromkeys(range(18, 23), 4) | {23: 2}, 0),
        ("contract, half a step", {18: 2.5}, 0.5),
        ("mpc, half a step", {18: 2.5}, 0.5),
        ("mpc, unsure", {20: 5, 21: 5}, 0),
        ("timer", {22: 11, 23: 11}, 0),
        ("timer by tariff", {25: 11, 26: 11}, 0),
        ("timer, no time", {18: 11, 19: 11}, 0),
        ("timer, late arrival", {27: 11}, 0),
        ("solar", {10: 3, 11: 3, 12: 3, 13: 1}, 0),
        ("solar, topped up", dict.fromkeys(range(10, 14), 3) | {18: 2, 19: 11}, 0),
        ("solar before battery", {10: 3, 11: 3, 12: 1}, 0),
        ("mpc", {27: 11, 28: 11}, 0),
        ("mpc early", {25: 11, 26: 11}, 0),
        ("mpc even", dict.fromkeys(range(25, 29), 5.5), 0),
        ("mpc, contract", dict.fromkeys(range(25, 29), 4) | {29: 2, 30: 4}, 0),
        ("mpc, sun", dict.fromkeys(range(10, 14), 3) | {19: 3}, 0),
        ("mpc, long stay", dict.fromkeys(range(10, 14), 3) | {43: 11}, 0),
    ],
)
def test_when_a_car_charges(cars, name, kw_by_hour, unmet_kwh):
    steps, home = by_group(cars, name)
    assert_allclose(steps.ev_kw, hourly(kw_by_hour), atol=1e-9)
    assert (home.ev_kwh, home.ev_unmet_kwh) == approx((sum(kw_by_hour.values()), unmet_kwh))


def test_a_car_is_load_and_what_it_lacks_is_said(cars):
    assert_meters_balance(cars)
    steps, home = by_group(cars, "contract")
    assert_allclose(steps.load_kw, 1 + steps.ev_kw)
    assert (home.over_contract_steps, home.bill) == approx((0, 8 * 0.1 + (40 + 22) * 0.4))
    assert by_group(cars, "solar before battery")[0].battery_kw[10:14].tolist() == approx([0, 0, 2, 3])
    assert by_group(cars, "after the run")[1].deferred_kwh == approx(4)
    assert "Cars left without 6.8 kWh" in " ".join(cars.summary["warnings"])


@pytest.mark.slow
def test_the_joint_plan_keeps_the_same_margin_and_the_contract_in_part_of_a_step(study):
    highs = {"type": "mpc", "forecast": "persistence", "solver": "highs", "horizon": "8h"}
    home = {"load": study.series([0] * 21 + [4] * 3), "contract_kw": 10, "controller": highs}
    ev = car(study, ("01 03:20", "01 03:50", 6), ("01 16:00", "01 22:00", 10), charging="mpc")
    falling = {"buy": study.series(np.linspace(0.4, 0.3, 24), "EUR/kWh")}
    steps = study.run(home | {"ev": ev}, tariffs={"falling": falling}).timeseries
    assert_allclose(steps.ev_kw, hourly({3: 5, 20: 5, 21: 5}, 24), atol=1e-6)


def test_a_rod_that_does_the_compressors_work_is_counted_and_warned_of(study):
    """The house needs 4.25 kW."""
    result = study.run({"heat_pump": STEADY | {"heat_kw": 2}}, site={"temperature": 0})
    assert result.households.backup_kwh[0] == approx(24 * 2.25)
    assert "The backup rods made 53% of the heat" in " ".join(result.summary["warnings"])


def test_a_random_delay_spreads_the_starts_evenly_and_keeps_the_energy(study):
    ev = car(study, ("01 18:00", "01 23:59", 11), charging="timer", random_delay="30min")
    result = study.run({"count": 200, "ev": ev, "load": NO_LOAD}, time={"step": "5min"}, record={"groups": []})
    ramp = result.feeder.ev_kw[22 * 12 - 1 : 22 * 12 + 7] / (200 * 11)
    assert_allclose(ramp, [0, *np.arange(1, 12, 2) / 12, 1], atol=0.08)
    assert_allclose(result.households.ev_kwh, 11)


def test_only_a_perfect_forecast_knows_a_car_before_it_is_plugged_in(study):
    """The battery can buy at 0.10 what the car will need at 0.40."""
    battery = {"capacity_kwh": 10, "power_kw": 5, "efficiency": 1, "soc_min": 0, "soc_max": 1, "soc_initial": 0}
    home = {"load": NO_LOAD, "battery": battery, "ev": car(study, ("01 18:00", "01 20:00", 8), charging="mpc")}
    controllers = (
        {"type": "mpc", "forecast": each, "terminal_value_per_kwh": 0} for each in ("perfect", "persistence")
    )
    result = study.run(*(home | {"controller": each} for each in controllers), tariffs={"nights": {"buy": NIGHTS}})
    assert result.households.ev_kwh.tolist() == approx([8, 8])
    assert result.households.bill[1] == approx(8 * 0.4)
    assert result.households.bill[0] < 0.6 * result.households.bill[1]


def air_cop(lift):
    return 0.85 * (6.08 - 0.0941 * lift + 0.000464 * lift**2)


@pytest.mark.parametrize("step", ["5min", "1h"])
def test_a_steady_house_draws_its_loss_over_the_cop(study, step):
    pumps = [
        STEADY,
        STEADY | {"emitter": "floor"},
        STEADY | {"source": "ground"},
        STEADY | {"hot_water_kwh_per_day": 6},
    ]
    pumps += [STEADY | {"heat_kw": 3}, STEADY | {"control": "mpc"}]
    result = study.run(*({"heat_pump": each} for each in pumps), site={"temperature": 0}, time={"step": step})
    ground_cop, space_kwh = 0.85 * (10.29 - 0.2084 * 35 + 0.001322 * 35**2), 24 * 0.25 * (20 - 0 - 3)
    expected = [space_kwh / air_cop(40), space_kwh / air_cop(30), space_kwh / ground_cop]
    expected += [expected[0] + 6 / air_cop(50), 24 * (3 / air_cop(40) + 1.25), expected[0]]
    homes = result.households
    assert (homes.heat_pump_kwh + homes.deferred_kwh).tolist() == approx(expected)
    assert homes.heat_kwh.drop(3).tolist() == approx([space_kwh] * 5)
    assert_allclose(result.timeseries.indoor_c, 20)
    assert homes.cold_degree_hours.tolist() == [0] * 6


def test_a_pump_that_is_too_small_lets_the_house_cool_along_its_time_constant(study):
    """At -17 °C, 5 kW give 3.5. The house heads for -17 + 3 + 3.5 / 0.25 = 0 °C, with 7 / 0.25 = 28 hours."""
    result = study.run({"heat_pump": STEADY | {"heat_kw": 5, "backup_kw": 0}}, site={"temperature": -17})
    indoor_c = 20 * np.exp(-np.arange(1, 25) / 28)
    assert_allclose(result.timeseries.indoor_c, indoor_c)
    assert_allclose(result.timeseries.heat_pump_kw, 3.5 / air_cop(74))
    assert result.summary["cold_degree_hours"] == approx((20 - indoor_c).sum())
    assert "1 home got cold, down to 8.5 °C" in " ".join(result.summary["warnings"])


def test_the_mpc_heats_ahead_of_a_dear_evening_by_just_what_it_takes_to_coast(study):
    """Unheated from 17:00 to 19:00, the house falls towards 3 °C, and must start at 3 + 17 exp(2 / 28)."""
    dear = {"price": 0.2, "periods": [{"from": "17:00", "to": "19:00", "price": 0.6}]}
    home = {"heat_pump": STEADY | {"control": "mpc"}}
    steps = study.run(home, site={"temperature": 0}, tariffs={"dear": {"buy": dear}}).timeseries
    assert steps.heat_pump_kw[17:19].tolist() == approx([0, 0])
    assert steps.indoor_c[[10, 16, 18]].tolist() == approx([20, 3 + 17 * np.exp(2 / 28), 20])
    assert steps.heat_pump_kw[16] == approx(7 / air_cop(40))


def test_usual_houses_differ_about_the_usual_one_and_given_ones_do_not(study):
    groups = {"count": 300, "heat_pump": {}}, {"count": 3, "heat_pump": {"loss_w_per_k": 125}}
    homes = study.run(*groups, site={"temperature": 0}, record={"groups": []}).households
    assert (homes.loss_w_per_k[:300].mean(), np.log(homes.loss_w_per_k[:300]).std()) == approx((250, 0.3), rel=0.1)
    assert homes.loss_w_per_k[300:].tolist() == [125] * 3
    assert_allclose(homes.heat_kw, homes.loss_w_per_k * 7 / 250)


@pytest.mark.parametrize("curtailment", [{}, {"rule": "export_cap", "limit_kw": 1}])
def test_the_bill_without_a_battery_is_that_of_a_home_planned_without_one(study, curtailment):
    prices = study.series(np.random.default_rng(1).uniform(0.1, 0.6, 72), "EUR/kWh")
    home = {"load": study.series([0.5] * 72), "pv": study.series([2 * each for each in SUN] + [0] * 24)}
    home |= {"heat_pump": STEADY | {"control": "mpc"}, "ev": car(study, EVENING, charging="mpc"), "controller": "mpc"}
    keys = {"site": {"temperature": 0}, "time": {"days": 2}, "tariffs": {"spot": {"buy": prices, "sell": 0.05}}}
    battery = {"battery": {"capacity_kwh": 10, "power_kw": 4}}
    homes = study.run(home | battery, home, curtailment=curtailment, **keys).households
    assert homes.heat_pump_kwh[0] != approx(homes.heat_pump_kwh[1])
    assert homes.bill_no_battery[0] == approx(homes.bill[1])


def test_a_precharged_battery_expects_the_heat_pump(study):
    """16 peak hours of 1.635 kW are 26.2 kWh: 0.26 of the battery above its tenth, rounded up to 5%."""
    home = {"load": NO_LOAD, "heat_pump": STEADY, "battery": {"capacity_kwh": 100, "power_kw": 20}}
    home["controller"] = {"type": "precharge", "off_peak": {"from": "00:00", "to": "08:00"}}
    assert study.run(home, site={"temperature": 0}).households.target_soc[0] == approx(0.4)
