"""Every series in the reference data, against the values that its README gives."""

import pandas as pd
import pvlib
import pytest
from pytest import approx

from tests.scenarios.readers.reading import case_of, kwh, understood

BERLIN = {"timezone": "Europe/Berlin", "column": "Deutschland/Luxemburg"}
SYDNEY = {"timezone": "Australia/Sydney", "unit": "kW"}
LISBON = {"timezone": "Europe/Lisbon", "unit": "EUR/MWh", "column": "preco_pt"}
BRUSSELS = {"timezone": "Europe/Brussels"}


@pytest.mark.parametrize(
    ("file", "keys", "start", "count", "total", "within"),
    [
        ("households/ausgrid_customer12.csv", SYDNEY | {"column": "GC"}, "2011-06-30 14:00", 17_568, 5938.4, 0.05),
        ("households/ausgrid_customer12.csv", SYDNEY | {"column": "GG"}, "2011-06-30 14:00", 17_568, 1296.4, 0.05),
        ("exports/eredes.xlsx", {"timezone": "Europe/Lisbon"}, "2024-09-12 23:00", 4996, 1418.472, 5e-4),
        ("exports/nem12.csv", {"column": "E1"}, "2023-02-28 14:00", 8928, 270.738, 5e-4),
        ("exports/nem12.csv", {"column": "B1"}, "2023-02-28 14:00", 8928, 589.172, 5e-4),
        ("exports/fluvius.csv", BRUSSELS | {"column": "Offtake"}, "2023-10-25 22:00", 580, 135.637, 5e-4),
        ("exports/fluvius.csv", BRUSSELS | {"column": "injection"}, "2023-10-25 22:00", 580, 14.972, 5e-4),
        ("exports/homewizard.csv", {"column": "Import T1 kWh"}, "2022-09-01 00:00", 2879, 855.816, 5e-4),
    ],
)
def test_energies(real_data, file, keys, start, count, total, within):
    frame, _ = understood(real_data.FOLDER / file, **keys)
    assert (frame.index[0], len(frame), kwh(frame)) == (pd.Timestamp(start, tz="UTC"), count, approx(total, abs=within))
    assert frame.index.to_series().diff().nunique() == 1


@pytest.mark.parametrize(
    ("file", "keys", "start", "hours", "mean", "within"),
    [
        ("prices/smard_2024.csv", BERLIN, "2023-12-31 23:00", 8784, 78.51, 5e-3),
        ("prices/omie_2018.csv", LISBON, "2018-01-01 00:00", 8760, 57.45, 5e-3),
        ("prices/omie_2019.csv", LISBON, "2019-01-01 00:00", 8760, 47.87, 5e-3),
        ("prices/omie_2019.csv", LISBON | {"time_column": "hora", "stamps": "end"}, "2019-01-01", 8760, 47.87, 5e-3),
        ("exports/smard.csv", BERLIN, "2024-03-24 23:00", 336, 86.7165, 6e-5),
        ("exports/entsoe.csv", {}, "2022-02-28 23:00", 1488, 137.8342, 5e-5),
        ("exports/awattar.json", {}, "2024-10-26 22:00", 24, 90.2875, 5e-5),
        ("exports/omie.txt", {"column": "Portugal"}, "2020-03-28 23:00", 23, 20.7326, 5e-5),
    ],
)
def test_prices(real_data, file, keys, start, hours, mean, within):
    frame, _ = understood(real_data.FOLDER / file, **keys)
    assert (frame.index[0], frame.hours.sum()) == (pd.Timestamp(start, tz="UTC"), hours)
    assert 1000 * frame.value.mean() == approx(mean, abs=within)


def test_smards_year_is_in_the_order_of_its_rows(real_data):
    frame, _ = understood(real_data.FOLDER / "prices/smard_2024.csv", **BERLIN)
    assert (frame.value < 0).sum() == 457
    assert (1000 * frame.value).tolist() == approx(real_data.german_prices(2024).tolist())


def test_two_years_of_energy_charts_are_joined_and_their_offsets_corrected(real_data):
    frame, log = understood(real_data.FOLDER / "prices/energy_charts_*.csv", column="Day Ahead Auction")
    year = frame.value.tz_convert("Europe/Berlin")["2021-11":"2022-10"]
    assert (len(year), 1000 * year.mean(), log.counts["corrected_times"]) == (8760, approx(233.06, abs=5e-3), 6)
    assert (1000 * frame.value).tolist() == approx([*real_data.german_prices(2021), *real_data.german_prices(2022)])


def test_the_london_homes(real_data, study):
    load = {"file": str(real_data.FOLDER / "households/london_2013_kwh.csv"), "unit": "kWh"}
    case = case_of(study, {"count": 20, "load": load}, time={"start": "2013-01-01", "days": 365, "step": "30min"})
    energy = pd.DataFrame({home: case.fleet.homes.load_kw.series(home)[:17_520] / 2 for home in range(20)})
    assert energy.to_numpy()[real_data.london_homes().notna()].sum() == approx(72_068.8, abs=0.05)
    assert case.log.counts["filled_gaps"] == 55


def test_the_weather_file_gives_what_pvlibs_own_chain_does(real_data, study):
    file = real_data.FOLDER / "solar/luxembourg_typical_year.epw"
    pv = {"file": str(file), "kwp": 4, "tilt_degrees": 20, "azimuth_degrees": 120, "losses": 0.1}
    case = case_of(study, {"pv": pv}, time={"start": "2023-01-01", "days": 365})
    assert any("1,211 kWh/m² on the horizontal" in notice for notice in case.log.notices)
    assert case.log.warnings == []

    weather, place = pvlib.iotools.read_epw(file, coerce_year=2023)
    weather = weather.shift(freq="30min").assign(wind_speed=lambda each: each.wind_speed / 2, albedo=0.2)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=20,
        surface_azimuth=120,
        module_parameters={"pdc0": 4, "gamma_pdc": -0.004},
        temperature_model_parameters={"u0": 25.0, "u1": 6.84},
        inverter_parameters={"pdc0": 4},
    )
    site = pvlib.location.Location(place["latitude"], place["longitude"])
    chain = pvlib.modelchain.ModelChain(system, site, aoi_model="ashrae", spectral_model="no_loss")
    expected = 0.9 * chain.run_model(weather).results.dc.to_numpy()
    ours = case.fleet.homes.pv_kw.series(0)[:8760]
    assert ours.sum() == approx(expected.sum(), rel=1e-3)
    assert ours == approx(expected, abs=0.02)


def test_pvgis_keeps_its_year_and_total_and_is_centred_on_its_stamps_at_9_minutes_past(real_data):
    frame, _ = understood(real_data.FOLDER / "solar/pvgis_tenerife_5kwp_2023.csv")
    assert frame.index[:3].strftime("%F %R").tolist() == ["2023-01-01 00:00", "2023-01-01 00:39", "2023-01-01 01:39"]
    assert (frame.hours.sum(), kwh(frame)) == approx((8760, 9025), abs=0.5)


def test_pvgis_is_rescaled_from_the_size_that_it_states(real_data, study):
    pv = {"file": str(real_data.FOLDER / "solar/pvgis_tenerife_5kwp_2023.csv")}
    case = case_of(study, {"count": 1, "pv": pv}, {"pv": pv | {"kwp": 2}}, time={"start": "2023-01-01", "days": 365})
    assert [case.fleet.homes.pv_kw.series(home)[:8760].sum() for home in (0, 1)] == approx([9025, 3610], abs=0.5)


def test_sydneys_pv_and_load_keep_their_season_and_sun_in_berlin(real_data, study):
    keys = SYDNEY | {"file": str(real_data.FOLDER / "households/ausgrid_customer12.csv"), "align": "calendar"}
    home = {"load": keys | {"column": "GC"}, "pv": keys | {"column": "GG", "kwp": 1.04}}
    case = case_of(study, home, time={"days": 366, "timezone": "Europe/Berlin"})
    pv = pd.Series(case.fleet.homes.pv_kw.series(0)[:8784], pd.date_range("2023-12-31 23:30", periods=8784, freq="h"))
    noon = (pv * (pv.index.hour + 0.5)).sum() / pv.sum()
    assert noon == approx(12 - 13.4 / 15, abs=0.7)  # in UTC, at 13.4° east; the roof is not known to face north
    assert pv["2024-07"].sum() > 1.5 * pv["2024-12"].sum()
    assert not any("night" in warning for warning in case.log.warnings)
