"""`report.html`: one file that opens offline, made from stored results alone.

`run/` and `studies/` turn results into a `Page`, and `rendering` turns that into HTML.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.report import rendering, run, studies
from cosim.report.page import Page
from cosim.results import REPORT, STUDY_TABLES, SUMMARY, VARIANTS
from cosim.results.folder import staged
from cosim.results.result import Result
from cosim.results.stored import Stored, read_summary
from cosim.results.study import Study


def _page(stored: Stored) -> Page:
    if isinstance(stored, Study):
        return studies.PAGES[stored.summary["kind"]](stored)
    assert isinstance(stored, Result)
    return run.page(stored)


def write_reports(folder: Path) -> list[Path]:
    """The folder's own, and then those of a comparison's variants."""
    stored = Study(folder) if read_summary(folder).get("kind") in STUDY_TABLES else Result(folder)
    text, draft = rendering.whole(_page(stored)), folder / f".{REPORT}"
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(folder / REPORT)
    finally:
        draft.unlink(missing_ok=True)
    variants = sorted(folder.glob(f"{VARIANTS}/*/{SUMMARY}")) if stored.summary.get("kind") == "comparison" else []
    return [folder / REPORT, *(path for each in variants for path in write_reports(each.parent))]


@contextmanager
def staged_with_report(folder: Path, *, overwrite: bool) -> Iterator[Path]:
    """As `staged`, adding the report. A fault in a chart must not cost hours of results, so it is raised last."""
    fault = None
    with staged(folder, overwrite=overwrite) as stage:
        yield stage
        try:
            write_reports(stage)
        except OSError:
            raise
        except Exception as error:
            fault = error
    if fault:
        raise RuntimeError(f"the results are in {folder}, but their report failed with {fault!r}") from fault


def plotly_figures(stored: Stored) -> dict[str, Any]:
    from plotly.graph_objects import Figure  # slow to import, and the report does without it

    return {chart.name: Figure(chart.figure) for chart in _page(stored).charts}


def summary_html(stored: Stored) -> str:
    return rendering.opening(_page(stored))
