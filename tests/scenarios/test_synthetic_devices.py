"""Synthetic sessions, heat pumps and temperatures, beside measured ones."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from scenarios.synthetic import temperature
from scenarios.synthetic.hot_water import SyntheticHotWater
from scenarios.synthetic.sessions import SyntheticSessions
from scenarios.timeline import Timeline, midnight
from validation import cars, heat_pumps

# Peak kW per car for 10, 50 and 133 cars, and the kWh of all, worked out from the data apart from this code.
MEASURED = {
    "3.7 kW on arrival": ([2.05, 1.18, 0.96], 84_320),
    "7.4 kW on arrival": ([3.37, 1.76, 1.34], 88_922),
    "11 kW on arrival": ([4.43, 2.18, 1.55], 89_265),
    "11 kW, by a timer at 22:00": ([7.41, 5.37, 4.64], 89_180),
}


def timeline(month=1, days=365, minutes=60):
    return Timeline(
        midnight(datetime.date(2023, month, 1), "Europe/Oslo"), 60 * minutes, days * 1440 // minutes, 0, "Europe/Oslo"
    )


YEAR, APRIL = timeline(), timeline(4, 30, 15)


@settings(max_examples=25)
@given(st.integers(0, 1000), st.sampled_from([50, 2500, 12_000]))
def test_a_cars_sessions_never_overlap_need_its_years_energy_and_do_not_depend_on_the_run(car, annual_kwh):
    plug_in, plug_out, kwh = SyntheticSessions(YEAR, 1, 60).of_car(car, annual_kwh)
    assert (plug_in < plug_out).all()
    assert (plug_out[:-1] <= plug_in[1:]).all()
    assert kwh[plug_in >= YEAR.start].sum() == approx(annual_kwh)
    assert_allclose(SyntheticSessions(APRIL, 1, 60).of_car(car, annual_kwh)[2], kwh[plug_in >= YEAR.start])


def test_every_local_day_has_the_same_hot_water():
    drawn_kw = SyntheticHotWater(YEAR, 1).drawn_kw(0, 5.0)
    assert_allclose(np.bincount(YEAR.clock.dayofyear - 1, drawn_kw), 5)


def test_winter_follows_the_hemisphere_and_a_days_weather_does_not_depend_on_the_run():
    north, south = (temperature.outdoor_c(YEAR, 1, latitude, 10, 10) for latitude in (50, -50))
    assert (north.mean(), south.mean()) == approx((10, 10), abs=0.5)
    assert north[:744].mean() < 5 < 15 < south[:744].mean()
    april = temperature.outdoor_c(APRIL, 1, 50, 10, 10).reshape(-1, 4).mean(axis=1)
    assert_allclose(april, north[(APRIL.start - YEAR.start) // 3600 :][:720], atol=0.05)


def test_synthetic_winters_are_about_as_cold_as_hamelins_or_colder(real_data):
    years, measured_c = heat_pumps.synthetic_years().median(), real_data.hamelin().temperature_c.loc["2019"]
    measured = heat_pumps.temperature_figures(measured_c.to_numpy())
    assert 1 <= years["Degree-days"] / measured["Degree-days"] <= 1.25
    assert -4 <= years["Coldest day"] - measured["Coldest day"] <= 0


@pytest.mark.slow
@pytest.mark.parametrize("way", MEASURED)
def test_replayed_and_synthetic_cars_have_the_norwegian_peaks(real_data, tmp_path, way):
    (peaks_kw, kwh), ev, sizes = MEASURED[way], cars.WAYS[way], (10, 50, 133)
    replayed_kw = cars.replayed_kw(tmp_path, cars.present_all_winter(real_data.norwegian_sessions()), ev)
    assert [*cars.peaks_per_car_kw(replayed_kw, sizes), replayed_kw.sum() / 4] == approx([*peaks_kw, kwh], rel=0.05)
    synthetic_kw = cars.charging_kw(tmp_path, 200, ev | {"annual_kwh": 2120})
    assert cars.peaks_per_car_kw(synthetic_kw, sizes) == approx(peaks_kw, rel=0.15)


@pytest.mark.slow
def test_22_heat_pumps_follow_hamelins_line_and_peak(real_data, tmp_path):
    hours = heat_pumps.beside_hamelin(tmp_path)
    assert heat_pumps.daily_lines(hours).synthetic.tolist() == approx([1.110, -0.069], rel=0.15)
    cold = heat_pumps.by_temperature(hours).iloc[:4]
    assert cold.synthetic.tolist() == approx(cold.measured.tolist(), rel=0.15)
    assert hours.synthetic.max() == approx(1.89, rel=0.3)
