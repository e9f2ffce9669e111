"""Python's objects in a scenario, turned into what a file could hold, so that results can keep them."""

import contextlib
import copy
import datetime
import os
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError

_MINUTE = datetime.timedelta(minutes=1)


def plain(value: Any) -> Any:
    """A copy without paths, tuples, durations and NumPy's types."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.datetime64 | np.timedelta64):  # in nanoseconds, `tolist` would give a number
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    if value is pd.NaT:
        return "NaT"
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    if isinstance(value, datetime.tzinfo):
        return re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"\1", str(value))  # dateutil names a zone by its file
    if isinstance(value, datetime.timedelta):
        return f"{value / _MINUTE:g}min"
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return copy.deepcopy(value)


def start_as_day(data: dict[str, Any]) -> None:
    """A timestamp in `time.start` becomes the local day that begins then."""
    time = data.get("time")
    if not isinstance(time, dict) or not isinstance(start := time.get("start"), datetime.datetime):
        return
    zone = time.get("timezone", "UTC")
    if start.tzinfo:
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):  # the schema says so
            start = start.astimezone(zoneinfo.ZoneInfo(zone))
    if start.time() != datetime.time():
        raise InputError(
            f"time.start is {start:%Y-%m-%d %H:%M} in {zone}, but a run starts at midnight there. Give a date, or set "
            "time.timezone."
        )
    time["start"] = start.date().isoformat()
