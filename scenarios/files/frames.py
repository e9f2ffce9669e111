"""pandas objects and pandapower nets in place of files. Each is held as a file, so that results can keep it."""

import datetime
import hashlib
import numbers
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarios.classes import held_name
from scenarios.errors import InputError, Origin

FOLDER = "pandas-inputs"
_NAME = rf"{FOLDER}/([A-Za-z0-9_]+-)?[0-9a-f]{{12}}\.(parquet|json)"
_PLAIN = (type(None), str, int, float, np.number, np.bool_, list, tuple, Mapping, os.PathLike)


def held(value: Any, origin: Origin, place: str, *, is_inside: bool = False) -> Any:
    """`value` with a file's name for each object that stands for one. The files are added to `origin`."""
    frames, parts = origin.frames, place.split(".")
    if is_net(value):
        name = _added(_as_json(value, place), value.get("name"), "json", frames)
        return {"source": name} if parts[-1] == "feeder" else name
    if parts[-1] == "controller" or parts[-2:] == ["controller", "type"]:
        if isinstance(value, type):
            return held_name(value, origin.classes)
        if callable(value) or hasattr(value, "decide"):
            raise InputError(
                f"{place} is an object or a function, but each run makes its own controller. Give a class with a "
                'method decide(self, now), as in {"type": Noon, "settings": {"from_hour": 11}}.'
            )
    if "controller.settings" in place:
        _check_setting(value, place, is_inside=is_inside)
    elif parts[-1] == "file" and _is_array(value):
        raise InputError(f"{place} is an array, which has no times. Give a pandas Series with a DatetimeIndex.")
    if isinstance(value, Mapping):
        return {key: held(inner, origin, f"{place}.{key}", is_inside=True) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [held(inner, origin, f"{place}.{nth}", is_inside=True) for nth, inner in enumerate(value)]
    if parts[-1] == "days" and isinstance(value, datetime.timedelta):
        days = value / datetime.timedelta(days=1)
        return int(days) if days.is_integer() else days
    is_file = parts[-1] == "file"
    is_timed = is_time_series(value)
    if not (isinstance(value, pd.DataFrame) or is_timed or (is_file and isinstance(value, pd.Series))):
        return value
    if not is_file and is_timed and place.endswith("hourly_weights"):
        return value
    name = _added(_as_parquet(value, place), value.name if isinstance(value, pd.Series) else None, "parquet", frames)
    return name if is_file else {"file": name}


def _is_array(value: Any) -> bool:
    is_listed = isinstance(value, list | tuple) and len(value) > 1
    return isinstance(value, np.ndarray) or (is_listed and all(isinstance(each, numbers.Real) for each in value))


def is_time_series(value: Any) -> bool:
    return isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)


def _check_setting(value: Any, place: str, *, is_inside: bool) -> None:
    """A class must get its settings as they were given. Only an array that is a whole override counts as a list."""
    is_listed = not is_inside and isinstance(value, np.ndarray | pd.Series | pd.Index) and not is_time_series(value)
    if not (is_listed or isinstance(value, _PLAIN)) or isinstance(value, np.timedelta64):
        raise InputError(
            f"{place} is a {type(value).__name__}, but the results must keep a controller's settings. Give numbers, "
            "text, lists or dicts, or let the class itself hold this value."
        )


def _added(data: bytes, own_name: Any, suffix: str, frames: dict[str, bytes]) -> str:
    """The object's own name helps to tell it from others, in messages and in a sweep's table."""
    label = "_".join(re.findall("[A-Za-z0-9]+", own_name))[:40] if isinstance(own_name, str) else ""
    name = f"{FOLDER}/{label + '-' if label else ''}{hashlib.sha256(data).hexdigest()[:12]}.{suffix}"
    frames[name] = data
    return name


def is_net(value: Any) -> bool:
    """Whoever has a net has imported pandapower, which takes seconds."""
    pandapower = sys.modules.get("pandapower")
    return pandapower is not None and isinstance(value, pandapower.pandapowerNet)


def _as_json(net: Any, place: str) -> bytes:
    import pandapower as pp

    try:
        return str(pp.to_json(net)).encode()
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place}: the net cannot be kept with the results: {error}. Remove what pandapower.to_json cannot write."
        ) from None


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
