"""Only `perfect` sees the future: change it, and the past must stay the same."""

import numpy as np
import pytest
from pytest import approx

import cosim
from agents.forecasts import expect_load_and_pv
from scenarios.building.case import build_case

BATTERY = {"capacity_kwh": 12, "power_kw": 3, "soc_initial": 0.1}
SUN = np.tile(np.clip(2 * np.sin((np.arange(24) - 6) / 12 * np.pi), 0, None), 4)
PRICES = np.tile([0.3] * 4 + [0.1] * 2 + [0.3] * 18, 4)


def battery_kw(study, controller, load_kw, pv_kw, prices=PRICES, **price_keys):
    home = {
        "load": study.series(load_kw),
        "pv": study.series(pv_kw) | {"kwp": 9},
        "battery": BATTERY,
        "controller": controller,
    }
    tariffs = {"spot": {"buy": study.series(prices, "EUR/kWh") | price_keys}}
    result = study.run(home, tariffs=tariffs, time={"days": 4})
    assert result.summary["forecasts"] == [controller["forecast"]] == result.households.forecast.tolist()
    return result.timeseries.battery_kw.to_numpy()


@pytest.mark.parametrize("forecast", ["perfect", "persistence", "recent_mean"])
@pytest.mark.parametrize(
    ("controller", "changed_from"),
    [({"type": "mpc"}, 54), ({"type": "precharge", "target_soc": "forecast"}, 54), ({"type": "cheapest_slot"}, 49)],
    ids=["mpc", "precharge", "cheapest_slot"],
)
def test_a_change_to_future_load_and_pv_moves_the_past_only_under_perfect(study, controller, changed_from, forecast):
    load_kw, is_future = np.random.default_rng(0).uniform(0.1, 0.4, 96), np.arange(96) >= changed_from
    before, after = (
        battery_kw(
            study, controller | {"forecast": forecast}, load_kw + 4 * change * is_future, SUN * ~(change & is_future)
        )
        for change in (False, True)
    )
    assert np.array_equal(before[:changed_from], after[:changed_from]) == (forecast != "perfect")
    assert not np.allclose(before, after)


@pytest.mark.parametrize(("published_at", "first_moved"), [(None, 35), ("13:00", 37), ("20:00", 44)])
def test_tomorrows_prices_are_acted_on_only_once_published(study, published_at, first_moved):
    # A spike tomorrow at 01:00 is worth the cheap hours of today's 11:00, 13:00 and 20:00, and no other day has one.
    flat = np.full(96, 0.3)
    flat[[35, 37, 44]] = 0.28, 0.285, 0.29
    spike = np.where(np.arange(96) == 49, 2.0, flat)
    controller, load_kw = {"type": "mpc", "forecast": "perfect"}, np.where(np.arange(96) == 49, 2.0, 0)
    calm, alarmed = (
        battery_kw(study, controller, load_kw, 0 * SUN, prices, published_at=published_at) for prices in (flat, spike)
    )
    assert np.flatnonzero(np.abs(calm - alarmed) > 1e-9)[0] == first_moved


@pytest.mark.parametrize(
    ("now", "days", "load_kw", "pv_kw"),
    [
        (50, 0, [50, 51, 74, 75], None),
        (50, 1, [50, 27, 50, 27], None),
        (50, 7, [50, 15, 26, 15], None),
        (5, 1, [5, 5, 5, 5], [5, 0, 5, 0]),
    ],
)
def test_forecasts_by_hand(study, now, days, load_kw, pv_kw):
    series = study.series(range(96))
    homes = build_case(cosim.load_scenario(study.write({"load": series, "pv": series}, time={"days": 4}))).fleet.homes
    expected = np.zeros((2, 26))
    expect_load_and_pv(homes, 0, now, days, *expected)
    assert expected[:, [0, 1, 24, 25]].tolist() == [load_kw, pv_kw or load_kw]


def test_the_nightly_target_follows_yesterdays_available_pv_even_if_it_was_curtailed(study):
    # Peak hours need 14 * 0.5 = 7 kWh: a target of 0.7. After the sunny second day, 6.5 less 7 to spare: none.
    pv_kw = np.where(np.arange(96) == 36, 7.5, 0)
    battery = {"capacity_kwh": 12, "power_kw": 3, "efficiency": 1, "soc_initial": 0.1}
    home = {"load": study.series([0.5] * 96), "pv": study.series(pv_kw), "battery": battery, "tariff": "madeira_2tou"}
    home["controller"] = {"type": "precharge", "target_soc": "forecast"}
    steps = study.run(home, time={"days": 4}, curtailment={"rule": "zero_export"}).timeseries
    assert steps.curtailed_kw[36] == approx(4)
    assert steps.soc[[8, 32, 80]].tolist() == approx([0.7] * 3)
    assert not steps.grid_to_battery_kw[47:57].any()
