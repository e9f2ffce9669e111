"""Synthetic outdoor temperature: the seasons, spells of weather, the day's swing, and a cold spell in each winter.

The figures are our own, for Europe's lowlands. docs/validation.md sets them beside measured years.
"""

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.synthetic.noise import smooth_noise
from scenarios.timeline import DAY, Timeline

_LATITUDES, _MEAN_C = (0, 20, 30, 38, 45, 50, 55, 60, 70), (26, 25, 20, 16.5, 12.5, 10.3, 8.5, 6, 0)
_SEASON_K, _WEATHER_K, _WEATHER_DAYS = 8.5, 3.0, 4.0  # the first two at 50°, and less towards the equator
_COLDEST_DAY, _WARMEST_HOUR = 18, 15
_WINTER_DAY_SWING_K, _SUMMER_DAY_SWING_K = 1.5, 4.5
_SPELL_K, _SPELL_DAYS, _SPELL_WITHIN_DAYS = (5.0, 10.0), (8.0, 16.0), 30  # its depth and length, from and to


def usual_mean_c(latitude: float) -> float:
    return float(np.interp(abs(latitude), _LATITUDES, _MEAN_C))


def usual_c(timeline: Timeline, latitude: float) -> Floats:
    """By step, from the season alone."""
    winter = np.cos(2 * np.pi * (timeline.edges[:-1] / DAY - _coldest_day(latitude)) / 365.2425)
    return np.asarray(usual_mean_c(latitude) - _away_from_equator(latitude) * _SEASON_K * winter)


def _coldest_day(latitude: float) -> float:
    return _COLDEST_DAY + (0 if latitude >= 0 else 182.6)


def _away_from_equator(latitude: float) -> float:
    return min(abs(latitude) / 50, 1)


def outdoor_c(timeline: Timeline, seed: int, latitude: float, longitude: float, mean_c: float) -> Floats:
    """In the middle of each step."""
    days = (timeline.edges[:-1] + timeline.step_seconds / 2) / DAY + longitude / 360  # by the sun, since 1970
    first, last = (int(each // 365.2425) for each in (days[0], days[-1]))
    years = np.arange(first - 1, last + 2)
    coldest_day = _coldest_day(latitude)
    winter = np.cos(2 * np.pi * (days - coldest_day) / 365.2425)
    swing_k = _WINTER_DAY_SWING_K + (_SUMMER_DAY_SWING_K - _WINTER_DAY_SWING_K) * (1 - winter) / 2
    by_hour_k = swing_k * np.cos(2 * np.pi * (days - _WARMEST_HOUR / 24))
    over_days_k = -_SEASON_K * winter + _weather_k(days, years, seed) - _cold_spells_k(days, years, seed, coldest_day)
    return np.asarray(mean_c + _away_from_equator(latitude) * over_days_k + by_hour_k)


def _weather_k(days: Floats, years: Ints, seed: int) -> Floats:
    noise = [smooth_noise(np.random.default_rng([seed, 8, year + 1970]), 365, _WEATHER_DAYS) for year in years.tolist()]
    noons = (years[:, None] * 365.2425 + np.arange(365) + 0.5).ravel()
    return np.asarray(_WEATHER_K * np.interp(days, noons, np.concatenate([each - each.mean() for each in noise])))


def _cold_spells_k(days: Floats, years: Ints, seed: int, coldest_day: float) -> Floats:
    drop_k = np.zeros(len(days))
    for year in years.tolist():
        chance = np.random.default_rng([seed, 9, year + 1970])
        middle = year * 365.2425 + coldest_day + chance.uniform(-_SPELL_WITHIN_DAYS, _SPELL_WITHIN_DAYS)
        along = np.clip((days - middle) / chance.uniform(*_SPELL_DAYS), -0.5, 0.5)
        drop_k += chance.uniform(*_SPELL_K) * np.cos(np.pi * along) ** 2
    return drop_k
