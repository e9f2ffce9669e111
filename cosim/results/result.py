"""Open a results folder."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import results
from cosim.results import FEEDER, FORMAT_VERSION, HOUSEHOLDS, SUMMARY, TIMESERIES, spreadsheet
from scenarios.errors import InputError

_TEXTS = ("household", "group", "phase", "controller", "forecast", "tariff", "load_source", "pv_source")
_INTEGERS = ("bus", "transformer", "feeder")


class Result:
    """A finished run, as `run` and `load_results` return it.

    Attributes:
        summary: The headline figures, counts of fallbacks, warnings and notices.
        households: A row per home.
        feeder: A row per step.
        timeseries: A row per step and home, read on first use.
        compliance: EN 50160, a row per home and week. Like the next two, None if the run stored none.
        buses: A row per bus.
        branches: A row per line and transformer.
        folder: Where the files are.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        if not (folder / SUMMARY).is_file():
            raise InputError(
                f"{folder}: has no {SUMMARY}, so it is not a finished run. Give the folder that a run wrote."
            )
        with _reading(folder / SUMMARY) as path:
            self.summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
            is_newer = self.summary["format_version"] > FORMAT_VERSION
        if is_newer:
            raise InputError(
                f"{path}: has format version {self.summary['format_version']}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade feeder-cosim."
            )
        if table := results.STUDY_TABLES.get(kind := self.summary.get("kind", "run")):
            study = kind.replace("_", " ")
            raise InputError(f"{folder}: holds a {study}, not a single run. Its whole table is {folder / table}.")
        with _reading(folder / HOUSEHOLDS) as path:
            self.households = spreadsheet.read_csv(path, _TEXTS, _INTEGERS)
            if len(self.households) != self.summary["homes"] + self.summary.get("community_batteries", 0):
                raise ValueError(f"it has {len(self.households)} homes, not {self.summary['homes']}")
        with _reading(folder / FEEDER) as path:
            self.feeder = pd.read_parquet(path)
        with _reading(folder / TIMESERIES) as path:
            self._stamp = _stamp(path)
        self.compliance = self._listed_table(results.COMPLIANCE, "household", "week_start")
        self.buses = self._listed_table(results.BUSES, "name")
        self.branches = self._listed_table(results.BRANCHES, "element", "name")

    def _listed_table(self, name: str, *texts: str) -> pd.DataFrame | None:
        with _reading(self.folder / name) as path:
            return spreadsheet.read_csv(path, texts, ()) if name in self.summary.get("files", []) else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        with _reading(self.folder / TIMESERIES) as path:
            if _stamp(path) == self._stamp:
                return pd.read_parquet(path)
        raise InputError(f"{path}: was replaced after this result was opened. Open the folder again with load_results.")

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary['name']!r}: {summary['homes']} homes, {summary['steps']} steps, in {self.folder}>"


def load_results(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. Raises `InputError` if it is unfinished, damaged or from a newer release."""
    return Result(Path(folder))


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is missing or damaged ({error}). Restore it, or run the scenario again.") from None
