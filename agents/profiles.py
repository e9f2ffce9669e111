"""Time series for many homes, stored once however many homes share them."""

from typing import NamedTuple

from agents.arrays import Floats, Ints


class Profiles(NamedTuple):
    values: Floats  # by row and step; NaN from where the data ends
    row: Ints  # by home

    def series(self, home: int) -> Floats:
        series: Floats = self.values[self.row[home]]
        return series

    def by_step(self, steps: Ints | slice) -> Floats:
        """A row per step and a column per home."""
        return self.values[:, steps].T.take(self.row, axis=1)
