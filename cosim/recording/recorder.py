"""Take each block's outcome from the simulators, and pass it on in chunks while the next ones run."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import OF_FLEXIBLE_LOADS, Offer, Outcome
from cosim.analysis.flows import flows_of
from cosim.recording.ledger import Ledger
from cosim.recording.network_log import NetworkLog
from cosim.recording.planners import PlannersLog
from cosim.recording.timeseries import TimeseriesWriter
from cosim.results import TIMESERIES
from grids.feeder import NetworkFeeder
from grids.flow.flow_results import BATCH_STEPS, Reading, States
from grids.solutions import Solutions
from scenarios.building.case import Case
from scenarios.timeline import utc_times

_CHUNK_ROWS = 100_000


class _Chunk(NamedTuple):
    """One is filled while another is written. Each plane has a row per step and a column per home."""

    outcome: Floats  # a plane per field
    pv_alone_kw: Floats
    from_network: Floats  # a plane for each of the network log's columns
    states: States | None


class Recorder:
    """No block may reach across a multiple of `chunk_steps`."""

    def __init__(self, case: Case, folder: Path, on_step: Callable[[int], None]) -> None:
        self._timeline, self._on_step = case.timeline, on_step
        self._steps, homes = case.timeline.steps, len(case.homes)
        self._planes = len(Outcome._fields) - (0 if case.fleet.loads else len(OF_FLEXIBLE_LOADS))
        self.ledger, self.planners = Ledger(case), PlannersLog(case)
        self.network = NetworkLog(case, case.feeder) if isinstance(case.feeder, NetworkFeeder) else None
        self._columns = self.network.columns if self.network else []
        nodes = self.network.new_states(0).voltage.shape[1] if self.network else 0
        steps = max(_CHUNK_ROWS // max(homes, nodes // 6), 1)
        if self.network and steps < BATCH_STEPS:  # a shorter batch of power flows would take as long
            steps = min(BATCH_STEPS, 4 * steps)
        self.chunk_steps = min(steps, self._steps)
        self._filling, self._writing = (self._new_chunk(homes) for _ in range(2))
        self._writer = TimeseriesWriter(case, self._columns, folder / TIMESERIES)
        self._thread = ThreadPoolExecutor(1)
        self._written: Future[None] = self._thread.submit(lambda: None)

    def _new_chunk(self, homes: int) -> _Chunk:
        steps = self.chunk_steps
        return _Chunk(
            outcome=np.empty((self._planes, steps, homes)),
            pv_alone_kw=np.empty((steps, homes)),
            from_network=np.empty((len(self._columns), steps, homes)),
            states=self.network.new_states(steps) if self.network else None,
        )

    def _rows(self, first_step: int, steps: int) -> slice:
        return slice(first_step % self.chunk_steps, first_step % self.chunk_steps + steps)

    def record_feeder(self, offer: Offer, solutions: Solutions, pv_alone_kw: Floats) -> None:
        chunk, rows = self._filling, self._rows(offer.first_step, len(pv_alone_kw))
        chunk.pv_alone_kw[rows] = pv_alone_kw
        if self.network and chunk.states:
            self.network.record(offer.first_step, solutions, chunk.from_network[:, rows], chunk.states.of(rows))

    def record_homes(self, first_step: int, outcome: Outcome) -> None:
        rows, done = self._rows(first_step, len(outcome.load_kw)), first_step + len(outcome.load_kw)
        for plane, values in zip(self._filling.outcome, outcome[: self._planes], strict=True):
            plane[rows] = values
        if done == self._steps or rows.stop == self.chunk_steps:
            self._written.result()
            self._filling, self._writing = self._writing, self._filling
            self._written = self._thread.submit(self._write, done - rows.stop, rows.stop, self._writing)
            if done == self._steps:
                self._written.result()
        self._on_step(done)

    def _write(self, first_step: int, steps: int, chunk: _Chunk) -> None:
        outcome, from_network = Outcome(*chunk.outcome[:, :steps]), chunk.from_network[:, :steps]
        flows = flows_of(outcome)
        self.ledger.add(first_step, outcome, flows, chunk.pv_alone_kw[:steps])
        self.planners.add(first_step, outcome)
        if self.network and chunk.states:
            self.network.digest(first_step, outcome, from_network, chunk.states.of(slice(steps)))
        self._writer.write(
            first_step, outcome._asdict() | flows._asdict() | dict(zip(self._columns, from_network, strict=True))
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
