"""Values for the intervals that a file lacks."""

import functools

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.readers import ReadError
from scenarios.readers.intervals import Intervals
from scenarios.readers.notes import Notes
from scenarios.readers.timing.zones import offset_at
from scenarios.readers.units import Kind
from scenarios.readers.values.file_series import FileSeries
from scenarios.schema.base import Series
from scenarios.schema.meters import MeterFile
from scenarios.timeline import DAY, local_text

_NEVER_MADE_UP = {"price": "Prices", "voltage": "Voltages"}
_NEARBY_DAYS = 15  # on either side
_DAYS_OF_A_SEASON = 92
_HOW = {
    "mean_day": "from their column's mean day",
    "nearby_days": f"from the mean of the {_NEARBY_DAYS} days on either side",
    "previous": "with the value before",
    "linear": "by a straight line",
    "zero": "with 0",
    "spread": "by sharing out what the counter rose by",
}


class TooManyGapsError(ReadError):
    """More is missing than `max_gap_share` allows."""


def filled(reading: FileSeries, used: Ints, kind: Kind, series: Series, most: float, zone: str, notes: Notes) -> Floats:
    """The values, with none missing among those `used`, of which the share `most` may be made up."""
    values, intervals, name = reading.values, reading.intervals, reading.name
    if reading.spread is None and not np.isnan(values).any():
        return values
    gaps = used[np.isnan(values[used])]
    spread = gaps[:0] if reading.spread is None else used[reading.spread[used]]
    if not gaps.size + spread.size:
        return values
    first = int(np.concatenate([gaps[:1], spread[:1]]).min())
    missing = (
        f"column {name} lacks {gaps.size + spread.size} of the run's {used.size} values, the first at "
        f"{local_text(intervals.edges[first], zone)} ({zone})."
    )
    line = reading.line_near(first)
    if kind in _NEVER_MADE_UP and series.fill is None:
        remedy = "complete the file, run another period, or set `fill` to previous, linear or mean_day."
        raise ReadError(f"{missing} {_NEVER_MADE_UP[kind]} are never made up unasked: {remedy}", line)
    if kind not in _NEVER_MADE_UP and gaps.size + spread.size > most * used.size:
        remedy = f"Complete the file, or raise max_gap_share above {most:g}."
        remedy += "" if kind == "temperature" else " If an empty cell means 0, set fill: zero."
        raise TooManyGapsError(f"{missing} {remedy}", line)
    usual = "linear" if kind == "temperature" else "nearby_days" if isinstance(series, MeterFile) else "mean_day"
    how, values = series.fill or usual, values.copy()
    clock_zone, is_by_day = "UTC" if kind == "pv" else series.timezone or zone, how in ("mean_day", "nearby_days")
    if spread.size and is_by_day:
        values = _shaped(reading, how, clock_zone)
    values[gaps] = _guesses(how, intervals, reading.values, clock_zone)[gaps]
    if np.isnan(values[gaps]).any():
        cause = "No other day has a value at that time" if is_by_day else "There is no value on that side"
        raise ReadError(f"{missing} {cause} to fill it from. Complete the file, or choose another `fill`.", line)
    mixes_seasons = how == "mean_day" and not series.fill and intervals.end - intervals.start > _DAYS_OF_A_SEASON * DAY
    hint = " over all seasons (fill: nearby_days keeps the season)" if mixes_seasons else ""
    notes.repaired("filled_gaps", name, gaps.size, _HOW[how] + hint)
    notes.repaired("filled_gaps", name, spread.size, _HOW["spread"])
    return values


def _guesses(how: str, intervals: Intervals, values: Floats, zone: str) -> Floats:
    known = ~np.isnan(values)
    if how == "mean_day":
        return mean_day(intervals, values, zone)
    if how == "nearby_days":
        return _nearby_days(intervals, values, zone)
    if how == "previous":
        return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]
    if how == "linear":
        middles = intervals.edges[:-1] + intervals.seconds / 2
        return np.asarray(np.interp(middles, middles[known], values[known], left=np.nan, right=np.nan))
    return np.zeros(len(values))


def mean_day(intervals: Intervals, values: Floats, zone: str) -> Floats:
    """For each interval, the mean of the known values at its time of day.

    Pereira, Cavaleiro and Barros (2020), section 4.1, doi:10.3390/app10207366.
    """
    slots, known = _slots(intervals, zone), ~np.isnan(values)
    counts = np.bincount(slots, known)
    means: Floats = np.bincount(slots, np.where(known, values, 0)) / np.where(counts, counts, np.nan)
    return means[slots]


@functools.lru_cache(maxsize=1)
def _slots(intervals: Intervals, zone: str) -> Ints:
    starts = intervals.edges[:-1]
    slots: Ints = np.unique((starts + offset_at(starts, zone)) % DAY, return_inverse=True)[1]
    return slots


def _nearby_days(intervals: Intervals, values: Floats, zone: str) -> Floats:
    """As `mean_day`, but from the days around each interval. Where those have no value, all days count."""
    order, firsts, ends = _windows(intervals, zone)
    counts, sums = (np.append(0, np.cumsum(each[order])) for each in (~np.isnan(values), np.nan_to_num(values)))
    known = counts[ends] - counts[firsts]
    means = (sums[ends] - sums[firsts]) / np.maximum(known, 1)
    return np.where(known > 0, means, mean_day(intervals, values, zone))


@functools.lru_cache(maxsize=1)
def _windows(intervals: Intervals, zone: str) -> tuple[Ints, Ints, Ints]:
    """The intervals by time of day and then by day, and where each one's nearby days begin and end in that order."""
    days = (intervals.edges[:-1] - intervals.start) / DAY
    keys = _slots(intervals, zone) * (days[-1] + 2 * _NEARBY_DAYS) + days
    order, reach = np.argsort(keys), _NEARBY_DAYS + 0.5  # half a day more, for changes of the clock
    return order, np.searchsorted(keys[order], keys - reach), np.searchsorted(keys[order], keys + reach, side="right")


def _shaped(reading: FileSeries, how: str, zone: str) -> Floats:
    """A counter's rise over a gap, in the shape of the mean day. The energy stays."""
    assert reading.spread is not None
    spread, seconds, values = reading.spread, reading.intervals.seconds, reading.values.copy()
    shape = _guesses(how, reading.intervals, np.where(spread, np.nan, values), zone)[spread]
    gap = np.cumsum(np.diff(np.flatnonzero(spread), prepend=0) > 1)
    energy, shaped = (np.bincount(gap, each * seconds[spread])[gap] for each in (values[spread], shape))
    values[spread] = np.where(shaped > 0, shape * energy / np.where(shaped > 0, shaped, 1), values[spread])
    return values
