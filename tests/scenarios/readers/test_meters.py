"""Meter files in each layout, on synthetic readings whose kW can be seen by eye."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from tests.scenarios.readers.reading import read_meters

TIMES = pd.date_range("2024-06-13", periods=4, freq="30min").strftime("%F %R")
KWH = {"007": ([1, 0.5, 0, 0], [0, 0, 2, 0.25]), "7": ([0.25, 0.5, 0.25, 1.5], [0, 0, 0, 0])}
KW = {"007": ([2, 1, 0, 0], [0, 0, 4, 0.5]), "7": ([0.5, 1, 0.5, 3], [0, 0, 0, 0])}


def long(header, *templates):
    rows = [
        template.format(m=meter, t=time, i=taken, e=given, net=taken - given, reverse=given - taken)
        for meter, registers in KWH.items()
        for time, taken, given in zip(TIMES, *registers, strict=True)
        for template in templates
    ]
    return "\n".join([header, *rows])


def wide(imported, exported):
    columns = {name.format(meter): KWH[meter][nth] for meter in KWH for nth, name in enumerate((imported, exported))}
    return pd.DataFrame(columns, TIMES.rename("time")).to_csv()


TWO_COLUMNS = long("meter,time,import_kwh,export_kwh", "{m},{t},{i},{e}")
FRAME = pd.read_csv(io.StringIO(TWO_COLUMNS), dtype={"meter": str})


def workbook():
    FRAME.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


LAYOUTS = {
    "two columns": (TWO_COLUMNS, {}),
    "by time": (FRAME.sort_values("time").to_csv(index=False), {}),
    "Parquet": (FRAME.to_parquet(), {}),
    "workbook": (workbook(), {}),
    "direction": (long("id,time,dir,kWh", "{m},{t},Import,{i}", "{m},{t},Export,{e}"), {}),
    "under consumption": (long("id,time,dir,Consumption kWh", "{m},{t},Import,{i}", "{m},{t},Export,{e}"), {}),
    "OBIS": (long("Zählpunkt;Zeit;Code;kWh", "{m};{t};1-1:1.29.0;{i}", "{m};{t};1-1:2.29.0;{e}"), {}),
    "A+": (long("x,time,y,kWh", "{m},{t},A+,{i}", "{m},{t},A-,{e}"), {}),
    "tariffs": (long("id,time,y,kWh", "{m},{t},1.8.1,{i}", "{m},{t},1.8.2,0", "{m},{t},2.8.0,{e}"), {}),
    "total and tariff": (long("id,time,y,kWh", "{m},{t},1.8.1,{i}", "{m},{t},1.8.0,{i}", "{m},{t},2.8.0,{e}"), {}),
    "export negative": (long("meter,time,import_kwh,export_kwh", "{m},{t},{i},-{e}"), {}),
    "foreign columns": (long("meter,time,import kWh,kvarh,cost,export kWh", "{m},{t},{i},0.1,0.3,{e}"), {}),
    "named registers": (
        long("a,b,time,c,kWh", "x{m},{m},{t},take,{i}", "x{m},{m},{t},give,{e}"),
        {"meter_column": "b", "register_column": "c", "import_register": "take", "export_register": "give"},
    ),
    "named columns": (
        long("nr,time,in,out", "{m},{t},{i},{e}"),
        {"unit": "kWh", "import_register": "in", "export_register": "out"},
    ),
    "pairs": (wide("{} import (kWh)", "{} export (kWh)"), {}),
    "pairs by prefix": (wide("import_{}_kwh", "export_{}_kwh"), {}),
    "pairs with a bare import": (wide("{}", "{}_export"), {"unit": "kWh"}),
    "named pairs": (wide("{}_in", "{}_out"), {"unit": "kWh", "import_register": "in", "export_register": "out"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_import_and_export_by_meter_in_many_layouts(tmp_path, layout):
    assert read_meters(tmp_path, LAYOUTS[layout][0], **LAYOUTS[layout][1])[0] == KW


@pytest.mark.parametrize(("value", "keys"), [("{net}", {}), ("{reverse}", {"sign": "reversed"})])
def test_a_signed_series_is_split_into_import_and_export(tmp_path, value, keys):
    kw, _ = read_meters(tmp_path, long("meter,time,kWh", "{m},{t}," + value), **keys)
    assert kw == {"007": KW["007"], "7": (KW["7"][0], None)}


def test_import_and_export_within_one_step_do_not_cancel(tmp_path):
    text = pd.DataFrame({"M3": [2, -2, 1, 1], "M4": 1}, TIMES).to_csv()
    assert read_meters(tmp_path, text, minutes=60, unit="kW")[0] == {"M3": ([1, 1], [1, 0]), "M4": ([1, 1], None)}


def test_headers_are_ids_as_they_stand_where_none_names_a_register(tmp_path):
    text = pd.DataFrame({"Solar Street 2 [kW]": 1, "1-2 [kW]": 2}, TIMES).to_csv()
    assert read_meters(tmp_path, text)[0] == {"Solar Street 2": ([1] * 4, None), "1-2": ([2] * 4, None)}


def test_a_meter_whose_export_is_empty_has_none(tmp_path):
    text = FRAME.assign(export_kwh=FRAME.export_kwh.where(FRAME.meter == "007")).to_csv(index=False)
    assert read_meters(tmp_path, text)[0] == {"007": KW["007"], "7": (KW["7"][0], None)}


def test_one_meter_is_named_by_its_column_or_else_by_its_file(tmp_path):
    assert read_meters(tmp_path, FRAME[:4].to_csv(index=False))[0] == {"007": KW["007"]}
    for meter, rows in FRAME.groupby("meter"):
        rows.drop(columns="meter").to_csv(tmp_path / f"{meter}.txt", index=False)
    assert read_meters(tmp_path, None, file="*.txt")[0] == KW


def test_a_meter_that_starts_late_has_a_gap_and_is_not_shifted(tmp_path):
    text = FRAME.drop(index=4).to_csv(index=False)
    with pytest.raises(cosim.InputError, match=r"column 7 import_kwh lacks 1 of the run's 4 values.*fill: zero"):
        read_meters(tmp_path, text)
    kw, log = read_meters(tmp_path, text, fill="zero")
    assert (kw["7"][0], log.counts["filled_gaps"]) == ([0, 1, 0.5, 3], 2)


def test_meters_that_never_overlap_stay_apart(tmp_path):
    kw, _ = read_meters(tmp_path, FRAME.iloc[[0, 1, 6, 7]].to_csv(index=False), fill="zero")
    assert (kw["007"][0], kw["7"][0]) == ([2, 1, 0, 0], [0, 0, 0.5, 3])


def test_meters_on_the_local_clock_through_its_repeated_hour(tmp_path):
    clock = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Berlin").tz_localize(None)
    kw = {"a": np.arange(25) % 4, "b": np.arange(25) % 3}
    text = pd.DataFrame(kw, clock.rename("time")).melt(var_name="meter", value_name="kW", ignore_index=False).to_csv()
    found, _ = read_meters(tmp_path, text, minutes=60, hours=25, start="2024-10-27", zone="Europe/Berlin")
    assert found == {meter: (values.tolist(), None) for meter, values in kw.items()}


def test_nem12_adds_up_each_meters_channels(tmp_path):
    lines = ["100,NEM12,202407010000,A,B"]
    for nmi, suffix, unit, value in [
        ("0012345678", "E1", "KWH", 1), ("0012345678", "E2", "KWH", 0.5), ("0012345678", "B1", "KWH", 0.25),
        ("0012345678", "Q1", "KVARH", 9), ("NMI0000002", "E1", "WH", 100),
    ]:  # fmt: skip
        lines += [f"200,{nmi},E1,1,{suffix},N1,1,{unit},30,", f"300,20240613,{f'{value},' * 48}A,,,20240701000000,"]
    kw, _ = read_meters(tmp_path, "\n".join(lines), zone="Australia/Brisbane")
    assert kw == {"0012345678": ([3] * 4, [0.5] * 4), "NMI0000002": ([0.2] * 4, None)}


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (LAYOUTS["named registers"][0], {"meter_column": "b"}, "take kWh, give kWh. Set import_register"),
        (LAYOUTS["named columns"][0], {"unit": "kWh"}, "in, out. Set import_register"),
        (long("meter,time,export kWh", "{m},{t},{e}"), {}, "which register of meter 007 is its import"),
        (long("meter,time,register,kWh", "{m},{t},2.8.0,{e}"), {}, "which register of meter 007 is its import"),
        (long("meter,time,import kWh,demand kW", "{m},{t},{i},9"), {}, "several registers of import"),
        (TWO_COLUMNS.replace("\n7,", "\n,"), {}, "in.csv:6: this row names no meter"),
        (TWO_COLUMNS, {"meter_column": "metre"}, "Did you mean meter?"),
    ],
    ids=range(7),
)
def test_what_is_unclear_in_a_meter_file_is_refused(tmp_path, text, keys, said):
    with pytest.raises(cosim.InputError, match=r"^study\.yaml: m: in\.csv") as caught:
        read_meters(tmp_path, text, **keys)
    assert said in str(caught.value)


def test_the_real_nem12_export_as_a_meter(real_data):
    keys = {"file": "nem12.csv", "start": "2023-03-01", "hours": 31 * 24, "minutes": 60, "zone": "Australia/Brisbane"}
    ((imported, exported),) = read_meters(real_data.FOLDER / "exports", None, **keys)[0].values()
    assert (sum(imported), sum(exported)) == approx((270.738, 589.172), abs=5e-4)
