"""Synthetic clear-sky years in each of PVGIS's layouts and as EPW. The sun must end up where pvlib has it."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

import cosim
from tests.scenarios.readers.reading import case_of, from_text, kwh

PLACE = pvlib.location.Location(45, 15)
HOURS = pd.date_range("2021-01-01", periods=8760, freq="h", tz="UTC")
SEEN = HOURS + pd.Timedelta(minutes=12)
SKY = PLACE.get_clearsky(SEEN, "simplified_solis").round(2).set_axis(HOURS)
HEAD = "Latitude (decimal degrees): 45.0\nLongitude (decimal degrees): 15.0\nElevation (m): 0\n"
INPUTS = {"location": {"latitude": 45, "longitude": 15, "irradiance_time_offset": 0.2}, "meteo_data": {}}


def typical_rows():
    stamps = [f"{2005 + time.month}{time:%m%d:%H%M}" for time in HOURS]
    columns = {"T2m": 25.0, "G(h)": SKY.ghi, "Gb(n)": SKY.dni, "Gd(h)": SKY.dhi, "WS10m": 2.0}
    return pd.DataFrame({"time(UTC)": stamps} | columns)


def epw(comment):
    head = f"LOCATION,x,-,x,x,0,45,15,1,0\nA\nB\nC\nD\nCOMMENTS 1,x\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1\n"
    rows = (
        f"2010,{time.month},{time.day},{time.hour + 1},0,?,25,0,0,0,0,0,0,{ghi},{dni},{dhi},0,0,0,0,0,2" + ",0" * 13
        for time, ghi, dni, dhi in SKY[["ghi", "dni", "dhi"]].itertuples()
    )
    return head + "\n".join(rows)


TYPICAL = {
    "csv": lambda: (
        f"{HEAD}Irradiance Time Offset (h): 0.2\nmonth,year\n"
        + "".join(f"{month},{2005 + month}\n" for month in range(1, 13))
        + typical_rows().to_csv(index=False)
    ),
    "json": lambda: json.dumps(
        {
            "inputs": INPUTS,
            "outputs": {"months_selected": [], "tmy_hourly": typical_rows().to_dict("records")},
            "meta": {"inputs": {}},
        }
    ),
    "epw": lambda: epw("Irradiance Time Offset (h):-0.8"),
}


@pytest.mark.parametrize("form", TYPICAL)
def test_a_typical_year_on_an_east_roof_in_a_leap_year(study, form):
    (study.folder / "year").write_text(TYPICAL[form]())
    pv = {"file": "year", "kwp": 2, "tilt_degrees": 40, "azimuth_degrees": 90, "losses": 0}
    case = case_of(study, {"pv": pv}, time={"start": "2024-06-21"})
    sun, sky = PLACE.get_solarposition(SEEN).set_axis(HOURS).loc["2021-06-21"], SKY.loc["2021-06-21"]
    angles = (40, 90, sun.apparent_zenith, sun.azimuth)
    plane = pvlib.irradiance.get_total_irradiance(
        *angles, sky.dni, sky.ghi, sky.dhi, 1322, albedo=0.2, model="haydavies"
    )
    through = plane.poa_direct * pvlib.iam.ashrae(pvlib.irradiance.aoi(*angles)) + plane.poa_diffuse
    expected = 2 * through / 1000 * (1 - 0.004 * plane.poa_global / (25 + 6.84))
    # Each value holds from 18 minutes before its hour, so the next one fills the hour's last 18 minutes.
    expected = 0.7 * expected + 0.3 * expected.shift(-1, fill_value=0)
    assert case.fleet.homes.pv_kw.series(0)[:24] == approx(expected.to_numpy(), abs=0.005)
    assert case.log.warnings == []


def test_an_epw_file_with_the_wrong_zone_gets_a_warning(tmp_path):
    assert (
        "h early for its place" in from_text(tmp_path, epw("none").replace(",45,15,1,0", ",45,15,2,0"))[1].warnings[0]
    )


def test_pvgis_hours_as_json_and_as_irradiance_alone(tmp_path, study):
    hours = [{"time": f"20230601:{hour}10", "G(i)": 800.0, "T2m": 25.0, "WS10m": 0.0, "Int": 0} for hour in (10, 11)]
    document = {"inputs": INPUTS | {"pv_module": {"peak_power": 4}}, "meta": {"inputs": {}}}
    frame, _ = from_text(tmp_path, json.dumps(document | {"outputs": {"hourly": [h | {"P": 2500} for h in hours]}}))
    assert (frame.index[0], kwh(frame)) == (pd.Timestamp("2023-06-01 10:00Z"), 5)

    text = f"{HEAD}Radiation database: x\n\nSlope: 30 deg.\n{pd.DataFrame(hours).to_csv(index=False)}"
    text = text.replace("\n20230601:11", "\n\n20230601:11")
    assert from_text(tmp_path, text)[0].value.tolist() == approx([0.8 * 0.97 * (1 - 0.004 * 800 / 25) * 0.86] * 3)
    with pytest.raises(cosim.InputError, match="holds sunlight, and no load"):
        case_of(study, {"load": {"file": "in.csv"}})


def hourly_power(form, watts, minute=10, start="2023-06-01"):
    times = pd.date_range(start, periods=len(watts), freq="h") + pd.Timedelta(minutes=minute)
    rows = pd.DataFrame({"time": times.strftime("%Y%m%d:%H%M"), "P": np.array(watts, dtype=float), "Int": 0})
    if form == "json":
        inputs = {"location": {"latitude": 45, "longitude": 15}, "meteo_data": {}, "pv_module": {"peak_power": 5}}
        return json.dumps({"inputs": inputs, "outputs": {"hourly": rows.to_dict("records")}, "meta": {"inputs": {}}})
    heading = f"{HEAD}Radiation database: x\n\nNominal power of the PV system (c-Si) (kWp):\t5.0\n"
    return (heading if form == "csv" else "") + rows.to_csv(index=False)


def minutes_of_pv(study, file, days=1):
    case = case_of(study, {"pv": {"file": file}}, time={"start": "2023-06-01", "days": days, "step": "1min"})
    return case.fleet.homes.pv_kw.series(0)[: 1440 * days]


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize("minute", [10, 30, 55])
def test_a_pvgis_value_fills_the_hour_around_its_instant(study, form, minute):
    (study.folder / "day").write_text(hourly_power(form, [0] * 12 + [4000] + [0] * 11, minute))
    expected_kw = np.zeros(1440)
    expected_kw[12 * 60 + minute - 30 : 12 * 60 + minute + 30] = 4
    assert minutes_of_pv(study, "day") == approx(expected_kw)


def test_so_it_does_without_the_heading_unless_stamps_says_otherwise(tmp_path):
    text, keys = hourly_power("bare", [0] * 12 + [4000] + [0] * 11), {"column": "P", "unit": "W"}
    assert from_text(tmp_path, text, "pv", **keys)[0].value.idxmax() == pd.Timestamp("2023-06-01 11:40Z")
    frame, _ = from_text(tmp_path, text, "pv", stamps="start", **keys)
    assert frame.value.idxmax() == pd.Timestamp("2023-06-01 12:10Z")


@pytest.mark.parametrize("minute", [10, 55])
def test_with_sun_at_midnight_utc_files_still_cover_their_days_and_keep_their_totals(study, minute):
    for day, first_w in ((1, 3000), (2, 1000)):
        text = hourly_power("csv", [first_w] + [0] * 22 + [2000], minute, f"2023-06-0{day}")
        (study.folder / f"day{day}.csv").write_text(text)
    assert minutes_of_pv(study, "day1.csv").sum() / 60 == approx(5)
    assert minutes_of_pv(study, "day*.csv", days=2).sum() / 60 == approx(8)


@pytest.mark.parametrize("form", TYPICAL)
def test_on_a_south_roof_a_typical_years_power_is_centred_on_solar_noon(tmp_path, form):
    frame, _ = from_text(tmp_path, TYPICAL[form]())
    day = frame.loc["2001-06-13"]  # when the equation of time is zero, noon at 15° east is 11:00 UTC
    middles = day.index.hour + day.index.minute / 60 + day.hours / 2
    assert np.average(middles, weights=day.value * day.hours) == approx(11, abs=0.03)
