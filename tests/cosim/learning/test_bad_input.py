"""Arguments, actions and rewards that an environment refuses."""

import sys

import numpy as np
import pandas as pd
import pytest

import cosim
from scenarios.examples import FOLDER
from tests.cosim.learning.cases import (
    BATTERY,
)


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
