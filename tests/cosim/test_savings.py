"""A saving is the battery's own work: not its first charge, nor anything that the home could do without it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from cosim.cli import main
from tests.conftest import Study
from tests.cosim.report.cases import report
from tests.networks import one_line

HOUR = np.arange(24 * 4) % 24
NOON = 6.0 * ((HOUR >= 10) & (HOUR < 14))
BATTERY = {"capacity_kwh": 10, "power_kw": 5}
TARIFFS = [
    {"buy": 0.32, "sell": 0.08},
    {"buy": 0.32, "sell": 0.08, "net_metering": "month"},
    {"buy": {"price": 0.37, "periods": [{"from": "23:00", "to": "07:00", "price": 0.18}]}, "sell": 0.08, "vat": 0.2},
]


@pytest.mark.parametrize(("load_kw", "days"), [(1, 3), (0.01, 4)], ids=["soon empty", "never empty"])
def test_the_first_charge_lowers_the_bill_but_saves_nothing(study, load_kw, days):
    home = {"load": study.series([load_kw] * 96), "battery": BATTERY}
    summary = study.run(home, tariffs={"flat": {"buy": 0.32}}, time={"days": days}).summary
    free = 0.32 * min(4 * 0.95, load_kw * 24 * days)
    assert summary["bill"] == approx(0.32 * load_kw * 24 * days - free)
    assert (summary["stored_energy_value"], summary["battery_saving"], summary["system_saving"]) == approx(
        (-free, 0, 0)
    )


def test_charge_that_is_left_at_the_end_is_no_loss(study):
    home = {"load": study.series([0] * 96), "pv": study.series(NOON), "battery": BATTERY}
    summary = study.run(home, tariffs={"flat": TARIFFS[0]}).summary
    assert (summary["stored_energy_value"], summary["battery_saving"]) == approx((4 / 0.95 * 0.08, 0))


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(0, 1), st.sampled_from(["greedy", "precharge", "mpc"]), st.sampled_from(TARIFFS))
def test_the_starting_charge_does_not_move_a_saving(tmp_path_factory, seed, soc, controller, tariff):
    study = Study(tmp_path_factory.mktemp("start"))
    home = {"load": study.series(np.random.default_rng(seed).uniform(0.3, 1.5, 96)), "pv": study.series(NOON)}
    first, second = (
        study.run(
            home | {"battery": BATTERY | {"soc_initial": start}, "controller": controller},
            tariffs={"t": tariff},
            time={"days": 2},
        ).summary
        for start in (0.5, soc)
    )
    assert (second["battery_saving"], second["system_saving"]) == approx(
        (first["battery_saving"], first["system_saving"]), abs=1e-6
    )


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from(["greedy", "precharge", "myopic", "cheapest_slot", "mpc"]), st.booleans())
def test_a_battery_that_cannot_move_changes_nothing(tmp_path_factory, seed, controller, has_curve):
    study, chance = Study(tmp_path_factory.mktemp("still")), np.random.default_rng(seed)
    buy, sell = (study.series(chance.uniform(-0.1, 0.4, 96), "EUR/kWh") for _ in range(2))
    home = {"load": study.series(chance.uniform(0, 2, 96)), "pv": study.series(4 * NOON), "controller": controller}
    keys = {"tariffs": {"spot": {"buy": buy, "sell": sell}}, "feeder": study.feeder(one_line())}
    keys |= {"inverter": {"volt_watt": [[1.04, 1], [1.08, 0]]}} if has_curve else {}
    with_it, without = (
        study.run(home | {"battery": battery}, **keys).summary
        for battery in ({"capacity_kwh": 1e-7, "power_kw": 1e-7}, None)
    )
    for name in ("bill", "system_saving", "battery_saving", "curtailed_kwh", "peak_export_kw", "vm_max_pu"):
        assert with_it[name] == approx(without[name], abs=1e-5), name


@pytest.mark.parametrize(("controller", "bill"), [("greedy", 20 * 0.30 + 20 * 0.05), ("mpc", 20 * 0.30)])
def test_a_home_without_a_battery_can_turn_its_pv_down_at_a_negative_price(study, controller, bill):
    home = {"load": study.series([1] * 96), "pv": study.series(NOON), "controller": controller}
    assert study.run(home, tariffs={"negative": {"buy": 0.30, "sell": -0.05}}).summary["bill"] == approx(bill)


def test_pv_that_an_own_controller_turns_down_is_no_saving_of_its_battery(study):
    (study.folder / "off.py").write_text(
        "class Off:\n    def decide(self, now):\n        return {'curtail_kw': now.pv_kw - now.load_kw}\n"
    )
    home = {"load": study.series([1] * 96), "pv": study.series(NOON), "battery": BATTERY}
    home["controller"] = {"type": "Off", "file": "off.py"}
    summary = study.run(home, tariffs={"negative": {"buy": 0.30, "sell": -0.05}}).summary
    assert (summary["curtailed_choice_kwh"], summary["battery_saving"]) == approx((20, 0))


def test_a_netting_year_runs_from_the_first_day(study):
    """The last 27 days export what the first 27 import. They lie in a thirteenth calendar month."""
    start, day = "2023-07-28", np.arange(366 * 24) // 24
    home = {
        name: study.series(1.0 * on, start=f"{start}T00:00Z") for name, on in (("load", day < 27), ("pv", day >= 339))
    }
    tariff = {"buy": 0.30, "sell": 0.03, "net_metering": "year", "peak_per_kw_month": 31}
    summary = study.run(home, tariffs={"netted": tariff}, time={"start": start, "days": 366}).summary
    assert (summary["bill_peak"], summary["bill"]) == approx((4 + 31, 4 + 31))
    assert not any("netted alone" in text for text in summary["warnings"])


def test_a_part_of_a_netting_year_is_warned_of(study):
    summary = study.run(tariffs={"netted": {"buy": 0.30, "net_metering": "year"}}, time={"days": 3}).summary
    assert "last year has only 3 of its days" in summary["warnings"][0]


@pytest.mark.slow
def test_the_projection_is_within_2_percent_of_ten_simulated_years_and_the_papers_understates(study):
    chance, hour = np.random.default_rng(0), np.arange(8760) % 24
    load = chance.gamma(2, 0.22, 8760) * np.repeat(chance.uniform(0.5, 1.5, 365), 24)
    pv = np.clip(np.sin((hour - 6) / 12 * np.pi), 0, None) * np.repeat(chance.uniform(0.5, 4, 365), 24)
    home = {"load": study.series(np.tile(load, 10)), "pv": study.series(np.tile(pv, 10)), "battery": "B4"}
    keys = {"tariffs": {"flat": {"buy": 0.25, "sell": 0.04}}, "record": {"groups": []}}
    simulated = study.run(home, time={"days": 3650}, economics={"projection": "madeira_eq5"}, **keys).summary
    projected, by_paper = (
        study.run(home, time={"days": 365}, economics={"projection": way}, **keys)
        for way in ("simulated", "madeira_eq5")
    )
    assert projected.households.battery_ten_year_saving[0] == approx(simulated["battery_saving"], rel=0.02)
    assert by_paper.households.battery_ten_year_saving[0] < 0.9 * simulated["battery_saving"]
    assert (projected.summary["warnings"], "understates" in by_paper.summary["warnings"][0]) == ([], True)


def test_a_comparison_says_when_a_gain_is_only_the_first_charge(study):
    variants = {"none": {}, "battery": {"households.0.battery": BATTERY}}
    path = study.write({"load": study.series([1] * 96)}, tariffs={"flat": {"buy": 0.3}}, variants=variants)
    assert main(["compare", str(path), "--out", str(study.folder / "out")]) == 0
    assert "battery: the homes' gain of 1.14 would be 0.00 if" in report(study.folder / "out")
