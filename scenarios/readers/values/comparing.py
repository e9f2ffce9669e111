"""What the series of one table show about each other. It rests on their first rows, and nothing is refused here."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.readers.numbers import roughly
from scenarios.readers.table import Cells
from scenarios.readers.timing import rhythm
from scenarios.readers.timing.times import Times
from scenarios.readers.values import counters

MOST_COMPARED = 30  # series, each with each other
_ROWS = 1000


class Samples:
    def __init__(self, series: dict[str, tuple[Cells, Ints]], times: Times, is_energy: Callable[[str], bool]) -> None:
        """`series` has each one's column and rows."""
        self._series, self._times, self._is_energy = series, times, is_energy
        self._taken: dict[str, Floats] = {}

    def of(self, name: str) -> Floats:
        """Its first numbers as they are written, in the order of time."""
        if name not in self._taken:
            cells, rows = self._series[name]
            order = np.argsort(self._times.take(rows[:_ROWS]).instants, kind="stable")
            self._taken[name] = roughly(cells.take(rows[order]))
        return self._taken[name]

    @functools.cached_property
    def running_totals(self) -> dict[str, str]:
        """The counters that only add up another series, each with the end of its row's interval that it is at."""
        names = list(itertools.islice(self._series, MOST_COMPARED))
        found = {}
        for counter in [name for name in names if len(names) > 1 and counters.keeps_rising(self.of(name))]:
            gaps = rhythm.spacing(self._times.take(self._series[counter][1][:_ROWS]).instants)
            hours = rhythm.commonest(gaps) / 3600 if gaps.size else 1.0
            ends = (counters.counted_to(self.of(counter), self.of(other), hours) for other in names)
            if end := next(filter(None, ends), None):
                found[counter] = end
        return found

    def counted_to(self) -> str | None:
        ends = set(self.running_totals.values())
        return ends.pop() if len(ends) == 1 else None

    @functools.cached_property
    def are_all_counters(self) -> bool:
        """Of the series of energy, some keep rising and none goes up and down."""
        samples = (self.of(name) for name in itertools.islice(self._series, MOST_COMPARED) if self._is_energy(name))
        moving = [each for each in samples if np.count_nonzero(np.diff(each[~np.isnan(each)])) >= 16]
        return bool(moving) and all(map(counters.keeps_rising, moving))
