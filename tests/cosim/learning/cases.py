"""Scenarios and checks for the tests of the learning environments."""

import numpy as np
from numpy.testing import assert_allclose

from tests.cosim.report.cases import FLAT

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
PLANNED = {
    "ev": {"charging": "mpc"},
    "heat_pump": {"control": "mpc"},
    "controller": {"type": "mpc", "forecast": "adaptive"},
}
