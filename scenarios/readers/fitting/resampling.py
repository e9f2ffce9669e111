"""From a file's intervals to a run's steps."""

from typing import Any

import numpy as np
import scipy.sparse

from agents.arrays import Bools, Ints
from scenarios.readers.intervals import Intervals


def covered(intervals: Intervals, starts: Ints, step_seconds: int) -> Bools:
    return (starts >= intervals.start) & (starts + step_seconds <= intervals.end)


def weights(intervals: Intervals, starts: Ints, step_seconds: int) -> Any:
    """A sparse matrix with the share of each step that lies in each interval. Means taken with it conserve energy."""
    edges = intervals.edges
    firsts = np.searchsorted(edges, starts, side="right") - 1
    counts = np.searchsorted(edges, starts + step_seconds) - firsts
    rows = np.append(0, np.cumsum(counts))
    touched, begin = np.repeat(firsts - rows[:-1], counts) + np.arange(rows[-1]), np.repeat(starts, counts)
    overlap = np.minimum(edges[touched + 1], begin + step_seconds) - np.maximum(edges[touched], begin)
    return scipy.sparse.csr_array((overlap / step_seconds, touched, rows), shape=(len(starts), intervals.count))
