"""Synthetic PV: pvlib's clear sky for the site, under random clouds that the whole neighbourhood shares."""

import numpy as np
import pvlib

from agents.arrays import Floats, Ints
from scenarios import pv_model
from scenarios.synthetic.noise import smooth_noise
from scenarios.timeline import DAY, Timeline, utc_times

_SAMPLE_SECONDS = 300
_OVERCAST, _CLEAR = 0.12, 1.02  # shares of the clear sky's irradiance


def typical_clear_sky_index(latitude: float) -> float:
    """Europe gets cloudier towards the pole."""
    return float(np.interp(abs(latitude), [28, 38, 50, 60], [0.84, 0.8, 0.66, 0.62]))


class SyntheticPv:
    def __init__(
        self,
        timeline: Timeline,
        seed: int,
        latitude: float,
        longitude: float,
        clear_sky_index: float | None,
        *,
        is_cloudless: bool = False,
    ) -> None:
        self._step_edges, self._latitude = timeline.edges, latitude
        first, last = timeline.edges[0] // _SAMPLE_SECONDS, -(-timeline.edges[-1] // _SAMPLE_SECONDS)
        self._edges = np.arange(first, last + 1) * _SAMPLE_SECONDS
        middles = self._edges[:-1] + _SAMPLE_SECONDS // 2
        times = utc_times(middles).as_unit("ns")
        sun = pvlib.solarposition.ephemeris(times, latitude, longitude)
        zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        day_of_year = times.dayofyear.to_numpy()
        top = pvlib.irradiance.get_extra_radiation(day_of_year)
        clear = pvlib.clearsky.simplified_solis(np.maximum(90 - zenith, 0), dni_extra=top)["ghi"]
        solar_seconds = middles + round(longitude * 240)  # so that the weather changes at night
        self.clear_sky_index = mean = clear_sky_index or typical_clear_sky_index(latitude)
        ghi = clear if is_cloudless else clear * _through_clouds(solar_seconds, seed, latitude, mean)
        parts = pvlib.irradiance.erbs(ghi, zenith, day_of_year)
        self._sky = pv_model.Sky(zenith, azimuth, ghi, parts["dni"], parts["dhi"], top)
        self._air_c = 30 - 0.37 * abs(latitude) - 8 * np.clip(latitude / 50, -1, 1) * _winter(day_of_year)

    def kw_per_kwp(self, tilt_degrees: float | None, azimuth_degrees: float | None, losses: float = 0.14) -> Floats:
        """The mean AC power in each step."""
        light = pv_model.on_plane(self._sky, *pv_model.orientation(self._latitude, tilt_degrees, azimuth_degrees))
        kw = pv_model.kw_per_kwp(*light, self._air_c, 1.5, losses)
        energy = np.interp(self._step_edges, self._edges, np.concatenate([[0], np.cumsum(kw * _SAMPLE_SECONDS)]))
        means: Floats = np.maximum(np.diff(energy), 0) / np.diff(self._step_edges)
        return means


def _winter(day_of_year: Ints) -> Floats:
    """1 in the northern midwinter, and -1 in midsummer."""
    winter: Floats = np.cos(2 * np.pi * (day_of_year - 10) / 365.25)
    return winter


def _through_clouds(solar_seconds: Ints, seed: int, latitude: float, mean: float) -> Floats:
    """The share of clear-sky irradiance at each instant: spells of weather over days, and clouds within a day."""
    years = solar_seconds.astype("datetime64[s]").astype("datetime64[Y]")
    through = np.empty(len(solar_seconds))
    for year in np.unique(years):
        chance = np.random.default_rng([seed, 3, int(year.astype(np.int64)) + 1970])
        days = np.arange(366)
        seasonal = mean * (1 - 0.6 * (1 - mean) * np.clip(latitude / 50, -1, 1) * _winter(days))
        typical = np.clip((seasonal - _OVERCAST) / (_CLEAR - _OVERCAST), 0.01, 0.99)
        # Raising an even spread from 0 to 1 to this power gives it the mean `typical`, with mostly clear or dull days.
        ranks = (np.argsort(np.argsort(smooth_noise(chance, 366, 1.5))) + 0.5) / 366
        sunny = 1 - ranks ** (typical / (1 - typical))
        by_sample = np.repeat(sunny, DAY // _SAMPLE_SECONDS)
        passing = np.tanh(smooth_noise(chance, len(by_sample), 8)) * np.minimum(by_sample, 1 - by_sample)
        sample = (solar_seconds[years == year] - year.astype("datetime64[s]").astype(np.int64)) // _SAMPLE_SECONDS
        through[years == year] = _OVERCAST + (_CLEAR - _OVERCAST) * (by_sample + passing)[sample]
    return through
