"""A policy does the same in every episode and in a run."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from tests.cosim.learning.cases import (
    BATTERY,
    CASES,
    VILLAGE,
    assert_is_the_run,
    episode,
)
from tests.networks import one_line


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


def test_a_policy_that_fails_in_a_run_is_told_where_and_why(study):
    path = study.write({"name": "home", "battery": BATTERY})
    env = cosim.make_env(path, observe=["forecast_pv_kw"])
    for policy, step, message in [
        (lambda seen: seen["soc"], "1h", r"test_policies.py:\d+: KeyError: 'soc'\. Correct"),
        (lambda seen: [0], "15min", "00:00: InputError: The policy's forecasts have steps of 60 minutes"),
    ]:
        values = {"households.home.controller": env.controller(policy), "time.step": step}
        with pytest.raises(cosim.InputError, match=message):
            cosim.run(cosim.load_scenario(path, values))


@pytest.mark.slow
def test_the_example_learns_to_do_better_than_greedy_on_days_that_it_has_not_seen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = Path(__file__).parents[3] / "examples/learn_a_policy.py"
    table = runpy.run_path(script, run_name="__main__")["study"].table.set_index("variant")
    assert table.bill["learnt"] < table.bill["greedy"]
    assert table.curtailed_kwh["learnt"] < 0.8 * table.curtailed_kwh["greedy"]


def test_a_policy_for_cars_says_so_in_a_group_that_has_none(study):
    env = cosim.make_env(study.write({"ev": {}}), reward=lambda info: 0)
    controller = env.controller(lambda seen: [1])
    for home, steps in (({"ev": {}}, 0), ({"battery": BATTERY}, 24)):
        summary = cosim.run(cosim.load_scenario(study.write(home), {"households.0.controller": controller})).summary
        assert summary["own_controller_unused_requests"] == steps
        assert any("has no such device" in text for text in summary["warnings"]) == bool(steps)
