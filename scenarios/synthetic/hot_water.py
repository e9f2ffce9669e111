"""Synthetic draws of hot water: four a day, at times that differ between homes and days. The figures are our own."""

import numpy as np

from agents.arrays import Floats
from scenarios.synthetic.days import local_years
from scenarios.timeline import Timeline

_HOURS, _SHARES = np.array([7.0, 12.5, 18.5, 21.0]), np.array([0.4, 0.1, 0.25, 0.25])
_BETWEEN_HOMES_HOURS, _BETWEEN_DAYS_HOURS, _WEEKEND_LATER_HOURS = 0.9, 0.6, np.array([1.5, 0.5, 0.0, 0.0])
_DRAW_SECONDS = 900


class SyntheticHotWater:
    def __init__(self, timeline: Timeline, seed: int) -> None:
        self._edges, self._seed, self._years = timeline.edges, seed, local_years(timeline)

    def drawn_kw(self, home: int, kwh_per_day: float) -> Floats:
        """The mean heat in each step. Every local day has the same."""
        habits = np.random.default_rng([self._seed, 6, home])
        usual_hours, drawn_kwh = habits.normal(_HOURS, _BETWEEN_HOMES_HOURS), np.zeros(len(self._edges))
        for year in self._years:
            chance, day = np.random.default_rng([self._seed, 7, home, year.number]), np.arange(year.days)[:, None]
            hours = chance.normal(usual_hours + _WEEKEND_LATER_HOURS * year.is_weekend(day), _BETWEEN_DAYS_HOURS)
            starts = year.instants(day, np.clip(hours, 4, 23.5)).ravel()
            kw = (kwh_per_day * chance.dirichlet(20 * _SHARES, year.days) * 3600 / _DRAW_SECONDS).ravel()
            times = np.concatenate([starts, starts + _DRAW_SECONDS])
            order = np.argsort(times)
            running_kw = np.cumsum(np.concatenate([kw, -kw])[order])[:-1].round(12)
            kwh = np.append(0, np.cumsum(running_kw * np.diff(times[order]) / 3600))
            drawn_kwh += np.interp(self._edges, times[order], kwh)
        return np.maximum(np.diff(drawn_kwh), 0) * 3600 / np.diff(self._edges)
