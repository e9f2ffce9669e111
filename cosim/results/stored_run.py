"""Open a run's results."""

from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from cosim import results
from cosim.results import FEEDER, HOUSEHOLDS, TIMESERIES, manifest, spreadsheet, unsealed
from cosim.results.stored import Stored, reading, reading_later
from scenarios.errors import InputError

_TEXTS = (
    "household",
    "group",
    "phase",
    "controller",
    "forecast",
    "tariff",
    "load_source",
    "pv_source",
    "bus_name",
    "load_name",
    "opendss_load",
    "behind_meter",
    *("ev_source", "ev_charging", "ev_phase", "heat_pump_control", "heat_pump_phase"),
)
_INTEGERS = ("bus", "transformer", "feeder")


class StoredRun(Stored):
    """The tables of `cosim.Result`, which describes them."""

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
            unsealed.check_run(self, self.households, self.compliance, self.buses, self.branches)

    def _listed_table(self, name: str, *texts: str) -> pd.DataFrame | None:
        with reading(self.folder / name) as path:
            return spreadsheet.read_csv(path, texts, ()) if name in self.summary.get("files", []) else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        with reading_later(self, TIMESERIES) as path:
            return pd.read_parquet(path)
