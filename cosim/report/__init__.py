"""`report.html`: one file that opens offline, made from stored results alone.

`run/` and `studies/` turn results into a `Page`, and `rendering` turns that into HTML.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.report import rendering, run, studies
from cosim.report.page import Page
from cosim.results import REPORT, STUDY_TABLES, SUMMARY, manifest
from cosim.results.folder import NotReplaced, staged
from cosim.results.stored import Stored, read_summary
from cosim.results.stored_run import StoredRun
from cosim.results.stored_study import StoredStudy


def _page(stored: Stored) -> Page:
    if isinstance(stored, StoredStudy):
        return studies.PAGES[stored.summary["kind"]](stored)
    assert isinstance(stored, StoredRun)
    return run.page(stored)


def write_reports(folder: Path) -> list[Path]:
    """The folder's own, and then those of a comparison's variants."""
    stored = StoredStudy(folder) if read_summary(folder).get("kind") in STUDY_TABLES else StoredRun(folder)
    text, draft = rendering.whole(_page(stored)), folder / f".unfinished-{uuid.uuid4().hex[:8]}.html"
    try:
        draft.write_text(text, encoding="utf-8")
        _replace(draft, folder / REPORT)
    finally:
        draft.unlink(missing_ok=True)
    variants = sorted(folder / name for name in manifest.our_files(folder) if name.endswith(f"/{SUMMARY}"))
    return [folder / REPORT, *(path for each in variants for path in write_reports(each.parent))]


def _replace(draft: Path, report: Path) -> None:
    try:
        draft.replace(report)
    except OSError as error:
        raise NotReplaced(
            f"{report}: cannot be replaced: {error.strerror}. If another program has it open, close it there."
        ) from error


@contextmanager
def staged_with_report(folder: Path, *, overwrite: bool) -> Iterator[Path]:
    """As `staged`, adding the report. A fault in a chart must not cost hours of results, so it is raised last."""
    faults: list[Exception] = []

    def add_report(stage: Path) -> None:
        try:
            write_reports(stage)
        except Exception as error:
            faults.append(error)

    with staged(folder, overwrite=overwrite, finish=add_report) as stage:
        yield stage
    for fault in faults:
        kind = OSError if isinstance(fault, OSError) else RuntimeError
        raise kind(f"the results are in {folder}, but their report failed with {fault!r}") from fault


def plotly_figures(stored: Stored) -> dict[str, Any]:
    from plotly.graph_objects import Figure  # slow to import, and the report does without it

    return {chart.name: Figure(chart.figure) for chart in _page(stored).charts}


def summary_html(stored: Stored) -> str:
    return rendering.opening(_page(stored))
