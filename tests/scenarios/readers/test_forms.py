"""Traits of vendors' files, each on a few rows whose right reading can be seen by eye."""

import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import cosim
from tests.scenarios.readers.reading import from_text, understood

AT = pd.date_range("2024-06-13 10:00", periods=3, freq="30min", tz="UTC")


def rows(header, template, times=AT, values=(1.5, 2, 0.25), end="30min"):
    lines = (
        template.format(t=t, e=t + pd.Timedelta(end), v=v, s=t.timestamp()) for t, v in zip(times, values, strict=True)
    )
    return header + "\n" + "\n".join(lines) + "\n"


SAME = {
    "no header": (rows("", "{t:%F %R},{v}"), {"unit": "kW"}),
    "spaces": (rows("date  time   kW", " {t:%F %R}   {v}"), {}),
    "comments": (rows("# made by a logger\ntime,kW", "{t:%F %R},{v}\n# checked"), {}),
    "header again": (rows("time,kW", "{t:%F %R},{v}\ntime,kW"), {}),
    "daily totals": (rows("time,kW", "{t:%F %R},{v}\nTotal,9"), {}),
    "unit in a title": (rows("Meter;7\nUnit;kW\n\nZeit;Wert", "{t:%d.%m.%Y %R} Uhr;{v}"), {}),
    "zone in a title": (
        rows("Time zone,Europe/Lisbon\n\ntime,kW", "{t:%F %R},{v}", AT.tz_convert("Europe/Lisbon")),
        {},
    ),
    "fixed zone": (rows("time (UTC+10),kW", "{t:%F %R},{v}", AT.tz_convert("Etc/GMT-10")), {}),
    "offset column": (rows("time,offset,kW", "{t:%F %R},+02:00,{v}", AT.tz_convert("Etc/GMT-2")), {}),
    "zone's name": (rows("time,kW", "{t:%F %R %Z},{v}", AT.tz_convert("Europe/Paris")), {}),
    "zone's name and offset": (rows("time,kW", "{t:%F %T %Z%z},{v}", AT.tz_convert("Europe/Paris")), {}),
    "long weekday": (rows("aika;kW", "keskiviikko {t:%d.%m.%Y %R};{v}"), {}),
    "empty repeats": (rows("time,kW", "{t:%F %R},\n{t:%F %R},{v}\n{t:%F %R},"), {}),
    "header twice": (rows("time,kW\ntime,kW", "{t:%F %R},{v}"), {}),
    "three rows of names": (rows("t,Use,Return\n,1.8.0,2.8.0\n,kW,kW", "{t:%F %R},{v},0"), {}),
    "written negative": (rows("time,kW", "{t:%F %R},-{v}"), {"sign": "reversed"}),
    "false Z": (rows("t,kW", "{t:%FT%R}Z,{v}", AT.tz_convert("CET")), {"offsets": "ignore", "timezone": "CET"}),
    "local and UTC": (rows("local,utc,kW", "{e:%F %R},{t:%F %R},{v}"), {}),
    "compact": (rows("stamp;kW", "{t:%Y%m%d%H%M};{v}"), {}),
    "compact with T": (rows("stamp;kW", "{t:%Y%m%dT%H%M%SZ};{v}"), {}),
    "Finnish": (rows("aika;kW", "{t.day}.{t.month}.{t.year} {t:%H.%M};{v}"), {}),
    "French": (rows("date;kW", "13 juin 2024 {t:%Hh%M};{v}"), {}),
    "calendar columns": (rows("Year,Month,Day,Hour,Minute,kW", "2024,6,13,{t.hour},{t.minute},{v}"), {}),
    "date once": ("Date,Time,kW\n13/06/2024,10:00,1.5\n,10:30,2\n,11:00,0.25", {}),
    "bare range": (rows("Time,kW", "{t:%F %R}-{e:%R},{v}"), {}),
    "ISO interval": (rows("Time,kW", "{t:%FT%RZ}/{e:%FT%RZ},{v}"), {}),
    "date, from, to": (rows("Datum;von;bis;kW", "{t:%d.%m.%Y};{t:%R};{e:%R};{v}"), {}),
    "unknown words": (rows("loppu,alku,kW", "{e:%F %R},{t:%F %R},{v}"), {}),
    "last second": ("time,kW\n2024-06-13 10:29:59,1.5\n2024-06-13 10:59:59,2\n2024-06-13 11:29:59,0.25", {}),
    "jitter": ("time,kW\n2024-06-13 10:00:02,1.5\n2024-06-13 10:29:58,2\n2024-06-13 11:00:01,0.25", {}),
    "meter number": (rows("meter,epoch,kW", "1234567890,{s:.0f},{v}"), {}),
    "made on": (rows("created,time,kW", "2024-07-01 08:00,{t:%F %R},{v}"), {}),
    "other units": (rows("time,T [°C],Q [kvar],P [kW],U [V]", "{t:%F %R},20,1,{v},230"), {"kind": "load"}),
    "camel case": (rows("intervalEnd,activePowerKw", "{e:%F %R},{v}"), {}),
    "per half hour": (rows("time,KWH/hh (per half hour)", "{t:%F %R},{v}", values=(0.75, 1, 0.125)), {}),
    "format in header": (rows("time (mm/dd/yy),kW", "{t:%m/%d/%y %R},{v}"), {}),
    "remark over lines": (rows("time,kW,note", '{t:%F %R},{v},"a\nb"'), {}),
    "pandas' two rows": (rows("home,a\nunit,kW\ntime,", "{t:%F %R},{v}"), {"unit": "kW"}),
    "two rows of names": (rows(",A,,B,\nt,kW,kvar,kW,kvar", "{t:%F %R},9,9,{v},9"), {"column": "B kW"}),
    "units in cells": (rows("time;P", "{t:%F %R};{v} kW"), {}),
    "spelled out": (rows("time,Kilowatt hours", "{t:%F %R},{v}", values=(0.75, 1, 0.125)), {}),
    "kW h": (rows("time,E [kW h]", "{t:%F %R},{v}", values=(0.75, 1, 0.125)), {}),
    "a bare unit below": (rows("Time (UTC+1),kW\n,€", "{t:%F %R},{v}", AT.tz_convert("Etc/GMT-1")), {}),
    "odd second row": (rows("Time (UTC+1),kW\n,mean", "{t:%F %R},{v}", AT.tz_convert("Etc/GMT-1")), {}),
    "like a serial date": (rows("time,to grid,kW", "{t:%F %R},4512{v},{v}"), {}),
    "24 numbered homes": (
        rows("t," + ",".join(map(str, range(1, 25))), "{s:.0f}" + ",{v}" * 24),
        {"column": "7", "unit": "kW"},
    ),
    "phases added": (rows("time,L1 kW,L2 kW", "{t:%F %R},{v},0"), {"column": "L1 kW + L2 kW"}),
    "JSON lines": (rows("", '{{"at": "{t:%FT%RZ}", "power": {{"kw": {v}}}}}'), {}),
    "JSON lists": (json.dumps({"unix_seconds": (AT.asi8 // 10**9).tolist(), "x": [1.5, 2, 0.25], "unit": "kW"}), {}),
    "JSON by time": (pd.DataFrame({"kw": [1.5, 2, 0.25]}, AT).to_json(), {}),
    "JSON split": (pd.DataFrame({"kw": [1.5, 2, 0.25]}, AT).to_json(orient="split"), {}),
    "JSON table": (pd.DataFrame({"kw": [1.5, 2, 0.25]}, AT).to_json(orient="table"), {}),
}


@pytest.mark.parametrize("form", SAME)
def test_one_series_in_many_forms(tmp_path, form):
    frame, _ = from_text(tmp_path, SAME[form][0], **SAME[form][1])
    assert (frame.index.tolist(), frame.value.tolist(), set(frame.hours)) == (AT.tolist(), [1.5, 2, 0.25], {0.5})


REFUSED = {
    "day or month": (rows("t,kW", "05/06/2024 {t:%R},{v}"), "Set date_order"),
    "two clocks": (
        rows("a,b,kW", "{t:%F %R},2024-06-14 {t:%R},{v}").replace("2024-06-", "2024/06/"),
        "Set time_column",
    ),
    "CET in June": (rows("t,kW", "{t:%F %R} CET,{v}"), "set offsets: use"),
    "kW or kWh": (rows("t,Use", "{t:%F %R},{v}"), "Set `unit`"),
    "a contract's kW": (rows("Contract,6.9 kW\n\nt,Use", "{t:%F %R},{v}"), "Set `unit`"),
    "peak W or kW": (rows("t,peakW", "{t:%F %R},{v}"), "Set `unit`"),
    "K Wh": (rows("t,Import K Wh", "{t:%F %R},{v}"), "Set `unit`"),
    "tenths": (rows("t,E [0.1 kWh]", "{t:%F %R},{v}"), "Set `unit`"),
    "carbon": (rows("t,g/kWh", "{t:%F %R},{v}"), "Set `unit`"),
    "units change": ("t,x,unit\n2024-06-13 10:00,1,kWh\n2024-06-13 11:00,900,Wh", "several units"),
    "which column": (rows("t,a kW,b kW", "{t:%F %R},{v},1"), "Set `column` to one of: a kW, b kW"),
    "mixed marks": (rows("t;kW", "{t:%F %R};{v}", values=("1,5", "2,5", "0.5")), "in.csv:4: '0.5'"),
    "thousands of W": (rows("t;W", "{t:%d.%m.%Y %R};{v}", values=("1.500", "2.000", "1.250")), "Set decimal"),
    "off the beat": (rows("t,kW", "{t:%F %R},{v}") + "2024-06-13 11:40,1", "in.csv:5: '2024-06-13 11:40' breaks"),
    "overlap": (rows("from,to,kW", "{t:%d.%m.%Y %R},{e:%d.%m.%Y %R},{v}", end="1h"), "after the next one does"),
    "open quote": (rows("t,kW,note", "{t:%F %R},{v},x").replace("x", '"x', 1), "never closed"),
    "clocks go back": ("t,kW\n2024-10-27 01:00,1\n2024-10-27 02:00,1\n2024-10-27 02:00,1", "such as Europe/Berlin"),
    "clocks go on": ("t;kW\n31.03.2024 00:00;1\n31.03.2024 01:00;1\n31.03.2024 03:00;1", "such as Europe/Berlin"),
    "bad JSON": ('[{"t": "2024-06-13",\n "kw": }]', "in.csv:2: this is not valid JSON"),
    "deep JSON": ("[" * 100_000, "nested too deeply"),
    "JSON key twice": ('[{"t": "2024-06-13", "kw": 1, "kw": 2}]', "'kw' twice"),
    "JSON record": (rows("", '{{"t": "{t:%FT%RZ}", "kw": "{v}"}}', values=(1, "x", 2)), "in.csv, record 2: 'x'"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
    "cut Parquet": (b"PAR1" + bytes(99), "damaged"),
    "centuries": ("t,kW\n1950-01-01 00:00,1\n1950-01-01 00:01,1\n2150-01-01 00:00,1", "50,000,000 intervals"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_stays_unclear_is_refused_with_its_remedy(tmp_path, form):
    with pytest.raises(cosim.InputError) as caught:
        from_text(tmp_path, REFUSED[form][0])
    assert REFUSED[form][1] in str(caught.value)


@pytest.mark.parametrize(
    ("header", "price"),
    [("Eurocent/kWh", 0.3), ("öre/kWh", 0.3), ("SEK_per_kWh", 30), ("priceEurPerMwh", 0.03), ("£/MWh", 0.03)],
)
def test_price_units_in_headers(tmp_path, header, price):
    assert from_text(tmp_path, rows(f"t,{header}", "{t:%F %R},30"))[0].value.tolist() == approx([price] * 3)


@pytest.mark.parametrize(("header", "volts"), [("vm_pu", 1.5), ("U1 V", 1.5), ("kV", 1500)])
def test_voltage_units_in_headers(tmp_path, header, volts):
    assert from_text(tmp_path, rows(f"t,{header}", "{t:%F %R},{v}"), "voltage")[0].value.iloc[0] == volts


def test_a_price_per_kwh_needs_no_currency(tmp_path):
    assert from_text(tmp_path, rows("t,price_per_kwh", "{t:%F %R},{v}"), "price")[0].value.tolist() == [1.5, 2, 0.25]


def days_of_24(day, values):
    clock = pd.date_range(day, periods=24, freq="h")
    return rows("", "{t:%F %R},{v}", clock, values).lstrip()


def test_a_file_with_24_rows_every_day_keeps_its_energy(tmp_path):
    text = "t,kWh\n" + days_of_24("2024-03-31", [1, 1, 0] + [1] * 21) + days_of_24("2024-10-27", [1, 1, 2] + [1] * 21)
    frame, log = from_text(tmp_path, text, timezone="Europe/Berlin")
    assert frame.value.tolist() == [1] * 48
    assert (log.counts["dropped_rows"], log.counts["repeated_hour_values"]) == (1, 1)


def test_an_hour_given_once_is_a_gap_for_load_and_repeats_for_a_price(tmp_path):
    day = days_of_24("2024-10-27", range(24, 0, -1))
    load, _ = from_text(tmp_path, "t,kW\n" + day, timezone="Europe/Berlin")
    prices, log = from_text(tmp_path, "t,EUR/kWh\n" + day, timezone="Europe/Berlin")
    assert load.index.hour.tolist()[:5] == [22, 23, 0, 2, 3]
    assert (prices.value.tolist()[:5], log.counts["repeated_hour_values"]) == ([24, 23, 22, 22, 21], 1)


def test_values_in_the_skipped_hour_are_dropped_only_when_asked(tmp_path):
    text = "t,kW\n" + days_of_24("2024-03-31", range(24, 0, -1))
    with pytest.raises(cosim.InputError, match=r"in\.csv:4: .* does not exist in Europe/Berlin"):
        from_text(tmp_path, text, timezone="Europe/Berlin")
    frame, _ = from_text(tmp_path, text, timezone="Europe/Berlin", clock_changes="repair")
    assert frame.value.tolist()[:3] == [24, 23, 21]


@pytest.mark.parametrize("labels", ["starts", "ends", "ranges"])
def test_a_row_for_each_day_and_channel(tmp_path, labels):
    times = [f"{time.hour}:{time:%M}" for time in pd.date_range("2024-01-01", periods=49, freq="30min")]
    ranges = [f"{start}-{end}" for start, end in zip(times, times[1:], strict=False)]  # noqa: RUF007
    header = {"starts": times[:-1], "ends": times[1:], "ranges": ranges}[labels]
    lines = [["Customer", "Capacity", "Category", "date", *header, "Total"]]
    for home in (1, 2):
        for channel, scale in (("GC", 100), ("GG", 0)):
            lines += [
                [home, 3.78, channel, f"{day}-Jul-12", *(scale * home + n for n in range(48)), 9] for day in (1, 2)
            ]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    frame, _ = from_text(tmp_path, text, unit="kW", column="2 GC")
    assert (frame.index[0], frame.value.tolist()) == (pd.Timestamp("2012-07-01", tz="UTC"), [*range(200, 248)] * 2)


def test_prices_by_month_and_by_day_follow_the_clock(tmp_path):
    months, _ = from_text(tmp_path, "month,EUR/kWh\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3", timezone="Europe/Berlin")
    days, _ = from_text(tmp_path, "day,kWh\n2024-10-25,24\n2024-10-26,24\n2024-10-27,25", timezone="Europe/Berlin")
    assert months.hours.tolist() == [31 * 24, 29 * 24, 31 * 24 - 1]
    assert (days.hours.tolist(), days.value.tolist()) == ([24, 24, 25], [1, 1, 1])


def counter(tmp_path, readings, name="kWh", **keys):
    times = pd.date_range("2024-06-13", periods=len(readings), freq="h")
    frame, log = from_text(tmp_path, rows(f"t,{name}", "{t:%F %R},{v}", times, readings), **keys)
    return dict(zip(frame.index.hour, frame.value.round(9), strict=True)), log.counts["counter_resets"]


@pytest.mark.parametrize(
    ("readings", "kwh", "faults"),
    [
        ([500, 501, 503, 2, 3], {0: 1, 1: 2, 2: 2, 3: 1}, 1),
        ([500, 501, 503, 0, 1], {0: 1, 1: 2, 3: 1}, 1),
        ([500, 501, 0, 505, 506], {0: 1, 1: 2, 2: 2, 3: 1}, 1),
        ([500, 501, "", 505, 506], {0: 1, 1: 2, 2: 2, 3: 1}, 0),
        ([99_997, 99_999, 1, 2], {0: 2, 1: 2, 2: 1}, 1),
        ([500, 501, 200, 202], {0: 1, 2: 2}, 1),
    ],
    ids=["reset", "reset to 0", "dropout", "gap", "roll-over", "another meter"],
)
def test_counters(tmp_path, readings, kwh, faults):
    assert counter(tmp_path, readings, cumulative=True) == (kwh, faults)


def test_a_counter_is_known_by_its_name_or_its_level_and_a_key_overrides(tmp_path):
    assert counter(tmp_path, [1, 2, 4], "Zählerstand kWh")[0] == counter(tmp_path, [901, 902, 904])[0] == {0: 1, 1: 2}
    assert counter(tmp_path, [1, 2, 4])[0] == counter(tmp_path, [1, 2, 4], "counter kWh", cumulative=False)[0]
    assert counter(tmp_path, [901, 902, 904, 1, 2])[0] == {0: 1, 1: 2, 2: 1, 3: 1}


def test_a_counter_that_starts_again_every_day(tmp_path):
    kwh = pd.Series([(7 * hour % 5 + 1) / 10 for hour in range(72)], pd.date_range("2024-06-13", periods=72, freq="h"))
    today = kwh.groupby(kwh.index.date).cumsum().round(1).shift(freq="h")
    frame, log = from_text(tmp_path, today.rename("today kWh").to_csv(), stamps="end")
    assert (frame.value.tolist(), log.counts["counter_resets"]) == (approx(kwh.tolist()[1:]), 2)


def test_registers_of_one_flow_are_added_up(tmp_path):
    text = rows("t,Import T1 kW,Import T2 kW,Export T1 kW", "{t:%F %R},{v},1,7")
    assert from_text(tmp_path, text, column="import")[0].value.tolist() == [2.5, 3, 1.25]


def test_files_are_joined_where_they_agree(tmp_path):
    (tmp_path / "a1.csv").write_text(rows("t,kW", "{t:%F %R},{v}"))
    (tmp_path / "a2.csv").write_text(rows("t;kW", "{t:%F %R};{v}", AT.shift(2), (0.25, 4, 5)))
    assert understood(tmp_path / "a*.csv")[0].value.tolist() == [1.5, 2, 0.25, 4, 5]
    (tmp_path / "a3.csv").write_text(rows("t,kW", "{t:%F %R},9"))
    with pytest.raises(cosim.InputError, match=r"a1\.csv and .*a3\.csv differ at 2024-06-13 10:00 UTC"):
        understood(tmp_path / "a*.csv")


def test_files_with_different_columns_are_not_joined(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(rows(f"t,{name} kW", "{t:%F %R},{v}"))
    with pytest.raises(cosim.InputError, match="different columns: a kW, b kW"):
        understood(tmp_path / "*.csv")


def test_a_workbooks_typed_cells_and_sheets(tmp_path):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name in ("May", "June"):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "Time", "kW"])
        for time, value in zip(AT, (1.125, "2.5", 3), strict=True):
            sheet.append([time.date(), time.time(), value])
    book.save(file)
    with pytest.raises(cosim.InputError, match="Set `sheet` to one of: May, June"):
        from_text(tmp_path, file.getvalue())
    frame, _ = from_text(tmp_path, file.getvalue(), sheet="june")
    assert (frame.index.tolist(), frame.value.tolist()) == (AT.tolist(), [1.125, 2.5, 3])


def test_a_zip_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("export.csv", rows("t,kW", "{t:%F %R},{v}"))
    assert understood(tmp_path / "in.zip")[0].value.tolist() == [1.5, 2, 0.25]


def test_nem12_with_null_intervals_a_revision_and_a_change_of_meter(tmp_path):
    def day(date, value, count, quality="A", updated="20240701000000"):
        return f"300,{date},{','.join([value] * count)},{quality},,,{updated},"

    lines = ["100,NEM12,202407010000,A,B", "200,NMI0000001,E1,1,E1,N1,1,WH,30,", day(20240613, "500", 48, "V")]
    lines += ["400,1,2,N,,", "400,3,48,A,,", day(20240614, "9", 48, "E52"), "200,NMI0000001,E1,1,E1,N1,2,WH,5,"]
    lines += [day(20240614, "250", 288, updated="20240702000000"), "900"]
    frame, log = from_text(tmp_path, "\n".join(lines))
    assert frame.index[0] == pd.Timestamp("2024-06-13 01:00+10:00")
    assert (frame.value.tolist(), log.counts["dropped_rows"]) == (approx([1] * 46 + [3] * 288), 1)


def test_omies_list_of_quarter_hours_on_a_day_of_25_hours(tmp_path):
    text = "MARGINALPDBC;\n" + "".join(f"2025;10;26;{nth};{nth}.5;7;\n" for nth in range(1, 101)) + "*\n"
    frame, _ = from_text(tmp_path, text, column="pt")
    assert frame.index.tolist() == pd.date_range("2025-10-25 22:00Z", periods=100, freq="15min").tolist()
    assert (1000 * frame.value).tolist() == approx([nth + 0.5 for nth in range(1, 101)])
    with pytest.raises(cosim.InputError, match="100 prices for a day of 24 hours"):
        from_text(tmp_path, text.replace(";26;", ";27;"), column="pt")
