"""Savings, the ten-year projection and sizing, against the Madeira paper's tables and hand calculations."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from agents.controllers.precharge import target_soc
from agents.presets import COMBINATIONS
from cosim.analysis.economics import appraise, year_weights
from cosim.cli import main
from cosim.studies.sizing.candidates import for_precharge, for_self_consumption, modules, precharge_hours

# kWp; daily import, import in peak hours and surplus; then the combinations of Table 6 and of Table 7
HOMES = {
    "A": (0.5, 4.84, 3.35, 0.66, "A1", "A1 A2 B2"),
    "B": (0.75, 4.58, 2.57, 1.34, "A1", "A1 A2 B2"),
    "C": (1.5, 12.37, 7.79, 1.64, "A1", "A1 A2 B2 B3 B4 B5"),
    "D": (2.7, 6.88, 4.02, 6.77, "A1 A2 A3 A4 B2 B3 B4", "A1 A2 A3 B2 B3"),
    "E": (3.0, 6.61, 3.47, 4.08, "A1 A2 A3 B2 B3", "A1 A2 B2"),  # Table 6 prints a B1, which does not exist
    "F": (4.5, 5.98, 3.13, 13.71, "B2 B3 B4 C4", "A1 A2 B2"),
}


@pytest.mark.parametrize("home", HOMES)
def test_candidates_are_tables_6_and_7(home):
    kwp, imported, peak_import, surplus, table_6, table_7 = HOMES[home]
    assert for_self_consumption(imported, surplus, kwp) == table_6.split()
    assert for_precharge(peak_import, surplus, 10) == table_7.split()
    assert modules(min(imported, surplus)) == max(int(name[1]) for name in table_6.split())
    assert modules(peak_import) == max(int(name[1]) for name in table_7.split())


@pytest.mark.parametrize(
    ("home", "name", "percent", "hours"),
    [
        *(("A", "A1", 90, 3.5), ("A", "A2", 70, 5.3), ("A", "B2", 70, 2.2)),
        *(("B", "A1", 65, 2.4), ("B", "A2", 40, 2.6), ("B", "B2", 40, 1.1)),  # 2.4 h is printed as 2.2
        *(("C", "A1", 90, 3.5), ("C", "A2", 90, 7.0), ("C", "B2", 90, 2.9), ("C", "B3", 90, 4.4), ("C", "B5", 65, 5.0)),
        ("C", "B4", 75, 4.8),  # printed as 80% and 5.1 h, which eq. 3 does not give
        *((home, name, 10, 0) for home in "DEF" for name in HOMES[home][5].split()),
    ],
)
def test_precharge_is_table_8_whose_hours_take_2_2_kwh_a_module(home, name, percent, hours):
    battery = COMBINATIONS[name]
    target = target_soc(*HOMES[home][2:4], battery["capacity_kwh"], 0.1, 0.9)
    assert target == approx(percent / 100)
    assert precharge_hours(target, 2.2 * int(name[1]), battery["power_kw"]) == approx(hours, abs=0.05)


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


def shifting_home(study, days, **battery):
    """Each day 2 kWh of PV at noon, and 2 kWh of load in the evening."""
    hour = np.arange(24 * days) % 24
    return {
        "load": study.series(2 * (hour == 20)),
        "pv": study.series(2 * (hour == 12)) | {"price": 500},
        "battery": {"capacity_kwh": 5, "power_kw": 2, "efficiency": 1, "soc_initial": 0.1, "price": 1000} | battery,
    }


FLAT = {"flat": {"buy": 0.3, "sell": 0.1}}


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


def test_an_ageing_battery_saves_less_in_later_years_and_the_pv_does_not(study):
    home = study.run(shifting_home(study, 365, ageing="warranty"), tariffs=FLAT, time={"days": 365}).households.iloc[0]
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


def test_size_ranks_a_users_list_by_saving_per_price(study, capsys):
    lossless = {"power_kw": 2, "efficiency": 1, "soc_min": 0, "soc_max": 1, "soc_initial": 0}
    listed = [lossless | {"capacity_kwh": kwh, "price": price} for kwh, price in ((1, 600), (2, 800), (4, 1400))]
    path = study.write(shifting_home(study, 365), {}, tariffs=FLAT, time={"days": 365}, sizing={"candidates": listed})
    out = study.folder / "out"
    assert main(["size", str(path), "--out", str(out)]) == 0
    table = pd.read_csv(out / "sizing.csv")
    assert table.candidate.tolist() == ["2 kWh, 2 kW", "1 kWh, 2 kW", "4 kWh, 2 kW"]
    assert table.battery_saving.tolist() == approx([146, 73, 146])
    assert table.battery_payback_years_half_price.tolist() == approx([400 / 146, 300 / 73, 700 / 146])
    assert "2 kWh, 2 kW" in capsys.readouterr().out
    assert json.loads((out / "summary.json").read_text())["runs"] == 3
    assert sorted(file.name for file in out.glob("[!.]*")) == [
        "report.html",
        "scenario.yaml",
        "sizing.csv",
        "summary.json",
    ]
    assert main(["size", str(path), "--out", str(out)]) == 2


def test_size_works_on_a_feeder_and_warns_of_a_short_run(tmp_path, capsys):
    assert main(["size", "starter", "--out", str(tmp_path), "--set", "time.days=2"]) == 0
    table = pd.read_csv(tmp_path / "sizing.csv")
    assert (set(table.homes), table["rank"].tolist()) == ({23}, list(range(1, len(table) + 1)))
    assert "shorter than a year" in capsys.readouterr().err


def test_size_needs_something_to_size(study, capsys):
    assert main(["size", str(study.write()), "--out", str(study.folder / "out")]) == 2
    assert "sizing.groups" in capsys.readouterr().err
