"""Stored results as users get them: their tables, and the report's charts."""

import os
import shutil
import tempfile
import uuid
import warnings
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from cosim.results.inputs import named_files
from cosim.results.stored import Stored
from cosim.results.stored_run import StoredRun
from cosim.results.stored_study import StoredStudy
from cosim.results.target import check_target
from scenarios.errors import InputError
from scenarios.schema.scenario import Scenario


class _Shown(Stored):
    @cached_property
    def figures(self) -> dict[str, Any]:
        """The report's charts as Plotly figures, by name."""
        from cosim.report import plotly_figures  # slow to import, and the tables do without it

        return plotly_figures(self)

    def _repr_html_(self) -> str:
        from cosim.report import summary_html

        return summary_html(self)


class Result(StoredRun, _Shown):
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

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary['name']!r}: {summary['homes']} homes, {summary['steps']} steps, in {self.folder}>"


def load_results(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. Raises `InputError` if it is unfinished, damaged or from a newer release."""
    return Result(_as_folder("folder", folder))


class Study(StoredStudy, _Shown):
    """What `compare`, `sweep`, `size`, `hosting_capacity` and `remedies` return. A notebook shows its answer.

    Attributes:
        summary: Its `kind`, warnings and notices.
        table: A row per variant, run, candidate, placement or remedy.
        groups: A row per variant and group. Like the next, None unless it is a comparison.
        households: A row per variant and home.
        gains: A row per variant and class of homes, by equipment or yearly use. None in release 0.1.0's results.
        seeds: A row per variant and seed. None unless there were several seeds.
        works: A row per remedy and work. None unless it is a study of remedies.
        figures: The report's charts as Plotly figures, by name.
        folder: Where the files are.
    """

    def __repr__(self) -> str:
        return f"<Study {self.summary['name']!r}: {self.summary['kind']}, {len(self.table)} rows, in {self.folder}>"


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open the folder that a study wrote. Raises `InputError` if it is unfinished, damaged or from a newer release."""
    return Study(_as_folder("folder", folder))


_Opened = TypeVar("_Opened", Result, Study)


def written(
    opened: type[_Opened],
    write: Callable[[Path], None],
    scenario: Scenario,
    out: str | os.PathLike[str] | None,
    *,
    overwrite: bool,
) -> _Opened:
    """Write results and open them. Without `out`, they last as long as the object. The public caller is warned."""
    check_flag("overwrite", overwrite)
    folder = Path(tempfile.gettempdir(), f"cosim-{uuid.uuid4().hex}") if out is None else _as_folder("out", out)
    with ExitStack() as removal:
        if out is None:
            removal.callback(shutil.rmtree, folder, ignore_errors=True)
        else:
            check_target(folder, overwrite=overwrite, inputs=named_files(scenario))
        write(folder)
        stored = opened(folder)
        weakref.finalize(stored, removal.pop_all().close)
    for warning in stored.summary["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return stored


def check_flag(name: str, value: object) -> None:
    """As text, these would count as true."""
    if isinstance(value, str) and value.lower() in ("false", "no", "n", "off", "0"):
        raise InputError(f"{name} is {value!r:.60}. Give True or False.")


def _as_folder(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {value!r:.60}. Give the path of a folder.")
    return Path(value)
