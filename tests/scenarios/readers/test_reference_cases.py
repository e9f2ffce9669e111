"""The synthetic files in `cases/files` beside the reference data, against the values that their README gives."""

import pandas as pd
import pytest
from pytest import approx

import cosim
from scenarios.building.case import build_case
from tests.scenarios.readers.reading import kwh, understood

BERLIN = {"timezone": "Europe/Berlin"}
LOCAL, UTC = "2024-05-13 22:00", "2024-05-14 00:00"


@pytest.fixture
def cases(real_data):
    folder = real_data.FOLDER.parent / "cases" / "files"
    if not folder.is_dir():
        pytest.skip("there is no folder of cases beside COSIM_REFERENCE_DATA")
    return folder


ENERGIES = {
    "cost_column_as_kwh.csv": (BERLIN, LOCAL, 19.237),
    "obis_import_export_as_homes.csv": (BERLIN, LOCAL, 25.097),
    "usage_and_counter_as_homes.csv": (BERLIN, LOCAL, 25.097),
    "account_number_as_load.csv": (BERLIN, LOCAL, 25.097),
    "ends_stop_before_midnight.csv": (BERLIN | {"stamps": "end"}, LOCAL, 13.441),
    "utc_column_takes_title_zone.csv": ({"time_column": "time"}, UTC, 45.572),
    "counter_at_rest.csv": (BERLIN | {"column": "Export"}, LOCAL, 0),
    "counter_false_high_reading.csv": (BERLIN, LOCAL, 39.907),
    "weekday_names_finnish.csv": ({"timezone": "Europe/Helsinki"}, "2024-05-13 21:00", 20.420),
    "zone_name_and_offset.json": (BERLIN, LOCAL, 20.420),
    "records_with_inner_lists.json": (BERLIN, UTC, 20.420),
    "two_tables_side_by_side.csv": (BERLIN | {"time_column": "FROM"}, LOCAL, 20.420),
    "same_name_twice.csv": (BERLIN | {"column": "Usage #2"}, LOCAL, 20.420),
    "total_row_with_its_own_range.csv": (BERLIN, LOCAL, 20.420),
    "short_second_register.csv": (BERLIN | {"column": "take"}, LOCAL, 51.086),
    "split_tariff_columns_with_blanks.csv": (
        BERLIN | {"unit": "kWh", "column": "levering_normaal + levering_laag"},
        LOCAL,
        20.420,
    ),
    "nem12_anonymised.csv": ({"column": "E1"}, "2024-05-13 14:00", 40.840),
    "no_year_month_day_hour.csv": ({"timezone": "Etc/GMT-1"}, "2001-05-13 23:00", 45.572),
    "interval_readings.xml": (BERLIN, UTC, 20.420),
    "pv_written_negative.csv": (BERLIN | {"sign": "reversed"}, LOCAL, 45.572),
    "import_and_export_only.csv": (BERLIN | {"column": "Import - Export"}, LOCAL, -25.152),
}


@pytest.mark.parametrize("file", ENERGIES)
def test_energies(cases, file):
    keys, start, total = ENERGIES[file]
    frame, _ = understood(cases / file, **keys)
    assert (frame.index[0], kwh(frame)) == (pd.Timestamp(start, tz="UTC"), approx(total, abs=5e-4))


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ("hour_range_without_minutes.json", {"unit": "EUR/MWh", "decimal": ","}),
        ("hour_numbers_as_floats.csv", {}),
        ("range_with_double_space.csv", {}),
    ],
)
def test_prices(cases, file, keys):
    frame, _ = understood(cases / file, **BERLIN, **keys)
    assert (frame.index[0], len(frame)) == (pd.Timestamp(LOCAL, tz="UTC"), 48)
    assert 1000 * frame.value.mean() == approx(81.711, abs=5e-4)


@pytest.mark.parametrize(
    ("file", "said"), [("second_table_below.csv", ":196: a second table starts"), ("edifact_mscons.txt", "MSCONS")]
)
def test_refusals(cases, file, said):
    with pytest.raises(cosim.InputError, match=said):
        understood(cases / file, **BERLIN)


def test_stamps_from_half_past_midnight_get_a_warning(cases):
    assert "may end their intervals" in understood(cases / "ends_stop_before_midnight.csv")[1].warnings[0]


def test_the_sheet_with_a_stray_last_cell(cases):
    assert len(understood(cases / "stray_last_cell.xlsx")[0]) == 96


def homes_of(file, **overrides):
    return build_case(cosim.load_scenario(file, {"feeder": None, **overrides})).fleet.homes


@pytest.mark.parametrize(
    ("name", "total"),
    [("cost_column_as_kwh", 19.237), ("obis_import_export_as_homes", 25.097), ("import_and_export_only", -25.152)],
)
def test_every_home_of_a_scenario_gets_the_load(cases, name, total):
    homes = homes_of(cases / f"{name}.yaml")
    net_kwh = [(homes.load_kw.series(home) - homes.pv_kw.series(home))[:48].sum() for home in (0, -1)]
    assert net_kwh == approx([total] * 2, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "key", "value"), [("pv_blank_at_night", "fill", "zero"), ("pv_written_negative", "sign", "reversed")]
)
def test_pv_is_read_with_the_key_that_its_refusal_names(cases, name, key, value):
    with pytest.raises(cosim.InputError, match=f"set {key}: {value}"):
        homes_of(cases / f"{name}.yaml")
    pv_kw = homes_of(cases / f"{name}.yaml", **{f"households.0.pv.{key}": value}).pv_kw
    assert pv_kw.series(0)[:48].sum() == approx(45.572, abs=5e-4)
