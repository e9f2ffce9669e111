"""Sizing, against the Madeira paper's tables and hand calculations."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from agents.controllers.precharge import target_soc
from agents.devices.presets import COMBINATIONS
from cosim.cli import main
from cosim.studies.sizing.candidates import for_precharge, for_self_consumption, modules, precharge_hours
from tests.cosim.report.cases import FLAT, report
from tests.cosim.shifting import shifting_home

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


def test_sizing_names_no_best_battery_where_none_saves(study, capsys):
    path = study.write(
        {"load": study.series([1] * 96), "battery": {"capacity_kwh": 10, "power_kw": 5}},
        tariffs={"flat": {"buy": 0.32}},
    )
    candidates = "sizing.candidates=[{capacity_kwh: 10, power_kw: 5, price: 900}]"
    assert main(["size", str(path), "--set", candidates, "--out", str(study.folder / "out")]) == 0
    assert "No battery saves money." in capsys.readouterr().out
    assert "No battery saves money." in report(study.folder / "out")


def test_sizing_ranks_a_year_by_net_present_value(study):
    """The small one earns 146 a year for 500, and the large one 292 for 1,100."""
    hour = np.arange(8760) % 24
    home = {"load": study.series(4 * (hour == 20)), "pv": study.series(4 * (hour == 12))}
    ideal = {"power_kw": 4, "efficiency": 1, "soc_min": 0, "soc_max": 1}
    candidates = [ideal | {"capacity_kwh": 2, "price": 500}, ideal | {"capacity_kwh": 4, "price": 1100}]
    keys = {"tariffs": {"flat": {"buy": 0.3, "sell": 0.1}}, "economics": {"discount_rate": 0}}
    path = study.write(home, time={"days": 365}, sizing={"candidates": candidates}, **keys)
    assert main(["size", str(path), "--out", str(study.folder / "out")]) == 0
    table = pd.read_csv(study.folder / "out/sizing.csv")
    assert table[["rank", "capacity_kwh", "battery_npv"]].to_numpy().ravel() == approx([1, 4, 1820, 2, 2, 960])
    said = report(study.folder / "out")
    assert "The best battery is 4 kWh, 4 kW, by net present value." in said
    assert "Allowing for any ageing, it pays back in 3.8 years." in said
