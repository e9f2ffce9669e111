"""CSV, TSV and their like."""

import csv
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from agents.arrays import Ints
from scenarios.readers import ReadError
from scenarios.readers.layout import heading
from scenarios.readers.layout.data_rows import NO_ROWS, data_rows
from scenarios.readers.notes import Notes
from scenarios.readers.table import MISSING, Cells, Table, texts

_ISO_TIME = r"\d{4}-\d\d-\d\d(?:[T ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)?(?: ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?"
_NEVER_CLOSED = "a quotation mark is never closed. Close or remove it."
_MAX_COLUMNS = 200_000


class _Layout(NamedTuple):
    separator: str
    rows: list[list[str]]
    start: heading.Start


def read(text: str, notes: Notes) -> Table:
    found = re.match(rf"(?:[^\n]*\n?){{{heading.ROWS}}}", text)
    head = (found[0] if found else text).split("\n")
    separator, rows, start = _layout(head, whole=len(head) <= heading.ROWS)
    above = [row for row in rows[: start.row] if not re.fullmatch("sep=.?", "".join(row), re.IGNORECASE)]
    top = heading.read_heading(above, start.anchor)
    width = Counter(len(row) for row in rows[start.row :] if len(row) > max(start.anchor, 1)).most_common(1)[0][0]
    columns, lines, widths = _cells(_body(text, head, start.row, separator), separator, width, start.row + 1)
    table = data_rows(top, columns, lines, start.anchor, notes, separator)
    _check_widths(table, len(top.names) or width, width, widths, notes)
    is_iso = any(re.fullmatch(_ISO_TIME, cell.strip(), re.IGNORECASE) for cell in rows[start.row])
    notes.plain = is_iso and bool(top.names) and not top.titles and not top.units
    return table


def _body(text: str, head: list[str], first_row: int, separator: str) -> bytes:
    """The rows of data, each with its line end."""
    body = text[sum(map(len, head[:first_row])) + first_row :]
    if separator == " ":
        body = re.sub(r"(?m)^ +| +$", "", re.sub(r"[ \t]+", " ", body))
    elif any(f'{separator} "' in line for line in head):
        body = re.sub(rf'{re.escape(separator)} +"', f'{separator}"', body)
    return (body if body.endswith("\n") else body + "\n").encode()


def _layout(head: list[str], *, whole: bool) -> _Layout:
    """The separator that leaves the most times in cells of their own."""
    if max(map(len, head)) > 100 * _MAX_COLUMNS:
        raise ReadError(f"a row is far longer than {_MAX_COLUMNS:,} columns would be. Save it as CSV.")
    stated = re.fullmatch(r'"?sep=(.)"?\W*', head[0], re.IGNORECASE)
    best = None
    for separators in (stated[1] if stated and stated[1].isascii() else "", "\t;|,", " "):
        for separator in separators:
            rows = [_fields(line, separator) for line in head] if any(separator in line for line in head) else []
            if (start := heading.data_start(rows)) and (best is None or start.timed > best.start.timed):
                best = _Layout(separator, rows, start)
        if best:
            return best
    raise ReadError(NO_ROWS if whole and sum(bool(line.strip()) for line in head) < 2 else heading.NO_TIMES)


def _fields(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        return [line]


def _cells(data: bytes, separator: str, width: int, first_line: int) -> tuple[list[Cells], Ints, dict[int, int]]:
    """The columns, each row's line, and by line the width of rows that differ from `width`."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = _fields(row.text, separator) if "\n" not in row.text else ["\n" + row.text]
        return "skip"

    names, quoted = [str(nth) for nth in range(width)], b'"' in data
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=min(len(data) + 1, 2**26)),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=list(MISSING),
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        raise ReadError(_NEVER_CLOSED) from None
    count, columns = parsed.num_rows + len(odd), parsed.columns
    del parsed  # so that each column's pieces make room for the next
    for nth, pieces in enumerate(columns):
        columns[nth] = pieces.chunk(0) if pieces.num_chunks == 1 else pieces.combine_chunks()
    widths = {}
    if odd:
        filled = {row: len(fields) - _trailing_blanks(fields) for row, fields in odd.items()}
        widths = {first_line + row: filled[row] if filled[row] > width else len(odd[row]) for row in odd}
        widths = {line: each for line, each in widths.items() if each < width or filled[line - first_line] > width}
        columns = _merged(columns, odd, max(width, min(max(filled.values()), 2 * width + 50)), count)
    lines = first_line + np.arange(count)
    return columns, _past_quoted_line_ends(columns, lines, data) if quoted else lines, widths


def _trailing_blanks(fields: list[str]) -> int:
    return next((nth for nth, field in enumerate(reversed(fields)) if field.strip()), len(fields))


def _merged(columns: list[Cells], odd: dict[int, list[str]], width: int, count: int) -> list[Cells]:
    order = np.argsort(np.concatenate([np.delete(np.arange(count), list(odd)), list(odd)]), kind="stable")
    columns = columns + [pa.nulls(count - len(odd), pa.string())] * (width - len(columns))
    in_place = (order == np.arange(count)).all()
    merged = []
    for nth, column in enumerate(columns):
        cells = [row[nth] if nth < len(row) and row[nth] not in MISSING else None for row in odd.values()]
        both = pa.concat_arrays([column, texts(cells)])
        merged.append(both if in_place else both.take(order))
    return merged


def _past_quoted_line_ends(columns: list[Cells], lines: Ints, data: bytes) -> Ints:
    """A remark may run over several lines. An open quotation mark would swallow the rows below it."""
    if data.count(b"\n") == len(lines) and not data.count(b'"') % 2:
        return lines
    more = np.zeros(len(lines), dtype=np.int64)
    for column in columns:
        more += pc.count_substring(column, "\n").fill_null(0).to_numpy()
        swallows = pc.match_substring_regex(column, r"\n.*\d[-/.:]\d\d.*[,;\t|]|\n\d{5}|^\n|\n$").fill_null(False)
        if (rows := np.flatnonzero(swallows.to_numpy(zero_copy_only=False))).size:
            raise ReadError(_NEVER_CLOSED, int(lines[rows[0]]))
    return lines + np.cumsum(more) - more


def _check_widths(table: Table, named: int, usual: int, widths: dict[int, int], notes: Notes) -> None:
    for column in table.columns[named:]:
        filled = pc.match_substring_regex(column, r"\S").fill_null(False).to_numpy(zero_copy_only=False)
        if filled.any():
            raise ReadError(
                f"this row has more fields than the header's {named}. If its numbers have decimal commas, separate "
                "the fields with semicolons.",
                int(table.lines[filled.argmax()]),
            )
    short = np.array([line for line, width in widths.items() if width < usual], dtype=np.int64)
    short = short[np.isin(short, table.lines)] if short.size else short
    if short.size and usual > 2:
        notes.warn(f"{short.size:,} rows lack fields, the first on line {short[0]}. Their last columns count as empty.")
