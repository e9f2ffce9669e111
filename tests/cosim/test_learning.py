import copy
import datetime
import re
import runpy
import sys
import warnings
from pathlib import Path

import cloudpickle
import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import cosim
from scenarios.examples import FOLDER
from tests.cosim.report.cases import FLAT
from tests.flexible import NO_LOAD, car
from tests.networks import one_line

BATTERY = {"capacity_kwh": 10, "power_kw": 4, "efficiency": 1, "standby_w": 0, "soc_min": 0, "soc_max": 1}
STORAGE = {"name": "storage", "count": 5, "pv": {"kwp": 14}, "battery": {"capacity_kwh": 10, "power_kw": 5}}
VILLAGE = {
    "time": {"start": "2024-03-27", "days": 8, "step": "1h", "timezone": "Europe/Berlin"},  # a day has 23 hours
    "site": {"latitude": 48.45, "longitude": 7.88},
    "feeder": {"source": "kerber_landnetz_freileitung_1", "slack_vm_pu": 1.05},
    "inverter": {"volt_watt": [[1.06, 1.0], [1.10, 0.0]]},
    "tariffs": FLAT,
    "households": [STORAGE],
}
DEVICES = {"ev": {"annual_kwh": 6000}, "heat_pump": {}}
NEIGHBOURS = STORAGE | {"name": "neighbours", "count": 4}
ALL_CHARGES = {"buy": 0.3, "sell": 0.1, "vat": 0.2, "fixed_per_day": 0.5, "peak_per_kw_month": 6, "peak_floor_kw": 2.5}


def greedy(seen):
    return (seen["pv_kw"] - seen["load_kw"]) / np.maximum(seen["power_kw"], 1e-9)


def episode(env, policy=greedy, **reset):
    """Each of the steps' infos as an array, with the rewards and what was seen before each step."""
    (seen, _), rows, is_over = env.reset(**reset), [], False
    while not is_over:
        before = {f"seen_{name}": values for name, values in seen.items()}
        seen, reward, terminated, is_over, info = env.step(policy(seen))
        assert seen in env.observation_space
        assert not terminated
        rows.append(info | before | {"reward": reward})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_is_the_run(steps, result, homes):
    series = result.timeseries[result.timeseries.household.isin(homes)]
    names = {"grid_kw", "battery_kw", "curtailed_kw", "vm_pu", "ev_kw", "heat_pump_kw", "dimmed_kw"}
    for name in names & set(series.dropna(axis="columns", how="all")):
        expected = series.pivot(index="time", columns="household", values=name)[homes]
        assert_allclose(steps[name], expected, atol=2e-6, err_msg=name)
    assert_allclose(steps["bill"].sum(axis=0), result.households.set_index("household").bill[homes], atol=1e-6)


CASES = {
    "volt-watt": {},
    "no feeder": {"feeder": None, "inverter": {}, "curtailment": {"rule": "zero_export"}},
    "trips": {"inverter": {"standard": "vde4105"}, "feeder": VILLAGE["feeder"] | {"slack_vm_pu": 1.085}},
    "envelope and mpc": {
        "curtailment": {"rule": "envelope"},
        "limits": {"max_vm_pu": 1.06},
        "households": [NEIGHBOURS | {"controller": "mpc"}, STORAGE],
    },
    "peak charge": {"tariffs": {"all": ALL_CHARGES}},
    "community": {"community": {"price_per_kwh": 0.15, "battery": {"capacity_kwh": 30, "power_kw": 10, "bus": 3}}},
    "dimming": {
        "dimming": {"rule": "envelope"},
        "limits": {"min_vm_pu": 1.03},
        "households": [STORAGE | DEVICES, NEIGHBOURS | DEVICES | {"controller": "precharge"}],
    },
}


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


@pytest.fixture(scope="module")
def all_devices():
    return cosim.make_env(
        VILLAGE | CASES["dimming"],
        "storage",
        reward=lambda info: -info["bill"] - info["cold_degree_hours"],
        devices=["heat_pump", "battery", "ev", "pv"],
        observe=["soc", "vm_pu", "hour", "contract_kw", "export_limit_kw", "forecast_load_kw", "forecast_buy_price"],
        forecast_hours=24,
        episode_days=2,
    )


def restless(seen):
    mixed = seen["hour"] + 3 * seen["soc"] + 50 * seen["vm_pu"] + seen["forecast_load_kw"].mean(axis=1)
    return np.concatenate([np.cos(mixed) ** 2, np.sin(mixed), np.sin(mixed) ** 2, 0.3 * np.cos(mixed) ** 2])


@settings(max_examples=8)
@given(seed=st.integers(0, 1000), between=st.integers(0, 1000))
def test_an_episode_does_not_depend_on_the_ones_before_and_its_meters_balance(all_devices, seed, between):
    first = episode(all_devices, restless, seed=seed)
    episode(all_devices, lambda seen: np.ones(20), seed=between)
    again = episode(all_devices, restless, seed=seed)
    assert all(np.array_equal(first[name], again[name]) for name in first)
    used_kw = first["pv_available_kw"] - first["curtailed_kw"]
    assert_allclose(first["grid_kw"], first["load_kw"] + first["battery_kw"] - used_kw, atol=1e-9)


def test_a_policy_does_in_a_run_what_it_did_in_the_environment(all_devices):
    steps = episode(all_devices, restless, options={"start": "2024-03-27"})
    values = {"time.days": 2, "households.storage.controller": all_devices.controller(restless)}
    assert_is_the_run(steps, cosim.run(cosim.load_scenario(VILLAGE | CASES["dimming"], values)), all_devices.homes)
    assert steps["reward"].sum() == approx(-steps["bill"].sum() - steps["cold_degree_hours"].sum())


def test_customers_with_batteries_of_several_sizes_are_one_group_to_a_controller(study):
    net = one_line()
    (study.folder / "customers.csv").write_text(
        "id,bus,battery_kwh,battery_kw,group\nA,1,5,2,g\nB,1,8,3,g\nC,1,5,2,g\n"
    )
    path = study.write({"name": "g"}, feeder=study.feeder(net), customers={"file": "customers.csv"})
    env = cosim.make_env(path, "g")
    assert (env.homes, env.reset()[0]["power_kw"].tolist()) == (["A", "B", "C"], [2, 3, 2])
    controller = env.controller(lambda seen: [0.1, 0.2, 0.3])
    result = cosim.run(cosim.load_scenario(path, {"households.g.controller": controller}))
    assert result.timeseries.battery_kw[:3].tolist() == approx([0.2, 0.6, 0.6])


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


def test_a_policy_that_fails_in_a_run_is_told_where_and_why(study):
    path = study.write({"name": "home", "battery": BATTERY})
    env = cosim.make_env(path, observe=["forecast_pv_kw"])
    for policy, step, message in [
        (lambda seen: seen["soc"], "1h", r"test_learning.py:\d+: KeyError: 'soc'\. Correct"),
        (lambda seen: [0], "15min", "00:00: InputError: The policy's forecasts have steps of 60 minutes"),
    ]:
        values = {"households.home.controller": env.controller(policy), "time.step": step}
        with pytest.raises(cosim.InputError, match=message):
            cosim.run(cosim.load_scenario(path, values))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_day": "2024-01-01"}, "call it `start`"),
        ({"strat": "2024-01-01"}, "call it `start`"),
        ({"start": "2024-01-02"}, "lower `episode_days`"),
    ],
)
def test_a_bad_start_is_refused(study, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.make_env(study.write({"battery": BATTERY}, time={"days": 2})).reset(options=options)


def test_episodes_start_on_seeded_days_and_stay_in_their_period():
    env = cosim.make_env(VILLAGE, episode_days=2, period=("2024-03-29", pd.Timestamp("2024-04-01")))
    starts = [env.reset(seed=seed)[1]["time"].isoformat() for seed in range(30)]
    assert set(starts) == {f"2024-03-{day}T00:00:00+01:00" for day in (29, 30, 31)}
    assert starts == [env.reset(seed=seed)[1]["time"].isoformat() for seed in range(30)]
    steps = episode(env, options={"start": "2024-03-31"})
    assert (len(steps["time"]), steps["time"][-1].isoformat()) == (47, "2024-04-01T23:00:00+02:00")
    assert [steps[f"seen_{name}"][2, 0] for name in ("hour", "weekday", "day_of_year")] == [3, 6, 91]


@pytest.mark.parametrize("case", ["volt-watt", "no feeder", "dimming"])
def test_both_libraries_checks_pass_without_a_warning(case):
    def make(maker):
        return maker(VILLAGE | CASES[case], "storage", episode_days=1)

    env, parallel = make(cosim.make_env), make(cosim.make_parallel_env)
    with warnings.catch_warnings(record=True, action="always") as issued:
        check_env(env)
        parallel_api_test(parallel)
    assert [str(each.message) for each in issued if not re.match("scenario|In an ep", str(each.message))] == []
    parallel_seed_test(lambda: make(cosim.make_parallel_env))


def test_it_works_under_gymnasiums_wrappers_and_in_a_vector():
    def flat():
        return gymnasium.wrappers.FlattenObservation(cosim.make_env(VILLAGE, observe=["soc", "pv_kw"], episode_days=1))

    envs = gymnasium.vector.SyncVectorEnv([flat, flat])
    assert envs.reset(seed=1)[0].tolist() == [[0.5] * 5 + [0] * 5] * 2
    truncated = [envs.step(np.zeros((2, 5)))[3] for _ in range(30)]
    assert np.sum(truncated, axis=0).tolist() == [1, 1]


def test_in_parallel_each_agent_gets_its_own_bill_and_its_policy_runs_too():
    def each_greedy(seen):
        return {agent: greedy(own) for agent, own in seen.items()}

    env = cosim.make_parallel_env(VILLAGE)
    (seen, _), totals = env.reset(seed=0), dict.fromkeys(env.agents, 0.0)
    while env.agents:
        seen, rewards, *_, infos = env.step(each_greedy(seen))
        assert all(seen[agent] in env.observation_space(agent) for agent in seen)
        assert rewards == {agent: -info["bill"] for agent, info in infos.items()}
        totals = {agent: totals[agent] - rewards[agent] for agent in totals}
    for controller in ("greedy", env.controller(each_greedy)):
        homes = cosim.run(cosim.load_scenario(VILLAGE, {"households.storage.controller": controller})).households
        assert totals == approx(homes.query("group == 'storage'").set_index("household").bill.to_dict())


def test_in_parallel_an_agents_action_has_its_own_devices(study):
    home = {"count": 2, "load": NO_LOAD, "pv": study.series([10] * 24), "battery": BATTERY}
    env = cosim.make_parallel_env(study.write(home), devices=["pv", "battery"])
    env.reset()
    infos = env.step(dict(zip(env.agents, [[0.1, 0.5], [0.3, -1]], strict=True)))[4]
    assert [(info["curtailed_kw"], info["battery_kw"]) for info in infos.values()] == [(1, 2), (3, -4)]
    with pytest.raises(cosim.InputError, match="no action for agent"):
        env.step({env.agents[0]: [0, 0]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"group": "storge"}, "Did you mean storage"),
        ({"group": None}, "several groups. Give `group`: one of storage, cars"),
        ({"group": "bare"}, "has no battery, car or heat pump"),
        ({"reward": "money"}, '"bill", "limits", or a function'),
        ({"reward": "limits"}, "has no network"),
        ({"episode_days": 3}, "only 2 days from 2024-01-01 to 2024-01-02"),
        ({"episode_days": 0.5}, "whole number of days"),
        ({"period": "2024-01-01"}, "its first and its last day"),
        ({"period": ("2024-01-02", "2024-01-01")}, "before it starts"),
        ({"period": ("2024-01-01", "2024-01-03")}, "Choose one from 2024-01-01 to 2024-01-02"),
        ({"period": ("01.01.2024", "2024-01-02")}, "Give a date"),
        ({"devices": ["ev"]}, "group storage has none"),
        ({"devices": ["battery", "battery"]}, "twice"),
        ({"observe": ["price"]}, "Did you mean buy_price"),
        ({"observe": []}, "Give a list"),
        ({"forecast_hours": 200}, "up to 168"),
        ({"forecast": "adaptive"}, "not a method"),
        ({"forecast": "perfect"}, "none is observed"),
    ],
)
def test_a_bad_argument_is_named_with_its_remedy(study, arguments, message):
    groups = {"name": "storage", "battery": BATTERY}, {"name": "cars", "ev": {}}, {"name": "bare"}
    with pytest.raises(cosim.InputError, match=message):
        cosim.make_env(study.write(*groups, time={"days": 2}), **{"group": "storage"} | arguments)


@pytest.mark.parametrize(
    ("action", "reward", "message"),
    [
        ([0, 0], "bill", r"shape \(2,\)"),
        (["0.5"], "bill", "array of 1 numbers"),
        (None, "bill", "array of 1 numbers"),
        (pd.Series({"h001": 0.5}), "bill", "with labels"),
        ([np.nan], "bill", "NaN or infinity"),
        ([0], lambda info: None, "returned None"),
        ([0], lambda info: np.inf, "NaN or infinity at 2024-01-01 00:00"),
    ],
)
def test_a_bad_action_or_reward_is_refused(study, action, reward, message):
    env = cosim.make_env(study.write({"battery": BATTERY}), reward=reward)
    with pytest.raises(cosim.InputError, match="Call reset"):
        env.step([0])
    env.reset()
    with pytest.raises(cosim.InputError, match=message):
        env.step(action)


@pytest.mark.parametrize(("make", "package"), [("make_env", "gymnasium"), ("make_parallel_env", "pettingzoo")])
def test_without_the_extra_it_says_how_to_get_it(make, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(cosim.InputError, match=r'pip install "\.\[learning\]"'):
        getattr(cosim, make)(FOLDER / "own_controller.yaml")


@pytest.mark.slow
def test_the_example_learns_to_do_better_than_greedy_on_days_that_it_has_not_seen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = Path(__file__).parents[2] / "examples/learn_a_policy.py"
    table = runpy.run_path(script, run_name="__main__")["study"].table.set_index("variant")
    assert table.bill["learnt"] < table.bill["greedy"]
    assert table.curtailed_kwh["learnt"] < 0.8 * table.curtailed_kwh["greedy"]


PLANNED = {
    "ev": {"charging": "mpc"},
    "heat_pump": {"control": "mpc"},
    "controller": {"type": "mpc", "forecast": "adaptive"},
}
COPIED = CASES | {
    "planned loads": {"households": [STORAGE | PLANNED]},
    "highs": {
        "households": [
            NEIGHBOURS | {"count": 1, "controller": {"type": "mpc", "solver": "highs", "horizon": "2h"}},
            STORAGE,
        ]
    },
    "max_export": {"curtailment": {"rule": "envelope", "sharing": "max_export"}, "limits": {"max_vm_pu": 1.06}},
    "three phases": {"feeder": VILLAGE["feeder"] | {"three_phase": True, "zero_sequence": {}}},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", COPIED)
def test_a_copy_in_mid_episode_goes_on_as_the_original_does(case):
    def powers(env, seen, steps):
        for _ in range(steps):
            seen, _, _, _, info = env.step(greedy(seen))
            yield seen, info["grid_kw"]

    env = cosim.make_env(VILLAGE | COPIED[case], "storage", episode_days=2)
    assert copy.deepcopy(env).counts == {}
    *_, (seen, _) = powers(env, env.reset(seed=1)[0], 13)
    copies = [copy.deepcopy(env), cloudpickle.loads(cloudpickle.dumps(env))]
    expected = [kw for _, kw in powers(env, seen, 30)]
    for each in copies:
        assert_allclose([kw for _, kw in powers(each, seen, 30)], expected, atol=1e-6)


def test_marginal_prices_that_show_the_future_are_warned_of():
    netted = {"flat": FLAT["flat"] | {"net_metering": "month"}}
    with pytest.warns(UserWarning, match="marginal prices.*also beyond `period`"):
        cosim.make_env(VILLAGE | {"households": [STORAGE | PLANNED], "tariffs": netted})


def test_a_policy_for_cars_says_so_in_a_group_that_has_none(study):
    env = cosim.make_env(study.write({"ev": {}}), reward=lambda info: 0)
    controller = env.controller(lambda seen: [1])
    for home, steps in (({"ev": {}}, 0), ({"battery": BATTERY}, 24)):
        summary = cosim.run(cosim.load_scenario(study.write(home), {"households.0.controller": controller})).summary
        assert summary["own_controller_unused_requests"] == steps
        assert any("has no such device" in text for text in summary["warnings"]) == bool(steps)


def test_a_copy_is_refused_once_an_input_file_has_changed(study):
    load = study.series([1] * 24)
    env = cosim.make_env(study.write({"load": load, "battery": BATTERY}))
    (study.folder / study.series([2] * 24)["file"]).replace(study.folder / load["file"])
    with pytest.raises(cosim.InputError, match=r"series0\.csv: has changed since"):
        copy.deepcopy(env)
