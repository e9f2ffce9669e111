"""Gaps, warnings, pandas objects, paths, limits and `cosim inspect`, as a user meets them."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from scenarios.readers import file_sizes
from tests.scenarios.readers.reading import case_of

DAY = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")


def load_of(case, steps=24):
    return case.fleet.homes.load_kw.series(0)[:steps].tolist()


@pytest.mark.parametrize(("fill", "price"), [("previous", 0.1), ("linear", 0.2), ("zero", 0)])
def test_a_gap_in_prices_is_filled_as_the_user_chooses(study, fill, price):
    buy = study.series([0.1, np.nan] + [0.3] * 22, "EUR/kWh")
    with pytest.raises(cosim.InputError, match="set `fill`"):
        study.run(tariffs={"spot": {"buy": buy}})
    with pytest.warns(UserWarning, match="1 missing values are filled"):
        result = study.run(tariffs={"spot": {"buy": buy | {"fill": fill}}})
    assert result.timeseries.buy_price[1] == approx(price)
    assert [(each["kind"], each["values"]) for each in result.summary["repairs"]] == [("filled_gaps", 1)]


def test_a_counters_gap_keeps_its_energy_in_the_shape_of_the_mean_day(study):
    kwh = [1, 3] * 24
    kwh[30:32] = 2, 6
    readings = 5000 + np.cumsum([0.0, *kwh])
    readings[31] = np.nan
    case = case_of(study, {"load": study.series(readings, "kWh")}, time={"days": 2})
    assert (load_of(case, 48), case.log.counts["filled_gaps"]) == (approx(kwh), 2)


def test_implausible_data_gets_a_warning(study):
    def warnings(home):
        return " ".join(
            case_of(study, home, site={"latitude": 50, "longitude": 8}, time={"timezone": "UTC"}).log.warnings
        )

    sun = [0] * 9 + [2] * 6 + [0] * 9
    assert warnings({"pv": study.series(sun) | {"kwp": 3}, "load": study.series([0.4] * 24)}) == ""
    assert "of the PV in value comes at night" in warnings({"pv": study.series(np.roll(sun, 4)) | {"kwp": 3}})
    assert "4,003,320 kWh a year" in warnings({"load": study.series([457] * 24)})
    assert "4 kWh a year" in warnings({"load": study.series([0.4] * 24, "W")})


def test_columns_that_are_not_homes_are_not_dealt_out(study):
    pd.DataFrame({"load_kw": 1, "pv_kw": 2}, DAY).to_csv(study.folder / "home.csv")
    homes = case_of(study, {"count": 2, "load": {"file": "home.csv"}, "pv": {"file": "home.csv"}}).fleet.homes
    assert [(homes.load_kw.series(home)[0], homes.pv_kw.series(home)[0]) for home in (0, 1)] == [(1, 2), (1, 2)]


def test_a_long_table_is_dealt_out_by_meter(study):
    wide = pd.DataFrame({101: 1, 102: 2, 103: 3}, DAY.rename("time")).rename_axis(columns="meter_id")
    wide.stack().rename("kW").to_csv(study.folder / "meters.csv")
    homes = case_of(study, {"count": 3, "load": {"file": "meters.csv"}}).fleet.homes
    assert [homes.load_kw.series(home)[0] for home in range(3)] == [1, 2, 3]


def test_pv_keeps_its_solar_time_at_another_longitude(study):
    noon = study.series(([0] * 12 + [1] + [0] * 11) * 3, start="2022-12-31T00:00Z")
    pv = noon | {"align": "calendar", "measured_at": {"latitude": 50, "longitude": 0}}
    case = case_of(study, {"pv": pv}, site={"latitude": 50, "longitude": 22.5})
    assert case.fleet.homes.pv_kw.series(0)[9:13].tolist() == [0, 0.5, 0.5, 0]


def test_a_tilt_is_refused_with_a_file_of_power(study):
    with pytest.raises(cosim.InputError, match="tilt_degrees is for a synthetic profile or a weather file"):
        case_of(study, {"pv": study.series([0] * 24) | {"tilt_degrees": 20}})


@pytest.mark.parametrize(
    "index", [DAY, DAY.tz_convert("Asia/Tokyo"), DAY.tz_localize(None), DAY.tz_localize(None).to_period()]
)
def test_a_pandas_series_stands_for_a_file(study, index):
    load = pd.Series(np.arange(24) % 3 / 2, index, name="kW")
    for overrides in ({"households.0.load": load}, {"households.0.load": {"file": load.to_frame()}}):
        assert cosim.run(cosim.load_scenario(study.write(), overrides)).timeseries.load_kw.tolist() == load.tolist()


def test_results_keep_the_pandas_objects_and_run_again(study):
    prices, out = pd.Series(np.arange(24.0), DAY), study.folder / "out"
    scenario = cosim.load_scenario(study.write(), {"tariffs.spot.buy.file": prices, "tariffs.spot.buy.unit": "ct/kWh"})
    prices[:] = 0
    bills = [cosim.run(scenario, out).summary["groups"][0]["bill"]]
    bills += [cosim.run(out / "scenario.yaml", out, overwrite=True).summary["groups"][0]["bill"] for _ in range(2)]
    assert bills[0] == bills[1] == bills[2] > 0


@pytest.mark.parametrize("written", [r"new\tëst.csv", r'"new\tëst.csv"', r'"new\\tëst.csv"', "NEW/Tëst.CSV"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_from_windows_finds_a_file_from_a_mac(tmp_path, written, encoding):
    (tmp_path / "new").mkdir()
    pd.Series(2, DAY, name="kW").to_csv(tmp_path / "new" / unicodedata.normalize("NFD", "tëst.csv"))
    text = f"time: {{start: 2024-01-01, days: 1}}\r\nhouseholds:\r\n- name: Süd\r\n  load:\r\n    file: {written}\r\n"
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
    assert cosim.run(tmp_path / "s.yaml").summary["groups"][0]["load_kwh"] == 48


def test_files_past_the_limits_are_refused_unread(study):
    for name, size in (("big.csv", file_sizes.MAX_FILE_BYTES), ("big.yaml", file_sizes.MAX_SCENARIO_BYTES)):
        with (study.folder / name).open("wb") as file:
            file.truncate(size + 1)
    with pytest.raises(cosim.InputError, match="larger than 2,000 MB"):
        case_of(study, {"load": {"file": "big.csv"}})
    with pytest.raises(cosim.InputError, match="larger than 20 MB"):
        cosim.load_scenario(study.folder / "big.yaml")


EXPORT = "Bis;Bezug (Wh)\n27.10.2024 02:00;500\n27.10.2024 02:00;1500\n27.10.2024 03:00;\n27.10.2024 04:00;250\n"


def test_inspect_shows_how_a_file_is_understood(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(EXPORT)
    assert main(["inspect", str(tmp_path / "in.csv"), "--timezone", "Europe/Berlin"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for fact in ("Bis; at each interval's end", "Europe/Berlin", "2024-10-26 23:00 to 2024-10-27 03:00 UTC", "1 h"):
        assert fact in shown
    assert "Bezug (Wh) Wh 3 1 2.250 kWh 0.750 kW 0.250 kW 1.500 kW" in shown


def test_inspect_prints_rows_in_utc_and_kw_or_names_the_flag_it_needs(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(EXPORT)
    assert main(["inspect", str(tmp_path / "in.csv"), "--csv"]) == 2
    assert "--timezone" in capsys.readouterr().err
    assert main(["inspect", str(tmp_path / "in.csv"), "--csv", "--timezone", "Europe/Berlin"]) == 0
    rows = "time,value\n2024-10-26T23:00:00Z,0.5\n2024-10-27T00:00:00Z,1.5\n2024-10-27T02:00:00Z,0.25\n"
    assert capsys.readouterr().out == rows
