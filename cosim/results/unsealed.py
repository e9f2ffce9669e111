"""Results of release 0.1.0 do not say how many rows each table has. Lost rows show against their other files."""

import json
import math
from typing import TYPE_CHECKING

import pandas as pd

from cosim import results
from cosim.results.stored import reading
from cosim.results.stored_network import read_wiring

if TYPE_CHECKING:
    from cosim.results.result import Result
    from cosim.results.study import Study


def check_run(result: "Result") -> None:
    if result.compliance is not None:
        with reading(result.folder / results.COMPLIANCE):
            _require(len(result.compliance), len(result.households) * math.ceil(result.summary["days"] / 7), "rows")
    if result.buses is not None and result.branches is not None and (result.folder / results.NETWORK).is_file():
        _check_network_tables(result, result.buses, result.branches)


def _check_network_tables(result: "Result", buses: pd.DataFrame, branches: pd.DataFrame) -> None:
    """Each home's bus has supply, and so has whatever is joined to a bus with supply."""
    in_service = _buses_in_service(result)
    links = [link for link in read_wiring(result).links if link.is_closed and {link.start, link.end} <= in_service]
    with reading(result.folder / results.BUSES):
        supplied = set(buses["bus"])
        live = [link for link in links if link.start in supplied or link.end in supplied]
        needed = {*result.households.bus.dropna(), *(link.start for link in live), *(link.end for link in live)}
        if lost := needed - supplied:
            raise ValueError(f"it has no row for bus {min(lost)}")
    with reading(result.folder / results.BRANCHES):
        present = set(zip(branches["element"], branches["index"], strict=True))
        for link in live:
            if link.element in ("line", "trafo", "trafo3w") and (link.element, link.row) not in present:
                raise ValueError(f"it has no row for {link.element} {link.row}")


def _buses_in_service(result: "Result") -> set[int]:
    with reading(result.folder / results.NETWORK) as path:
        table = json.loads(json.loads(path.read_bytes())["_object"]["bus"]["_object"])
        column = table["columns"].index("in_service")
        return {bus for bus, row in zip(table["index"], table["data"], strict=True) if row[column]}


def check_study(study: "Study") -> None:
    summary, table = study.summary, study.table
    with reading(study.folder / results.STUDY_TABLES[summary["kind"]]):
        if summary["kind"] == "sizing":
            _require(table["candidate"].nunique(), summary["runs"], "candidates")
        elif summary["kind"] == "hosting_capacity":
            _require(len(table), summary["placements"] * len(summary["cases"]), "rows")
        else:
            _require(len(table), summary["runs"], "rows")
    if study.households is not None:
        with reading(study.folder / results.COMPARED_HOMES):
            _require(len(study.households), int(table["homes"].sum()), "rows")
    if study.groups is not None:
        with reading(study.folder / results.COMPARED_GROUPS):
            _require(int(study.groups["homes"].sum()), int(table["homes"].sum()), "homes")


def _require(found: int, expected: int, what: str) -> None:
    if found < expected:
        raise ValueError(f"it has {found} of its {expected} {what}")
