"""An episode's numbers, against `cosim.run` and hand calculations."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from tests.cosim.learning.cases import (
    ALL_CHARGES,
    BATTERY,
    CASES,
    PLANNED,
    STORAGE,
    VILLAGE,
    assert_is_the_run,
    episode,
    greedy,
)
from tests.cosim.report.cases import FLAT
from tests.flexible import NO_LOAD, car
from tests.networks import one_line


@pytest.mark.parametrize("case", CASES)
def test_greedy_actions_give_the_numbers_of_a_run(case):
    scenario = VILLAGE | CASES[case]
    env, result = cosim.make_env(scenario, "storage"), cosim.run(scenario)
    steps = episode(env)
    assert_is_the_run(steps, result, env.homes)
    assert steps["reward"].sum() == approx(-result.households.query("group == 'storage'").bill.sum())
    assert steps["dimmed_kw" if case == "dimming" else "curtailed_kw"].max() > 0.5


def test_rewards_are_each_steps_energy_and_the_last_has_the_rest_of_the_bill(study):
    """2 kW of load. The battery gives 4 kW in the first hour and takes 2 kW in the second."""
    home = {"load": study.series([2] * 72), "battery": BATTERY}
    env = cosim.make_env(study.write(home, time={"days": 3}, tariffs={"all": ALL_CHARGES}), episode_days=1)
    steps = episode(env, lambda seen: [{0: -1, 1: 0.5}.get(seen["hour"][0], 0)], options={"start": "2024-01-02"})
    assert steps["seen_soc"][:3, 0] == approx([0.5, 0.1, 0.3])
    rest = (0.5 + 4 * 6 / 31) * 1.2
    assert steps["reward"] == approx([2 * 0.1, -4 * 0.36, *[-2 * 0.36] * 21, -2 * 0.36 - rest])


def test_an_episode_is_billed_as_a_run_of_its_days_under_prices_that_change(study):
    chance, tops = np.random.default_rng(1), [(4, "kW"), (5, "kW"), (0.4, "EUR/kWh")]
    series = [study.series(chance.uniform(0, top, 240), unit, "2024-01-27T00:00Z") for top, unit in tops]
    tariff = ALL_CHARGES | {"buy": series[2], "net_metering": "month"}
    home = {"load": series[0], "pv": series[1], "battery": BATTERY}
    path = study.write(home, time={"start": "2024-01-27", "days": 9}, tariffs={"all": tariff})
    env = cosim.make_env(path, episode_days=4)
    result = cosim.run(cosim.load_scenario(path, {"time.start": "2024-01-30", "time.days": 4}))
    assert_is_the_run(episode(env, options={"start": datetime.date(2024, 1, 30)}), result, env.homes)


def test_the_reward_from_the_limits_is_the_excess_times_the_hours(study):
    """With P = 40 kW into 0.5 ohm at 400 V, V = (1 + sqrt(1 + 4 P R / U^2)) / 2."""
    home = {"load": NO_LOAD, "pv": study.series([40] * 24), "battery": BATTERY | {"capacity_kwh": 100, "power_kw": 40}}
    path = study.write(home, feeder=study.feeder(one_line()), time={"step": "30min"}, limits={"max_vm_pu": 1.1})
    env = cosim.make_env(path, reward="limits")
    env.reset()
    vm_pu = (1 + np.sqrt(1 + 4 * 40_000 * 0.5 / 400**2)) / 2
    seen, reward, _, _, info = env.step([0])
    assert (seen["vm_pu"][0], info["excess"], reward) == approx((vm_pu, 1000 * (vm_pu - 1.1), -500 * (vm_pu - 1.1)))
    assert env.step([0.5])[1] == 0


def test_a_step_that_cannot_be_solved_is_counted_and_is_no_way_out_of_the_limits(study):
    home = {"load": NO_LOAD, "battery": BATTERY | {"capacity_kwh": 1000, "power_kw": 200}}
    env = cosim.make_env(study.write(home, feeder=study.feeder(one_line())), reward="limits")
    with pytest.warns(UserWarning, match="In an episode: 1 steps could not be solved"):
        steps = episode(env, lambda seen: [float(seen["hour"][0] == 3)])
    assert (steps["reward"][3], steps["converged"][3], steps["seen_vm_pu"][4, 0]) == (-1000, False, 1)
    assert env.counts["failed_steps"] == 1
    env.reset()
    assert env.counts["failed_steps"] == 0


def test_a_car_takes_its_share_of_the_charger_and_what_it_leaves_without_is_told(study):
    home = {"load": NO_LOAD, "ev": car(study, ("2024-01-01 02:00", "2024-01-01 06:00", 30), charger_kw=10)}
    with pytest.warns(UserWarning, match="highest if cars stay empty"):
        env = cosim.make_env(study.write(home, tariffs=FLAT))
    steps = episode(env, lambda seen: [0.25])
    assert steps["ev_kw"][:7, 0] == approx([0, 0, 2.5, 2.5, 2.5, 2.5, 0])
    assert steps["ev_unmet_kwh"][:7, 0] == approx([0, 0, 0, 0, 0, 20, 0])


def test_an_episode_finds_a_car_as_its_rule_has_left_it(study):
    sessions = ("2024-01-01 02:00", "2024-01-01 06:00", 9), ("2024-01-01 22:00", "2024-01-02 07:00", 25)
    home = {"load": NO_LOAD, "ev": car(study, *sessions, charger_kw=10), "battery": BATTERY}
    env = cosim.make_env(study.write(home, time={"days": 2}), episode_days=1)
    steps = episode(env, lambda seen: [0], options={"start": "2024-01-02"})
    assert (steps["seen_ev_needs_kwh"][0, 0], steps["ev_kw"].sum(), steps["ev_unmet_kwh"].sum()) == (5, 5, 0)


def test_a_neighbour_pre_charges_in_the_night_in_which_an_episode_starts(study):
    controller = {"type": "precharge", "target_soc": "forecast"}
    neighbour = {"count": 1, "load": study.series([1] * 96), "battery": BATTERY, "controller": controller}
    learner = {"name": "ours", "buses": [1], "load": NO_LOAD, "battery": BATTERY}
    net = one_line()
    net.load.loc[1] = net.load.loc[0]
    env = cosim.make_env(
        study.write(learner, neighbour, time={"days": 3}, feeder=study.feeder(net)), "ours", episode_days=1
    )
    first, later = (episode(env, lambda seen: [0], options={"start": f"2024-01-0{day}"}) for day in (1, 2))
    assert_allclose(later["vm_pu"], first["vm_pu"])
    assert first["vm_pu"][0] < first["vm_pu"][8]


def test_what_is_not_known_or_not_limited_has_a_finite_stand_in(study):
    home = {"load": study.series(range(1, 25)), "pv": study.series([3] * 24), "battery": BATTERY}
    names = ["vm_pu", "export_limit_kw", "contract_kw", "indoor_c", "forecast_load_kw"]
    seen, _ = cosim.make_env(study.write(home), observe=names, forecast="perfect", forecast_hours=26).reset()
    assert [seen[name][0].tolist() for name in names] == [1, 3 + 4, 1 + 4, 0, [*range(1, 25), 24, 24]]


def test_what_a_car_still_lacks_is_told_in_the_last_step(study):
    home = {"load": NO_LOAD, "ev": car(study, ("01 20:00", "02 07:00", 30), charger_kw=10)}
    env = cosim.make_env(study.write(home, time={"days": 2}), reward=lambda info: 0, episode_days=1)
    steps = episode(env, lambda seen: [0.25], options={"start": "2024-01-01"})
    assert steps["deferred_kwh"][:, 0] == approx([0] * 23 + [30 - 4 * 2.5])


def test_a_battery_is_new_whenever_an_episode_starts(study):
    path = study.write({"load": NO_LOAD, "battery": "B3"}, time={"days": 400})
    env = cosim.make_env(path, episode_days=1)
    first, late = (episode(env, lambda seen: [0], options={"start": day}) for day in ("2024-01-01", "2025-01-20"))
    assert 0.999 < first["seen_soh"][-1, 0] < 1
    assert np.array_equal(late["seen_soh"], first["seen_soh"])


def test_a_planned_heat_pump_keeps_its_forecast_so_that_the_future_does_not_show(study):
    def path(later_kw, forecast="persistence"):
        home = {"name": "home", "battery": BATTERY, "pv": study.series([9] * 34 + [later_kw] * 38)}
        home |= {"heat_pump": {"control": "mpc"}, "controller": {"type": "mpc", "forecast": forecast, "horizon": "12h"}}
        return study.write(home, time={"days": 2}, tariffs=FLAT, site={"temperature": study.series([0] * 72, "°C")})

    def morning_kw(env):
        return episode(env)["heat_pump_kw"][:34, 0]

    assert_allclose(morning_kw(cosim.make_env(path(0))), morning_kw(env := cosim.make_env(sunny := path(9))))
    result = cosim.run(cosim.load_scenario(sunny, {"households.home.controller": env.controller(greedy)}))
    assert_is_the_run(episode(env), result, env.homes)
    assert result.households.forecast.tolist() == ["persistence"]
    with pytest.warns(UserWarning, match="depends on the future"):
        dull, bright = (morning_kw(cosim.make_env(path(kw, "perfect"))) for kw in (0, 9))
    assert not np.allclose(dull, bright)


def test_episodes_start_on_seeded_days_and_stay_in_their_period():
    env = cosim.make_env(VILLAGE, episode_days=2, period=("2024-03-29", pd.Timestamp("2024-04-01")))
    starts = [env.reset(seed=seed)[1]["time"].isoformat() for seed in range(30)]
    assert set(starts) == {f"2024-03-{day}T00:00:00+01:00" for day in (29, 30, 31)}
    assert starts == [env.reset(seed=seed)[1]["time"].isoformat() for seed in range(30)]
    steps = episode(env, options={"start": "2024-03-31"})
    assert (len(steps["time"]), steps["time"][-1].isoformat()) == (47, "2024-04-01T23:00:00+02:00")
    assert [steps[f"seen_{name}"][2, 0] for name in ("hour", "weekday", "day_of_year")] == [3, 6, 91]


def test_marginal_prices_that_show_the_future_are_warned_of():
    netted = {"flat": FLAT["flat"] | {"net_metering": "month"}}
    with pytest.warns(UserWarning, match="marginal prices.*also beyond `period`"):
        cosim.make_env(VILLAGE | {"households": [STORAGE | PLANNED], "tariffs": netted})
