"""Money has its currency, and voltage its volts: in reports and in the terminal, and never the wrong ones."""

import re
import shutil

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from cosim.report.ratings import home_ratings_v
from tests.cosim.report.cases import FLAT, KW_AT, LOSSLESS, exporter, line_feeder, opening, report, trace
from tests.folders import STORED
from tests.networks import one_line, two_stations

RATED_V = 400 / np.sqrt(3)


def said(study, capsys, command, path, *flags):
    """By the report, and by the terminal."""
    assert main([command, str(path), "--out", str(study.folder / command), "--workers", "1", *flags]) == 0
    return report(study.folder / command), " ".join(capsys.readouterr().out.split())


def test_a_run_has_its_currency_in_sentences_tiles_and_tables(study, capsys):
    """The battery moves 2 kWh from 0.10 to 0.30. Another 1 kWh is bought."""
    home = exporter(study, {12: 2}) | {"load": study.series([0] * 22 + [2, 1]), "battery": LOSSLESS}
    page, terminal = said(study, capsys, "run", study.write(home, tariffs=FLAT, currency="NOK"))
    for words in ("cut the bills by 0.40 NOK in 1 day", "Saved by batteries 0.40 NOK", "Bill (NOK)"):
        assert words in page
    assert "Group Battery (kWh) Bill (NOK)" in page.replace("PV (kWp) ", "")  # nothing was curtailed: no such column
    assert "Total bills 0.30 NOK" in terminal
    assert "(NOK)" in terminal


def test_a_sizing_has_its_currency(study, capsys):
    home = exporter(study, {12: 2}) | {"load": study.series([0] * 23 + [2])}
    path = study.write(home, tariffs=FLAT, currency="NOK", sizing={"candidates": [LOSSLESS | {"price": 900}]})
    page, terminal = said(study, capsys, "size", path)
    assert "costs 900.00 NOK and cuts the bill by 0.40 NOK" in page
    assert "Price (NOK) Saving (NOK)" in page
    assert "(NOK)" in terminal


def test_a_sizing_says_that_the_presets_are_not_priced_in_its_currency(study, capsys):
    path = study.write(exporter(study, {12: 2}), tariffs=FLAT, currency="NOK", sizing={"candidates": ["A1"]})
    assert "the battery presets' prices are in euros" in said(study, capsys, "size", path)[0]


def test_remedies_have_their_currency_and_name_their_works_on_the_map(study, capsys):
    """A cap takes all that is over 35.2 kW, and costs 100 to set."""
    net = one_line()
    net.line.max_i_ka, net.line.name, net.bus.name = 1.0, "main street", ["station", "farm"]
    keys = {"feeder": study.feeder(net), "tariffs": FLAT, "currency": "EUR", "costs": {"cable_per_km": 50_000}}
    path = study.write(exporter(study, {11: 40}), remedies={"try": ["reinforcement"]}, **keys)
    page, _ = said(study, capsys, "remedies", path)
    assert "Without a remedy, the feeder has high voltage in 1 step." in page
    assert f"The remedy takes an investment of {50_000 * net.line.length_km[0]:,.0f} EUR." in page
    assert "Cable (EUR per km) 50,000 yours costs.cable_per_km" in page
    drawn = cosim.load_study(study.folder / "remedies").figures["works_map"]
    assert [each.text for each in drawn.layout.annotations] == ["<b>main street</b><br>station to farm"]
    assert "<b>Bus 1</b> farm" in trace(drawn, "Bus").hovertext


def test_a_comparison_gives_lost_pv_in_kwh_beside_its_value_and_voltage_in_volts(study, capsys):
    """16.8 kWh would have earned 0.10 each, and lifted 230.94 V by 5%."""
    variants = {"free": {}, "closed": {"curtailment.rule": "zero_export"}}
    keys = {"feeder": line_feeder(study), "tariffs": FLAT, "currency": "NOK", "variants": variants}
    for text in said(study, capsys, "compare", study.write(exporter(study, {11: KW_AT[1.05]}), **keys)):
        assert "PV lost to rule and network (kWh) 0.0 16.8 Value of that PV (NOK) 0.00 1.68" in text
        assert "Highest voltage (V) 242.5 230.9 Highest voltage (pu) 1.0500 1.0000" in text
        assert "are -1.68 NOK in “free”, against 0.00 NOK in “closed”." in text


def test_charts_have_a_scale_in_volts_and_the_map_names_the_worst_bus(study):
    net = one_line()
    net.line.max_i_ka, net.bus.name = 1.0, [7, "<farm>"]
    result = study.run(exporter(study, {11: KW_AT[1.05]}), feeder=study.feeder(net))
    figures = result.figures
    for name in ("voltage_over_time", "voltage_by_distance", "worst_day_voltage"):
        volts = figures[name].layout.yaxis2
        assert dict(zip(volts.ticktext, volts.tickvals, strict=True))["240"] == approx(1.03923)
        assert volts.matches == "y"
    assert max(trace(figures["voltage_over_time"], "Highest").customdata) == 242.5
    assert figures["highest_voltage_by_hour"].data[0].customdata[11, 0] == 242.5
    worst, source = (each.text for each in figures["map"].layout.annotations)
    assert (worst, source) == ("<b>&lt;farm&gt;</b><br>242.5 V (1.0500 pu)", "<b>Bus “7”</b><br>230.9 V (1.0000 pu)")
    assert "Highest voltage 242.5 V 1.0500 pu; limit 254.0 V" in opening(result)


@pytest.fixture
def two_ratings(study):
    """The east's 1 pu is 250 V, and the west's 230.94 V. With no load, all buses are at 1.02 pu."""
    net = two_stations()
    net.ext_grid.vm_pu, net.trafo.tap_pos, net.trafo.pfe_kw, net.trafo.i0_percent = 1.02, 0, 0.0, 0.0
    net.bus.loc[[20, 21, 22], "vn_kv"] = net.trafo.loc[1, "vn_lv_kv"] = 0.433
    net.switch, net.line, net.shunt = net.switch.drop(0), net.line.drop(4), net.shunt.drop(0)
    net.line.c_nf_per_km = 0.0
    variants = {"a": {}, "b": {"tariffs.flat.buy": 0.4}}
    return study.write({"load": study.series([0] * 24)}, feeder=study.feeder(net), tariffs=FLAT, variants=variants)


def test_with_two_ratings_each_home_and_bus_has_its_own_volts_and_the_feeder_none(study, capsys, two_ratings):
    page, terminal = said(study, capsys, "run", two_ratings)
    assert set(re.findall(r"(\d{3}\.\d) 1\.0200", page.partition("Each home")[2])) >= {"235.6", "255.0"}
    assert "own rating 1.0200 to 1.0200 pu" in terminal
    assert "V at most homes" in terminal
    figures = cosim.load_results(study.folder / "run").figures
    hover = {text.partition("</b>")[0]: text for text in trace(figures["map"], "Buses").hovertext}
    assert "255.0 V" in hover["<b>Bus 21"]
    assert "235.6 V" in hover["<b>Bus 11"]
    assert "yaxis2" not in figures["voltage_over_time"].layout


@pytest.mark.parametrize("arguments", [["compare"], ["sweep", "--vary", "feeder.slack_vm_pu=1.02,1.03"]])
def test_with_two_ratings_a_study_gives_its_extremes_in_per_unit_alone(study, capsys, two_ratings, arguments):
    for text in said(study, capsys, arguments[0], two_ratings, *arguments[1:]):
        assert "1.0200" in text
        assert not re.search(r"235\.6|255\.0|\(V\)", text)


def test_with_two_ratings_each_bus_is_shown_against_its_own_limit(study, capsys, two_ratings):
    """Under 230 V + 10%, the east's 255 V are 2 V over, and the west's 235.56 V are 17.44 V under."""
    page, _ = said(study, capsys, "run", two_ratings, "--set", "limits.nominal_v=230")
    assert "Hours with a step past one: 24." in page
    assert "had a voltage past its limit" in page
    assert "No hour is past" not in page
    shown = trace(cosim.load_results(study.folder / "run").figures["map"], "Highest voltage").marker.color
    assert sorted(set(shown.round(1))) == [-17.4, 2.0]
    assert (
        "Voltage was above its limit in"
        in said(study, capsys, "compare", two_ratings, "--set", "limits.nominal_v=230")[0]
    )


def test_studies_do_not_rank_voltages_in_per_unit_of_different_ratings(study, capsys):
    """1.02 pu of 433 V is more than 1.05 pu of 400 V."""
    for name, kv, vm_pu in (("low", 0.4, 1.05), ("high", 0.433, 1.02)):
        net = one_line(vm_pu=vm_pu)
        net.bus.vn_kv = kv
        pp.to_json(net, str(study.folder / f"{name}.json"))
    variants = {
        f"{price} + {name}": {"feeder.source": f"{name}.json", "tariffs.flat.buy": price}
        for price in (1, 2)
        for name in ("low", "high")
    }
    keys = {"feeder": {"source": "low.json"}, "limits": {"nominal_v": 230}, "tariffs": FLAT, "variants": variants}
    path = study.write({"load": study.series([0] * 24)}, **keys)
    compared = said(study, capsys, "compare", path)[0]
    swept = said(study, capsys, "sweep", path, "--vary", "feeder.source=low.json,high.json")[0]
    assert not re.search("lowers the highest|judged by other limits|voltage ranges|is lowest in", compared + swept)
    assert all("cannot be compared" in page for page in (compared, swept))


def test_a_sweep_with_one_rating_has_volts(study, capsys):
    path = study.write(exporter(study, {}), feeder=line_feeder(study))
    page, terminal = said(study, capsys, "sweep", path, "--vary", "feeder.slack_vm_pu=1.0,1.02")
    assert "Highest voltage ranges from 230.9 V (1.0000 pu) to 235.6 V (1.0200 pu)." in page
    assert "235.6" in terminal


def test_a_home_across_a_split_phase_does_not_get_its_buses_volts():
    buses = pd.DataFrame({"vn_kv": [0.208, 0.23], "rated_v": [120.0, 230.0]})
    homes = pd.DataFrame({"bus": [0, 0, 1], "between_phases": [False, True, True]})
    assert home_ratings_v(homes, buses).tolist() == approx([120, np.nan, 230], nan_ok=True)


@pytest.mark.parametrize("name", ["version_1", "version_1_three_phase"])
def test_a_run_that_stored_no_rating_has_that_of_its_400_v_network(name):
    result = cosim.load_results(STORED / name)
    assert f"Highest voltage {RATED_V * result.summary['vm_max_pu']:.1f} V" in opening(result)


def test_a_comparison_without_its_variants_folders_has_no_volts(tmp_path):
    folder = shutil.copytree(STORED / "version_1_studies/comparison", tmp_path / "comparison")
    assert "245.1 V (1.0612 pu)" in opening(cosim.load_study(folder))
    shutil.rmtree(folder / "variants/2-capped")
    assert "free yes 1.0612 pu" in opening(cosim.load_study(folder))


@pytest.fixture
def two_stations_at_rest(study):
    """A line of 0.5 Ω from each of two stiff busbars, of 400 V and 433 V. Each exports on a day of its own."""
    net = pp.create_empty_network()
    for name, kv in (("west", 0.4), ("east", 0.433)):
        busbar, house = pp.create_buses(net, 2, kv, name=[f"{name} busbar", name])
        pp.create_ext_grid(net, busbar)
        pp.create_line_from_parameters(net, busbar, house, 1, 0.5, 1e-9, 0, 1)
        pp.create_load(net, house, 0)
    homes = exporter(study, {11: 16.8}, 48) | {"buses": [1]}, exporter(study, {35: 3.787}, 48) | {"buses": [3]}
    return study.write(*homes, feeder=study.feeder(net), tariffs=FLAT, time={"days": 2}, limits={"nominal_v": 230})


def test_with_two_ratings_headroom_is_that_of_the_bus_nearest_its_limit(study, capsys, two_stations_at_rest):
    """16.8 kW lift the west to 1.05 pu, or 242.5 V. 3.787 kW lift the east to only 1.01 pu, but that is 252.5 V."""
    page, _ = said(study, capsys, "run", two_stations_at_rest)
    assert "Worst bus for high voltage 252.5 V bus east (index 3): 1.0100 pu; limit 253.0" in page
    assert "2 January 2024 at 11:00 had the voltage that came nearest to its bus's limit." in page
    steps = cosim.load_results(study.folder / "run").feeder
    assert steps.overvoltage_pu.max() == approx(1.01 - 253 / (433 / 3**0.5), abs=1e-5)
    assert steps.undervoltage_pu.max() == approx(207 / (400 / 3**0.5) - 1, abs=1e-5)
    page, _ = said(study, capsys, "remedies", two_stations_at_rest)
    assert "nearest to its upper limit, 252.5 V (1.0100 pu) at bus east (index 3), whose limit is 253.0 V" in page
