"""Results of release 0.1.0 do not say how many rows each table has. Lost rows show against their other files."""

import json
import math

import pandas as pd

from cosim import results
from cosim.results.stored import Stored, reading
from cosim.results.stored_network import read_wiring


def check_run(
    result: Stored,
    households: pd.DataFrame,
    compliance: pd.DataFrame | None,
    buses: pd.DataFrame | None,
    branches: pd.DataFrame | None,
) -> None:
    if compliance is not None:
        with reading(result.folder / results.COMPLIANCE):
            _require(len(compliance), len(households) * math.ceil(result.summary["days"] / 7), "rows")
    if buses is not None and branches is not None and (result.folder / results.NETWORK).is_file():
        _check_network_tables(result, households, buses, branches)


def _check_network_tables(
    result: Stored, households: pd.DataFrame, buses: pd.DataFrame, branches: pd.DataFrame
) -> None:
    """Each home's bus has supply, and so has whatever is joined to a bus with supply."""
    in_service = _buses_in_service(result)
    links = [link for link in read_wiring(result).links if link.is_closed and {link.start, link.end} <= in_service]
    with reading(result.folder / results.BUSES):
        supplied = set(buses["bus"])
        live = [link for link in links if link.start in supplied or link.end in supplied]
        needed = {*households.bus.dropna(), *(link.start for link in live), *(link.end for link in live)}
        if lost := needed - supplied:
            raise ValueError(f"it has no row for bus {min(lost)}")
    with reading(result.folder / results.BRANCHES):
        present = set(zip(branches["element"], branches["index"], strict=True))
        for link in live:
            if link.element in ("line", "trafo", "trafo3w") and (link.element, link.row) not in present:
                raise ValueError(f"it has no row for {link.element} {link.row}")


def _buses_in_service(result: Stored) -> set[int]:
    with reading(result.folder / results.NETWORK) as path:
        table = json.loads(json.loads(path.read_bytes())["_object"]["bus"]["_object"])
        column = table["columns"].index("in_service")
        return {bus for bus, row in zip(table["index"], table["data"], strict=True) if row[column]}


def check_study(
    study: Stored, table: pd.DataFrame, groups: pd.DataFrame | None, households: pd.DataFrame | None
) -> None:
    summary = study.summary
    with reading(study.folder / results.STUDY_TABLES[summary["kind"]]):
        if summary["kind"] == "sizing":
            _require(table["candidate"].nunique(), summary["runs"], "candidates")
        elif summary["kind"] == "hosting_capacity":
            _require(len(table), summary["placements"] * len(summary["cases"]), "rows")
        else:
            _require(len(table), summary["runs"], "rows")
    if households is not None:
        with reading(study.folder / results.COMPARED_HOMES):
            _require(len(households), int(table["homes"].sum()), "rows")
    if groups is not None:
        with reading(study.folder / results.COMPARED_GROUPS):
            _require(int(groups["homes"].sum()), int(table["homes"].sum()), "homes")


def _require(found: int, expected: int, what: str) -> None:
    if found < expected:
        raise ValueError(f"it has {found} of its {expected} {what}")
