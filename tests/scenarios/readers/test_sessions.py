"""Files of charging sessions, and of the outdoor temperature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from scenarios.building.case import build_case
from scenarios.log import Log
from scenarios.readers.sessions.cars import read_cars
from scenarios.schema.ev import Sessions
from scenarios.timeline import Timeline

BERLIN = {"start": "2024-01-15", "days": 2, "timezone": "Europe/Berlin"}
PLAIN = "plug_in,plug_out,kwh\n"


def built(study, text, count=1, time=BERLIN, **keys):
    if text is not None:
        (study.folder / "s.csv").write_bytes(text.encode("cp1252") if isinstance(text, str) else text)
    home = {"count": count, "ev": {"sessions": {"file": "s.csv"} | keys}, "tariff": "madeira_single"}
    return build_case(cosim.load_scenario(study.write(home, time=time)))


def sessions(case):
    """In hours from the start."""
    return np.array(case.fleet.loads.equipment.sessions[["plug_in", "plug_out", "kwh"]].tolist())


FORMS = {
    "plain": PLAIN + "2024-01-15 18:30,2024-01-16 07:00,12.5",
    "hyphens": "plug-in,plug-out,kWh\n2024-01-15T17:30:00Z,2024-01-16T07:00+01:00,12.5",
    "german": "Ladevorgänge\n\nNr;Beginn;Ende;Energie (kWh);Kosten (€)\n1;15.01.2024 18:30;16.01.2024 07:00;12,5;4,1",
    "utc in the heading": "Start (UTC),End (UTC),Energy [Wh]\n2024-01-15 17:30,2024-01-16 06:00,12500",
    "date and time apart": "StartDate,StartTime,EndDate,EndTime,Energy\n2024-01-15,18:30:00,2024-01-16,07:00:00,12.5",
    "one date": "Date,From,To,kWh\n15/01/2024,18:30,07:00,12.5",
    "american": "Start,Stop,Energy\n1/15/2024 6:30 PM,1/16/2024 7:00 AM,12.5 kWh",
    "duration": "Start,Duration (h),kWh\n2024-01-15 18:30,12.5,12.5",
    "duration on a clock": "Start,Duration,kWh\n2024-01-15 18:30,12:30:00,12.5",
    "epoch": "start,end,kwh\n1705339800,1705384800,12.5",
    "charging ends sooner": "connectionTime,doneChargingTime,disconnectTime,kWhDelivered\n"
    "2024-01-15 18:30,2024-01-15 20:00,2024-01-16 07:00,12.5",
    "meter readings beside": "Start,End,Meter start kWh,Meter end kWh,Max power kW,Energy kWh\n"
    "2024-01-15 18:30,2024-01-16 07:00,100,112.5,11,12.5\nTotal,,,,,12.5",
}


@pytest.mark.parametrize("form", FORMS)
def test_one_session_in_many_forms(study, form):
    assert_allclose(sessions(built(study, FORMS[form])), [[18.5, 31, 12.5]])


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_a_workbook_and_parquet_with_a_missing_end(study, write):
    times = {"Plug in": ["2024-01-15 18:30", "2024-01-16 20:00"], "Plug out": ["2024-01-16 00:00", None]}
    name = "s.xlsx" if write == "to_excel" else "s.parquet"
    getattr(pd.DataFrame(times).apply(pd.to_datetime).assign(kWh=[12.5, 3]), write)(study.folder / name, index=False)
    assert_allclose(sessions(built(study, None, file=name)), [[18.5, 24, 12.5], [44, 49.5, 3]])


def test_overlaps_missing_ends_and_broken_rows_are_mended_and_counted(study):
    rows = ["16 10:00,,4", "15 08:00,2024-01-15 12:00,5", "15 11:00,2024-01-15 13:00,2", "16 12:00,2024-01-16 11:00,1"]
    rows += ["15 08:00,2024-01-15 12:00,5", "16 20:00,2024-01-16 22:00,"]
    case = built(study, PLAIN + "\n".join(f"2024-01-{row}" for row in rows))
    assert_allclose(sessions(case), [[8, 13, 7], [34, 36, 4], [36, 39, 1]])
    counts = [case.log.counts[name] for name in ("overlapping_sessions", "sessions_without_end", "dropped_sessions")]
    assert counts == [1, 2, 2]


def test_cars_are_dealt_out_and_those_that_are_absent_come_last(study):
    days = {"late": (16, 17), "a": (10, 20), "b": (12, 19)}
    rows = [f"{name},2024-01-{day} 18:00,2024-01-{day} 20:00,5" for name, own in days.items() for day in own]
    text = "user_id," + PLAIN + "\n".join(rows)
    assert built(study, text, 2).homes.ev_source.tolist() == ["s.csv: a", "s.csv: b"]
    assert built(study, text, car="late").homes.ev_source.tolist() == ["s.csv: late"]
    assert "so 1 of 4 homes repeat" in " ".join(built(study, text, 4).log.warnings)


def test_another_years_sessions_keep_their_weekday_and_clock_time(study):
    """14 January 2019 and 15 January 2024 are Mondays."""
    text = PLAIN + "\n".join(f"2019-01-{day} 18:00,2019-01-{day} 20:00,{day}" for day in (10, 14, 20))
    assert_allclose(sessions(built(study, text, align="calendar")), [[18, 20, 14]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,c\n1,2,3", "no row has the headings of sessions. Its headings seem to be: a, b, c"),
        (PLAIN, "it has no sessions"),
        (PLAIN + "2024-01-15 18:00,2024-01-15 20:00,9000", "s.csv:2: kwh is 9000 kWh.*set unit: Wh"),
        (PLAIN + "2024-01-15 18:00,2024-01-15 20:00,5\n2024-01-16 18:00,soon,5", "s.csv:3: 'soon' is not a time"),
        (PLAIN + "01/02/2024 18:00,01/02/2024 20:00,5", "Set date_order"),
        (PLAIN + "2024-01-15 20:00,2024-01-15 18:00,5", "end before they begin"),
        (PLAIN + "2019-01-15 18:00,2019-01-15 20:00,5", "it covers 2019-01-15 18:00 to .*align: calendar"),
        (PLAIN + "2024-01-15,2024-01-16,5", "no time of day"),
        ("start,kwh,cost\n2024-01-15 18:00,5,1", "no column seems to hold the time at which the car leaves"),
        (PLAIN + "\n".join(f"2024-01-15 18:0{n},2024-01-15 22:00,5" for n in range(8)), "If it has several cars"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_with_its_place(study, text, words):
    with pytest.raises(cosim.InputError, match=words):
        built(study, text)


def test_the_norwegian_file_is_read_as_it_is_published(study, real_data):
    """By pandas: 447,735.02 kWh, 38 sessions without an end, and 89 that begin before an earlier one has ended."""
    file, years = str(real_data.FOLDER / "ev/norway_sessions.csv"), {"start": "2018-02-01", "days": 1300}
    scenario, log = cosim.load_scenario(study.write(time=years)), Log()
    cars = read_cars(
        Sessions(file=file), (), scenario._origin, Timeline(1_517_443_200, 3600, 31_200, 0, "Europe/Oslo"), log
    )
    assert (len(cars), sum(each.kwh.sum() for each in cars)) == approx((267, 447_735.02))
    assert (log.counts["sessions_without_end"], log.counts["overlapping_sessions"]) == (38, 89)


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
    ],
)
def test_a_temperature_in_any_unit_beside_other_columns_with_a_gap(study, header, written, keys):
    table = pd.DataFrame({header: written}, pd.date_range("2024-01-01", periods=24, freq="h", name="time"), dtype=float)
    table.iloc[5] = np.nan
    table.assign(**{"wind [m/s]": 3.0}).to_csv(study.folder / "w.csv")
    values, log = outdoor_c(study, site={"temperature": {"file": "w.csv"} | keys})
    assert_allclose(values, -5)
    assert log.counts["filled_gaps"] == 1


def test_a_mark_for_a_missing_temperature_is_refused(study):
    with pytest.raises(cosim.InputError, match=r"csv:5: value comes to -999 °C"):
        outdoor_c(study, site={"temperature": study.series([1, 2, 3, -999] + [0] * 20, "°C")})


def test_the_temperature_is_that_of_the_pvs_weather_file(study, real_data):
    path = real_data.FOLDER / "solar/luxembourg_typical_year.epw"
    written = pd.read_csv(path, skiprows=8, header=None)[6]
    values, log = outdoor_c(study, {"pv": {"file": str(path), "kwp": 5}}, time={"start": "2023-01-01", "days": 365})
    assert (values[:8760].mean(), values[:8760].min()) == approx((written.mean(), written.min()), abs=0.01)
    assert "The outdoor temperature is that of" in " ".join(log.notices)
