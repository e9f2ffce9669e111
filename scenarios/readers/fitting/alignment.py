"""Another year's data, perhaps from another place, mapped on to a run."""

import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from agents.arrays import Ints
from scenarios.readers import ReadError
from scenarios.readers.fitting.resampling import covered
from scenarios.readers.intervals import Intervals
from scenarios.readers.table import Place
from scenarios.readers.timing.zones import place_of
from scenarios.timeline import DAY, Timeline, clock_seconds, epoch_seconds, local_text

_EPOCH = datetime.date(1970, 1, 1)
_TROPICS = 10  # degrees of latitude, within which seasons hardly differ
_ZONE_WIDTH = 30  # degrees of longitude, by which a place may be off its zone's city


class Move(NamedTuple):
    """How much later the run's season and sun come where the file is from."""

    days: int
    seconds: int


STAY = Move(0, 0)


def move_between(measured: Place | None, file_zone: str | None, site: Place | None, run_zone: str) -> Move:
    """Where a place is not known, its zone's city stands for it."""
    there, here = measured or (place_of(file_zone) if file_zone else None), site or place_of(run_zone)
    if there is None or here is None:
        return STAY
    opposite = there.latitude * here.latitude < 0 and min(abs(there.latitude), abs(here.latitude)) > _TROPICS
    east = (here.longitude - there.longitude + 180) % 360 - 180
    is_sure = bool(measured and site) or abs(east) > _ZONE_WIDTH
    return Move(182 * opposite, 60 * round(4 * east) * is_sure)


def by_calendar(intervals: Intervals, timeline: Timeline, file_zone: str, move: Move = STAY, *, solar: bool) -> Ints:
    """For each step, the instant in the file that stands for it.

    Sunlight keeps its date and solar time. Anything else keeps its weekday and clock time, on the nearest such date.
    """
    run_zone, file_zone = ("UTC", "UTC") if solar else (timeline.zone, file_zone)
    clock = clock_seconds(timeline.edges[:-1], run_zone) + (move.seconds if solar else 0)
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
        shifts = _shifts(date, years, move.days, solar=solar)
        for shift in shifts:
            moved = pd.DatetimeIndex((clock[steps] + shift * DAY).astype("datetime64[s]"))
            summer, hour = np.ones(len(steps), dtype=np.bool_), datetime.timedelta(hours=1)
            starts[steps] = epoch_seconds(moved.tz_localize(ZoneInfo(file_zone), ambiguous=summer, nonexistent=hour))
            if covered(intervals, starts[steps], timeline.step_seconds).all():
                break
        else:
            if not covered(intervals, starts[steps[steps < timeline.steps]], timeline.step_seconds).all():
                near = date + datetime.timedelta(move.days)
                raise ReadError(f"it has no whole day near {near:%d %B} in any year. Run a season that it covers.")
    return starts


def _shifts(date: datetime.date, years: range, later: int, *, solar: bool) -> list[int]:
    """The numbers of days by which `date` may be moved, best first."""
    reach, choices = 1 if solar else 7, []
    for year in years:
        same = (
            date
            if year == date.year
            else date.replace(year=year, day=min(date.day, 28) if date.month == 2 else date.day)
        )
        for off in range(-reach, reach + 1):
            shift = (same - date).days + later + off
            if solar or shift % 7 == 0:
                choices.append((abs(off), abs(shift), shift))
    return [shift for *_, shift in sorted(choices)]
