"""Savings and the ten-year projection, against the Madeira paper's tables and hand calculations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from agents.devices.presets import COMBINATIONS
from cosim.analysis.economics import appraise, year_weights
from tests.cosim.report.cases import FLAT
from tests.cosim.shifting import shifting_home


@pytest.mark.parametrize(
    ("name", "ten_years", "balances", "paybacks"),
    [
        ("A1", 276, (-81.6, -63.2, -26.4), (54.3, 27.2, 13.6)),
        ("A1", 468, (-68.8, -37.6, 24.8), (32.0, 16.0, 8.0)),
        ("A2", 1200, (-46.7, 6.6, 113.2), (18.8, 9.4, 4.7)),
        ("A3", 1373, (-54.3, -8.6, 82.9), (21.9, 10.9, 5.5)),
        ("A4", 1487, (-60.4, -20.8, 58.4), (25.3, 12.6, 6.3)),
        ("B2", 1529, (-43.0, 14.0, 128.0), (17.5, 8.8, 4.4)),
        ("B3", 2151, (-37.4, 25.3, 150.5), (16.0, 8.0, 4.0)),
        ("B4", 2443, (-41.6, 16.7, 133.4), (17.1, 8.6, 4.3)),
        ("C4", 2430, (-49.4, 1.3, 102.5), (19.7, 9.9, 4.9)),
        ("A1", 1086, (-27.5, 44.9, 189.8), (13.8, 6.9, 3.5)),
        ("B3", 1729, (-49.7, 0.7, 101.4), (19.9, 9.9, 5.0)),
    ],
)
def test_balance_and_payback_are_table_12_from_its_savings(name, ten_years, balances, paybacks):
    figures = appraise(np.full((1, 10), ten_years / 10), np.array([COMBINATIONS[name]["price"]]), 0.0)
    prices = ("", "_half_price", "_quarter_price")
    assert [100 * figures[f"balance{at}"][0] for at in prices] == approx(balances, abs=0.15)  # its savings are rounded
    assert [figures[f"payback_years{at}"][0] for at in prices] == approx(paybacks, abs=0.06)


def test_the_ten_year_projection_takes_the_worse_of_age_and_cycles():
    assert year_weights(300)[[0, 1, 4, 9]] == approx([1, 0.85, 0.72, 0.6])
    assert year_weights(300).sum() == approx(7.35, abs=0.03)
    assert year_weights(1125)[4] == approx(0.6)


def test_a_years_economics_by_hand(study):
    result = study.run(shifting_home(study, 365), tariffs=FLAT, time={"days": 365}, economics={"discount_rate": 0.05})
    home, annuity = result.households.iloc[0], 7.7217349
    assert (home.bill, home.bill_no_battery, home.bill_no_pv_or_battery) == approx((0, 146, 219), abs=1e-9)
    assert (home.self_consumption, home.self_sufficiency) == approx((1, 1))
    assert (home.self_consumption_no_battery, home.self_sufficiency_no_battery) == (0, 0)
    assert (home.battery_profit_per_invested, home.battery_ten_year_saving) == approx((0.146, 1460))
    assert (home.battery_payback_years, home.system_payback_years) == approx((1000 / 146, 1500 / 219))
    assert (home.battery_break_even_price, home.battery_npv) == approx((146 * annuity, 146 * annuity - 1000))
    assert home.system_npv == approx(219 * annuity - 1500)


def test_a_battery_that_stays_large_enough_saves_the_same_as_it_wears(study):
    home = study.run(shifting_home(study, 365, ageing="warranty"), tariffs=FLAT, time={"days": 365}).households.iloc[0]
    assert home.battery_ten_year_saving == approx(1460, rel=1e-4)


def test_by_the_papers_equation_an_ageing_battery_saves_less_in_later_years_and_the_pv_does_not(study):
    home = study.run(
        shifting_home(study, 365, ageing="warranty"),
        tariffs=FLAT,
        time={"days": 365},
        economics={"projection": "madeira_eq5"},
    ).households.iloc[0]
    assert home.battery_ten_year_saving == approx(146 * 7.35, rel=0.005)
    assert home.system_ten_year_saving == approx(home.battery_ten_year_saving + 730, rel=1e-3)


def test_a_short_run_has_savings_but_no_projection(study):
    home = study.run(shifting_home(study, 7), tariffs=FLAT, time={"days": 7}).households.iloc[0]
    assert home.battery_saving == approx(2.8)
    assert home[["battery_payback_years", "battery_npv", "system_ten_year_saving"]].isna().all()


def test_a_battery_that_loses_money_never_pays_back():
    assert appraise(np.full((1, 10), -5.0), np.array([100.0]), 0.0)["payback_years"] == [np.inf]


def test_the_baseline_is_what_a_run_without_batteries_gives_under_volt_watt():
    days = {"time.days": 2, "curtailment": {"rule": "export_cap", "limit_kw": 6.0}}
    with_, without = (
        cosim.run(cosim.load_scenario("voltage_rise", days | change)).households
        for change in ({}, {"households.storage.battery": None})
    )
    assert min(without.curtailed_voltage_kwh.sum(), without.curtailed_rule_kwh.sum()) > 0
    assert_allclose(with_.bill_no_battery, without.bill, atol=1e-7)
    assert_allclose(with_.curtailed_no_battery_kwh, without.curtailed_kwh, atol=1e-6)
    assert_allclose(without.battery_saving, 0, atol=1e-9)
