"""Hosting capacity, comparisons and reports with cars, heat pumps and dimming."""

import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from cosim.studies.hosting.trials import Trials
from tests.cosim.report.cases import done, opening, report, trace
from tests.docs import snippet, undescribed
from tests.flexible import NO_LOAD, STEADY, car
from tests.networks import one_line

EVENING = ("01 18:00", "01 23:00", 22)


def street(study, homes=8):
    """At 0.9 pu it gives 320 * 0.9 * 0.1 = 28.8 kW."""
    net = one_line()
    net.line.max_i_ka = 1.0
    pp.create_loads(net, [1] * (homes - 1), p_mw=0)
    return {"feeder": study.feeder(net), "other": {"load": NO_LOAD}, "site": {"temperature": 0}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("with_pump", "keys", "homes", "limit", "words"),
    [
        (False, {}, 2, "undervoltage", "Plan on cars in 2 of the feeder's 8 homes."),
        # 6 cars keep 4.2 kW each. 3 get 9.6 kW, and are dimmed in two hours; 4 get 7.2 kW, and in three.
        (False, {"dimming": {"rule": "section_14a"}, "share": 0.5}, 6, "undervoltage", "The capacity rests on dimming"),
        (False, {"dimming": {"rule": "envelope"}, "share": 0.1}, 3, "dimming", "a home dimmed in 10.0% of the steps"),
        # A home takes 3.7 + 1.635 kW.
        (True, {}, 5, "undervoltage", "Plan on cars and heat pumps in 5 of"),
    ],
)
def test_hosting_capacity_by_hand(study, with_pump, keys, homes, limit, words):
    home = (
        {"ev": car(study, EVENING, charger_kw=3.7), "heat_pump": STEADY} if with_pump else {"ev": car(study, EVENING)}
    )
    hosting = {"placements": 2, "tolerated_dimmed_share": keys.get("share", 0)}
    keys = {"hosting": hosting, "dimming": keys.get("dimming", {}), **street(study)}
    found = studied(study, "hosting-capacity", home | {"load": NO_LOAD}, **keys)
    assert found.table[["equipped_homes", "ev_homes", "limit"]].to_numpy().tolist() == [[homes, homes, limit]] * 2
    assert (found.summary["planning_homes"], found.table.uptake[0]) == (homes, homes / 8)
    assert words in report(found.folder)


def studied(study, command, *homes, flags=(), **keys):
    return done(command, study.write(*homes, **keys), *flags)


@pytest.mark.slow
@pytest.mark.parametrize("cars", [5, 8, 12])
def test_an_uptake_of_a_files_cars_is_the_same_in_a_run(study, cars):
    rows = [f"{nth},2024-01-01 18:00,2024-01-01 19:00,{1 + 7 * nth % 11}" for nth in range(cars)]
    (study.folder / "s.csv").write_text("\n".join(["car,plug_in,plug_out,kwh", *rows]))
    net = one_line()
    net.line.max_i_ka = 1.0
    for _ in range(7):
        bus = pp.create_bus(net, 0.4)
        pp.create_line(net, 1, bus, 0.001, "NAYY 4x150 SE")
        pp.create_load(net, bus, 0)
    home, keys = (
        {"load": NO_LOAD, "ev": {"sessions": {"file": "s.csv"}}},
        {"feeder": study.feeder(net), "other": {"load": NO_LOAD}},
    )
    found = studied(study, "hosting-capacity", home, hosting={"placements": 3}, **keys)
    orders = pd.read_csv(found.folder / "hosting_orders.csv")
    for row in found.table.itertuples():
        buses = orders.bus[orders.placement == row.placement].tolist()
        runs = [study.run(home | {"buses": buses[: row.equipped_homes + more]}, **keys) for more in (0, 1)]
        assert [each.summary["limits_kept"] for each in runs] == [True, False]


@pytest.mark.slow
def test_a_mix_is_counted_by_kind_and_devices_that_go_without_are_warned_of(study):
    """The first car takes 2 kW for five hours, of its 22 kWh."""
    cars, pumps = {"ev": car(study, EVENING), "contract_kw": 2}, {"heat_pump": STEADY | {"heat_kw": 1, "backup_kw": 0}}
    homes = [each | {"load": NO_LOAD, "count": count} for each, count in ((cars, 1), (pumps, 3))]
    text = report(studied(study, "hosting-capacity", *homes, hosting={"placements": 1}, **street(study, 4)).folder)
    assert "cars or heat pumps in 4 of the feeder's 4 homes (cars in 1 and heat pumps in 3)" in text
    assert "cars leave without up to 12.0 kWh" in text
    assert "If they were kept warm" in text
    assert "of the PV lost" not in text


@pytest.mark.slow
def test_a_gain_from_energy_that_is_only_put_off_is_warned_of(study):
    home = {"name": "h", "load": NO_LOAD, "ev": car(study, ("01 18:00", "02 07:00", 10), charging="solar")}
    variants = {"at once": {"households.h.ev.charging": "arrival"}, "later": {}}
    found = studied(study, "compare", home, variants=variants, tariffs={"flat": {"buy": 0.3}})
    assert "the homes' gain of 3.00 would be 0.00" in " ".join(found.summary["warnings"])


@pytest.mark.slow
def test_a_sweep_of_cars_shows_what_import_does(study, capsys):
    flags = ["--vary", "households.0.ev.charger_kw=3.7,11"]
    studied(study, "sweep", {"load": NO_LOAD, "ev": car(study, EVENING)}, flags=flags, **street(study, 1))
    printed = capsys.readouterr().out
    assert ("Lowest" in printed, "3.5" in printed.split(), "Curtailed" in printed) == (True, True, False)


def test_a_home_with_pv_takes_a_car_and_keeps_its_pv(study):
    groups = {"buses": [1], "pv": study.series([3] * 24), "name": "old"}, {"ev": {}, "pv": study.series([5] * 24)}
    uptake = Trials(cosim.load_scenario(study.write(*groups, **street(study, 3)))).uptake
    homes = uptake.case(uptake.adopters(1, 3), batteries=True).homes
    assert (homes.kwp.tolist(), homes.charger_kw.tolist()) == ([3, 5, 5], [11] * 3)


def test_the_report_shows_load_by_device_the_winter_day_dimming_unmet_charge_and_cold(study):
    """Four homes ask for 11 kW for the car and, as the first hour is dimmed, 1 / 2.6 kW for a pump of 1 kW."""
    pump = STEADY | {"heat_kw": 1, "backup_kw": 0}
    home = {"load": NO_LOAD, "ev": car(study, ("01 18:00", "01 20:00", 22)), "heat_pump": pump}
    result = study.run(home, dimming={"rule": "envelope"}, **street(study, 4))
    figures, pump_kw = result.figures, 4 / 2.5996
    assert trace(figures["load_by_device"], "Cars").y[18] == approx(28.8 - pump_kw, abs=0.01)
    assert trace(figures["worst_winter_day"], "Dimmed").y[18] == approx(44 + pump_kw - 28.8, abs=0.01)
    assert list(figures["dimming_by_home"].data[0].y) == [2] * 4
    assert list(figures["unmet_charge_by_home"].data[0].y) == approx([22 - (28.8 - pump_kw) / 2] * 4, abs=0.01)
    assert list(figures["cold_by_home"].data[0].y) == approx(result.households.cold_degree_hours.tolist())
    assert "4 cars took 54.5 kWh, and left 33.5 kWh short in all." in opening(result)
    assert "Dimming acted for 2 h, and held back up to 16.7 kW. 4 homes bore it, the worst-hit for 2 h." in opening(
        result
    )
    names = set(result.summary).union(result.households, result.feeder, result.timeseries, figures)
    assert undescribed(names, "results", "economics", "tariffs", "report") == set()


def test_the_manuals_scenario_runs_and_runs_again_from_its_results(study):
    keys = snippet("cars-and-heat-pumps")
    result = study.run(*keys.pop("households"), **keys)
    assert (result.summary["cars"], result.summary["heat_pumps"]) == (34, 34)
    assert "The outdoor temperature is synthetic" in opening(result)
    assert cosim.run(result.folder / "scenario.yaml").timeseries.equals(result.timeseries)


@pytest.mark.slow
def test_the_shipped_example_shows_what_each_way_does_to_the_peak(tmp_path):
    assert main(["compare", "cars_and_heat_pumps", "--out", str(tmp_path), "--workers", "1"]) == 0
    found = cosim.load_study(tmp_path)
    table = found.table
    assert table.peak_import_kw[:3].is_monotonic_increasing
    assert table.bill[:3].is_monotonic_decreasing
    assert (table.limits_kept.tolist(), (table.dimming_hours > 0).tolist()) == ([1, 1, 0, 1], [False] * 3 + [True])
    assert ["when they leave or the run ends" in text for text in found.summary["warnings"]] == [True, True]
