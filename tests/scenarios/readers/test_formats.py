"""PVWatts, Green Button and ENTSO-E on synthetic files; formats that are not read; and files with little in them."""

import bz2
import io
import json
import pickle
import tracemalloc

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import cosim
from tests.scenarios.readers.reading import case_of, from_text, read_meters

NOON = pd.Timestamp("2024-06-13 12:00Z")


def pvwatts(longitude=13.4):
    rows = [["PVWatts Hourly PV Performance Data"], ["Latitude (DD)", 52.5], ["Longitude (DD)", longitude]]
    rows += [["DC System Size (kW)", 4], [], ["Month", "Day", "Hour", "DC Array Output (W)", "AC System Output (W)"]]
    for time in pd.date_range("2023-06-11", periods=120, freq="h"):
        rows.append([time.month, time.day, time.hour, *((3200, 3000) if time.hour == 12 else (0, 0))])
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in [*rows, ["Totals", "", "", 16_000, 15_000]])


def test_pvwatts_is_a_typical_year_on_standard_time_and_is_rescaled_from_its_size(study):
    (study.folder / "pv.csv").write_text(pvwatts())
    time = {"start": "2024-06-13", "timezone": "Europe/Berlin"}
    case = case_of(study, {"pv": {"file": "pv.csv", "kwp": 2}}, time=time)
    assert case.fleet.homes.pv_kw.series(0)[:24].tolist() == [0] * 13 + [1.5] + [0] * 10  # 13:00 in summer time


@pytest.mark.parametrize(
    "text",
    [pvwatts(-105), pvwatts(105).replace("Latitude (DD)", "Lat (deg N):").replace("Longitude (DD)", "Long (deg W):")],
    ids=["new", "old"],
)
def test_pvwatts_from_far_away_needs_its_zone(tmp_path, text):
    with pytest.raises(cosim.InputError, match=r"longitude -105, far from UTC\. Set `timezone`"):
        from_text(tmp_path, text)
    frame, _ = from_text(tmp_path, text, timezone="America/Denver")
    assert frame.value.idxmax() == pd.Timestamp("2001-06-11 19:00Z")


def green_button(*channels):
    """Each channel is its usage point, the fields of its ReadingType, and its values."""
    entries = []

    def entry(name, content, **links):
        tags = "".join(f'<link rel="{rel.rstrip("_")}" href="{href}"/>' for rel, href in links.items())
        entries.append(f"<entry>{tags}<content><espi:{name}>{content}</espi:{name}></content></entry>")

    for nth, (point, _, values) in enumerate(channels):
        reading = f"/UsagePoint/{point}/MeterReading/{nth}"
        entry("MeterReading", "", self=reading, related=f"{reading}/IntervalBlock", related_=f"/ReadingType/{nth}")
        intervals = (
            f"<espi:IntervalReading><espi:cost>7</espi:cost><espi:timePeriod><espi:duration>1800</espi:duration>"
            f"<espi:start>{int(NOON.timestamp()) - 43_200 + 1800 * step}</espi:start></espi:timePeriod>"
            f"<espi:value>{value}</espi:value></espi:IntervalReading>"
            for step, value in enumerate(values)
        )
        entry("IntervalBlock", "".join(intervals), up=f"{reading}/IntervalBlock")
    for nth, (_, fields, _) in reversed(list(enumerate(channels))):
        content = "".join(f"<espi:{name}>{value}</espi:{name}>" for name, value in fields.items())
        entry("ReadingType", content, self=f"/ReadingType/{nth}")
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<feed {spaces}>\n' + "\n".join(entries) + "\n</feed>"


FEED = green_button(
    ("01", {"uom": 72, "flowDirection": 1, "powerOfTenMultiplier": -3}, [500_000, 250_000, 0, 0]),
    ("01", {"uom": 72, "flowDirection": 19, "powerOfTenMultiplier": 3}, [0, 0, 1, 2]),
    ("02", {"uom": 72, "commodity": 7}, [9, 9, 9, 9]),
)


def test_green_button_follows_its_links_to_unit_and_direction_and_leaves_gas_out(tmp_path):
    frame, log = from_text(tmp_path, FEED, column="import", timezone="America/New_York")
    assert (frame.index[0], frame.value.tolist()) == (NOON.normalize(), approx([1, 0.5, 0, 0]))
    assert "4 readings that are not of electricity" in log.notices[0]
    assert read_meters(tmp_path, FEED)[0] == {"01": (approx([1, 0.5, 0, 0]), [0, 0, 2, 4])}


def entsoe(*series):
    """Each series is its own tags, its start and end, its resolution, and its prices by position."""
    parts = []
    for tags, start, end, resolution, prices in series:
        points = "".join(
            f"<Point><position>{nth}</position><price.amount>{price}</price.amount></Point>"
            for nth, price in prices.items()
        )
        parts.append(
            f"<TimeSeries>{tags}<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH"
            f"</price_Measure_Unit.name><Period><timeInterval><start>2024-06-13T{start}Z</start><end>2024-06-13T{end}Z"
            f"</end></timeInterval><resolution>{resolution}</resolution>{points}</Period></TimeSeries>"
        )
    space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    return f'<Publication_MarketDocument xmlns="{space}">\n' + "\n".join(parts) + "</Publication_MarketDocument>"


@pytest.mark.parametrize(("curve", "prices"), [("A03", [50, 50, -1.25, -1.25]), ("A01", [50, -1.25])])
def test_an_entsoe_price_holds_until_the_next_point_only_in_curve_a03(tmp_path, curve, prices):
    text = entsoe((f"<curveType>{curve}</curveType>", "12:00", "16:00", "PT60M", {1: 50, 3: -1.25}))
    frame, _ = from_text(tmp_path, text, timezone="Europe/Berlin")
    assert (frame.index[0], (1000 * frame.value).tolist()) == (NOON, approx(prices))


def test_entsoe_periods_are_joined_but_two_auctions_for_one_time_are_not(tmp_path):
    hour, quarters = ("", "12:00", "13:00", "PT60M", {1: 10}), dict(enumerate([1, 2, 3, 4], start=1))
    joined, _ = from_text(tmp_path, entsoe(hour, ("", "13:00", "14:00", "PT15M", quarters)))
    assert joined.hours.tolist() == [1, 0.25, 0.25, 0.25, 0.25]
    with pytest.raises(cosim.InputError, match="one of: price 1 h, price 15 min"):
        from_text(tmp_path, entsoe(hour, ("", "12:00", "13:00", "PT15M", quarters)))
    tag = "classificationSequence_AttributeInstanceComponent.position"
    auctions = [(f"<{tag}>{nth}</{tag}>", "12:00", "14:00", "PT60M", {1: nth, 2: nth}) for nth in (1, 2)]
    assert from_text(tmp_path, entsoe(*auctions), column="sequence 2")[0].value.tolist() == [0.002, 0.002]


def test_an_entity_is_never_expanded(tmp_path):
    (tmp_path / "number.txt").write_text("777")
    for entity in ('"777"', f'SYSTEM "{(tmp_path / "number.txt").as_uri()}"'):
        text = FEED.replace("<feed", f"<!DOCTYPE feed [<!ENTITY x {entity}>]><feed").replace("500000", "&x;")
        with pytest.raises(cosim.InputError, match="has a DOCTYPE"):
            from_text(tmp_path, text, column="import")


NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason></Acknowledgement_MarketDocument>"
)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ("UNA:+.? 'UNB+UNOC:3+1:500+2:500+240516:0800+1'UNH+1+MSCONS:D:04B:UN:2.4'", "it is EDIFACT MSCONS"),
        ("<html><body><table><tr><td>1</td></tr></table></body></html>", "it is a web page"),
        ('<?xml version="1.0"?><Readings><r/></Readings>', "it is XML of the kind <Readings>"),
        (b"SQLite format 3\0" + bytes(99), "it is an SQLite database"),
        (b"%PDF-1.7\n", "it is a PDF document"),
        (pickle.dumps([1.5]), "it is a Python pickle"),
        (bz2.compress(b"time,kW"), "it is packed with bzip2"),
        (NO_DATA, "holds no data: No matching data"),
        (FEED[:-200], "this is not valid XML"),
        (FEED.replace("500000", "n/a"), "in.csv:4: value is 'n/a', but must be a number"),
        (FEED.replace('rel="up"', 'rel="x"'), "nothing links this IntervalBlock"),
        (entsoe(("", "12:00", "13:00", "PT60M", {2: 1})), "do not fit its times"),
        (pvwatts().replace('"6","12","3"', '"6","12","x"'), "in.csv:34: this row is not a month"),
    ],
    ids=range(13),
)
def test_a_refusal_names_the_format_or_the_fault(tmp_path, data, said):
    with pytest.raises(cosim.InputError) as caught:
        from_text(tmp_path, data)
    assert said in str(caught.value)


def test_a_stray_far_cell_takes_no_memory(tmp_path):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "kW"])
    for hour in range(3):
        book.active.append([f"2024-06-13 {hour:02}:00", hour + 0.5])
    book.active["XFD1"], book.active["XFD20000"] = "note", 1
    book.save(file)
    tracemalloc.start()
    frame, _ = from_text(tmp_path, file.getvalue())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert frame.value.tolist() == [0.5, 1.5, 2.5]
    assert peak < 50e6  # every cell up to the last would take 2.6 GB


def test_records_are_the_table_though_their_inner_lists_have_numbers_like_years(tmp_path):
    times = pd.date_range(NOON, periods=1500, freq="h")
    records = [
        {"time": time.isoformat(), "load_w": 500, "strings": [{"n": 1, "watts": 1000 + nth}]}
        for nth, time in enumerate(times)
    ]
    frame, _ = from_text(tmp_path, json.dumps({"data": records}))
    assert (frame.index.tolist(), set(frame.value)) == (times.tolist(), {0.5})
