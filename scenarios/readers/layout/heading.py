"""Where the data starts in the first rows of a sheet or a text file, and what its columns are called."""

import re
from typing import NamedTuple

import numpy as np

from scenarios.readers import units
from scenarios.readers.numbers import NUMBER
from scenarios.readers.table import distinct, matches, texts
from scenarios.readers.timing import stamps
from scenarios.readers.words import BOOKKEEPING, TIME, UNIT, ZONE, says

ROWS = 150  # that are looked at
NO_TIMES = (
    f"none of its first {ROWS} rows has both a time and a value. Give each row a time, like 2024-06-01 13:00, and "
    "separate the fields with commas, semicolons or tabs."
)
_TIME_FORMAT = r"|-|[\[(].*[])]|.*(dd|yy|hh|tt|jj)[-/.:].*|utc|gmt|[a-z]{1,3}s?[tz](/[a-z]{4})?"


class Start(NamedTuple):
    row: int
    anchor: int  # a column with a time in every row of data
    timed: int  # how many rows have one
    has_values: bool


class Heading(NamedTuple):
    names: list[str]  # none, if the file has no header
    units: dict[int, str]
    titles: list[str]


def data_start(rows: list[list[str]]) -> Start | None:
    width = max(map(len, rows), default=0)
    if width < 2:
        return None
    kinds, of_cell = distinct(texts([cell for row in rows for cell in (*row, *[""] * (width - len(row)))]))
    written, digits, number = (
        matches(kinds, pattern)[of_cell].reshape(-1, width) for pattern in (stamps.STAMP, stamps.DIGITS, NUMBER)
    )
    # A meter's number can look like a time in digits, and a title can hold a written date.
    timed = written if 2 * written.sum(axis=0).max() > digits.sum(axis=0).max() else digits
    timed = timed & (np.array([len(row) for row in rows]) > 1)[:, None]
    if not timed.any():
        return None
    anchor = int(timed.sum(axis=0).argmax())
    is_data = timed[:, anchor]
    number[:, anchor] = False
    usual = 2 * number[is_data].sum(axis=0) >= max(number[is_data].sum(axis=0).max(), 1)
    with_values = is_data & number[:, usual].any(axis=1)
    first = int((with_values if with_values.any() else is_data).argmax())
    for row in range(first - 1, -1, -1):  # rows without a value, or with a faulty time, are data too
        stamp = "".join(rows[row][anchor : anchor + 1])
        is_like_data = shape(stamp) == shape(rows[first][anchor]) and number[row, usual].any()
        if is_data[row] or is_like_data or re.match(r"\s*\d+[-/.:]\d", stamp):
            first = row
        elif any(cell.strip() for cell in rows[row]):
            break
    return Start(first, anchor, int(is_data.sum()), bool(with_values.any()))


def shape(cell: str) -> str:
    """Equal for two stamps of one form, whatever their words and numbers."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell.strip()))


def read_heading(above: list[list[str]], anchor: int) -> Heading:
    rows = [[" ".join(cell.split()) for cell in row] for row in above if any(cell.strip() for cell in row)]
    names: list[str] = []
    unit_row: list[str] = []
    if rows and len(rows[-1]) > 1:
        names = rows.pop()
        if rows and _spans(rows[-1], names, anchor) and _is_under_names(names, rows[-1], anchor):
            names, unit_row = rows.pop(), names
            names += [""] * (len(unit_row) - len(names))
        while rows and _repeats(names) and _is_over_names(rows[-1], names, anchor):
            names = _joined(rows.pop(), names, anchor)
    titles = [" ".join(filter(None, row)) for row in rows]
    return Heading(names, {index: cell for index, cell in enumerate(unit_row) if cell}, titles)


def _others(row: list[str], anchor: int) -> list[str]:
    return [cell for index, cell in enumerate(row) if cell and index != anchor]


def _spans(upper: list[str], lower: list[str], anchor: int) -> bool:
    return len(_others(upper, anchor)) >= max(len(_others(lower, anchor)), 1)


def _is_under_names(row: list[str], upper: list[str], anchor: int) -> bool:
    """Whether it gives units, or names only the time column, as pandas writes it."""
    cells, corner = _others(row, anchor), "".join(row[anchor : anchor + 1])
    if not cells or (not corner and len(upper) >= len(row) and _names_times("".join(upper[anchor : anchor + 1]))):
        return True
    unnamed = re.fullmatch(_TIME_FORMAT, corner, re.IGNORECASE) or says(corner, UNIT)
    return any(units.names_one(cell if cell.isalpha() else f"[{cell}]") for cell in cells) and bool(
        unnamed or _repeats(row)
    )


def _names_times(name: str) -> bool:
    return says(name, TIME) and not says(name, ZONE | BOOKKEEPING)


def _repeats(names: list[str]) -> bool:
    named = [name for name in names if name and not name[0].isdigit()]
    return len(set(named)) < len(named)


def _is_over_names(upper: list[str], names: list[str], anchor: int) -> bool:
    return len(_others(upper, anchor)) > 1 and not _repeats(_joined(upper, names, anchor))


def _joined(upper: list[str], names: list[str], anchor: int) -> list[str]:
    """A cell that was merged over several columns holds its text in the first."""
    joined, over = [], ""
    for index, name in enumerate(names):
        over = "".join(upper[index : index + 1]) or over if index > anchor else ""
        joined.append(f"{over} {name}".strip() if name else "")
    return joined
