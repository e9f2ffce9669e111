import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from scenarios.schema.base import Series
from tests.scenarios.readers.reading import case_of, series_files


def read(folder, text, *, kind="load", start="2024-01-01", hours=2, minutes=60, zone="UTC", gaps=0.05, **keys):
    (folder / "in.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    files, log = series_files(folder, start, hours, minutes, zone)
    return files.read(Series(file="in.csv", **keys), (kind,), kind, 1, gaps)[0].values, log


def table(values, start="2024-01-01T00:00Z", step="1h", name="load_kw"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, name="time"), name=name).to_csv()


@pytest.mark.parametrize(("unit", "kw"), [("kW", 3), ("W", 0.003), ("kWh", 6), ("Wh", 0.006)])
def test_units_by_key_or_by_header(tmp_path, unit, kw):
    assert read(tmp_path, table([3] * 4, step="30min", name="x"), unit=unit)[0] == approx([kw, kw])
    assert read(tmp_path, table([3] * 4, step="30min", name=f"Use [{unit}]"))[0] == approx([kw, kw])


@pytest.mark.parametrize(("unit", "price"), [("EUR/MWh", 0.03), ("ct/kWh", 0.3), ("€/kWh", 30), ("p/kWh", 0.3)])
def test_price_units(tmp_path, unit, price):
    assert read(tmp_path, table([30, 30], name="x"), kind="price", unit=unit)[0] == approx([price, price])


@given(
    st.sampled_from([1, 5, 10, 15, 20, 30, 60, 120]),
    st.sampled_from([1, 10, 15, 60]),
    st.integers(0, 59),
    st.integers(0, 99),
)
def test_resampling_conserves_energy_in_every_step(tmp_path_factory, file_minutes, minutes, early, seed):
    kwh = np.random.default_rng(seed).uniform(0, 2, 360 // file_minutes)
    start = pd.Timestamp("2024-01-01T00:00Z") - pd.Timedelta(minutes=early)
    text = table(kwh, start, f"{file_minutes}min", "kWh")
    kw = read(tmp_path_factory.mktemp("series"), text, hours=4, minutes=minutes)[0]
    kwh_by_minute = np.repeat(kwh / file_minutes, file_minutes)[early : early + 240]
    assert_allclose(kw * minutes / 60, kwh_by_minute.reshape(-1, minutes).sum(axis=1), atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "time,kW\n2024-01-01T00:00Z,1.5\n2024-01-01T01:00Z,2",
        "\ufefftime;kW\r\n2024-01-01 00:00;1,5\r\n2024-01-01 01:00;2,0\r\n;\r\n",
        "sep=;\ntime;kW;\n2024-01-01 01:00:00+01:00;1.5;\n\n2024-01-01 02:00:00+01:00;2;\n",
        "time\tkW\n2024-01-01 01:00 UTC\t2\n2024-01-01 00:00 UTC\t1.5\n".encode("utf-16"),
        ',"kW", "Zeit"\n0, "1.5", 2024-01-01 00:00\n1, 2 , 2024-01-01 01:00\n',
        "end,start,kW\n2024-01-01 01:00,2024-01-01 00:00,1.5\n2024-01-01 02:00,2024-01-01 01:00,2\n",
        "time,Remarks,kW\n2024-01-01 00:00,checked,1.5\n2024-01-01 01:00,,2\n",
        "timestamp,Zähler kW\n2024-01-01 00:00,1.5\n2024-01-01 01:00,2\n".encode("cp1252"),
    ],
    ids=range(8),
)
def test_the_usual_ways_to_save_a_table_read_the_same(tmp_path, text):
    assert read(tmp_path, text)[0].tolist() == [1.5, 2]


def test_stamps_at_the_end(tmp_path):
    assert read(tmp_path, table([1, 2, 3], name="kW"), stamps="end")[0].tolist() == [2, 3]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("start", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_clock_time_across_both_changes(tmp_path, start, hours, order):
    clock = pd.date_range(start, periods=2 * hours, freq="30min", tz="Europe/Berlin").tz_localize(None)
    text = pd.Series(range(2 * hours), clock, name="kW")[::order].to_csv()
    values, log = read(tmp_path, text, start=start, hours=hours, minutes=30, zone="Europe/Berlin")
    assert values.tolist() == list(range(2 * hours))
    assert "read as Europe/Berlin time" in log.notices[0]


def test_gaps_are_filled_from_the_mean_day_and_counted(tmp_path):
    rows = table([*range(24), *range(10, 34), *[0] * 24]).splitlines()
    rows[1 + 48 + 5] = rows[1 + 48 + 5].removesuffix("0")
    del rows[1 + 48 + 7]
    values, log = read(tmp_path, "\n".join(rows), hours=72)
    assert (values[53], values[55], log.counts["filled_gaps"]) == (10, 12, 2)
    assert log.warnings == ["in.csv: 2 missing values are filled from their column's mean day (2 in load_kw)."]


def test_an_inverters_draw_at_night_is_zeroed_and_counted(tmp_path):
    values, log = read(tmp_path, table([-0.01, 3]), kind="pv")
    assert (values.tolist(), log.counts["zeroed_negative_values"]) == ([0, 3], 1)


HEAD = "time,kW\n2024-01-01 00:00,1\n"


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("", {}, "no rows of data"),
        (b"\x89PNG\r\n\0\0\0\r", {}, "not a text file"),
        (HEAD, {}, "one row"),
        (b"PK\3\4\0\0\0\0", {}, "cannot be unpacked"),
        (table([1, 2], name="home"), {}, "Set `unit`"),
        (table([1, 2]), {"unit": "kVA"}, "not a unit of power"),
        (table([1, 2]), {"column": "lod_kw"}, "Did you mean load_kw?"),
        (table([1, 2], start="2023-01-01T00:00Z"), {}, "covers 2023-01-01 00:00 to 2023-01-01 02:00, but the run"),
        (table([1, 2]), {"hours": 3}, "Change time.start or time.days"),
        (table([1, 2]), {"start": "2024-06-01", "align": "calendar"}, "no whole day near 01 June"),
        (HEAD + "\n2024-01-01 01:00,1 kW", {}, "in.csv:4: '1 kW' in column kW is not a number"),
        (HEAD + "2024-01-01 01:00,inf", {}, "in.csv:3: 'inf'"),
        (HEAD + "2024-01-01 01:00,-2", {}, "in.csv:3: column kW has -2"),
        (HEAD + "2024-01-01 01:00,1,5", {}, "in.csv:3: this row has more fields"),
        (HEAD + "2024-01-01 01:00,1,5,5", {}, "in.csv:3: this row has more fields"),
        (HEAD + '2024-01-01 01:00,"1', {}, "never closed"),
        (HEAD + "2024-01-01 00:00,2", {}, "in.csv:3: '2024-01-01 00:00' is also in an earlier row"),
        (HEAD + "2024-01-01 01:00Z,1", {}, "in.csv:3: '2024-01-01 01:00Z' differs from the first row"),
        (HEAD + "2024-13-01 01:00,1", {}, "not a real date"),
        (HEAD + "Meter 2,kW\n2024-01-01 01:00,1", {}, "in.csv:3: 'Meter 2' is not a time"),
        (HEAD + "2024-03-31 02:30,1", {"timezone": "Europe/Berlin"}, "does not exist in Europe/Berlin"),
        (HEAD + "2024-01-01 01:00,", {}, "raise max_gap_share"),
        (HEAD + "2024-01-01 01:00,", {"gaps": 1}, "No other day"),
        (HEAD + "2024-01-01 01:00,", {"kind": "price", "unit": "EUR/kWh"}, "Prices are never made up"),
        ("time,kW\n01/02/2024 00:00,1\n01/02/2024 01:00,1", {}, "Set date_order to day_first or month_first"),
        ("time,a,a\n2024-01-01 00:00,1,2\n", {}, "two columns are named 'a'"),
        ("time,a,b\n2024-01-01 00:00,1,2\n2024-01-01 01:00,1,2", {"kind": "price"}, "Set `column` to one of: a, b"),
        ("time;W\n2024-01-01 00:00;950\n2024-01-01 01:00;1.250", {}, "decimals or thousands"),
        (table([1, 2], "2024-01-01T01:00Z"), {}, "set stamps: end"),
        (table([1] * 4) + table([1] * 99, "2024-01-01T04:00Z", "15min")[13:], {}, "set resolution: 15min"),
    ],
    ids=range(30),
)
def test_what_could_be_misread_is_refused(tmp_path, text, keys, said):
    with pytest.raises(cosim.InputError, match=r"^study\.yaml: \w+: in\.csv") as caught:
        read(tmp_path, text, **keys)
    assert said in str(caught.value)


def aligned(tmp_path, kind, file_zone, of):
    """A leap year in Berlin from a file of 2013 that holds `of(time)`; and the run's own times."""
    source = pd.date_range("2013-01-01", periods=8760, freq="h", tz="UTC").tz_convert(file_zone)
    keys = {"kind": kind, "hours": 8784, "zone": "Europe/Berlin", "align": "calendar", "timezone": file_zone}
    values = read(tmp_path, table(np.asarray(of(source)), "2013-01-01T00:00Z"), **keys)[0]
    return values, pd.date_range("2024-01-01", periods=8784, freq="h", tz="Europe/Berlin")


def test_calendar_alignment_keeps_a_loads_weekday_clock_time_and_season(tmp_path):
    values, run = aligned(tmp_path, "load", "Europe/London", lambda t: 10_000 * t.dayofyear + 100 * t.weekday + t.hour)
    assert (values % 10_000 != 100 * run.weekday + run.hour).sum() <= 1  # the hour that London skipped
    assert np.abs((values // 10_000 - run.dayofyear + 182) % 365 - 182).max() <= 4


def test_calendar_alignment_keeps_pvs_date_and_solar_time(tmp_path):
    values, run = aligned(tmp_path, "pv", "UTC", lambda t: 10_000 * t.month + 100 * t.day + t.hour)
    run = run.tz_convert("UTC")
    leap_day = (run.month == 2) & (run.day == 29)
    assert values.tolist() == (10_000 * run.month + 100 * (run.day - leap_day) + run.hour).tolist()


def first_step(study, home, profile):
    case = case_of(study, home)
    return [getattr(case.fleet.homes, profile).series(home)[0] for home in range(len(case.homes))], case.log


def test_columns_are_dealt_out_over_the_homes(study):
    time = pd.date_range("2024-01-01", periods=24, freq="h", name="time")
    pd.DataFrame({"a": 1, "b": 2}, time).to_csv(study.folder / "homes.csv")
    assert first_step(study, {"count": 3, "load": {"file": "homes.csv", "unit": "kW"}}, "load_kw")[0] == [1, 2, 1]


def test_a_series_is_rescaled_only_when_a_key_asks(study):
    series = study.series([2] * 24)
    assert first_step(study, {"load": series | {"annual_kwh": 4380}}, "load_kw")[0] == [0.5]
    assert first_step(study, {"pv": series | {"kwp": 5}}, "pv_kw")[0] == [2]
    assert first_step(study, {"pv": series | {"kwp": 5, "file_kwp": 2.5}}, "pv_kw")[0] == [4]
    clipped, log = first_step(study, {"pv": series | {"kwp": 2, "inverter_kva": 1.5}}, "pv_kw")
    assert (clipped, log.counts["clipped_pv_steps"]) == ([1.5], 24)


def test_watts_read_as_kilowatts_do_not_pass_quietly(study):
    series = study.series([2000] * 24)
    assert "Check its unit" in first_step(study, {"load": series}, "load_kw")[1].warnings[0]
    with pytest.raises(cosim.InputError, match="peaks at 2000 kW"):
        first_step(study, {"pv": series | {"kwp": 5}}, "pv_kw")
