"""Take each step's outcome from the simulators, and pass it on in chunks while the next ones run."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.analysis.flows import flows_of
from cosim.recording.ledger import Ledger
from cosim.recording.network_log import NetworkLog
from cosim.recording.planners import PlannersLog
from cosim.recording.timeseries import TimeseriesWriter
from cosim.results import TIMESERIES
from cosim.simulators.base import Offer
from grids.feeder import NetworkFeeder, Solution
from grids.flow.flow_results import Reading
from scenarios.building.case import Case
from scenarios.timeline import utc_times

_CHUNK_ROWS = 100_000
_PV_ALONE = len(Outcome._fields)  # the planes of a chunk are the outcome's, this one, and the network log's


class Recorder:
    def __init__(self, case: Case, folder: Path, on_step: Callable[[int], None]) -> None:
        self._timeline, self._on_step = case.timeline, on_step
        self._steps, homes = case.timeline.steps, len(case.homes)
        self.ledger, self.planners = Ledger(case), PlannersLog(case)
        self.network = NetworkLog(case, case.feeder) if isinstance(case.feeder, NetworkFeeder) else None
        self._columns = self.network.columns if self.network else []
        nodes = self.network.state_size if self.network else 0
        self._chunk_steps = min(max(_CHUNK_ROWS // max(homes, nodes // 6), 1), self._steps)
        self._states = np.empty((2, self._chunk_steps, 2, nodes), dtype=np.complex128)  # filled and written in turn
        self._filling, self._writing = np.empty((2, _PV_ALONE + 1 + len(self._columns), self._chunk_steps, homes))
        self._writer = TimeseriesWriter(case, self._columns, folder / TIMESERIES)
        self._thread = ThreadPoolExecutor(1)
        self._written: Future[None] = self._thread.submit(lambda: None)

    def record_feeder(self, step: int, offer: Offer, solution: Solution, pv_alone_kw: Floats) -> None:
        chunk, row = divmod(step, self._chunk_steps)
        planes = self._filling[_PV_ALONE:, row]
        planes[0] = pv_alone_kw
        if self.network:
            self.network.record(step, solution, planes[1:], self._states[chunk % 2, row])

    def record_homes(self, step: int, outcome: Floats) -> None:
        row, is_last = step % self._chunk_steps, step + 1 == self._steps
        self._filling[:_PV_ALONE, row] = outcome
        if is_last or row + 1 == self._chunk_steps:
            self._written.result()
            self._filling, self._writing = self._writing, self._filling
            self._written = self._thread.submit(self._write, step - row, self._writing[:, : row + 1])
            if is_last:
                self._written.result()
        self._on_step(step + 1)

    def _write(self, first_step: int, planes: Floats) -> None:
        chunk, from_network = Outcome(*planes[:_PV_ALONE]), planes[_PV_ALONE + 1 :]
        flows = flows_of(chunk)
        self.ledger.add(first_step, chunk, flows, planes[_PV_ALONE])
        self.planners.add(first_step, chunk)
        if self.network:
            states = self._states[first_step // self._chunk_steps % 2, : planes.shape[1]]
            self.network.digest(first_step, chunk, from_network, states)
        self._writer.write(
            first_step, chunk._asdict() | flows._asdict() | dict(zip(self._columns, from_network, strict=True))
        )

    def close(self) -> None:
        self._thread.shutdown()
        self._writer.close()

    def feeder(self) -> pd.DataFrame:
        time = utc_times(self._timeline.edges[: self._steps]).as_unit("ns")
        no_network = dict.fromkeys(Reading._fields, np.nan) | {"converged": True}
        return pd.DataFrame(
            {"time": time, **(self.network.by_step() if self.network else no_network), **self.ledger.by_step()}
        )
