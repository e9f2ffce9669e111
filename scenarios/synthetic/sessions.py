"""Synthetic charging sessions: a few a week, each a short stay or a night.

The figures are fitted to the home chargers of Sørensen et al. (2024), doi:10.5281/zenodo.13896176, CC BY 4.0, by
`validation/cars.py`. docs/validation.md has the comparison.
"""

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.synthetic.days import LocalYear, local_years
from scenarios.timeline import Timeline

# fmt: off
# By hour of the local day, on weekdays and at the weekend.
_ARRIVALS = np.array([
    [21, 13, 9, 6, 7, 3, 5, 7, 12, 14, 16, 19, 29, 34, 65, 89, 117, 91, 77, 83, 92, 84, 67, 41],
    [35, 20, 15, 17, 16, 6, 5, 7, 12, 11, 22, 37, 51, 56, 61, 75, 78, 71, 82, 89, 73, 59, 62, 38],
])
_DEPARTURES = np.array([
    [0, 0, 0, 0, 12, 55, 171, 249, 125, 65, 52, 54, 39, 42, 30, 21, 24, 21, 15, 10, 6, 4, 2, 1],
    [0, 0, 0, 0, 8, 6, 20, 53, 70, 110, 112, 138, 116, 99, 81, 52, 39, 37, 23, 14, 10, 7, 3, 0],
])
_OVERNIGHT_PERCENT = np.array(
    [95, 95, 95, 100, 11, 6, 4, 8, 6, 6, 13, 14, 23, 35, 49, 52, 57, 64, 70, 77, 86, 90, 92, 93]
)
# fmt: on
_NIGHT_ENDS_AT = 4
_STAYS_ANOTHER_NIGHT = 0.08
_WEEKEND_SHARE = 0.92  # of a weekday's sessions
_SHORT_HOURS, _SHORT_SPREAD, _SHORT_ENERGY = 2.04, 1.0, 0.55  # the last against a night's
_ENERGY_SPREAD = 0.48  # over one car's sessions
_SESSIONS_AT_2000_KWH, _SESSIONS_POWER, _SESSIONS_SPREAD = 159.0, 0.68, 0.55
_WINTER_MORE = 0.19
# Not fitted:
_MOST_KW, _MOST_KWH = 7.2, 80.0  # no session needs more than a usual charger gives in its time, or a battery holds
_LEAST_KWH_PER_SESSION, _MOST_KWH_PER_SESSION = 3.0, 40.0  # as a mean
_AWAY_SECONDS, _LEAST_SECONDS = 1800, 600
_ROUNDS = 50


class SyntheticSessions:
    def __init__(self, timeline: Timeline, seed: int, latitude: float) -> None:
        self._seed, self._hemisphere = seed, float(np.clip(latitude / 50, -1, 1))
        self._years = local_years(timeline, days_before=7)

    def of_car(self, car: int, annual_kwh: float, spread: float = 0.0) -> tuple[Ints, Ints, Floats]:
        """Plug-in, plug-out and kWh, in order. Without spread, those of a calendar year need `annual_kwh`."""
        habits = np.random.default_rng([self._seed, 4, car])
        annual_kwh *= np.exp(spread * habits.standard_normal() - spread**2 / 2)
        usual = _SESSIONS_AT_2000_KWH * (annual_kwh / 2000) ** _SESSIONS_POWER
        count = usual * np.exp(_SESSIONS_SPREAD * habits.standard_normal())
        count = np.clip(count, annual_kwh / _MOST_KWH_PER_SESSION, annual_kwh / _LEAST_KWH_PER_SESSION)
        years = [self._in_year(year, car, max(round(count), 1), annual_kwh) for year in self._years]
        plug_in, plug_out, kwh = (np.concatenate(each) for each in zip(*years, strict=True))
        plug_out[:-1] = np.minimum(plug_out[:-1], plug_in[1:])  # over the new year
        return plug_in, plug_out, kwh

    def _in_year(self, year: LocalYear, car: int, count: int, annual_kwh: float) -> tuple[Ints, Ints, Floats]:
        chance, days = np.random.default_rng([self._seed, 5, car, year.number]), np.arange(year.days)
        season = 1 + _WINTER_MORE * self._hemisphere * np.cos(2 * np.pi * (days - 14) / 365)
        busy = np.cumsum(season * np.where(year.is_weekend(days), _WEEKEND_SHARE, 1))
        # One session in each equal part of the year's driving, as a car does not run empty twice in a day.
        day = np.searchsorted(busy, (np.arange(count) + chance.uniform(size=count)) * busy[-1] / count)
        hour = _draw_hours(chance, _ARRIVALS[year.is_weekend(day).astype(np.int64)])
        is_overnight = chance.uniform(0, 100, count) < _OVERNIGHT_PERCENT[hour.astype(np.int64)]
        last_day = day - (hour < _NIGHT_ENDS_AT) + chance.geometric(1 - _STAYS_ANOTHER_NIGHT, count)
        leaving = _draw_hours(chance, _DEPARTURES[year.is_weekend(last_day).astype(np.int64)])
        plug_in = year.instants(day, hour)
        short_seconds = (3600 * _SHORT_HOURS * chance.lognormal(0, _SHORT_SPREAD, count)).astype(np.int64)
        plug_out = np.where(is_overnight, year.instants(last_day, leaving), plug_in + short_seconds)
        wanted = np.where(is_overnight, 1, _SHORT_ENERGY) * chance.gamma(_ENERGY_SPREAD**-2, 1, count)

        order = np.argsort(plug_in, kind="stable")
        plug_in, plug_out, wanted = plug_in[order], plug_out[order], wanted[order]
        plug_out[:-1] = np.minimum(plug_out[:-1], plug_in[1:] - _AWAY_SECONDS)
        kept = (plug_out - plug_in >= _LEAST_SECONDS) | (np.arange(count) == count - 1)
        plug_in, plug_out = plug_in[kept], np.maximum(plug_out, plug_in + _LEAST_SECONDS)[kept]
        most_kwh = np.minimum(_MOST_KW * (plug_out - plug_in) / 3600, _MOST_KWH)
        return plug_in, plug_out, _shared_out(annual_kwh, wanted[kept], most_kwh)


def _draw_hours(chance: np.random.Generator, weights: Ints) -> Floats:
    """One for each row of hourly weights."""
    below = np.cumsum(weights, axis=1)
    hours = (chance.uniform(0, below[:, -1])[:, None] >= below).sum(axis=1)
    return np.asarray(hours + chance.uniform(size=len(hours)))


def _shared_out(total_kwh: float, wanted: Floats, most_kwh: Floats) -> Floats:
    """In proportion to `wanted`, and within `most_kwh` as far as the total allows."""
    kwh = wanted
    for _ in range(_ROUNDS):
        kwh = np.minimum(kwh * total_kwh / kwh.sum(), most_kwh)
    return np.asarray(kwh * total_kwh / kwh.sum())
