"""Open a run's results."""

import os
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from cosim import results
from cosim.results import FEEDER, HOUSEHOLDS, TIMESERIES, manifest, spreadsheet, unsealed
from cosim.results.stored import Stored, reading, reading_later
from scenarios.errors import InputError

_TEXTS = ("household", "group", "phase", "controller", "forecast", "tariff", "load_source", "pv_source")
_INTEGERS = ("bus", "transformer", "feeder")


class Result(Stored):
    """A finished run, as `run` and `load_results` return it. A notebook shows it as the report's opening.

    Attributes:
        summary: The headline figures, counts of fallbacks, warnings and notices.
        households: A row per home.
        feeder: A row per step.
        timeseries: A row per step and home, read on first use.
        compliance: EN 50160, a row per home and week. Like the next two, None if the run stored none.
        buses: A row per bus.
        branches: A row per line and transformer.
        figures: The report's charts as Plotly figures, by name.
        folder: Where the files are.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        if table := results.STUDY_TABLES.get(kind := self.summary.get("kind", "run")):
            raise InputError(
                f"{folder}: holds a {kind.replace('_', ' ')}, not a single run. Open it with load_study, or read "
                f"{folder / table}."
            )
        with reading(folder / HOUSEHOLDS) as path:
            self.households = spreadsheet.read_csv(path, _TEXTS, _INTEGERS)
            if len(self.households) != self.summary["homes"] + self.summary.get("community_batteries", 0):
                raise ValueError(f"it has {len(self.households)} homes, not {self.summary['homes']}")
        with reading(folder / FEEDER) as path:
            self.feeder = pd.read_parquet(path)
        with reading(folder / TIMESERIES) as path:
            pq.read_metadata(path)
        self.compliance = self._listed_table(results.COMPLIANCE, "household", "week_start")
        self.buses = self._listed_table(results.BUSES, "name")
        self.branches = self._listed_table(results.BRANCHES, "element", "name")
        if manifest.KEY not in self.summary:
            unsealed.check_run(self)

    def _listed_table(self, name: str, *texts: str) -> pd.DataFrame | None:
        with reading(self.folder / name) as path:
            return spreadsheet.read_csv(path, texts, ()) if name in self.summary.get("files", []) else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        with reading_later(self, TIMESERIES) as path:
            return pd.read_parquet(path)

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary['name']!r}: {summary['homes']} homes, {summary['steps']} steps, in {self.folder}>"


def load_results(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. Raises `InputError` if it is unfinished, damaged or from a newer release."""
    return Result(Path(folder))
