"""Algorithms 1 and 2 of the real-time-pricing paper, worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

STEPS = pytest.mark.parametrize("step", ["1h", "15min", "1min"])
DARK = {"from": "00:00", "to": "08:00"}


def hourly_kw(study, step, controller, soc_initial, prices=(0.2,) * 8):
    """1 kW of load, and a 10 kWh, 4 kW battery without losses whose minimum is a tenth."""
    battery = {"capacity_kwh": 10, "power_kw": 4, "efficiency": 1, "soc_max": 1, "soc_initial": soc_initial}
    home = {"load": study.series([1] * 24), "battery": battery, "controller": controller | {"dark": DARK}}
    tariffs = {"spot": {"buy": study.series([*prices, *[0.01] * 16], "EUR/kWh")}}
    return (
        study.run(home, tariffs=tariffs, time={"step": step})
        .timeseries.battery_kw.to_numpy()
        .reshape(24, -1)
        .mean(axis=1)
    )


@STEPS
def test_myopic_charges_for_an_hour_when_it_has_run_low_but_not_in_daylight(study, step):
    expected_kw = [-1, -0.5, 4, -1, -1, -1, -1, 4, -1, -1, -1, -1, *[0] * 12]
    assert_allclose(hourly_kw(study, step, {"type": "myopic"}, 0.25), expected_kw, atol=1e-9)


@STEPS
def test_cheapest_slot_waits_for_each_cheapest_hour_left(study, step):
    # 3 kWh last exactly until 03:00. Of the hours after it 05:00 is the cheapest, and then 07:00.
    prices = [0.5, 0.4, 0.4, 0.1, 0.3, 0.2, 0.4, 0.3]
    expected_kw = [-1, -1, -1, 4, -1, 4, -1, 3, *[-1] * 9, *[0] * 7]
    assert_allclose(hourly_kw(study, step, {"type": "cheapest_slot"}, 0.4, prices), expected_kw, atol=1e-9)


@STEPS
def test_cheapest_slot_charges_at_once_if_it_would_not_last(study, step):
    prices = np.linspace(0.5, 0.1, 8)  # 7 kWh are needed until 07:00, and it has 1; an hour later 6, and it has 5
    assert_allclose(hourly_kw(study, step, {"type": "cheapest_slot"}, 0.2, prices)[:8], [4, 4, *[-1] * 5, 4], atol=1e-9)
