"""What the rest of a synthetic file shows about its stamps, its counters and its stray rows."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from tests.scenarios.readers.reading import from_text, kwh, read_meters

USE = np.random.default_rng(2).integers(50, 900, 30) / 1000


def table(start, columns, dates="%d.%m.%Y %H:%M"):
    times = pd.date_range(start, periods=len(next(iter(columns.values()))), freq="30min", name="time")
    return pd.DataFrame(columns, times).round(3).to_csv(date_format=dates)


def first_start(folder, text, **keys):
    frame, log = from_text(folder, text, **keys)
    return f"{frame.index[0]:%H:%M}", " ".join(log.warnings)


def test_a_first_stamp_one_step_past_midnight_ends_its_interval(tmp_path):
    start, warnings = first_start(tmp_path, table("2024-06-13 00:30", {"kWh": USE}))
    assert (start, "read as the ends" in warnings) == ("00:00", True)
    assert first_start(tmp_path, table("2024-06-13 00:30", {"kWh": USE}), stamps="start") == ("00:30", "")


@pytest.mark.parametrize(
    "text",
    [table("2024-06-13 00:30", {"kWh": np.resize(USE, 47)}), table("2024-06-13 00:30", {"kWh": USE}, "%F %R")],
    ids=["it stops one step before midnight", "a plain file"],
)
def test_where_it_may_as_well_be_a_start_there_is_only_a_warning(tmp_path, text):
    start, warnings = first_start(tmp_path, text)
    assert (start, "may end their intervals" in warnings) == ("00:30", True)


def test_a_counter_beside_the_values_shows_which_end_is_marked(tmp_path):
    ends = table("2024-06-13 09:00", {"Teho (W)": 2000 * USE, "Lukema (kWh)": 8100 + USE.cumsum()}, "%F %R")
    starts = table("2024-06-13 00:30", {"Teho (W)": 2000 * USE, "Lukema (kWh)": 8100 + USE.cumsum() - USE})
    assert first_start(tmp_path, ends, column="Teho")[0] == "08:30"
    assert first_start(tmp_path, starts, column="Teho") == ("00:30", "")


def test_one_meter_that_lacks_its_first_row_keeps_the_starts_of_the_others(tmp_path):
    rows = [f"{meter};13.06.2024 0{hour}:00;{hour + 1}" for meter in "abc" for hour in range(4)]
    kw, _ = read_meters(tmp_path, "\n".join(["meter;time;kW", *rows[1:]]), minutes=60, fill="zero")
    assert (kw["a"][0], kw["b"][0]) == ([0, 2], [1, 2])


@pytest.mark.parametrize("title", ["# time in UTC, local_time in Africa/Nairobi", "Time zone: Africa/Nairobi"])
@pytest.mark.parametrize("column", ["time", "local_time"])
def test_a_titles_zone_belongs_to_its_own_column(tmp_path, title, column):
    rows = [f"2024-06-13 0{hour}:00,2024-06-13 0{hour + 3}:00,1.5" for hour in range(4, 7)]
    text = "\n".join([title, "time,local_time,kW", *rows])
    assert first_start(tmp_path, text, time_column=column)[0] == "04:00"


def test_a_counter_at_rest_is_known_by_the_one_beside_it(tmp_path):
    counters = table("2024-06-13", {"Import kWh": 2400 + USE.cumsum(), "Export kWh": [0.412] * 20 + [0.413] * 10})
    steady = table("2024-06-13", {"a kWh": USE, "b kWh": [0.412] * 30})
    assert kwh(from_text(tmp_path, counters, column="Export")[0]) == approx(0.001)
    assert kwh(from_text(tmp_path, steady, column="b kWh")[0]) == approx(30 * 0.412)


@pytest.mark.parametrize(
    ("level", "rows", "change", "lost"),
    [
        (6100, [10], 700, []),
        (6100, [10, 11], 5, []),
        (0, [3], 700, []),
        (6100, [29], 700, [29]),
        (6100, range(10, 30), 50_000, [10]),
        (60, [0], None, [1]),
        (6100, [0, 1], None, [1, 2]),
    ],
    ids=["high", "high twice", "high near 0", "high at the end", "another meter", "false zero", "false zeros"],
)
def test_a_counters_false_readings_add_no_energy(tmp_path, level, rows, change, lost):
    readings = level + USE.cumsum()
    readings[rows] = 0 if change is None else readings[rows] + change
    frame, log = from_text(tmp_path, table("2024-06-13", {"counter kWh": readings}))
    assert kwh(frame) == approx(USE[1:].sum() - USE[lost].sum())
    assert log.counts["counter_resets"] > 0


HEAD = "time;kWh\nma 13.6.2024 10:00;1\nma 13.6.2024 11:00;2\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD + "ma 13.6.2024 12:000;3", "in.csv:4: .* is not a time"),
        (HEAD.replace("10:00", "10:000") + "ma 13.6.2024 12:00;3", "in.csv:2: .* is not a time"),
        (
            "Meter;From\n7;13.06.2024\n" + HEAD + "Meter;From\n8;13.06.2024\n" + HEAD,
            "in.csv:6: a second table starts here",
        ),
    ],
    ids=["after", "before", "second table"],
)
def test_a_row_that_looks_like_data_is_not_left_out(tmp_path, text, said):
    with pytest.raises(cosim.InputError, match=said):
        from_text(tmp_path, text)


def test_values_without_times_after_the_data_get_a_warning_unless_they_are_totals(tmp_path):
    assert "2 rows after the data have values but no times" in from_text(tmp_path, HEAD + ";3\n;4")[1].warnings[0]
    assert from_text(tmp_path, HEAD + "Total 13.6.2024;3")[1].warnings == []


def test_a_total_with_its_own_range_is_left_out_only_if_it_adds_up(tmp_path):
    rows = "from;to;kWh\n" + "".join(f"13.06.2024 0{hour}:00;13.06.2024 0{hour + 1}:00;{hour}\n" for hour in range(4))
    assert from_text(tmp_path, rows + "13.06.2024 00:00;13.06.2024 04:00;6")[0].value.tolist() == [0, 1, 2, 3]
    with pytest.raises(cosim.InputError, match="also in an earlier row"):
        from_text(tmp_path, rows + "13.06.2024 00:00;13.06.2024 04:00;9")


def test_tables_side_by_side_keep_their_own_times(tmp_path):
    rows = ["13.06.2024 10:00;1;14.06.2024 07:00;4", "13.06.2024 11:00;2;14.06.2024 08:00;5", "13.06.2024 12:00;3;;"]
    text = "\n".join(["t;a kW;t;b kW", *rows])
    for keys in ({"column": "b kW"}, {"time_column": "t #2"}):
        frame, _ = from_text(tmp_path, text, **keys)
        assert (f"{frame.index[0]:%d %H}", frame.value.tolist()) == ("14 07", [4, 5])
    frame, log = from_text(tmp_path, text)
    assert (frame.value.tolist(), "2 tables side by side" in log.warnings[0]) == ([1, 2, 3], True)


@pytest.mark.parametrize(
    "row",
    [
        "13/06/2024;{h:02}-{next:02};{h}",
        "13/06/2024;{next}.0;{h}",
        "quinta-feira 13/06/2024;{h:02}:00  - {next:02}:00;{h}",
    ],
)
def test_hours_as_ranges_or_numbers(tmp_path, row):
    text = "\n".join(["date;hour;EUR/kWh", *(row.format(h=hour, next=hour + 1) for hour in range(24))])
    frame, _ = from_text(tmp_path, text)
    assert frame.value.tolist() == frame.index.hour.tolist() == list(range(24))
