"""The steps of a run, in UTC and on the local clock."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints

DAY = 86_400


def utc_times(seconds: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")


def epoch_seconds(times: pd.DatetimeIndex) -> Ints:
    return times.to_numpy(dtype="datetime64[s]").astype(np.int64)


def clock_seconds(seconds: Ints, zone: str) -> Ints:
    """What the local clock shows at each instant, as if that reading were UTC."""
    return epoch_seconds(utc_times(seconds).tz_convert(ZoneInfo(zone)).tz_localize(None))


def midnight(day: datetime.date, zone: str) -> int:
    return int(datetime.datetime.combine(day, datetime.time(), ZoneInfo(zone)).timestamp())


def local_text(seconds: int, zone: str) -> str:
    return f"{datetime.datetime.fromtimestamp(int(seconds), ZoneInfo(zone)):%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class Timeline:
    """Instants are seconds since 1970 in UTC."""

    start: int
    step_seconds: int
    steps: int
    look_ahead: int  # further steps, which controllers may see
    zone: str

    @property
    def step_hours(self) -> float:
        return self.step_seconds / 3600

    @property
    def end(self) -> int:
        return self.start + self.steps * self.step_seconds

    @cached_property
    def edges(self) -> Ints:
        """The start of every step, those of the look-ahead too, and the end of the last."""
        return self.start + self.step_seconds * np.arange(self.steps + self.look_ahead + 1)

    @cached_property
    def _clock_minutes(self) -> Ints:
        first = clock_seconds(self.edges[:-1], self.zone) // 60
        minutes: Ints = (first[:, None] + np.arange(self.step_seconds // 60)) % (DAY // 60)
        return minutes

    def by_step(self, by_minute: Floats) -> Floats:
        """The mean over each step of something given for each minute of the local day."""
        values = by_minute[self._clock_minutes]
        means: Floats = values[:, 0] + (values - values[:, :1]).mean(axis=1)  # exact if it is constant over the step
        return means
