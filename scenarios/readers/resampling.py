"""From a file's intervals to a run's steps."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import scipy.sparse

from agents.arrays import Bools, Floats, Ints
from scenarios.readers import ReadError
from scenarios.readers.times import Intervals
from scenarios.timeline import DAY, Timeline, clock_seconds, epoch_seconds, local_text

_EPOCH = datetime.date(1970, 1, 1)


def covered(intervals: Intervals, starts: Ints, step_seconds: int) -> Bools:
    return (starts >= intervals.start) & (starts + step_seconds <= intervals.end)


def weights(intervals: Intervals, starts: Ints, step_seconds: int) -> Any:
    """A sparse matrix with the share of each step that lies in each interval. Means taken with it conserve energy."""
    offsets = (starts - intervals.start)[:, None]
    touched = offsets // intervals.seconds + np.arange(step_seconds // intervals.seconds + 2)
    begin, end = touched * intervals.seconds, (touched + 1) * intervals.seconds
    overlap = np.minimum(end, offsets + step_seconds) - np.maximum(begin, offsets)
    step, nth = np.nonzero(overlap > 0)
    shares = overlap[step, nth] / step_seconds
    return scipy.sparse.csr_array((shares, (step, touched[step, nth])), shape=(len(starts), intervals.count))


def mean_day(intervals: Intervals, values: Floats, zone: str) -> Floats:
    """For each interval, the mean of the known values at its time of day.

    Pereira, Cavaleiro and Barros (2020), section 4.1, doi:10.3390/app10207366.
    """
    slots = clock_seconds(intervals.start + intervals.seconds * np.arange(intervals.count), zone) % DAY
    return pd.Series(values).groupby(slots).transform("mean").to_numpy(dtype=float)


def by_calendar(intervals: Intervals, timeline: Timeline, file_zone: str, *, solar: bool) -> Ints:
    """For each step, the instant in the file that stands for it.

    Sunlight keeps its date and UTC time. Anything else keeps its weekday and clock time, on the nearest such date.
    """
    run_zone, file_zone = ("UTC", "UTC") if solar else (timeline.zone, file_zone)
    clock = clock_seconds(timeline.edges[:-1], run_zone)
    years = range(
        *(int(local_text(end, "UTC")[:4]) + more for end, more in ((intervals.start, -1), (intervals.end, 2)))
    )
    starts = np.full(len(clock), intervals.end)
    days, firsts = np.unique(clock // DAY, return_index=True)
    for day, first in zip(days.tolist(), firsts.tolist(), strict=True):
        date, steps = (
            _EPOCH + datetime.timedelta(day),
            first + np.flatnonzero(clock[first : first + 1600] // DAY == day),
        )
        for shift in _shifts(date, years, solar=solar):
            moved = pd.DatetimeIndex((clock[steps] + shift * DAY).astype("datetime64[s]"))
            summer, hour = np.ones(len(steps), dtype=np.bool_), datetime.timedelta(hours=1)
            starts[steps] = epoch_seconds(moved.tz_localize(ZoneInfo(file_zone), ambiguous=summer, nonexistent=hour))
            if covered(intervals, starts[steps], timeline.step_seconds).all():
                break
        else:
            if not covered(intervals, starts[steps[steps < timeline.steps]], timeline.step_seconds).all():
                raise ReadError(
                    f"it has no whole day near {date:%d %B} in any year. Run a season that the file covers."
                )
    return starts


def _shifts(date: datetime.date, years: range, *, solar: bool) -> list[int]:
    """The numbers of days by which `date` may be moved, best first."""
    reach, choices = 1 if solar else 7, []
    for year in years:
        same = (
            date
            if year == date.year
            else date.replace(year=year, day=min(date.day, 28) if date.month == 2 else date.day)
        )
        for off in range(-reach, reach + 1):
            shift = (same - date).days + off
            if solar or shift % 7 == 0:
                choices.append((abs(off), abs(shift), shift))
    return [shift for *_, shift in sorted(choices)]
