"""Stretches of time that follow each other without a break."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.arrays import Ints
from scenarios.readers import ReadError

MAX_INTERVALS = 50_000_000


@dataclass(frozen=True, eq=False)
class Intervals:
    edges: Ints  # seconds since 1970 in UTC

    @property
    def start(self) -> int:
        return int(self.edges[0])

    @property
    def end(self) -> int:
        return int(self.edges[-1])

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def seconds(self) -> Ints:
        return np.diff(self.edges)


def from_spans(starts: Ints, ends: Ints) -> tuple[Intervals, Ints]:
    """Spans in order and without overlap, and which interval each is. A gap is cut like the span before it."""
    lengths = ends - starts
    step, span = int(lengths[0]), int(ends[-1] - starts[0])
    if (lengths == step).all() and span <= step * MAX_INTERVALS:
        places = (starts - starts[0]) // step
        edges = starts[0] + step * np.arange(places[-1] + 2)
        if (edges[places] == starts).all():
            return Intervals(edges), places
    counts = np.append(-(-np.diff(starts) // lengths[:-1]), 1)
    if counts.sum() > MAX_INTERVALS:
        raise ReadError(f"its times span more than {MAX_INTERVALS:,} intervals. Check the first and the last.")
    firsts = np.cumsum(counts) - counts
    within = np.arange(counts.sum()) - np.repeat(firsts, counts)
    return Intervals(np.append(np.repeat(starts, counts) + within * np.repeat(lengths, counts), ends[-1])), firsts


def length_text(seconds: int) -> str:
    size, name = next(
        (size, name) for size, name in ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s")) if not seconds % size
    )
    return f"{seconds // size} {name}"
