"""pandas objects in place of files. Each is held as a Parquet file, so that results can keep it and be run again."""

import hashlib
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from scenarios.errors import InputError

FOLDER = "pandas-inputs"
_NAME = rf"{FOLDER}/[0-9a-f]{{12}}\.parquet"


def held(value: Any, frames: dict[str, bytes], place: str) -> Any:
    """`value` with a file's name for each pandas object that stands for one. The files are added to `frames`."""
    if isinstance(value, dict):
        return {key: held(inner, frames, f"{place}.{key}") for key, inner in value.items()}
    if isinstance(value, list):
        return [held(inner, frames, f"{place}.{nth}") for nth, inner in enumerate(value)]
    is_file = place.rpartition(".")[2] == "file"
    is_timed = isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)
    if not (isinstance(value, pd.DataFrame) or is_timed or (is_file and isinstance(value, pd.Series))):
        return value
    if not is_file and is_timed and place.endswith("hourly_weights"):
        return value
    data = _as_parquet(value, place)
    name = f"{FOLDER}/{hashlib.sha256(data).hexdigest()[:12]}.parquet"
    frames[name] = data
    return name if is_file else {"file": name}


def _as_parquet(value: "pd.DataFrame | pd.Series[Any]", place: str) -> bytes:
    frame = value.to_frame("value" if value.name is None else value.name) if isinstance(value, pd.Series) else value
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    frame, index = frame.set_axis(names, axis=1), frame.index
    if isinstance(index, pd.PeriodIndex):
        frame = frame.set_axis(index.to_timestamp().rename("start"))
    elif isinstance(index, pd.IntervalIndex):
        frame = frame.set_axis(pd.MultiIndex.from_arrays([index.left, index.right], names=["start", "end"]))
    elif isinstance(index, pd.DatetimeIndex) and index.name is None and "time" not in names:
        frame = frame.rename_axis("time")
    frame = frame.copy(deep=False)
    frame.attrs = {}
    try:
        return frame.to_parquet()
    except (pa.ArrowException, ValueError, TypeError) as error:
        cause = str(error.args[-1]).partition("\n")[0][:200]
        raise InputError(
            f"{place}: the pandas object cannot be used: {cause}. Give each column one name and one type."
        ) from None


def stored_beside(data: Any, folder: Path) -> dict[str, bytes]:
    """Those that a scenario in a results folder names. They are held again, as a run may replace that folder."""
    if isinstance(data, str) and re.fullmatch(_NAME, data) and (folder / data).is_file():
        return {data: (folder / data).read_bytes()}
    inner = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return {name: file for each in inner for name, file in stored_beside(each, folder).items()}
