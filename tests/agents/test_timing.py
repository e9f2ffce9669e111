"""Equally cheap plans, and the keys that forbid trading with the grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from agents.controllers.mpc.exact import MAX_BREAKPOINTS, first_move, whole_plan
from agents.controllers.mpc.problem import EARLY, EVEN, best_curtailment_kw, meter_cost_per_hour
from agents.controllers.mpc.timing import timed_move_kw
from agents.devices.battery import stored_change_kwh
from tests.agents.solvers import BOTH_SOLVERS, HIGHS
from tests.checks import by_step
from tests.plans import SERIES, WORK, exact_plan, in_pyomo, problem, random_problem

KEPT = np.zeros((4 * MAX_BREAKPOINTS, 3))
IDEAL = {"capacity_kwh": 8, "power_kw": 5, "soc_min": 0, "soc_max": 1, "soc_initial": 0, "efficiency": 1}
CHEAP_NIGHT = {"tou": {"buy": {"price": 0.37, "periods": [{"from": "00:00", "to": "08:00", "price": 0.18}]}}}
LEGACY = {"legacy": {"buy": 0.30, "sell": 0.43}}


def timed_kw(whole, timing):
    plans = np.zeros((3, len(whole.load_kw)))
    assert whole_plan(whole, WORK, KEPT, plans[0])
    return timed_move_kw(whole, timing, plans[0], plans[1:], WORK)


def cost_after(whole, battery_kw):
    """Of this first move and HiGHS's best plan for the rest."""
    grid_kw = whole.load_kw[0] + battery_kw - whole.pv_kw[0] + best_curtailment_kw(whole, battery_kw, True)
    cells_kw = battery_kw * whole.efficiency if battery_kw > 0 else -battery_kw / whole.efficiency
    first = (meter_cost_per_hour(whole, 0, grid_kw) + whole.cycle_cost_per_kwh * cells_kw) * whole.step_hours
    stored_kwh = whole.stored_kwh + stored_change_kwh(battery_kw, whole.efficiency, whole.standby_kw, whole.step_hours)
    assert whole.min_kwh - 1e-6 <= stored_kwh <= whole.max_kwh + 1e-6
    rest = {name: getattr(whole, name)[1:] for name in SERIES}
    stored_kwh = float(np.clip(stored_kwh, whole.min_kwh, whole.max_kwh))
    return first + HIGHS.solve(whole._replace(stored_kwh=stored_kwh, first_charge_kw=whole.charge_kw, **rest)).cost


def test_every_timing_costs_what_highs_proves_optimal():
    moved = 0
    for seed in range(24):
        whole = random_problem(seed, 16)
        held = {"buy_price": np.repeat(whole.buy_price[::8], 8), "sell_price": np.repeat(whole.sell_price[::8], 8)}
        whole = whole._replace(stored_kwh=float(np.clip(whole.stored_kwh, whole.min_kwh, whole.max_kwh)), **held)
        best, late_kw = HIGHS.solve(whole).cost, first_move(whole, WORK)[0]
        for battery_kw in (timed_kw(whole, EARLY), timed_kw(whole, EVEN)):
            if abs(battery_kw - late_kw) > 1e-3:
                moved += 1
                assert cost_after(whole, battery_kw) == approx(best, abs=1e-5), seed
    assert moved >= 9


def test_an_even_plan_fills_the_valleys_of_the_load():
    """3 kWh over loads of 1, 3 and 0 kW: the meter is level at 2 kW where it can be."""
    whole = problem([1, 3, 0, 3], 0, [0.1, 0.1, 0.1, 0.5], 0.0, discharge_kw=3, cycle_cost_per_kwh=0.01)
    assert (first_move(whole, WORK)[0], timed_kw(whole, EARLY), timed_kw(whole, EVEN)) == approx((0, 2.5, 1), abs=1e-6)


@pytest.mark.parametrize("cycle_cost", [0.01, 0])
@BOTH_SOLVERS
@pytest.mark.parametrize(
    ("timing", "night_kw"), [("late", [0] * 6 + [3, 5]), ("early", [5, 3] + [0] * 6), ("even", [1] * 8)]
)
def test_the_same_bill_allows_any_peak_from_2_to_6_kw_and_the_run_says_so(study, cycle_cost, solver, timing, night_kw):
    controller = {"type": "mpc", "cycle_cost_per_kwh": cycle_cost, "timing": timing, "solver": solver}
    result = study.run(
        {"load": study.series([1] * 24), "battery": IDEAL, "controller": controller}, tariffs=CHEAP_NIGHT
    )
    assert_allclose(by_step(result, "battery_kw")[:8, 0], night_kw, atol=1e-5)
    assert result.summary["bill"] == approx(16 * 0.18 + 8 * 0.37)
    assert result.summary["peak_import_rests_on_timing"]
    assert any(f"`timing: {timing}`" in text for text in result.summary["notices"])


def test_a_timing_that_was_left_at_its_default_is_warned_of(study):
    home = {"load": study.series([1] * 24), "battery": IDEAL | {"efficiency": 0.95}, "controller": "mpc"}
    (warning,) = study.run(home, tariffs=CHEAP_NIGHT).summary["warnings"]
    assert warning.startswith("The peak import depends on which of several equally cheap plans")
    assert "`timing: even`" in warning


def test_a_peak_that_prices_alone_decide_gets_no_such_warning(study):
    prices = {"spot": {"buy": study.series(0.1 + 0.01 * np.arange(24), "EUR/kWh")}}
    summary = study.run({"load": study.series([1] * 24), "battery": IDEAL, "controller": "mpc"}, tariffs=prices).summary
    assert (summary["peak_import_kw"], summary["warnings"]) == (approx(6), [])


@pytest.mark.parametrize("horizon", ["24h", "23h", "2h"])
def test_a_trade_that_always_pays_is_not_put_off_for_ever(study, horizon):
    """Each hour's charge of 2 kWh at 0.30 comes back as 1 kWh for the load and 1 kWh sold at 0.43."""
    home = {"load": study.series([1] * 96), "battery": IDEAL | {"power_kw": 2}}
    result = study.run(home | {"controller": {"type": "mpc", "horizon": horizon}}, tariffs=LEGACY, time={"days": 2})
    assert result.summary["battery_saving"] == approx(24 * 0.13)


@pytest.mark.parametrize("seed", range(24))
def test_without_grid_charging_or_export_both_solvers_find_the_same_cost(seed):
    whole = random_problem(seed, 12)._replace(grid_charging=seed % 4 == 0, battery_export=seed % 4 == 1)
    plan = exact_plan(whole)
    cost, breach = in_pyomo(HIGHS, whole, plan)
    assert (cost, breach) == approx((HIGHS.solve(whole).cost, 0), abs=1e-6)
    surplus_kw = whole.pv_kw - plan[:, 1] - whole.load_kw
    if not whole.grid_charging:
        assert (plan[:, 0] <= np.maximum(surplus_kw, 0) + whole.standby_kw / whole.efficiency + 1e-9).all()
    if not whole.battery_export:
        assert (-plan[:, 0] <= np.maximum(-surplus_kw, 0) + 1e-9).all()


@pytest.mark.parametrize("key", ["grid_charging", "battery_export"])
def test_reselling_grid_power_at_a_feed_in_price_is_warned_of_and_can_be_forbidden(study, key):
    home = {"load": study.series([0] * 48), "battery": IDEAL | {"power_kw": 2}}
    free = study.run(home | {"controller": "mpc"}, tariffs=LEGACY).summary
    assert free["resold_kwh"] == approx(24)
    assert any("resells it at the feed-in price" in text and key in text for text in free["warnings"])
    held = study.run(home | {"controller": {"type": "mpc", key: False}}, tariffs=LEGACY).summary
    assert (held["export_kwh"], held["resold_kwh"], held["warnings"]) == (approx(0, abs=1e-8), approx(0, abs=1e-8), [])


def test_trading_at_market_prices_is_no_resale_to_warn_of(study):
    spot = study.series(np.roll(0.1 + 0.01 * np.arange(24), -1), "EUR/kWh")
    home = {"load": study.series([0] * 24), "battery": IDEAL, "controller": "mpc"}
    summary = study.run(home, tariffs={"spot": {"buy": spot, "sell": spot}}).summary
    assert (summary["resold_kwh"], summary["warnings"]) == (approx(8), [])


def test_a_home_on_spot_prices_does_not_hide_the_ties_of_the_others(study):
    tariffs = CHEAP_NIGHT | {"spot": {"buy": study.series(0.1 + 0.01 * np.arange(24), "EUR/kWh")}}
    home = {"load": study.series([1] * 24), "battery": IDEAL | {"efficiency": 0.95}, "controller": "mpc"}
    result = study.run(home | {"count": 5, "tariff": "tou"}, home | {"tariff": "spot"}, tariffs=tariffs)
    assert result.summary["peak_import_rests_on_timing"]


@pytest.mark.parametrize("timing", ["late", "even"])
@pytest.mark.parametrize("keys", [{"contract_kw": 2}, {"battery": IDEAL | {"power_kw": 1}}], ids=["contract", "power"])
def test_a_peak_that_every_timing_must_have_does_not_rest_on_it(study, timing, keys):
    controller = {"type": "mpc", "cycle_cost_per_kwh": 0.01, "timing": timing}
    home = {"load": study.series([1] * 24), "battery": IDEAL, "controller": controller} | keys
    summary = study.run(home, tariffs=CHEAP_NIGHT).summary
    assert (summary["peak_import_kw"], summary["peak_import_rests_on_timing"]) == (approx(2, abs=1e-5), False)
