"""The MPC answers the bill that it will get: peak charges, and prices that rest on a month's totals."""

import numpy as np
import pytest
from pytest import approx

from agents.controllers.mpc.exact import first_move, least_cost
from agents.controllers.mpc.milp import Milp
from agents.controllers.mpc.thresholds import quick_move_kw
from tests.agents.solvers import BOTH_SOLVERS
from tests.flexible import car
from tests.plans import WORK, random_problem
from validation import forecasts, london, peak_charges

pytestmark = pytest.mark.slow

BATTERY = {"capacity_kwh": 6, "power_kw": 4, "soc_min": 0, "soc_max": 1, "soc_initial": 0, "efficiency": 1}
START = "2024-01-30"


def run(study, load_kw, tariff, *, step="1h", start=START, controller=None, **home):
    load_kw = np.ravel(load_kw)
    days = len(load_kw) // {"1h": 24, "30min": 48, "15min": 96}[step]
    home = {"battery": BATTERY, "controller": {"type": "mpc", **(controller or {})}} | home
    home["load"] = study.series(load_kw, start=f"{start}T00:00Z", step=step)
    return study.run(home, tariffs={"own": {"buy": 0.3} | tariff}, time={"start": start, "days": days, "step": step})


def daily_peaks(result):
    return result.timeseries.groupby(result.timeseries.time.dt.date).grid_kw.max().tolist()


def evenings(*kw):
    """A day for each: 1 kW, but this much for two hours from 18:00."""
    return np.array([[1] * 18 + [each] * 2 + [1] * 4 for each in kw], dtype=float)


@BOTH_SOLVERS
def test_it_shaves_as_far_as_it_can_then_only_to_the_months_peak_and_then_to_the_next_floor(study, solver):
    """6 kWh take 3 kW off two hours. A cycling cost makes it do no more than it must."""
    controller = {"solver": solver, "cycle_cost_per_kwh": 0.01}
    result = run(study, evenings(8, 6, 4), {"peak_per_kw_month": 40, "peak_floor_kw": 2.5}, controller=controller)
    assert daily_peaks(result) == approx([5, 5, 2.5], abs=1e-3)
    assert result.summary["discharge_kwh"] == approx(6 + 2 + 3, abs=1e-2)


def test_only_the_window_is_shaved(study):
    load_kw = evenings(4)
    load_kw[0, 7] = 9
    peak = {"per_kw_month": 40, "during": [{"from": "17:00", "to": "21:00"}]}
    result = run(study, load_kw, {"peak": peak}, controller={"cycle_cost_per_kwh": 0.01})
    assert result.timeseries.grid_kw[17:21].tolist() == approx([1, 1, 1, 1], abs=1e-3)
    assert result.timeseries.grid_kw[7] == approx(9)


def test_a_mean_over_an_hour_needs_only_that_mean_shaved(study):
    load_kw = np.ones(48)
    load_kw[36] = 9
    peak = {"per_kw_month": 40, "floor_kw": 4, "averaged_over": "1h"}
    result = run(study, load_kw, {"peak": peak}, step="30min", controller={"cycle_cost_per_kwh": 0.01})
    assert (result.summary["bill_peak"], result.summary["discharge_kwh"]) == approx((40 * 4 / 31, 1))


def test_it_stays_under_a_step_by_the_mean_of_three_days(study):
    """The first day can only be shaved to 6 kW. The others must then keep under 4.5."""
    peak = {"steps": [{"from_kw": 0, "per_month": 100}, {"from_kw": 5, "per_month": 400}], "mean_of": 3}
    result = run(
        study, evenings(9, 6, 6, 6), {"peak": peak}, start="2024-01-10", controller={"cycle_cost_per_kwh": 0.01}
    )
    assert daily_peaks(result) == approx([6, 4.485, 4.485, 4.485], abs=1e-3)
    assert result.summary["bill_peak"] == approx(100 * 4 / 31)


@pytest.mark.parametrize(("per_kw_month", "peak_kw"), [(2, 4), (40, 1)])
def test_it_raises_its_peak_for_cheap_hours_only_where_that_pays(study, per_kw_month, peak_kw):
    """A kW more in the two cheap hours saves 0.4 a day, or 12.4 a month. The battery is full at 3 kW more."""
    buy = {"price": 0.3, "periods": [{"from": "02:00", "to": "04:00", "price": 0.1}]}
    result = run(study, np.ones(24 * 31), {"buy": buy, "peak_per_kw_month": per_kw_month}, start="2024-01-01")
    assert result.summary["peak_import_kw"] == approx(peak_kw, abs=1e-3)


def test_a_raised_level_lasts_through_its_averaging_period(study):
    buy = {"price": 0.3, "periods": [{"from": "02:00", "to": "04:00", "price": 0.1}]}
    tariff = {"buy": buy, "peak": {"per_kw_month": 2, "averaged_over": "1h"}}
    result = run(study, np.ones(96 * 31), tariff, start="2024-01-01", step="15min")
    assert result.summary["bill"] == approx(31 * (8 * 0.1 + 16 * 0.3) + 2 * 4, abs=0.3)


def test_its_trading_stops_when_there_is_no_import_left_to_cancel(study):
    """The dear hours import 4 kWh a day, and the battery could export 6. More earns 0.05, and costs 0.2."""
    buy = {"price": 0.2, "periods": [{"from": "16:00", "to": "20:00", "price": 0.4}]}
    tariff = {"buy": buy, "sell": 0.05, "net_metering": {"period": "month", "by_time_of_use": True}}
    result = run(study, np.ones(24 * 31), tariff, start="2024-01-01")
    assert result.summary["bill"] == approx(24 * 31 * 0.2, abs=0.9)


def test_at_one_price_a_mild_spell_is_no_reason_to_heat_ahead(study):
    weather = {"temperature": study.series([-5] * 72 + [5] * 72, "°C")}
    pump, tariffs = {"hot_water_kwh_per_day": 0, "control": "mpc"}, {"flat": {"buy": 0.3}}
    home = {"heat_pump": pump, "controller": {"type": "mpc", "forecast": "adaptive"}}
    result = study.run(home, site=weather, tariffs=tariffs, time={"days": 6})
    assert result.timeseries.indoor_c.mean() == approx(20, abs=0.2)


@BOTH_SOLVERS
def test_a_car_is_spread_over_its_stay_and_gets_its_charge(study, solver):
    ev = car(study, ("30 08:00", "30 18:00", 30), charger_kw=11, charging="mpc")
    result = run(study, np.ones(24), {"peak_per_kw_month": 40}, controller={"solver": solver}, battery=None, ev=ev)
    assert (result.summary["peak_import_kw"], result.summary["ev_kwh"]) == approx((4, 30), abs=0.03)


def test_without_foresight_it_keeps_what_yesterdays_peak_took(study):
    """On the second day the peak comes two hours earlier, which no forecast has."""
    load_kw = np.ones((2, 24))
    load_kw[0, 19] = load_kw[1, 17] = 3.5
    tariff, controller = {"peak_per_kw_month": 40, "peak_floor_kw": 2.5}, {"forecast": "recent_mean"}
    assert daily_peaks(run(study, load_kw, tariff, start="2024-01-31", controller=controller)) == approx([3.5, 2.5])


def sunny_days(study, export_kw):
    return study.series(np.tile([0] * 10 + [1 + export_kw] * 4 + [0] * 10, 2), start=f"{START}T00:00Z")


@pytest.mark.parametrize(("netting", "cycles"), [("none", True), ("month", False)])
def test_under_net_metering_storing_pv_only_loses_energy(study, netting, cycles):
    home = {"pv": sunny_days(study, 1), "battery": BATTERY | {"efficiency": 0.9}}
    result = run(study, np.ones(48), {"sell": 0.05, "net_metering": netting}, **home)
    assert (result.summary["charge_kwh"] > 0) == cycles
    assert ("marginal prices" in " ".join(result.summary["notices"])) != cycles


def test_export_that_is_netted_is_not_turned_down_at_a_negative_price(study):
    result = run(study, np.ones(48), {"sell": -0.02, "net_metering": "month"}, pv=sunny_days(study, 1), battery=None)
    assert (result.summary["curtailed_kwh"], result.summary["bill"]) == approx((0, 2 * 16 * 0.3))


@pytest.mark.parametrize(("up_to_kwh", "cycles"), [(100, True), (2000, False)])
def test_it_plans_with_the_tier_that_the_month_ends_in(study, up_to_kwh, cycles):
    tariff = {"buy": 0, "sell": 0.1, "tiers": [{"up_to_kwh": up_to_kwh, "price": 0.11}, {"price": 0.3}]}
    result = run(study, np.ones(48), tariff, pv=sunny_days(study, 1), battery=BATTERY | {"efficiency": 0.9})
    assert (result.summary["charge_kwh"] > 0) == cycles


def test_free_export_is_used_before_pv_is_turned_down(study):
    tariff = {"sell": 0.01, "export_charge": {"price": 0.05, "free_kwh_per_day": 2}}
    assert run(study, np.ones(48), tariff, pv=sunny_days(study, 1), battery=None).summary["bill_export"] == approx(
        -0.04
    )


def test_a_controller_that_ignores_a_charge_is_named(study):
    result = study.run(
        {"battery": BATTERY}, tariffs={"own": {"buy": 0.3, "peak_per_kw_month": 4, "net_metering": "month"}}
    )
    assert "greedy ignores the peak charge and the net metering of tariff own" in " ".join(result.summary["notices"])


def test_caps_and_a_margin_cost_in_the_exact_solver_what_they_cost_in_highs():
    milp, settled = Milp(), 0
    for seed in range(30):
        caps_kw = np.random.default_rng(seed).choice([0.5, 2, np.inf], 12)
        capped = random_problem(seed, 12)._replace(peak_cap_kw=caps_kw)
        assert least_cost(capped, WORK) == approx(milp.solve(capped).cost, abs=1e-5)
        careful = capped._replace(margin_per_kwh=0.0317)
        move_kw, quick_kw = first_move(careful, WORK)[0], quick_move_kw(careful, WORK)
        assert move_kw == approx(milp.solve(careful).battery_kw[0], abs=1e-5)
        if not np.isnan(quick_kw):
            assert quick_kw == approx(move_kw, abs=1e-9)
            settled += 1
    assert settled >= 10


@pytest.mark.parametrize("timing", ["late", "early", "even"])
@pytest.mark.parametrize(("margin", "trades"), [(0.05, True), (0.15, False)])
def test_a_trade_must_earn_the_planning_margin(study, timing, margin, trades):
    """Nights are cheaper by a tenth of the mean price."""
    buy = {"price": 0.31, "periods": [{"from": "00:00", "to": "08:00", "price": 0.28}]}
    result = run(study, np.ones(48), {"buy": buy}, controller={"planning_margin": margin, "timing": timing})
    assert result.timeseries.soc[[7, 31]].tolist() == approx([int(trades)] * 2, abs=1e-6)


def test_a_margin_does_not_keep_even_timing_from_spreading_the_charge(study):
    """Half a battery would last three hours of the night. It is kept instead, and the rest is bought over all eight."""
    buy = {"price": 0.4, "periods": [{"from": "00:00", "to": "08:00", "price": 0.1}]}
    battery, controller = BATTERY | {"efficiency": 0.95, "soc_initial": 0.5}, {"planning_margin": 0.1, "timing": "even"}
    result = run(study, np.ones(48), {"buy": buy}, battery=battery, controller=controller)
    assert result.timeseries.battery_kw[:8].tolist() == approx([3 / 0.95 / 8] * 8)


def test_on_the_london_homes_it_gets_nine_tenths_of_what_a_whole_month_of_foresight_saves(real_data):
    greedy, mpc = (london.run(peak_charges.FLEMISH, each, start="2013-03-01", days=31) for each in ("greedy", "mpc"))
    least = peak_charges.least_bills(mpc, peak_charges.FLEMISH)
    assert (mpc.households.bill >= least - 1e-6).all()
    assert greedy.summary["bill"] - mpc.summary["bill"] >= 0.9 * (greedy.summary["bill"] - least.sum())


def test_on_the_held_out_london_homes_the_adaptive_forecast_is_no_worse_than_greedy(real_data, tmp_path):
    for name, tariff in forecasts.tariffs(tmp_path).items():
        gains = forecasts.gains_over_greedy(tariff, {"forecast": "adaptive"})[forecasts.HELD_OUT]
        assert gains.mean() > -0.005, name
