"""Files of the outdoor temperature."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim.cli import main
from scenarios.building.case import build_case


def outdoor_c(study, home=(), **keys):
    case = build_case(cosim.load_scenario(study.write({"heat_pump": {}} | dict(home), **keys)))
    return case.fleet.loads.equipment.outdoor_c, case.log


@pytest.mark.parametrize(
    ("header", "written", "keys"),
    [
        ("outdoor", -5, {}),
        ("T [°F]", 23, {}),
        ("temp_k", 268.15, {}),
        ("value", 23, {"unit": "°F"}),
        ("temp_c", -5, {}),
        ("T (0.1 degrees Celsius)", -50, {}),
        ("value", -50, {"unit": "0.1 °C"}),
    ],
)
def test_a_temperature_in_any_unit_beside_other_columns_with_a_gap(study, header, written, keys):
    table = pd.DataFrame({header: written}, pd.date_range("2024-01-01", periods=24, freq="h", name="time"), dtype=float)
    table.iloc[5] = np.nan
    table.assign(**{"wind [m/s]": 3.0}).to_csv(study.folder / "w.csv")
    values, log = outdoor_c(study, site={"temperature": {"file": "w.csv"} | keys})
    assert_allclose(values, -5)
    assert log.counts["filled_gaps"] == 1


def test_a_dew_point_does_not_pass_for_the_air(study):
    times = pd.date_range("2024-01-01", periods=24, freq="h", name="time")
    pd.DataFrame({"dew_point_2m (°C)": -5}, times).to_csv(study.folder / "w.csv")
    assert "seems to be another" in " ".join(outdoor_c(study, site={"temperature": {"file": "w.csv"}})[1].warnings)


def test_a_mark_for_a_missing_temperature_is_a_gap_and_kelvin_is_guessed_at(study):
    values, log = outdoor_c(study, site={"temperature": study.series([1, 2, 3, -999] + [0] * 20, "°C")})
    assert (values[3], log.counts["filled_gaps"]) == (1.5, 1)
    with pytest.raises(cosim.InputError, match=r"csv:2: value comes to 271 °C.*set unit: K"):
        outdoor_c(study, site={"temperature": study.series([271] * 24, None)})


@pytest.mark.parametrize(("written", "unit", "is_odd"), [(19, None, True), (19, "°C", False), (8, None, False)])
def test_a_frost_in_fahrenheit_does_not_pass_for_a_mild_day(study, written, unit, is_odd):
    site = {"latitude": 52, "longitude": 13, "temperature": study.series([written] * 24, unit)}
    assert ("If it is in Fahrenheit" in " ".join(outdoor_c(study, site=site)[1].warnings)) == is_odd


@pytest.mark.parametrize(("offset", "zone", "hour"), [(-25200, "America/Denver", 22), (7200, "Europe/Berlin", 13)])
def test_open_meteo_keeps_the_offset_that_it_states_whatever_the_season(study, offset, zone, hour):
    times = pd.date_range("2023-12-31", periods=72, freq="h")
    rows = "\n".join(f"{each:%Y-%m-%dT%H:%M},{5 if each.hour == 15 else 0}" for each in times)
    names = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
    (study.folder / "w.csv").write_text(f"{names}\n40,-105,1600,{offset},{zone},X\n\ntime,temperature_2m (C)\n{rows}")
    assert outdoor_c(study, site={"temperature": {"file": "w.csv"}})[0][:24].argmax() == hour


def test_the_temperature_is_that_of_the_pvs_weather_file(study, real_data):
    path = real_data.FOLDER / "solar/luxembourg_typical_year.epw"
    written = pd.read_csv(path, skiprows=8, header=None)[6]
    values, log = outdoor_c(study, {"pv": {"file": str(path), "kwp": 5}}, time={"start": "2023-01-01", "days": 365})
    assert (values[:8760].mean(), values[:8760].min()) == approx((written.mean(), written.min()), abs=0.01)
    assert "The outdoor temperature is that of" in " ".join(log.notices)


def test_inspect_shows_a_temperature(study, capsys):
    (study.folder / "w.csv").write_text("time,T [°F]\n2024-01-01 00:00,23\n2024-01-01 01:00,41", encoding="utf-8")
    assert main(["inspect", str(study.folder / "w.csv")]) == 0
    assert re.search(r"°F +2 +0 +32 +23 +41", capsys.readouterr().out)
