"""A table that is no series, such as a list of customers or of sessions, with every cell as text."""

import csv
import dataclasses
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from scenarios.readers import ReadError, refusing
from scenarios.readers.formats import archives, parquet, unread
from scenarios.readers.formats.excel import filled_rows, sheets_of
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table, texts
from scenarios.readers.text import listed

_TITLE_ROWS = 20  # the most above the headings
_Rows = list[tuple[int, dict[int, Any]]]  # each row's line, and its cells that are not empty by column


class NoHeadingsError(Exception):
    """Its message says which the file seems to have, if any."""


def read_listing(data: bytes, sheet: str | None, are_headings: Callable[[list[str]], bool], notes: Notes) -> Table:
    """The table starts at the first row that passes the test. Raises `NoHeadingsError` if there is none."""
    unread.refuse_binary(data)
    data = archives.unpacked(data)
    seen: list[str] = []
    for separator, rows in _readings(data, sheet, notes):
        for nth, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
            if are_headings(row := [_text(cell) for cell in cells.values()]):
                titles = [" ".join(map(_text, above.values())) for _, above in rows[:nth]]
                return dataclasses.replace(_table(cells, rows[nth + 1 :], separator), titles=titles)
            seen = max(seen, row, key=len)
    raise NoHeadingsError(f" Its headings seem to be: {listed(seen)}." if seen else "")


def _readings(data: bytes, sheet: str | None, notes: Notes) -> Iterator[tuple[str | None, _Rows]]:
    """Each way to take the file: by sheet, or by separator."""
    if data.startswith(b"PK\3\4"):
        with sheets_of(data, sheet) as sheets:
            by_sheet = [list(filled_rows(each)) for each in sheets]
        yield from ((None, rows) for rows in by_sheet)
    elif table := parquet.read(data, None, notes):
        named = {name: cells.to_pylist() for name, cells in zip(table.names, table.columns, strict=True) if name}
        yield None, list(enumerate(map(_filled, [list(named), *zip(*named.values(), strict=True)])))
    else:
        text = notes.decoded(data)
        for separator in "\t;,|":
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            with refusing("the file is damaged", "Open it, and save it again."):
                rows = [(reader.line_num, _filled(row)) for row in reader]
            yield separator, rows


def _filled(row: Iterable[Any]) -> dict[int, Any]:
    return {column: cell for column, cell in enumerate(row) if _text(cell)}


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
