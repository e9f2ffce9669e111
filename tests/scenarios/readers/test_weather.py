"""Synthetic clear-sky years in each of PVGIS's layouts and as EPW. The sun must end up where pvlib has it."""

import json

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
    assert from_text(tmp_path, text)[0].value.tolist() == approx([0.8 * 0.97 * (1 - 0.004 * 800 / 25) * 0.86] * 2)
    with pytest.raises(cosim.InputError, match="holds sunlight, and no load"):
        case_of(study, {"load": {"file": "in.csv"}})
