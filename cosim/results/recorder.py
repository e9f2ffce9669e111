"""Take each step's outcome from the simulators, and pass it on in chunks while the next ones run."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.analysis.flows import flows_of
from cosim.results import TIMESERIES
from cosim.results.ledger import Ledger
from cosim.results.timeseries import TimeseriesWriter
from cosim.simulators.base import Offer
from grids.audit import Audit
from grids.feeder import Solution
from grids.flow import Reading
from scenarios.case import Case
from scenarios.timeline import utc_times

_CHUNK_ROWS = 100_000


class Recorder:
    def __init__(self, case: Case, folder: Path, on_step: Callable[[int], None]) -> None:
        self._timeline, self._on_step = case.timeline, on_step
        self._steps, homes = case.timeline.steps, len(case.homes)
        self._chunk_steps = min(max(_CHUNK_ROWS // homes, 1), self._steps)
        self._filling, self._writing = np.empty((2, len(Outcome._fields) + 1, self._chunk_steps, homes))
        self._readings = np.full((self._steps, len(Reading._fields)), np.nan)
        self._converged = np.zeros(self._steps, dtype=np.bool_)
        self.ledger = Ledger(case)
        self.audit = Audit(self._steps) if case.network else None
        self._writer = TimeseriesWriter(case, folder / TIMESERIES)
        self._thread = ThreadPoolExecutor(1)
        self._written: Future[None] = self._thread.submit(lambda: None)

    def record_feeder(self, step: int, offer: Offer, solution: Solution, pv_alone_kw: Floats) -> None:
        self._filling[-1, step % self._chunk_steps] = pv_alone_kw
        self._readings[step], self._converged[step] = solution.reading, solution.converged
        if self.audit:
            self.audit.watch(step, offer.load_kw, offer.load_kvar, solution)

    def record_homes(self, step: int, outcome: Floats) -> None:
        row, is_last = step % self._chunk_steps, step + 1 == self._steps
        self._filling[:-1, row] = outcome
        if is_last or row + 1 == self._chunk_steps:
            self._written.result()
            self._filling, self._writing = self._writing, self._filling
            self._written = self._thread.submit(self._write, step - row, self._writing[:, : row + 1])
            if is_last:
                self._written.result()
        self._on_step(step + 1)

    def _write(self, first_step: int, planes: Floats) -> None:
        chunk = Outcome(*planes[:-1])
        flows = flows_of(chunk)
        self.ledger.add(first_step, chunk, flows, pv_alone_kw=planes[-1])
        self._writer.write(first_step, chunk._asdict() | flows._asdict())

    def close(self) -> None:
        self._thread.shutdown()
        self._writer.close()

    def feeder(self) -> pd.DataFrame:
        time = utc_times(self._timeline.edges[: self._steps]).as_unit("ns")
        readings = dict(zip(Reading._fields, self._readings.T, strict=True))
        return pd.DataFrame({"time": time, **readings, "converged": self._converged, **self.ledger.by_step()})
