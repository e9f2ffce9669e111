"""Open a study's results."""

import os
from pathlib import Path

import pandas as pd

from cosim import results
from cosim.results import manifest, spreadsheet, unsealed
from cosim.results.stored import Stored, reading
from scenarios.errors import InputError

_TEXTS = (
    *("variant", "folder", "status", "warnings", "error", "household", "group"),
    *("candidate", "controller", "forecast", "case", "limit", "element", "time"),
)
_IN_EVERY_ROW = {
    results.SIZING: "controller",
    results.HOSTING: "limit",
    results.COMPARISON: "status",
    results.SWEEP: "status",
}
_NUMBER = r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?"


class Study(Stored):
    """What `cosim compare`, `sweep`, `size` or `hosting-capacity` stored. A notebook shows it as the report's opening.

    Attributes:
        summary: Its `kind`, warnings and notices.
        table: A row per variant, run, candidate or placement.
        groups: A row per variant and group. Like the next, None unless it is a comparison.
        households: A row per variant and home.
        figures: The report's charts as Plotly figures, by name.
        folder: Where the files are.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        if (name := results.STUDY_TABLES.get(self.summary.get("kind", "run"))) is None:
            raise InputError(f"{folder}: holds a single run, not a study. Open it with load_results.")
        self.table = _table(folder / name, _IN_EVERY_ROW[name], self.summary.get("varied", []))
        self.groups, self.households = (
            _table(folder / name, "group", []) if name in self.summary.get("files", []) else None
            for name in (results.COMPARED_GROUPS, results.COMPARED_HOMES)
        )
        if manifest.KEY not in self.summary:
            unsealed.check_study(self)

    def __repr__(self) -> str:
        return f"<Study {self.summary['name']!r}: {self.summary['kind']}, {len(self.table)} rows, in {self.folder}>"


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open the folder that a study wrote. Raises `InputError` if it is unfinished, damaged or from a newer release."""
    return Study(Path(folder))


def _table(path: Path, filled: str, varied: list[str]) -> pd.DataFrame:
    """A varied key's values are numbers if all are written as such, and else text."""
    with reading(path):
        present = pd.read_csv(path, nrows=0).columns
        table = spreadsheet.read_csv(path, [*varied, *present.intersection(list(_TEXTS))], ("index", "bus"))
        if table.empty or (table[filled].isna() | (table[filled] == "")).any():
            raise ValueError(f"it has no rows, or one without its {filled}")
        return table.assign(**{key: pd.to_numeric(table[key]) for key in varied if _are_numbers(table[key])})


def _are_numbers(texts: "pd.Series[str]") -> bool:
    return bool(texts.str.fullmatch(_NUMBER).all())
