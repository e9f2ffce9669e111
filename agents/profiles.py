"""Time series for many homes, stored once however many homes share them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from agents.arrays import Floats, Ints, kernel


class Profiles(NamedTuple):
    """Home `h` has the series `scale[h] * values[row[h]]`. It is NaN from where the data ends."""

    values: Floats
    row: Ints
    scale: Floats

    @classmethod
    def of(cls, series: Sequence[Sequence[float]] | Floats) -> Self:
        """Give each home a series of its own."""
        values = np.array(series, dtype=np.float64)
        return cls(values, np.arange(len(values)), np.ones(len(values)))

    def series(self, home: int) -> Floats:
        series: Floats = self.scale[home] * self.values[self.row[home]]
        return series


@kernel
def value_at(profiles: Profiles, home: int, step: int) -> float:
    value: float = profiles.scale[home] * profiles.values[profiles.row[home], step]
    return value
