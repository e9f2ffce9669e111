"""Hourly values that were seen at one instant, each moved to the hour around that instant."""

import numpy as np

from agents.arrays import Floats
from scenarios.readers.intervals import Intervals
from scenarios.timeline import DAY

HALF_HOUR = 1800


def seconds_late(seen: int) -> int:
    """How late a value comes if it fills its hour, but was seen `seen` seconds into it. To the whole minute."""
    return 60 * round((HALF_HOUR - seen) / 60)


def moved_earlier(intervals: Intervals, values: Floats, seconds: int) -> tuple[Intervals, Floats]:
    """The span stays, so the first interval is cut short and one is added at the end.

    In whole days, what leaves at one end comes back at the other: it has the right time of day there, and the total
    stays. Otherwise the nearest value holds.
    """
    start, span = intervals.start, intervals.end - intervals.start
    edges = start + np.union1d((intervals.edges - start - seconds) % span, [0, span])
    read_at = edges[:-1] + seconds
    read_at = np.clip(read_at, start, intervals.end - 1) if span % DAY else start + (read_at - start) % span
    return Intervals(edges), values[np.searchsorted(intervals.edges, read_at, side="right") - 1]
