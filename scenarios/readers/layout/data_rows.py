"""The rows under a heading, without those that hold no data."""

import re
from collections.abc import Iterator

import numpy as np

from agents.arrays import Ints
from scenarios.readers import ReadError
from scenarios.readers.layout.heading import Heading, shape
from scenarios.readers.notes import Notes
from scenarios.readers.numbers import NUMBER
from scenarios.readers.table import Cells, Table, as_text, matches, texts
from scenarios.readers.timing import stamps
from scenarios.readers.words import TOTAL, says

NO_ROWS = "it has no rows of data. It needs a header, then a row for each interval."
_SAVE_APART = "save each table in a file of its own."


def data_rows(
    heading: Heading, columns: list[Cells], lines: Ints, anchor: int, notes: Notes, separator: str | None = None
) -> Table:
    names = heading.names or [f"column {nth + 1}" for nth in range(len(columns))]
    if not heading.names:
        notes.notice(f"it has no header, so its columns are called {names[0]}, {names[1]} and so on.")
    names = (names + [""] * len(columns))[: len(columns)]
    table = Table(names, columns, lines, heading.units, heading.titles, separator)
    kinds, of_row = table.distinct(anchor)
    timed = matches(kinds, r"\d+(?:[-/.:,]\d.*)?")  # if it is faulty, reading the times will say so
    timed[~timed] = matches(kinds.filter(~timed), stamps.STAMP)
    timed &= ~matches(kinds, rf"(?:{'|'.join(sorted(TOTAL))})\PL.*")  # `Total 14.05.2024` is not a weekday
    if timed.all():
        return table
    timed = timed[of_row]
    if not timed.any():
        raise ReadError(NO_ROWS)
    kept = np.flatnonzero(timed)
    others = table.take(np.flatnonzero(~timed))
    cells = [as_text(each) for each in others.columns]
    filled = np.any([~matches(each, "") for each in cells], axis=0)
    is_within = others.lines < lines[kept[-1]]
    _account_for_rows_within(others.take(np.flatnonzero(filled & is_within)), lines[kept], anchor, notes)
    _account_for_rows_after(others.take(np.flatnonzero(filled & ~is_within)), table.take(kept[-1:]), anchor, notes)
    if kept[-1] == len(kept) - 1:
        columns = [each[: len(kept)] for each in columns]
        return Table(names, columns, lines[kept], heading.units, heading.titles, separator)
    return table.take(kept)


def _rows(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each with its line."""
    columns = [as_text(each).to_pylist() for each in table.columns]
    for line, *cells in zip(table.lines.tolist(), *columns, strict=True):
        yield line, [" ".join(cell.split()) for cell in cells]


def _is_remark_or_total(row: list[str]) -> bool:
    text = " ".join(filter(None, row))
    return bool(re.match("#|//", text)) or says(text, TOTAL)


def _not_a_time(stamp: str, line: int) -> ReadError:
    cause = f"{stamp[:60]!r} is not a time." if stamp else "this row has no time."
    return ReadError(f"{cause} Correct or remove the row. If another table starts here, {_SAVE_APART}", line)


def _account_for_rows_within(others: Table, data_lines: Ints, anchor: int, notes: Notes) -> None:
    """Only comments, totals and the same heading again can be left out safely."""
    headers = (others.names, [others.units.get(index, "") for index in range(len(others.names))])
    titles: list[int] = []  # their lines, since the last header
    for line, row in _rows(others):
        text = " ".join(filter(None, row))
        if row in headers:
            # A line between a title and its header that has a date would pass for data.
            if titles and 0 < np.diff(np.searchsorted(data_lines, [titles[-1], line]))[0] <= len(others.titles):
                problem = f"a second table starts here, under another title. {_SAVE_APART.capitalize()}"
                raise ReadError(problem, titles[0])
            titles = []
        elif text in others.titles:
            titles.append(line)
        elif not _is_remark_or_total(row):
            raise _not_a_time(row[anchor], line)
    if count := len(others.lines):
        first = others.lines[0]
        notes.notice(f"{count:,} comments, totals or headers among the data are left out, the first on line {first}.")


def _account_for_rows_after(others: Table, last: Table, anchor: int, notes: Notes) -> None:
    """Anything may follow the data, unless it looks like more of it. `last` is the last row of data."""
    if not len(others.lines):
        return
    _, last_row = next(_rows(last))
    numeric = [column for column in np.flatnonzero(matches(texts(last_row), NUMBER)).tolist() if column != anchor]
    has_value = np.any([matches(as_text(others.columns[column]), NUMBER) for column in numeric], axis=0)
    with_values = [each for each in _rows(others.take(np.flatnonzero(has_value))) if not _is_remark_or_total(each[1])]
    for line, row in with_values:
        if shape(row[anchor]) == shape(last_row[anchor]):
            raise _not_a_time(row[anchor], line)
    if with_values:
        notes.warn(
            f"{len(with_values):,} rows after the data have values but no times, and are left out. The first is on "
            f"line {with_values[0][0]}. If they are readings, give them times."
        )
    else:
        notes.notice(f"the rows from line {others.lines[0]} on have no times, and are left out.")
