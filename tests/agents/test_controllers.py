"""Hand-worked days, run through the whole product."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from tests.agents.solvers import BOTH_SOLVERS
from tests.checks import assert_batteries_close, assert_meters_balance

FLAT = {"flat": {"buy": 0.25, "sell": 0.05}}


def day(default=0.0, **hours):
    """`day(1, h3=5)` is 5 in the hour from 03:00, and 1 in the others."""
    return [hours.get(f"h{hour}", default) for hour in range(24)]


def sunny_home(study, **changes):
    return {
        "load": study.series(day(1)),
        "pv": study.series(day(h10=5, h11=5, h12=5, h13=5)),
        "battery": {"capacity_kwh": 10, "power_kw": 3, "efficiency": 0.8},
    } | changes


def test_greedy_day(study):
    # 4 kWh above the minimum last 3.2 h at 1.25 kWh an hour. 3 kW store 2.4 kWh an hour, and 8 kWh fill the window.
    result = study.run(sunny_home(study), tariffs=FLAT)
    expected_kw = [-1, -1, -1, -0.2, *[0] * 6, 3, 3, 3, 1, *[-1] * 6, -0.4, 0, 0, 0]
    assert_allclose(result.timeseries.battery_kw, expected_kw, atol=1e-12)
    home = result.households.iloc[0]
    assert (home.import_kwh, home.export_kwh, home.bill) == approx((10.4, 6, 10.4 * 0.25 - 6 * 0.05))
    assert home.cycles == approx((4 + 8) / 10)
    assert home.self_consumption == approx((4 + 10) / 20)
    assert home.self_sufficiency == approx((4 + 6.4) / 24)  # the charge that it started with is not solar


def test_precharge_day(study):
    # Half of 4 kW stores 1.6 kWh an hour, from 1 kWh to the target of 5. The surplus at 08:00 goes in on top.
    battery = {"capacity_kwh": 10, "power_kw": 4, "efficiency": 0.8, "soc_initial": 0.1}
    controller = {"type": "precharge", "target_soc": 0.5}
    home = sunny_home(study, pv=study.series(day(h8=4)), battery=battery, controller=controller, tariff="madeira_2tou")
    result = study.run(home)
    expected_kw = [2, 2, 1, 0, 0, 0, 0, 0, 3, *[-1] * 5, -0.12, *[0] * 8, 2]
    assert_allclose(result.timeseries.battery_kw, expected_kw, atol=1e-12)
    assert result.summary["bill"] == approx(16 * 0.0982 + 8.88 * 0.1894)
    assert result.summary["self_sufficiency"] == approx((1 + 2.4 * 0.8) / 24)  # grid charge never counts


@pytest.mark.parametrize(
    ("pv_kw", "contract_kw", "expected_kw"), [(2, None, 1.5), (3.5, None, 2.5), (0, 1.8, 0.8), (0, 0.5, 0)]
)
def test_precharge_takes_the_larger_of_half_power_and_surplus_within_the_contract(
    study, pv_kw, contract_kw, expected_kw
):
    controller = {"type": "precharge", "target_soc": 0.9}
    home = sunny_home(study, pv=study.series(day(h0=pv_kw)), controller=controller, contract_kw=contract_kw)
    assert study.run(home, tariffs=FLAT).timeseries.battery_kw[0] == approx(expected_kw)


def test_auto_target_comes_from_the_homes_own_days(study):
    # 13 peak hours import 0.5 kWh each, and one has 2.2 kWh to spare: (6.5 - 2.2) / 10 + 0.1, rounded up.
    home = sunny_home(study, load=study.series(day(0.5)), pv=study.series(day(h12=2.7)), controller="precharge")
    assert study.run(home | {"tariff": "madeira_2tou"}).households.target_soc[0] == 0.55


def test_precharge_follows_the_cheapest_hours_of_its_own_tariff(study):
    buy = {"price": 0.3, "periods": [{"from": "14:00", "to": "16:00", "price": 0.1}]}
    home = sunny_home(study, pv=None, controller={"type": "precharge", "target_soc": 0.9})
    charging = study.run(home, tariffs={"own": {"buy": buy}}).timeseries.battery_kw > 0
    assert np.flatnonzero(charging).tolist() == [14, 15]


def mpc_home(study, solver, load_kw=2, **settings):
    return {
        "load": study.series(np.broadcast_to(load_kw, 24)),
        "battery": {"capacity_kwh": 5, "power_kw": 3, "efficiency": 0.8, "soc_min": 0, "soc_max": 1, "soc_initial": 0},
        "controller": {"type": "mpc", "terminal_value_per_kwh": 0, "solver": solver} | settings,
    }


def spot(study, prices, sell=0.0):
    return {"spot": {"buy": study.series(prices, "EUR/kWh"), "sell": sell}}


@BOTH_SOLVERS
def test_mpc_day(study, solver):
    # The two dear hours need 5 kWh from the cells. The two cheap ones give 4.8. The last 0.2 costs 0.26 a kWh and
    # saves 0.31, and by the tie rule is bought as late as can be. Ordinary hours save only 0.15.
    prices = day(0.2, h3=0.1, h4=0.12, h18=0.5, h19=0.4)
    result = study.run(mpc_home(study, solver, cycle_cost_per_kwh=0.01), tariffs=spot(study, prices))
    assert_allclose(result.timeseries.battery_kw, day(h3=3, h4=3, h17=0.25, h18=-2, h19=-2), atol=1e-7)
    assert result.summary["bill"] == approx(10.24 + 0.3 + 0.36 + 0.05 - 1 - 0.8)
    assert result.summary["cycle_cost"] == approx(0.1)


@BOTH_SOLVERS
def test_mpc_curtails_pv_by_choice_when_import_is_paid_for(study, solver):
    home = mpc_home(study, solver, cycle_cost_per_kwh=1) | {"pv": study.series(day(h11=3, h12=3))}
    result = study.run(home, tariffs=spot(study, day(0.2, h12=-0.1), sell=0.05))
    assert_allclose(result.timeseries.curtailed_kw, day(h12=3), atol=1e-7)  # 0.20 for importing, or 0.05 for exporting
    assert result.summary["curtailed_choice_kwh"] == approx(3)


@BOTH_SOLVERS
@pytest.mark.parametrize(("rule", "charged_kwh"), [("none", 0), ("zero_export", 3)])
def test_mpc_knows_its_export_limit(study, solver, rule, charged_kwh):
    # Stored, a kWh saves 0.64 * 0.2; sold, it earns 0.15; curtailed, nothing.
    home = mpc_home(study, solver) | {"pv": study.series(day(h12=6))}
    summary = study.run(home, tariffs=spot(study, day(0.2), sell=0.15), curtailment={"rule": rule}).summary
    assert summary["charge_kwh"] == approx(charged_kwh, abs=1e-7)
    assert summary["curtailed_rule_kwh"] == approx(1 if charged_kwh else 0)


@BOTH_SOLVERS
@pytest.mark.parametrize(("value", "final_soc"), [(0, 0), (0.3, 1)])
def test_mpc_values_the_energy_left(study, solver, value, final_soc):
    result = study.run(mpc_home(study, solver, terminal_value_per_kwh=value), tariffs=spot(study, day(0.2)))
    assert result.timeseries.soc.iloc[-1] == approx(final_soc, abs=1e-7)


@BOTH_SOLVERS
def test_mpc_by_default_is_greedy_where_nothing_is_to_be_gained(study, solver):
    keys = {"tariffs": {"flat": {"buy": 0.25}}, "curtailment": {"rule": "zero_export"}}
    steps = study.run(sunny_home(study), sunny_home(study, controller={"type": "mpc", "solver": solver}), **keys)
    greedy_kw, mpc_kw = steps.timeseries.battery_kw.to_numpy().reshape(-1, 2).T
    assert_allclose(mpc_kw, greedy_kw, atol=1e-7)


@BOTH_SOLVERS
@pytest.mark.parametrize("soc_initial", [0.0, 1.0])
def test_mpc_copes_with_a_start_outside_the_window_and_a_load_above_the_contract(study, solver, soc_initial):
    home = mpc_home(study, solver, load_kw=day(1, h12=6, h20=9)) | {"contract_kw": 4}
    home["battery"] |= {"soc_min": 0.1, "soc_max": 0.9, "soc_initial": soc_initial, "standby_w": 20}
    result = study.run(home, tariffs=FLAT)
    assert_batteries_close(result, efficiency=0.8, standby_kw=0.02, soc_initial=soc_initial)
    assert_meters_balance(result)
    assert result.timeseries.grid_kw[[12, 20]].tolist() == approx([4, 6], abs=1e-6)  # shaved by up to 3 kW
    assert (result.summary["over_contract_steps"], result.summary["mpc_failed_plans"]) == (1, 0)


@pytest.mark.parametrize(("hours_of_data", "last_kw"), [(24, 0), (25, 3)])
def test_mpc_looks_past_the_run_as_far_as_the_data_goes(study, hours_of_data, last_kw):
    home = mpc_home(study, "exact") | {"load": study.series([2] * 30)}
    result = study.run(home, tariffs=spot(study, [*day(0.2), 1.0][:hours_of_data]))
    assert result.timeseries.battery_kw.iloc[-1] == approx(last_kw)


def test_homes_without_a_battery_ignore_their_controller(study):
    result = study.run(sunny_home(study, battery=None, controller="mpc"), {"load": study.series(day(1))})
    assert result.households.import_kwh.tolist() == approx([20, 24])
    assert result.timeseries.soc.isna().all()
    assert any("no battery" in notice for notice in result.summary["notices"])
