"""The tables of runs on separate parts of one network, as those of a single run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cosim import results
from cosim.recording.ledger import MEANS_BY_CAPACITY
from cosim.recording.timeseries import open_writer
from cosim.results.stored_run import StoredRun
from grids.limits import KINDS

_ROWS = 200_000  # that are merged at a time
_LARGEST = (
    "vm_max_pu",
    "overvoltage_pu",
    "undervoltage_pu",
    "line_loading_percent",
    "trafo_loading_percent",
    "unbalance_percent",
)
_OF_NEUTRALS = ("neutral_v", "neutral_a")
_FROM_FLOW = ("vm_min_pu", *_LARGEST, "losses_kw", "supply_kw")


def tables(folders: list[Path]) -> dict[str, pd.DataFrame]:
    """By file name."""
    parts = [StoredRun(folder) for folder in folders]
    merged = {results.HOUSEHOLDS: _by(pd.concat([each.households for each in parts]), "household")}
    if parts[0].buses is not None:
        merged[results.COMPLIANCE] = _by(pd.concat([each.compliance for each in parts]), "household")
        merged[results.BUSES] = _by(pd.concat([each.buses for each in parts]), "bus")
        merged[results.BRANCHES] = _by(pd.concat([each.branches for each in parts]), "element", "index")
    return merged


def _by(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.sort_values(list(columns), kind="stable", ignore_index=True)


def feeder(folders: list[Path], households: pd.DataFrame) -> pd.DataFrame:
    """A step that failed in any part has no figures of the network."""
    parts = pd.concat([_weighted(StoredRun(folder), households) for folder in folders])
    ways = dict.fromkeys(_LARGEST + _OF_NEUTRALS, "max") | {
        "vm_min_pu": "min",
        "converged": "all",
        "limits_held": "all",
    }
    ways |= {f"is_{kind}": "any" for kind in KINDS}
    ways |= {"time": "first", "slack_vm_pu": "first", "outdoor_c": "first"}
    merged = parts.groupby(level=0).agg({name: ways.get(name, "sum") for name in parts.columns})
    merged.loc[
        ~merged.converged | merged.vm_min_pu.isna(), merged.columns.intersection([*_FROM_FLOW, *_OF_NEUTRALS])
    ] = np.nan
    return merged


def _weighted(part: StoredRun, households: pd.DataFrame) -> pd.DataFrame:
    """The part's steps, with its means over batteries scaled so that all parts' add up to the whole's."""
    own_kwh, all_kwh = (each.groupby("controller").capacity_kwh.sum() for each in (part.households, households))
    for name in own_kwh.index.drop("", errors="ignore"):
        part.feeder[[f"battery_{name}_{figure}" for figure in MEANS_BY_CAPACITY]] *= own_kwh[name] / all_kwh[name]
    return part.feeder


def timeseries(folders: list[Path], households: list[str], path: Path) -> None:
    files = [pq.ParquetFile(folder / results.TIMESERIES) for folder in folders]
    steps = pq.ParquetFile(folders[0] / results.FEEDER).metadata.num_rows
    homes = [file.metadata.num_rows // steps for file in files]
    at_once, names = max(_ROWS // max(sum(homes), 1), 1), pa.array(households, pa.string())
    columns = files[0].schema_arrow.names[2:]
    readers = [file.iter_batches(at_once * count) for file, count in zip(files, homes, strict=True) if count]
    with open_writer(path, columns) as writer:
        for batches in zip(*readers, strict=True):
            table = pa.Table.from_batches(batches).combine_chunks()
            home = pc.index_in(table["household"].chunk(0), names)
            order = np.lexsort((home.to_numpy(), table["time"].cast(pa.int64()).to_numpy()))
            table = table.set_column(1, "household", pa.DictionaryArray.from_arrays(home, names))
            writer.write_table(table.take(order).cast(writer.schema))
