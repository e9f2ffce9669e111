"""An .xlsx workbook."""

import datetime
import io
import itertools
import warnings
from typing import Any

import numpy as np

from scenarios.errors import suggest
from scenarios.readers import ReadError
from scenarios.readers.formats.typed import column_of, text_of
from scenarios.readers.layout import heading
from scenarios.readers.layout.data_rows import data_rows
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table
from scenarios.readers.text import same_name
from scenarios.schema.base import Series

_MAX_CELLS = 50_000_000


def read(data: bytes, series: Series, notes: Notes) -> Table | None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("it is an old .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV.")
    if not data.startswith(b"PK\3\4"):
        return None
    rows, start = _rows(data, series.sheet)
    top = heading.read_heading([list(map(_text, row)) for row in rows[: start.row]], start.anchor)
    body = rows[start.row :]
    columns = list(itertools.zip_longest(*body))
    typed = [column_of(_clock_cells(cells, top.names[nth : nth + 1])) for nth, cells in enumerate(columns)]
    table = data_rows(top, typed, start.row + 1 + np.arange(len(body)), start.anchor, notes)
    if len(table.lines) < len(body):  # a footer's text has made its columns text
        kept = (table.lines - start.row - 1).tolist()
        table.columns[:] = [
            column_of(_clock_cells([cells[row] for row in kept], top.names[nth : nth + 1]))
            for nth, cells in enumerate(columns)
        ]
    return table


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


def _rows(data: bytes, wanted: str | None) -> tuple[list[tuple[Any, ...]], heading.Start]:
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet, start = _sheet(book.worksheets, wanted)
            rows, cells = [], 0
            for row in sheet.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > _MAX_CELLS:
                    raise ReadError(f"its sheet has more than {_MAX_CELLS:,} cells. Save it as CSV or Parquet.")
                rows.append(row)
            return rows, start
    except ReadError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises
        raise ReadError(f"the workbook is damaged: {error}. Open it, and save it again.") from None


def _sheet(sheets: list[Any], wanted: str | None) -> tuple[Any, heading.Start]:
    titles = [sheet.title for sheet in sheets]
    if wanted and not (sheets := [sheet for sheet in sheets if same_name(sheet.title, wanted)]):
        raise ReadError(f"it has no sheet {wanted!r}. {suggest(wanted, titles)}")
    found = []
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows
        head = [list(map(_text, row)) for row in itertools.islice(sheet.iter_rows(values_only=True), heading.ROWS)]
        if start := heading.data_start(head):
            found.append((sheet, start))
    if not found:
        raise ReadError(heading.NO_TIMES.partition(", and separate")[0] + ".")
    # A cover sheet may hold a few dates.
    found = [each for each in found if each[1].has_values] or found
    found = [each for each in found if each[1].timed > 3] or found
    if len(found) > 1:
        raise ReadError(
            f"several sheets hold data. Set `sheet` to one of: {', '.join(each.title for each, _ in found)}."
        )
    return found[0]
