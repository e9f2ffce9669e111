"""The unit that a table states for each of its series: in a header, a label, a column of units or a title."""

import re
from typing import NamedTuple

import numpy as np

from agents.arrays import Ints
from scenarios.readers import ReadError, units, words
from scenarios.readers.table import Table
from scenarios.readers.units import Kind
from scenarios.readers.words import says


class Channel(NamedTuple):
    stack: str
    column: int


def gives_units(header: str, first_cell: str) -> bool:
    is_unit = len(first_cell) < 12 and units.kind_in(first_cell) in ("load", "price")
    return says(header, words.UNIT | words.CURRENCY) or (is_unit and not says(header, words.STATUS))


class StatedUnits:
    def __init__(
        self,
        table: Table,
        channels: dict[str, Channel],
        rows: dict[str, Ints],
        keys: list[int],
        unit_columns: list[int],
    ) -> None:
        """`rows` are those of each stack, and `keys` the columns that tell the stacks apart."""
        self._table, self._channels, self._rows, self._unit_columns = table, channels, rows, unit_columns
        columns = sorted({channel.column for channel in channels.values()})
        self._come_first = bool(unit_columns) and unit_columns[0] < columns[0]
        self._mere_names = _only_look_like_units([*map(table.header, columns), *rows])
        if len(keys) == 1 and says(table.names[keys[0]], words.METER) and not all(map(units.names_one, rows)):
            self._mere_names |= set(filter(units.names_one, rows))

    def of(self, name: str, kind: Kind) -> str | None:
        near = self._descriptions(name)
        for text in near:
            if unit := units.in_text(text, kind):
                return unit
            if kind in ("load", "pv") and units.names_one(text):  # dollars, say, beside a column that says kWh
                return None
        if any(map(units.names_one, near)):
            return None
        # A title may give a contract's kW or a year's kWh, so its unit counts only where no number goes with it.
        labelled = [title for title in self._table.titles if not re.search(r"\d\W*[kmg]?w|wh?\W*\d", title.lower())]
        found = set(filter(None, (units.in_text(title, kind) for title in labelled)))
        return found.pop() if len(found) == 1 else None

    def has_none(self, name: str) -> bool:
        """Of any quantity."""
        return not any(map(units.names_one, self._descriptions(name)))

    def may_be_energy(self, name: str) -> bool:
        unit = self.of(name, "load")
        return units.parse(unit, "load").is_energy if unit else self.has_none(name)

    def is_borrowed(self, name: str) -> bool:
        """Whether its only unit is in a column that belongs to other values."""
        column = self._channels[name].column
        has_own = self._own_unit_column(column) or units.names_one(self._table.header(column))
        return bool(self._unit_columns) and not has_own

    def _descriptions(self, name: str) -> list[str]:
        """Where the file may state this series' unit, nearest first."""
        stack, column = self._channels[name]
        found = [text for text in (self._table.header(column), stack) if text not in self._mere_names]
        for each in self._own_unit_column(column) or self._unit_columns[-1:]:
            kinds, of_row = self._table.distinct(each)
            in_stack = np.flatnonzero(np.bincount(of_row[self._rows[stack]])).tolist() if len(kinds) > 1 else [0]
            cells = [kinds[nth].as_py() for nth in in_stack]
            if len({cell.lower() for cell in cells if cell}) > 1:
                raise ReadError(f"{name} has several units: {', '.join(map(repr, cells[:9]))}. Give it one.")
            found.append(max(cells))
        return found

    def _own_unit_column(self, column: int) -> list[int]:
        """Each column of units follows its values, unless the first comes before any values."""
        if self._come_first:
            return [each for each in self._unit_columns if each < column][-1:]
        return [each for each in self._unit_columns if each > column][:1]


def _only_look_like_units(names: list[str]) -> set[str]:
    """As M3 does beside M1 and M2."""
    with_unit = set(filter(units.names_one, names))
    without_unit = {re.sub(r"\d+", "#", name) for name in names if name not in with_unit}
    return {name for name in with_unit if re.sub(r"\d+", "#", name) in without_unit}
