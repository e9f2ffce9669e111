import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from scenarios.synthetic.load import SyntheticLoads
from scenarios.synthetic.pv import SyntheticPv
from validation import realism

YEAR = realism.year_2013(15, "Europe/Berlin")


def load(timeline, home=0):
    return SyntheticLoads(timeline, 1, 50).load_kw(home, 3800)


def pv(timeline, latitude=50, longitude=15, azimuth=None, clear_sky_index=None):
    return SyntheticPv(timeline, 1, latitude, longitude, clear_sky_index).kw_per_kwp(None, azimuth)


def test_loads_have_londons_peak_load_factor_and_coincidence(real_data):
    table = realism.loads()
    assert_allclose(table["mean"], table.measured, rtol=0.25)


def test_pv_has_the_yield_and_peak_that_pvgis_gives_for_tenerife(real_data):
    table = realism.pv().iloc[:3]
    assert_allclose(table["mean"], table.measured, rtol=0.08)


def test_each_home_uses_its_annual_energy_in_its_own_way():
    first, second = load(YEAR, 0), load(YEAR, 1)
    assert (first.sum() / 4, second.sum() / 4) == approx((3800, 3800))
    assert np.corrcoef(first, second)[0, 1] < 0.4
    assert first.max() > 8 * first.mean()


def test_a_spread_of_annual_use_keeps_the_mean():
    maker = SyntheticLoads(realism.year_2013(60, "UTC"), 1, 50)
    annual_kwh = [maker.load_kw(home, 3800, spread=0.4).sum() for home in range(300)]
    assert (np.mean(annual_kwh), np.std(np.log(annual_kwh))) == approx((3800, 0.4), rel=0.1)


@pytest.mark.parametrize("profile", [load, pv])
def test_a_day_is_the_same_whatever_the_runs_period_and_step(profile):
    day = dataclasses.replace(YEAR, start=YEAR.start + 170 * 86_400, step_seconds=60, steps=1440)
    assert_allclose(profile(day).reshape(-1, 15).mean(axis=1), profile(YEAR)[170 * 96 : 171 * 96], atol=1e-7)


def test_pv_follows_the_sun():
    def centre_hour(**site):
        by_quarter = pv(YEAR, clear_sky_index=1, **site).reshape(-1, 96).mean(axis=0)
        return np.average(np.arange(96) / 4 + 0.125, weights=by_quarter)

    assert centre_hour() == approx(12, abs=0.1)  # 15° east is the meridian of Central European Time
    assert centre_hour(longitude=0) == approx(13, abs=0.1)
    assert centre_hour(azimuth=90) < 11.5
    assert not pv(YEAR).reshape(-1, 96)[:, :12].any()
    north, south = (pv(YEAR, latitude).reshape(365, -1).sum(axis=1) for latitude in (50, -50))
    assert north[150:210].sum() > 2 * south[150:210].sum()
