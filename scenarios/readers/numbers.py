"""Cells to numbers, whichever marks they use for decimals and thousands."""

import dataclasses
import functools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from agents.arrays import Bools, Floats
from scenarios.readers import ReadError, units
from scenarios.readers.notes import Notes
from scenarios.readers.table import Cells, Table, as_text, distinct, first_cells, is_text, matches

_SIGN, _EXPONENT, _SPACE = r"[-+\x{2212}]?", r"(?:e[-+]?\d+)?", r" '\x{a0}\x{202f}\x{2009}\x{2019}"
_OTHER = {".": ",", ",": "."}


def _written_with(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{_OTHER[mark]}]\d{{3}})+|(?:[{_SPACE}]\d{{3}})+)"
    return rf"{_SIGN}(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"


NUMBER = f"{_written_with('.')}|{_written_with(',')}"


def has_numbers(cells: Cells) -> bool:
    if not is_text(cells):
        return bool(cells.null_count < len(cells))
    first = first_cells(cells, 1).to_pylist()
    if first and re.fullmatch(r"-?\d+([.,]\d+)?", first[0]):
        return True
    return bool(matches(distinct(cells)[0], NUMBER).any())


def without_units(table: Table, firsts: list[str], candidates: list[int]) -> Table:
    """A unit in every cell, as in `1.5 kWh` or `€0.30`, is moved to the header."""
    columns, stated = list(table.columns), dict(table.units)
    for column in candidates:
        found = re.fullmatch(r"([€$£]?) ?-?[\d.,]*\d ?(\D*)", firsts[column])
        if found and (found[1] or found[2]) and units.names_one(f"[{found[1] or found[2]}]"):
            affixes = rf"^{re.escape(found[1])} ?|\s*\Q{found[2]}\E$"
            columns[column] = pc.replace_substring_regex(as_text(columns[column]), affixes, "")
            stated[column] = f"{stated.get(column, '')} [{found[1]}{found[2]}]".strip()
    return dataclasses.replace(table, columns=columns, units=stated)


class Numbers:
    def __init__(self, table: Table, candidates: list[int], decimal: str | None, notes: Notes) -> None:
        self._table, self._candidates, self._decimal, self._notes = table, candidates, decimal, notes

    def column(self, index: int, in_watts: bool) -> Floats:
        """With NaN where it is empty. In W or Wh, a home's values are in the thousands."""
        cells = self._table.columns[index]
        if not is_text(cells):
            values: Floats = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            self._refuse(index, np.isinf(values), ".")
            return values
        for mark in self._decimal or ".,":
            quick = _cast(cells if mark == "." else _with_point(cells))
            if quick is not None and (self._decimal or _is_sure(cells, quick, mark)):
                return quick
        text = as_text(cells)
        mark, empty = self._decimal or self._mark(text, in_watts=in_watts), matches(text, "")
        self._refuse(index, ~empty & ~matches(text, _written_with(mark)), mark)
        values = _parsed(text, mark, empty)
        self._refuse(index, np.isinf(values), mark)
        return values

    def _mark(self, text: Cells, *, in_watts: bool) -> str:
        """By the column's own cells, or else by the rest of the table's."""
        if mark := _sure_mark(text):
            return mark
        unsure = {mark: matches(text, rf"{_SIGN}[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ".,"}
        used, with_commas = [mark for mark in ".," if unsure[mark].any()], self._table.separator == ","
        if not used:
            return "."
        if self._mark_elsewhere and not (with_commas and used == ["."] == [_OTHER[self._mark_elsewhere]]):
            return self._mark_elsewhere
        # Among values with thousands marks, some would be below 1,000 and have none.
        is_natural = len(used) == 1 and used != [self._table.separator]
        if is_natural and not in_watts and not matches(text, _SIGN + (r"\d{3}" if with_commas else r"\d+")).any():
            return used[0]
        row = int(unsure[used[0]].argmax())
        problem = (
            f"in {text[row].as_py()}, {used[0]!r} could mark decimals or thousands. Set decimal: '{used[0]}' if it "
            f"marks decimals, or else decimal: '{_OTHER[used[0]]}'."
        )
        if not is_natural or (not with_commas and matches(text, rf"{_SIGN}\d+").any()):
            raise ReadError(problem, int(self._table.lines[row]))
        self._notes.doubt(problem, "it marks decimals", int(self._table.lines[row]))
        return used[0]

    @functools.cached_property
    def _mark_elsewhere(self) -> str | None:
        columns = (self._table.columns[index] for index in self._candidates)
        return next(filter(None, (_sure_mark(as_text(cells)) for cells in columns if is_text(cells))), None)

    def _refuse(self, index: int, bad: Bools, mark: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise ReadError(
                f"{str(self._table.columns[index][row].as_py()).strip()[:60]!r} in column {self._table.names[index]} "
                f"is not a number. Write numbers like 1234{mark}5, with no unit, and leave a missing one empty.",
                int(self._table.lines[row]),
            )


def roughly(cells: Cells) -> Floats:
    """To compare columns by. NaN for any cell that is no number, and a doubtful mark is taken for decimals."""
    text = as_text(cells)
    mark = _sure_mark(text) or ("," if matches(text, ".*,.*").any() else ".")
    return _parsed(text, mark, ~matches(text, _written_with(mark)))


def _parsed(text: Cells, mark: str, skipped: Bools) -> Floats:
    bare = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{_SPACE}]", "")
    bare = pc.replace_substring(pc.replace_substring(bare, ",", "."), "\u2212", "-")
    values: Floats = pc.cast(pc.if_else(skipped, None, bare), pa.float64()).to_numpy(zero_copy_only=False)
    return values


def _sure_mark(text: Cells) -> str | None:
    """The mark that most of the cells need which can be read in only one way."""
    point, comma = (matches(text, _written_with(mark)) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if not points + commas else "." if points >= commas else ","


def _is_sure(cells: Cells, values: Floats, mark: str) -> bool:
    """Whether a quick look shows that `mark`, if the column has it at all, is not for thousands."""
    if ((values != 0) & (np.abs(values) < 1)).any() or mark.encode() not in cells.buffers()[2].to_pybytes():
        return True
    return _sure_mark(first_cells(cells, 20)) == mark


def _with_point(cells: Cells) -> Cells | None:
    """Commas as points, unless it has points already. On the bytes, this is many times quicker than cell by cell."""
    valid, offsets, text = cells.buffers()
    data = text.to_pybytes() if text else b""
    if b"." in data:
        return None
    buffers = [valid, offsets, pa.py_buffer(data.replace(b",", b"."))]
    return pa.Array.from_buffers(cells.type, len(cells), buffers, cells.null_count, cells.offset)


def _cast(cells: Cells | None) -> Floats | None:
    """If Arrow reads every cell as a finite number."""
    if cells is None or cells.null_count == len(cells):
        return None
    try:
        pc.cast(cells[:20], pa.float64())  # failing on every cell of a long column is slow
        values: Floats = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).sum() == len(cells) - cells.null_count else None
