"""Write `timeseries.parquet` a chunk at a time."""

from pathlib import Path
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from agents.arrays import Floats
from agents.fleet import OF_FLEXIBLE_LOADS, Outcome
from cosim.analysis.flows import Flows
from scenarios.building.case import Case
from scenarios.building.cohorts import is_in_groups
from scenarios.schema.scenario import Column


def open_writer(path: Path, columns: list[str]) -> pq.ParquetWriter:
    schema = pa.schema(
        [
            pa.field("time", pa.timestamp("ns", tz="UTC"), nullable=False),
            pa.field("household", pa.dictionary(pa.int32(), pa.string()), nullable=False),
            *(pa.field(name, pa.float64(), nullable=False) for name in columns),
        ]
    )
    return pq.ParquetWriter(
        path,
        schema,
        compression="zstd",
        compression_level=1,
        use_dictionary=["household"],
        write_statistics=["time"],
        store_schema=False,  # so that `household` is read back as plain text
    )


class TimeseriesWriter:
    def __init__(self, case: Case, from_network: list[str], path: Path) -> None:
        record, homes = case.scenario.record, case.homes
        self._timeline = case.timeline
        present = {*Outcome._fields, *Flows._fields, *from_network} - set(() if case.fleet.loads else OF_FLEXIBLE_LOADS)
        self._columns = [
            name
            for name in get_args(Column)
            if name in present and name in (present if record.columns is None else record.columns)
        ]
        if absent := sorted(set(record.columns or []) - present):
            case.log.warn(f"record.columns names {', '.join(absent)}, which this run does not have.")
        self._homes = (
            slice(None) if record.groups is None else np.flatnonzero(is_in_groups(homes, record.groups, case.scenario))
        )
        self._names = pa.array(homes.household.to_numpy(dtype=object)[self._homes], pa.string())
        self._file = open_writer(path, self._columns)

    def write(self, first_step: int, chunk: dict[str, Floats]) -> None:
        steps, homes = len(chunk["load_kw"]), len(self._names)
        if homes:
            time = np.repeat(self._timeline.edges[first_step : first_step + steps] * 10**9, homes)
            household = pa.DictionaryArray.from_arrays(np.tile(np.arange(homes, dtype=np.int32), steps), self._names)
            values = [chunk[name][:, self._homes].ravel() for name in self._columns]
            self._file.write_table(pa.table([time, household, *values], schema=self._file.schema))

    def close(self) -> None:
        self._file.close()
