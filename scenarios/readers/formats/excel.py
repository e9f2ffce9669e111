"""An .xlsx workbook."""

import contextlib
import datetime
import io
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.arrays import Ints
from scenarios.errors import suggest
from scenarios.readers import ReadError, refusing
from scenarios.readers.formats.typed import column_of, text_of
from scenarios.readers.layout import heading
from scenarios.readers.layout.data_rows import data_rows
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table
from scenarios.readers.text import same_name
from scenarios.schema.base import Series

_MAX_CELLS = 50_000_000
_NO_TIMES = heading.NO_TIMES.partition(", and separate")[0] + "."
_NEAR = 64  # columns, up to which an empty one keeps its place
_Row = dict[int, Any]  # the cells that are not empty, by column


def read(data: bytes, series: Series, notes: Notes) -> Table | None:
    if not data.startswith(b"PK\3\4"):
        return None
    with sheets_of(data, series.sheet) as sheets:
        lines, rows = _compact(dict(filled_rows(_with_series(sheets))))
    start = heading.data_start([list(map(_text, row)) for row in rows[: heading.ROWS]])
    if start is None:
        raise ReadError(_NO_TIMES)
    top = heading.read_heading([list(map(_text, row)) for row in rows[: start.row]], start.anchor)
    lines, columns = lines[start.row :], list(zip(*rows[start.row :], strict=True))
    typed = [column_of(_clock_cells(cells, top.names[nth : nth + 1])) for nth, cells in enumerate(columns)]
    table = data_rows(top, typed, lines, start.anchor, notes)
    if len(table.lines) < len(lines):  # a footer's text has made its columns text
        kept = np.searchsorted(lines, table.lines).tolist()
        table.columns[:] = [
            column_of(_clock_cells([cells[row] for row in kept], top.names[nth : nth + 1]))
            for nth, cells in enumerate(columns)
        ]
    return table


def _compact(by_line: dict[int, _Row]) -> tuple[Ints, list[list[Any]]]:
    """Without the empty rows and columns before a far cell, which would take all memory."""
    used = set().union(*by_line.values())
    near = max((column for column in used if column < _NEAR), default=0)
    columns = sorted(used | set(range(near)))
    _check_cells(len(columns) * len(by_line))
    return np.array(list(by_line), dtype=np.int64), [list(map(row.get, columns)) for row in by_line.values()]


def _check_cells(count: int) -> None:
    if count > _MAX_CELLS:
        raise ReadError(f"its sheet has more than {_MAX_CELLS:,} cells. Save it as CSV or Parquet.")


def filled_rows(sheet: Any) -> Iterator[tuple[int, _Row]]:
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        _check_cells(cells := cells + len(row) + 1)
        if row and (filled := {column: cell for column, cell in enumerate(row) if cell is not None}):
            yield line, filled


def _text(cell: Any) -> str:
    is_24 = isinstance(cell, datetime.datetime) and cell.year <= 1904
    return "24:00" if is_24 else text_of(cell)


def _clock_cells(cells: Any, name: list[str]) -> Any:
    """A time of 24:00 comes as the first day of Excel's calendar, and one without a format as a share of a day."""
    if any(isinstance(cell, datetime.time) for cell in cells[:3]):
        return list(map(_text, cells))
    is_time = bool(name) and name[0].lower() in ("time", "zeit", "uhrzeit", "hora", "heure", "tijd")
    if is_time and all(cell is None or (isinstance(cell, int | float) and 0 <= cell <= 1) for cell in cells):
        return [None if cell is None else datetime.timedelta(days=cell) for cell in cells]
    return cells


@contextlib.contextmanager
def sheets_of(data: bytes, wanted: str | None) -> Iterator[list[Any]]:
    """All, or the one that is wanted. Their cells are parsed only as they are read."""
    import openpyxl  # slow to import

    with warnings.catch_warnings(), refusing("the workbook is damaged", "Open it, and save it again."):
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        every = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        sheets = [sheet for sheet in every if not wanted or same_name(sheet.title, wanted)]
        if wanted and not sheets:
            raise ReadError(f"it has no sheet {wanted!r}. {suggest(wanted, [sheet.title for sheet in every])}")
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state too few rows
        yield sheets


def _with_series(sheets: list[Any]) -> Any:
    found = []
    for sheet in sheets:
        _, head = _compact(dict(itertools.islice(filled_rows(sheet), heading.ROWS)))
        if start := heading.data_start([list(map(_text, row)) for row in head]):
            found.append((sheet, start))
    if not found:
        raise ReadError(_NO_TIMES)
    # A cover sheet may hold a few dates.
    found = [each for each in found if each[1].has_values] or found
    found = [each for each in found if each[1].timed > 3] or found
    if len(found) > 1:
        raise ReadError(
            f"several sheets hold data. Set `sheet` to one of: {', '.join(each.title for each, _ in found)}."
        )
    return found[0][0]
