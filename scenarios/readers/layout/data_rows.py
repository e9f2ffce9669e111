"""The rows under a heading, without those that hold no data."""

import re

import numpy as np

from agents.arrays import Ints
from scenarios.readers import ReadError
from scenarios.readers.layout.heading import Heading
from scenarios.readers.notes import Notes
from scenarios.readers.table import Cells, Table, as_text, matches
from scenarios.readers.timing import stamps
from scenarios.readers.words import TOTAL, says

NO_ROWS = "it has no rows of data. It needs a header, then a row for each interval."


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
    if timed.all():
        return table
    timed = timed[of_row]
    if not timed.any():
        raise ReadError(NO_ROWS)
    _account_for(table.take(np.flatnonzero(~timed)), int(lines[timed][-1]), anchor, notes)
    kept = np.flatnonzero(timed)
    if kept[-1] == len(kept) - 1:
        columns = [each[: len(kept)] for each in columns]
        return Table(names, columns, lines[kept], heading.units, heading.titles, separator)
    return table.take(kept)


def _account_for(others: Table, last_line: int, anchor: int, notes: Notes) -> None:
    """Anything may follow the data. Within it, only comments, totals and the header again can be left out safely."""
    cells = [as_text(each) for each in others.columns]
    filled = np.flatnonzero(np.any([~matches(each, "") for each in cells], axis=0))
    within = filled[others.lines[filled] < last_line]
    headers = (others.names, [others.units.get(index, "") for index in range(len(cells))])
    for index in within.tolist():
        row = [" ".join(each[index].as_py().split()) for each in cells]
        text = " ".join(filter(None, row))
        if not (row in headers or text in others.titles or re.match("#|//", text) or says(text, TOTAL)):
            cause = f"{row[anchor][:60]!r} is not a time." if row[anchor] else "this row has no time."
            remedy = "Correct or remove the row. If another table starts here, save each in a file of its own."
            raise ReadError(f"{cause} {remedy}", int(others.lines[index]))
    if within.size:
        notes.notice(
            f"{within.size:,} comments, totals or headers among the data are left out, the first on line "
            f"{others.lines[within[0]]}."
        )
    if filled.size > within.size:
        notes.notice(f"the rows from line {others.lines[filled[within.size]]} on have no times, and are left out.")
