"""Which columns of a synthetic export become homes, and which do not."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from tests.scenarios.readers.reading import case_of, dealt, from_text, kwh

HOURS = pd.date_range("2024-01-01", periods=48, freq="h", name="time")
USE, OTHER, THIRD = np.random.default_rng(1).integers(50, 900, (3, 48)) / 1000
SUN = np.tile([0] * 8 + [0.5, 1, 1.5, 2, 2, 1.5, 1, 0.5] + [0] * 8, 2)
COUNTER = 8100 + np.cumsum(USE) - USE


def wide(columns):
    """With a vendor's dates, so that it is no plain file."""
    return pd.DataFrame(columns, HOURS).round(3).to_csv(date_format="%d.%m.%Y %H:%M")


def long(header, series, **more):
    frame = pd.DataFrame(series, HOURS).melt(var_name=header, value_name="kWh", ignore_index=False)
    return frame.assign(**more).to_csv(date_format="%d.%m.%Y %H:%M")


def homes_in(folder, text, **keys):
    (folder / "in.csv").write_text(text, encoding="utf-8")
    return dealt(folder / "in.csv", **keys)


CLEAR = {
    "numbered": (wide({"home_1": USE, "home_2": 3 * USE}), ["home_1", "home_2"]),
    "lettered": (wide({"Flat A": USE, "Flat B": 0 * USE}), ["Flat A", "Flat B"]),
    "nearly empty": (wide({"h1": 9 * USE, "h2": 0.001}), ["h1", "h2"]),
    "a unit for the column before it": (wide({"x": USE, "Unit": "kWh", "y": OTHER}), ["x"]),
    "a unit for the column after it": (wide({"Unit": "kWh", "x": USE, "Currency": "[EUR]", "y": OTHER}), ["x"]),
    "W as a status": (wide({"x": USE, "Status": "W"}), ["x"]),
    "M3 is a meter": (wide({"M1": USE, "M2": OTHER, "M3": THIRD}), ["M1", "M2", "M3"]),
    "m3 is gas": (wide({"x": USE, "y_m3": OTHER}), ["x"]),
    "gas in kWh": (wide({"Gas usage (kWh)": OTHER, "Electricity usage (kWh)": USE}), ["Electricity usage (kWh)"]),
    "dollars": (wide({"x": USE, "Unit": "kWh", "y": [f"${each:.2f}" for each in OTHER]}), ["x"]),
    "account": (wide({"Sopimus": 7_300_412, "x": USE}), ["x"]),
    "own counter": (wide({"Lukema (kWh)": COUNTER, "Kulutus (kWh)": USE}), ["Kulutus (kWh)"]),
    "total": (wide({"h1": USE, "h2": OTHER, "Yhteensä": USE + OTHER}), ["h1", "h2"]),
    "load and PV by home": (wide({"load_1": USE, "pv_1": SUN, "load_2": OTHER, "pv_2": SUN}), ["load_1", "load_2"]),
    "meters by any name": (long("meter", {"Solar Street": USE, "MW-7": OTHER}), ["Solar Street", "MW-7"]),
    "meters with costs": (long("meter", {"a": USE, "b": OTHER}, cost=0.1), ["a kWh", "b kWh"]),
}


@pytest.mark.parametrize("form", CLEAR)
def test_only_homes_are_dealt_out(tmp_path, form):
    names, log = homes_in(tmp_path, CLEAR[form][0], unit="kWh")
    assert (names, log.warnings) == (CLEAR[form][1], [])


WARNED = {
    "surnames": (wide({"Müller": USE, "Smith": OTHER}), ["Müller", "Smith"], "names are not alike"),
    "streets": (wide({"Water Lane 3": USE, "Solar Street 2": OTHER}), ["Water Lane 3", "Solar Street 2"], "not alike"),
    "channels": (wide({"Kanal 1": USE, "Kanal 2": OTHER}), ["Kanal 1", "Kanal 2"], "names are not alike"),
    "phases": (wide({"L1": USE, "L2": OTHER, "L3": THIRD}), ["L1", "L2", "L3"], "names are not alike"),
    "P and Q": (wide({"P": USE, "Q": OTHER}), ["P", "Q"], "names are not alike"),
    "one says load": (wide({"Hinta": OTHER, "Verbrauch": USE}), ["Verbrauch"], "and not Hinta"),
    "OBIS": (long("Code", {"2.8.0": SUN, "1.8.0": USE}), ["1.8.0"], "it has export too"),
    "A+": (wide({"A-": SUN, "A+": USE}), ["A+"], "it has export too"),
    "export alone": (wide({"Export": SUN}), ["Export"], "its name says export"),
}


@pytest.mark.parametrize("form", WARNED)
def test_a_choice_that_rests_on_names_alone_is_shown(tmp_path, form):
    names, log = homes_in(tmp_path, WARNED[form][0], unit="kWh")
    assert names == WARNED[form][1]
    assert WARNED[form][2] in " ".join(log.warnings)


UNLIKE = {
    "cost": (wide({"Kulutus": USE, "Hinta": 0.3 * USE}), "Hinta is in proportion to Kulutus"),
    "flag": (wide({"Kulutus": USE, "Laatu": [1, 1, 2] * 16}), "Laatu looks like ids, flags"),
    "row numbers": (wide({"Rivi": range(1, 49), "Kulutus": USE}), "Rivi looks like ids, flags or row numbers"),
    "export": (wide({"Osto": USE, "Myynti": SUN}), "Myynti is often 0"),
    "size": (wide({"column 2": USE, "column 3": 40_000 + OTHER}), "column 3 is .* times as large"),
    "unit": (wide({"Energia (kWh)": USE, "Teho (kW)": OTHER}), r"Teho \(kW\) is in kW"),
    "another counter": (wide({"Kulutus": OTHER, "Lukema": COUNTER}), "Lukema only rises"),
    "a counter and its cost": (wide({"Hinta": 0.3 * USE, "Lukema": COUNTER}), "Lukema only rises"),
    "sum of rooms": (wide({"Sauna": USE, "Keittiö": OTHER, "Talo": USE + OTHER}), "Talo is the sum of the others"),
}


@pytest.mark.parametrize("form", UNLIKE)
def test_unlike_columns_are_refused_with_the_choice(tmp_path, form):
    text, reason = UNLIKE[form]
    with pytest.raises(cosim.InputError, match=f"{reason}.* Set `column` to one of"):
        homes_in(tmp_path, text, unit="kWh")


def test_one_home_still_gets_the_first_column_if_the_odd_one_is_another(tmp_path):
    names, log = homes_in(tmp_path, UNLIKE["cost"][0], unit="kWh", most=1)
    assert (names, len(log.warnings)) == (["Kulutus"], 1)


def test_a_star_says_that_every_column_is_a_home(study):
    (study.folder / "in.csv").write_text(wide({"small": USE, "large": 2 * USE}))
    case = case_of(study, {"count": 2, "load": {"file": "in.csv", "unit": "kW", "column": "*"}})
    assert [case.fleet.homes.load_kw.series(home)[0] for home in (0, 1)] == approx([USE[0], 2 * USE[0]])
    assert case.log.warnings == []


def test_a_column_of_a_long_table_is_dealt_out_by_meter(study):
    (study.folder / "in.csv").write_text(long("meter", {"a": USE, "b": OTHER}, tariff=3))
    case = case_of(study, {"count": 2, "load": {"file": "in.csv", "column": "kWh", "date_order": "day_first"}})
    assert [case.fleet.homes.load_kw.series(home)[0] for home in (0, 1)] == approx([USE[0], OTHER[0]])


def test_two_groups_take_their_columns_from_tables_side_by_side(study):
    rows = [f"{time},1,{time - pd.Timedelta('1h')},2" for time in HOURS]
    (study.folder / "in.csv").write_text("\n".join(["t,a kW,t,b kW", *rows]))
    case = case_of(study, *({"count": 1, "load": {"file": "in.csv", "column": name}} for name in ("a kW", "b kW")))
    assert [case.fleet.homes.load_kw.series(home)[0] for home in (0, 1)] == [1, 2]


def test_inspect_says_which_column_a_load_would_get(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(CLEAR["own counter"][0], encoding="utf-8")
    assert main(["inspect", str(tmp_path / "in.csv")]) == 0
    assert f"As a load: one home, Kulutus (kWh), {USE.sum():.3f} kWh" in capsys.readouterr().out


def test_inspect_warns_of_columns_whose_names_are_not_alike(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(WARNED["surnames"][0], encoding="utf-8")
    assert main(["inspect", str(tmp_path / "in.csv"), "--unit", "kWh"]) == 0
    assert "names are not alike" in capsys.readouterr().out


def test_import_less_export_is_a_net_load_with_a_warning(study):
    (study.folder / "in.csv").write_text(wide({"Import (kWh)": USE, "Export (kWh)": SUN}))
    case = case_of(study, {"load": {"file": "in.csv", "column": "Import - Export"}})
    homes = case.fleet.homes
    assert (homes.load_kw.series(0) - homes.pv_kw.series(0))[:24] == approx((USE - SUN)[:24])
    assert "own use and PV are not known" in case.log.warnings[0]


def test_a_dash_in_a_name_is_no_difference(tmp_path):
    text = wide({"Import - Day (kWh)": USE, "Day (kWh)": OTHER})
    assert kwh(from_text(tmp_path, text, column="Import - Day")[0]) == approx(USE.sum())


def test_tariffs_that_take_turns_add_up_but_a_gap_in_one_phase_stays(tmp_path):
    by_day = HOURS.hour.isin(range(7, 23))
    turns = wide({"x": np.where(by_day, USE, np.nan), "y": np.where(by_day, np.nan, USE)})
    phases = wide({"x": USE, "y": np.where(by_day, np.nan, USE)})
    assert kwh(from_text(tmp_path, turns, column="x + y", unit="kWh")[0]) == approx(USE.sum())
    assert len(from_text(tmp_path, phases, column="x + y", unit="kWh")[0]) == 16


def test_a_name_that_comes_twice_is_reached_by_its_number(tmp_path):
    text = wide({"a": USE, "b": OTHER}).replace("time,a,b", "time,kWh,kWh")
    assert kwh(from_text(tmp_path, text, column="kWh #2")[0]) == approx(OTHER.sum())
    with pytest.raises(cosim.InputError, match="kWh #1, kWh #2"):
        from_text(tmp_path, text, column="kWh")


def test_a_register_with_few_rows_is_a_series_of_its_own(tmp_path):
    text = "\n".join(long("code", {"take": USE, "give": OTHER}).splitlines()[:55])
    assert kwh(from_text(tmp_path, text, column="take")[0]) == approx(USE.sum())


def test_pv_that_is_written_negative_or_left_blank_names_its_key(study):
    def pv(values, **keys):
        return case_of(study, {"pv": study.series(values) | {"kwp": 3} | keys}).fleet.homes.pv_kw.series(0)[:24]

    blank = np.where(SUN > 0, SUN, np.nan)
    with pytest.raises(cosim.InputError, match="set sign: reversed"):
        pv(-SUN)
    with pytest.raises(cosim.InputError, match="set fill: zero"):
        pv(blank)
    assert pv(-SUN, sign="reversed").tolist() == pv(blank, fill="zero").tolist() == SUN[:24].tolist()
