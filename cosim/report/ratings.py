"""How many volts 1 pu is in stored results.

An extreme in per unit does not say at which bus it was. So it has a figure in volts only if all low-voltage buses are
rated alike. A single bus or home always has its own.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.headlines.numbers import named
from cosim.headlines.units import Units
from cosim.report.limits import Limit
from cosim.results import BUSES, NETWORK, spreadsheet
from cosim.results.stored import Stored, reading_later
from cosim.results.stored_network import read_wiring
from cosim.results.stored_run import StoredRun
from cosim.results.stored_study import StoredStudy
from grids import MAX_LOW_VOLTAGE_KV


class WorstBus(NamedTuple):
    name: str
    vm_pu: float
    limit_pu: float
    units: Units  # with its own rating

    def __str__(self) -> str:
        limit = self.units.voltage_limit(self.limit_pu)
        return f"{self.units.voltage(self.vm_pu)} at {self.name}, whose limit is {limit}"


def worst_bus(buses: pd.DataFrame, limit: Limit) -> WorstBus | None:
    """The one with the fewest volts of headroom to its own limit. None if the extreme in per unit says as much."""
    if not limit.units.has_several_ratings or limit.by_bus not in buses:
        return None
    ratings_v = low_voltage_ratings_v(buses)
    row: Any = (limit.sign * (buses[limit.column] - buses[limit.by_bus]) * ratings_v).idxmax()
    name = named("bus", buses.bus[row], buses.name[row])
    return WorstBus(name, buses[limit.column][row], buses[limit.by_bus][row], Units(rated_v=ratings_v[row]))


def units_of(stored: Stored) -> Units:
    ratings_v = list(_ratings_v(stored))
    known_v = [each for each in ratings_v if not np.isnan(each)]
    return Units(stored.summary.get("currency") or "", _common(ratings_v), bool(known_v) and not _common(known_v))


def low_voltage_ratings_v(buses: pd.DataFrame) -> "pd.Series[float]":
    """Results that store no `rated_v` measure every voltage from phase to neutral."""
    low = buses[buses.vn_kv <= MAX_LOW_VOLTAGE_KV]
    ratings_v: pd.Series[float] = low.rated_v if "rated_v" in low else 1000 / np.sqrt(3) * low.vn_kv
    return ratings_v


def stored_ratings_v(folder: Path) -> list[float]:
    """The different ones in a run's folder. Empty without a feeder."""
    if not (folder / BUSES).is_file():
        return []
    return sorted(set(low_voltage_ratings_v(_read_buses(folder / BUSES))))


def _read_buses(path: Path) -> pd.DataFrame:
    return spreadsheet.read_csv(path, ["name"], ())


def buses_of_run(study: StoredStudy, folder: str) -> pd.DataFrame | None:
    """A study opens without its runs' folders too."""
    if not (study.folder / folder / BUSES).is_file():
        return None
    with reading_later(study, f"{folder}/{BUSES}") as path:
        return _read_buses(path)


def home_ratings_v(homes: pd.DataFrame, buses: pd.DataFrame) -> "pd.Series[float]":
    """`buses` is by their index. NaN for a home between two phases of a bus that is rated to neutral."""
    ratings_v = homes.bus.map(low_voltage_ratings_v(buses)).astype(float)
    if "between_phases" not in homes:
        return ratings_v
    is_bus_between = np.isclose(ratings_v, 1000 * homes.bus.map(buses.vn_kv).astype(float))
    return ratings_v.where(homes.between_phases.isin([True]) == is_bus_between)


def _common(ratings_v: Iterable[float]) -> float | None:
    found = np.array(list(ratings_v), dtype=float)
    return float(found[0]) if len(found) and np.allclose(found, found[0], rtol=1e-6) else None


def _ratings_v(stored: Stored) -> Iterable[float]:
    """NaN stands for any that are not known."""
    summary = stored.summary
    if isinstance(stored, StoredRun):
        if not summary["feeder_solver"]:
            return []
        return low_voltage_ratings_v(read_wiring(stored).buses if stored.buses is None else stored.buses)
    assert isinstance(stored, StoredStudy)
    if "folder" in stored.table and "vm_max_pu" in stored.table:
        folders = stored.table.folder[stored.table.vm_max_pu.notna()]
        return [rated_v for folder in folders for rated_v in _ratings_of_run(stored, folder)]
    if "limits" in summary and (stored.folder / NETWORK).exists():
        is_alike = _common(low_voltage_ratings_v(read_wiring(stored).buses))
        return [summary["limits"].get("rated_v", np.nan)] if is_alike else []
    return list(summary.get("bus_ratings_v", []))


def _ratings_of_run(study: StoredStudy, folder: str) -> Iterable[float]:
    buses = buses_of_run(study, folder)
    return [np.nan] if buses is None else low_voltage_ratings_v(buses).unique()
