"""A table without times, such as a list of customers, with every cell as text."""

import csv
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.errors import suggest
from scenarios.readers import ReadError
from scenarios.readers.formats import unread
from scenarios.readers.formats.excel import filled_rows
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table, texts
from scenarios.readers.text import ASSUMED_ENCODING, decode, listed, same_name

_TITLE_ROWS = 20  # the most above the headings
_Rows = list[tuple[int, dict[int, Any]]]  # each row's line, and its cells that are not empty by column


def read_listing(data: bytes, sheet: str | None, heading: str, notes: Notes) -> Table:
    """The table starts at the first row that has `heading`."""

    def has_heading(cells: dict[int, Any]) -> bool:
        return any(same_name(_text(cell), heading) for cell in cells.values())

    unread.refuse_binary(data)
    seen: list[str] = []
    for separator, rows in _readings(data, sheet, notes):
        for nth, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
            if has_heading(cells):
                return _table(cells, rows[nth + 1 :], separator)
            seen = max(seen, [_text(cell) for cell in cells.values()], key=len)
    found = f" Its headings seem to be: {listed(seen)}." if seen else ""
    raise ReadError(f"it has no column {heading!r}.{found} Name the column of ids with `columns: {{id: ...}}`.")


def _readings(data: bytes, sheet: str | None, notes: Notes) -> Iterator[tuple[str | None, _Rows]]:
    """Each way to take the file: by sheet, or by separator."""
    if data.startswith(b"PK\3\4"):
        yield from ((None, rows) for rows in _guarded(_sheets, data, sheet))
    elif data.startswith(b"PAR1"):
        notes.has_lines = False
        yield None, _guarded(_parquet, data)
    else:
        text, is_assumed = decode(data)
        if is_assumed:
            notes.log.notice(ASSUMED_ENCODING.format(notes.file))
        yield from ((separator, _guarded(_delimited, text, separator)) for separator in "\t;,|")


def _guarded(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except ReadError:
        raise
    except Exception as error:  # the libraries pass on whatever a damaged part raises
        raise ReadError(f"the file is damaged: {error}. Open it, and save it again.") from None


def _sheets(data: bytes, wanted: str | None) -> list[_Rows]:
    import openpyxl  # slow to import

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        every = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        sheets = [sheet for sheet in every if not wanted or same_name(sheet.title, wanted)]
        if wanted and not sheets:
            raise ReadError(f"it has no sheet {wanted!r}. {suggest(wanted, [sheet.title for sheet in every])}")
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return [list(filled_rows(sheet)) for sheet in sheets]


def _parquet(data: bytes) -> _Rows:
    table = pq.read_table(pa.BufferReader(data))
    table = table.select([name for name in table.column_names if not name.startswith("__index_level_")])
    rows = [table.column_names, *zip(*(column.to_pylist() for column in table.columns), strict=True)]
    return [(line, {nth: cell for nth, cell in enumerate(row) if cell is not None}) for line, row in enumerate(rows)]


def _delimited(text: str, separator: str) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, {nth: cell for nth, cell in enumerate(row) if cell.strip()}) for row in reader]


def _text(cell: Any) -> str:
    """A whole number has no decimals, whichever type the file keeps it in."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else str(cell).strip()


def _table(headings: dict[int, Any], rows: _Rows, separator: str | None) -> Table:
    rows = [(line, cells) for line, cells in rows if cells.keys() & headings.keys()]
    for line, cells in rows if separator else []:
        if max(cells) > max(headings):
            problem = "this row has more fields than there are headings. If its numbers have decimal commas, "
            raise ReadError(problem + "separate the fields with semicolons.", line)
        if any("\n" in cell and cell.count(str(separator)) > 1 for cell in cells.values()):
            raise ReadError("a quotation mark in or above this row is never closed. Close or remove it.", line)
    columns = [texts([_text(cells.get(column)) for _, cells in rows]) for column in headings]
    lines = np.array([line for line, _ in rows], dtype=np.int64)
    return Table([_text(name) for name in headings.values()], columns, lines, separator=separator)
