"""Draw a long series with few points, and lose no extreme."""

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints

_BUCKETS = 1000


def extremes(values: Floats, buckets: int = _BUCKETS) -> Ints:
    """The positions to draw: the ends, and each stretch's lowest value, highest value and first gap."""
    if len(values) <= 3 * buckets:
        return np.arange(len(values))
    width = -(-len(values) // buckets)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    gaps = np.isnan(rows)
    lowest, highest = np.where(gaps, np.inf, rows).argmin(axis=1), np.where(gaps, -np.inf, rows).argmax(axis=1)
    picks = np.array([lowest, highest, np.where(gaps.any(axis=1), gaps.argmax(axis=1), lowest)])
    return np.union1d(np.minimum(picks + width * np.arange(len(rows)), len(values) - 1), [0, len(values) - 1])


def over_time(series: "pd.Series[float]", whole: slice = slice(0)) -> tuple[list[str], Floats]:
    """The times and values to draw. The steps in `whole` are all kept."""
    values = np.asarray(series, dtype=np.float64)
    kept = np.union1d(extremes(values), np.arange(len(values))[whole])
    return np.datetime_as_string(series.index.to_numpy()[kept], unit="m").tolist(), values[kept]


def remark(steps: int) -> str:
    is_thinned = steps > 3 * _BUCKETS
    return f" Of every {-(-steps // _BUCKETS):,} steps, the highest and the lowest are drawn." if is_thinned else ""
