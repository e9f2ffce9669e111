"""Files of charging sessions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim.cli import main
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
    "charging ends sooner": "connectionTime,doneChargingTime,disconnectTime,kWhRequested,kWhDelivered\n"
    "2024-01-15 18:30,2024-01-15 20:00,2024-01-16 07:00,20,12.5",
    "meter readings beside": "Start,End,Meter start kWh,Meter end kWh,Max power kW,Energy kWh\n"
    "2024-01-15 18:30,2024-01-16 07:00,100,112.5,11,12.5\nTotal,,,,,12.5",
    "utc before a word": "UTCTransactionStart,UTCTransactionStop,TotalEnergy\n2024-01-15 17:30,2024-01-16 06:00,12.5",
    "utc in a title": "All times in UTC\nstart,end,kwh\n2024-01-15 17:30,2024-01-16 06:00,12.5",
    "a column of zones": "start,end,timezone,kwh\n2024-01-15 17:30,2024-01-16 06:00,Europe/London,12.5",
    "a zone for each end": "Start Date,Start Time Zone,End Date,End Time Zone,Charging Time,kWh\n"
    "01/15/2024 09:30 AM,PST,01/16/2024 06:00 AM,UTC,02:00:00,12.5",
    "duration in words": "Start;Dauer;kWh\n15.01.2024 18:30;12 Std. 30 Min.;12,5",
    "duration in letters": "Start,Duration (h),kWh\n2024-01-15 18:30,12h30m0s,12.5",
    "duration in days": "Start;Duration;kWh\n2024-01-15 18:30;0 days, 12:30:00;12.5",
    "only meter readings": "Start;Ende;Anfangszählerstand (kWh);Endzählerstand (kWh)\n"
    "15.01.2024 18:30;16.01.2024 07:00;100,00;112,50",
    "from pv and grid": "Start,End,Solar kWh,Grid kWh\n2024-01-15 18:30,2024-01-16 07:00,2.5,10",
    "a row of units": "Start;Ende;Energie\n;;Wh\n15.01.2024 18:30;16.01.2024 07:00;12500",
    "norwegian": "Lader;Tilkoblet;Frakoblet;Forbruk (kWh)\nP1;15.01.2024 18:30;16.01.2024 07:00;12,5",
}


@pytest.mark.parametrize("form", FORMS)
def test_one_session_in_many_forms(study, form):
    assert_allclose(sessions(built(study, FORMS[form])), [[18.5, 31, 12.5]])


def test_the_energy_may_be_named_as_a_difference_and_a_lone_reading_is_warned_of(study):
    text = "startTimestamp,stopTimestamp,meterStart,meterStop\n2024-01-15T17:30Z,2024-01-16T06:00Z,100000,112500"
    for columns in ({}, {"kwh": "meterStop - meterStart"}):
        assert_allclose(sessions(built(study, text, unit="Wh", columns=columns)), [[18.5, 31, 12.5]])
    assert "If it is a meter's reading" in built(study, text, unit="Wh", columns={"kwh": "meterStop"}).log.warnings[0]


@pytest.mark.parametrize(
    ("headings", "ids", "cars", "warning"),
    [
        ("Kundennummer", ["1001", "1002", "1001"], 2, None),
        ("ChargeBoxId,ConnectorId", ["A,1", "B,1", "A,2"], 2, None),
        ("Ladepunkt,Ladestation", ["1,A", "1,B", "1,A"], 2, None),
        ("Meter at start (Wh),meterStop", ["1,2", "2,3", "3,4"], 1, None),
        ("Wallbox,RFID", ["A,x", "A,y", "A,x"], 1, None),
        ("Wallbox,Fahrzeug", ["A,ID.3", "B,ID.3", "A,ID.3"], 1, "those of 1 car, but Wallbox has 2 values"),
        ("Anschluss-ID,Nr", ["7,1", "8,2", "7,3"], 1, "those of 1 car, but Anschluss-ID has 2 values"),
    ],
)
def test_which_column_tells_cars_apart(study, headings, ids, cars, warning):
    rows = [f"{each},2024-01-15 {hour}:00,2024-01-15 {hour}:30,5" for each, hour in zip(ids, (10, 12, 14), strict=True)]
    case = built(study, f"{headings},{PLAIN}" + "\n".join(rows), cars)
    assert sessions(case)[:, 2].sum() == 15
    doubts = [text for text in case.log.warnings if "tells homes apart" in text]
    assert [warning in text for text in doubts] == ([True] if warning else [])


def test_an_assumed_clock_a_charging_time_and_a_run_without_sessions_are_said(study):
    log = built(study, "Start,Ladedauer,kWh\n2024-01-10 18:00,02:00:00,5\n2024-01-20 18:00,02:00:00,5").log
    assert "is read as Europe/Berlin time" in " ".join(log.notices)
    assert "Ladedauer stands for the stay" in " ".join(log.warnings)
    assert "none of its sessions lies within the run" in " ".join(log.warnings)


def test_inspect_shows_sessions(study, capsys):
    (study.folder / "s.csv").write_text(FORMS["utc in a title"] + "\n2024-01-17 10:00,2024-01-17 11:30,4")
    assert main(["inspect", str(study.folder / "s.csv"), "--kind", "sessions"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == ["-", "2024-01-15", "17:30", "2", "16.500", "7.0"]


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
    assert "so some homes repeat" in " ".join(built(study, text, 4).log.warnings)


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
        ("start,duration,kwh\n2024-01-15 18:00,all night,5", "s.csv:2: 'all night' is not a duration"),
        ("start,end,timezone,kwh\n2024-01-15 18:00,2024-01-15 20:00,Mars,5", "Mars, which is not one known zone"),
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
