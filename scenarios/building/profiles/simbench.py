"""A SimBench network's own profiles, on the steps of a run."""

import numpy as np
import pandas as pd

from agents.arrays import Floats
from grids.network import Network, Shaped
from grids.sources import simbench
from scenarios.log import Log
from scenarios.readers.fitting import alignment, resampling
from scenarios.readers.intervals import Intervals
from scenarios.timeline import Timeline, end_at_first_gap


class OwnProfiles:
    def __init__(self, network: Network, shapes: dict[str, Floats], timeline: Timeline, log: Log) -> None:
        self.network, self._shapes, self._timeline = network, shapes, timeline
        self.pv_shapes = sorted(name for name in shapes if name.startswith("PV"))
        count, start = len(next(iter(shapes.values()))), int(pd.Timestamp(simbench.FIRST_TIME).timestamp())
        year = Intervals(start + simbench.SECONDS * np.arange(count + 1))
        self._weights = {}
        for solar in (False, True):
            starts = alignment.by_calendar(year, timeline, simbench.ZONE, solar=solar)
            if year.start <= timeline.start and timeline.end <= year.end:
                starts[: timeline.steps] = timeline.edges[: timeline.steps]
            covered = np.minimum.accumulate(resampling.covered(year, starts, timeline.step_seconds))
            self._weights[solar] = resampling.weights(year, starts[covered], timeline.step_seconds)
        if not year.start <= timeline.start < timeline.end <= year.end:
            log.notice(
                "SimBench's profiles are German ones of 2016. Loads are mapped on to the run by season, weekday and "
                "clock time, and PV by date and UTC time."
            )

    def shape(self, name: str) -> Floats:
        """By step; NaN from where it ends, which is never within the run."""
        weights, values = self._weights[name in self.pv_shapes], np.full(len(self._timeline.clock), np.nan)
        values[: weights.shape[0]] = weights @ self._shapes[name]
        return end_at_first_gap(values)

    def mean_kw(self, load: Shaped) -> float:
        """Over the whole year."""
        return float(load.kw * self._shapes[load.kw_shape].mean())

    def peak(self, name: str) -> float:
        """Of a shape, over the whole year."""
        return float(self._shapes[name].max())
