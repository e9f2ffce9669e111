"""EN 50160 for each home and week, on ten-minute means.

All must lie from 15% below nominal to 10% above. 95% must lie within 10% of it, and 95% have 2% unbalance at most.
Weeks are counted from the run's first day, and a shorter last one is judged on its own days. A step of more than ten
minutes stands for a mean. A step that could not be solved counts against every home.
"""

import math

import numpy as np
import pandas as pd

from agents.arrays import Bools, Floats
from scenarios.timeline import Timeline

MEAN_MINUTES = 10
BAND, MAX_UNBALANCE_PERCENT, _LEAST_SHARE = 0.10, 2.0, 0.95
_LOWEST_EVER, _HIGHEST_EVER = 0.85, 1.10
_ROUNDING = 1e-9


class Compliance:
    def __init__(self, timeline: Timeline, is_own: Bools, pu_per_nominal: Floats) -> None:
        """`is_own` is by phase and home. `pu_per_nominal` is the nominal voltage over that of each home's bus."""
        self._nominal, self._three_phase, self._is_own = pu_per_nominal, len(is_own) == 3, is_own[:, None]
        step = self._step_minutes = timeline.step_seconds // 60
        self._slice_minutes = math.gcd(step, MEAN_MINUTES) if step < MEAN_MINUTES else step
        self._slices_per_step, self._slices = step // self._slice_minutes, max(MEAN_MINUTES // self._slice_minutes, 1)
        self._days = timeline.clock[: timeline.steps].normalize()
        week = np.maximum.accumulate(np.asarray((self._days - self._days[0]).days // 7))
        self._week_of_step, self._week = week, np.repeat(week, self._slices_per_step)[:: self._slices]
        self._left_over, self._done = np.zeros((4 if self._three_phase else 1, 0, len(pu_per_nominal))), 0
        self._kept = np.zeros((3, week[-1] + 1, len(pu_per_nominal)))
        self._low, self._high = np.full((2, week[-1] + 1, len(pu_per_nominal)), np.nan)

    def add(self, planes: Floats) -> None:
        """The next steps, each a row: of the voltage, or of phases a, b and c and the unbalance."""
        means = self._means(planes) if self._slices > 1 else planes
        vm_pu = means[: len(self._is_own)]
        low, high = (
            np.where(self._is_own, vm_pu, np.inf).min(axis=0),
            np.where(self._is_own, vm_pu, -np.inf).max(axis=0),
        )
        lowest, highest = low / self._nominal + _ROUNDING, high / self._nominal - _ROUNDING
        is_within = (lowest >= 1 - BAND) & (highest <= 1 + BAND)
        is_tolerable = (lowest >= _LOWEST_EVER) & (highest <= _HIGHEST_EVER)
        weeks = self._week[self._done : self._done + len(low)]
        self._done += len(low)
        for week in np.unique(weeks):
            rows = slice(*np.searchsorted(weeks, [week, week + 1]))
            self._kept[0, week] += is_within[rows].sum(axis=0)
            self._kept[1, week] += is_tolerable[rows].sum(axis=0)
            if self._three_phase:  # a bus with one phase has no unbalance
                is_balanced = ~(means[3, rows] > MAX_UNBALANCE_PERCENT) & ~np.isnan(low[rows])
                self._kept[2, week] += is_balanced.sum(axis=0)
            self._low[week] = np.fmin(self._low[week], np.fmin.reduce(low[rows]))
            self._high[week] = np.fmax(self._high[week], np.fmax.reduce(high[rows]))

    def _means(self, planes: Floats) -> Floats:
        slices = np.concatenate([self._left_over, np.repeat(planes, self._slices_per_step, axis=1)], axis=1)
        whole = slices.shape[1] // self._slices
        self._left_over = slices[:, whole * self._slices :].copy()
        squares = slices[:, : whole * self._slices].reshape(len(slices), whole, self._slices, slices.shape[2]) ** 2
        means: Floats = np.sqrt(squares.mean(axis=2))  # the standard's means are of squares
        return means

    def table(self, households: "pd.Series[str]") -> pd.DataFrame:
        """A row per home and week."""
        voltage, tolerable, unbalance = self._kept / np.bincount(self._week)[:, None]
        unbalance = unbalance if self._three_phase else np.full_like(unbalance, np.nan)
        days = pd.Series(self._days).groupby(self._week_of_step)
        complies = (np.fmin(voltage, unbalance) >= _LEAST_SHARE - _ROUNDING) & (tolerable == 1)
        is_indicative = (days.nunique() < 7) | (self._step_minutes > MEAN_MINUTES)
        return pd.DataFrame(
            {
                "household": np.repeat(households.to_numpy(), len(voltage)),
                "week_start": np.tile(days.min().dt.strftime("%Y-%m-%d"), len(households)),
                "days": np.tile(days.nunique(), len(households)),
                "vm_min_pu": self._low.T.ravel(),
                "vm_max_pu": self._high.T.ravel(),
                "voltage_kept_share": voltage.T.ravel(),
                "unbalance_kept_share": unbalance.T.ravel(),
                "complies": complies.T.ravel(),
                "indicative": np.tile(is_indicative, len(households)),
            }
        )
