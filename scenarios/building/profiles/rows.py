"""Collect the homes' series into `Profiles`."""

import hashlib

import numpy as np

from agents.arrays import Floats, Ints
from agents.profiles import Profiles
from scenarios.building.cohorts import Cohort
from scenarios.timeline import Timeline


class Rows:
    """Keeps equal series once. There is room for a row per home, but only the rows that are used take up memory."""

    def __init__(self, homes: int, timeline: Timeline) -> None:
        self._timeline = timeline
        self._values = np.empty((homes, len(timeline.clock)))
        self._row = np.zeros(homes, dtype=np.int64)
        self._rows: dict[bytes, int] = {}

    def add(self, cohort: Cohort, homes: Ints | list[int], values: Floats) -> None:
        """Give `values` to these homes of `cohort`, as mean days if it asks for that."""
        self.add_as_is(homes, self._timeline.seasonal_mean_days(values) if cohort.group.mean_days else values)

    def add_as_is(self, homes: Ints | list[int], values: Floats) -> None:
        self._row[homes] = row = self._rows.setdefault(hashlib.sha256(values.tobytes()).digest(), len(self._rows))
        self._values[row] = values

    def profiles(self) -> Profiles:
        return Profiles(self._values[: len(self._rows)], self._row)
