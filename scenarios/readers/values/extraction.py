"""The series that one table holds."""

import dataclasses
import functools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from scenarios.readers import ReadError, units, words
from scenarios.readers.intervals import Intervals
from scenarios.readers.layout import day_rows, side_by_side, stacking
from scenarios.readers.notes import Notes
from scenarios.readers.numbers import Numbers, has_numbers, without_units
from scenarios.readers.table import Table
from scenarios.readers.text import numbered_repeats
from scenarios.readers.timing import marks
from scenarios.readers.timing.axes import Axes
from scenarios.readers.timing.axis import Axis
from scenarios.readers.timing.standard_time import on_standard_time
from scenarios.readers.timing.time_columns import TimeColumns, first_row
from scenarios.readers.units import Kind, Unit
from scenarios.readers.values import centring, counters
from scenarios.readers.values.comparing import Samples
from scenarios.readers.values.file_series import FileSeries
from scenarios.readers.words import says
from scenarios.schema.base import Series

_NIGHT_DRAW_SHARE = 0.02  # of its peak: an inverter's own use, which PV meters record as negative


class Channel(NamedTuple):
    stack: str
    column: int


class Extraction:
    """`series` says how to read the file. Its keys that choose or describe a column are not used."""

    def __init__(self, table: Table, series: Series, zone: str, notes: Notes) -> None:
        self.table = table = day_rows.unfolded(side_by_side.one_table(table, series, notes))
        self.notes, self._series = notes, series
        if not len(table.lines):
            raise ReadError("it has no values. It needs a row for each interval.")
        columns = TimeColumns(table, series, notes)
        self.times = columns.read()
        if table.standard_time:
            self.times = on_standard_time(self.times, table.sunlight, series, zone, notes)
        others = [column for column in range(len(table.names)) if column not in columns.used]
        self.table = table = without_units(table, first_row(table).to_pylist(), others)
        self.keys, self._rows = stacking.stacks(table, self.times, others)
        self._first = first_row(table).to_pylist()
        others = [column for column in others if column not in self.keys]
        self._values = table.values or self._value_columns([column for column in others if column not in table.keys])
        self._unit_columns = [column for column in others if column not in self._values and self._gives_units(column)]
        used = {*self._values, *self._unit_columns, *table.keys}
        self.others = [table.names[each] for each in others if table.names[each] and each not in used]
        self.is_label = functools.cache(self._is_label)
        self._measured = [column for column in self._values if not self.is_label(column)] or self._values
        self.channels = self._channels()
        self._numbers = functools.lru_cache(maxsize=16)(Numbers(table, self._values, series.decimal, notes).column)
        self.written = functools.lru_cache(maxsize=16)(self._written)
        if table.step and not series.resolution and not table.step % 60:
            series = series.model_copy(update={"resolution": f"{table.step // 60}min"})
        cells = {name: (table.columns[column], self._rows[stack]) for name, (stack, column) in self.channels.items()}
        self.samples = Samples(cells, self.times, self._is_energy)
        is_open = not (series.stamps or self.times.marks) and self.times.ends is None
        if is_open and marks.are_ends(self.times, list(self._rows.values()), self.samples.counted_to(), notes):
            self.times = dataclasses.replace(self.times, marks="end")
        self._axes = Axes(self.times, [table.columns[column] for column in self._measured], series, zone, notes)

    def _value_columns(self, candidates: list[int]) -> list[int]:
        table = self.table
        numeric = [column for column in candidates if has_numbers(table.columns[column])]
        # A column without a name is a row counter, unless there is no other.
        named = [column for column in numeric if table.names[column]]
        if named and (unnamed := [each for each in numeric if each > named[0] and each not in named]):
            self.notes.warn(f"column {unnamed[0] + 1} has numbers but no name, and is not used.")
        if not numeric:
            raise ReadError("it has no column of numbers. Write them like 1234.5, with no unit.", int(table.lines[0]))
        return named or numeric[-1:]

    def _gives_units(self, column: int) -> bool:
        name, first = self.table.names[column], self._first[column]
        is_unit = len(first) < 12 and units.kind_in(first) in ("load", "price")
        return says(name, words.UNIT | words.CURRENCY) or (is_unit and not says(name, words.STATUS))

    def _channels(self) -> dict[str, Channel]:
        names = {column: self.table.names[column] or "value" for column in self._values}
        counts = Counter(names.values())
        names = {column: self.table.header(column) if counts[name] > 1 else name for column, name in names.items()}
        names = dict(zip(names, numbered_repeats(list(names.values())), strict=True))
        # A format with one channel names its values after it.
        fixed = [self.label(next(iter(self._rows)), key) for key in self.table.keys if key not in self.keys]
        if "" in self._rows:
            return {name: Channel("", column) for column, name in names.items()}
        return {
            f"{stack} {names[column]}" if len(self._measured) > 1 or names[column] in fixed else stack: Channel(
                stack, column
            )
            for stack in self._rows
            for column in self._measured
        }

    def label(self, stack: str, column: int) -> str:
        """What a column holds in the first row of a stack."""
        labels, of_row = self.table.distinct(column)
        return str(labels[int(of_row[self._rows[stack][0]])].as_py())

    def first_line(self, stack: str) -> int:
        return int(self.table.lines[self._rows[stack][0]])

    def _is_label(self, column: int) -> bool:
        """Whether its numbers name a meter or flag a state, and measure nothing."""
        name, first = self.table.header(column), self._first[column]
        if units.names_one(name) or not re.fullmatch(r"\d+", first):
            return False
        if says(name, words.STATUS) or words.words(name) in (("id",), ("index",), ("no",), ("nr",), ("row",)):
            return True
        is_named = says(name, words.IDENTITY) and not re.search(r"\d|\b[a-z]$|_[a-z]$", name.lower())
        is_named = is_named and (self._any_unit or not set(words.words(name)) <= words.HOME)
        return (len(first) >= 6 or is_named) and len(self.table.distinct(column)[0]) == 1

    @functools.cached_property
    def _any_unit(self) -> bool:
        return any(units.names_one(self.table.header(column)) for column in self._values) or bool(self._unit_columns)

    @functools.cached_property
    def _mere_names(self) -> set[str]:
        """Those that only look like a unit, as M3 does beside M1 and M2."""
        names = [*map(self.table.header, self._values), *self._rows]
        numbered = {name: re.sub(r"\d+", "#", name) for name in names}
        without_unit = {numbered[name] for name in names if not units.names_one(name)}
        mere = {name for name in names if numbered[name] in without_unit}
        are_ids = len(self.keys) == 1 and says(self.table.names[self.keys[0]], words.METER)
        return mere | set(self._rows) if are_ids and not mere.isdisjoint(self._rows) else mere

    def descriptions(self, name: str) -> list[str]:
        """Where the file may state this series' unit, nearest first."""
        stack, column = self.channels[name]
        found = [text for text in (self.table.header(column), stack) if text not in self._mere_names]
        for each in self._own_unit_column(column) or self._unit_columns[-1:]:
            kinds, of_row = self.table.distinct(each)
            found_here = np.flatnonzero(np.bincount(of_row[self._rows[stack]])).tolist() if len(kinds) > 1 else [0]
            cells = [kinds[nth].as_py() for nth in found_here]
            if len({cell.lower() for cell in cells if cell}) > 1:
                raise ReadError(f"{name} has several units: {', '.join(map(repr, cells[:9]))}. Give it one.")
            found.append(max(cells))
        return found

    def _own_unit_column(self, column: int) -> list[int]:
        """Of several columns of units, each follows its values, unless the first comes before any values."""
        if self._unit_columns and self._unit_columns[0] < self._measured[0]:
            return [each for each in self._unit_columns if each < column][-1:]
        return [each for each in self._unit_columns if each > column][:1]

    def borrows_unit(self, name: str) -> bool:
        """Whether its only unit is in a column that belongs to other values."""
        column = self.channels[name].column
        has_own = self._own_unit_column(column) or units.names_one(self.table.header(column))
        return bool(self._unit_columns) and not has_own

    def stated_unit(self, name: str, kind: Kind) -> str | None:
        near = self.descriptions(name)
        for text in near:
            if unit := units.in_text(text, kind):
                return unit
            if kind != "price" and units.names_one(text):  # a column of dollars, say, beside a column that says kWh
                return None
        if any(map(units.names_one, near)):
            return None
        # A title may give a contract's kW or a year's kWh, so its unit counts only where no number goes with it.
        labelled = [title for title in self.table.titles if not re.search(r"\d\W*[kmg]?w|wh?\W*\d", title.lower())]
        found = set(filter(None, (units.in_text(title, kind) for title in labelled)))
        return found.pop() if len(found) == 1 else None

    def axis(self, stack: str) -> Axis:
        return self._axes.of(stack, self._rows[stack])

    def _is_energy(self, name: str) -> bool:
        unit = self.stated_unit(name, "load")
        return units.parse(unit, "load").is_energy if unit else not any(map(units.names_one, self.descriptions(name)))

    def _written(self, name: str, in_watts: bool) -> Floats:
        """As they are written, by row."""
        stack, column = self.channels[name]
        return self._numbers(column, in_watts)[self._rows[stack]]

    def raw(self, name: str, *, in_watts: bool = False) -> tuple[Axis, Floats]:
        """The numbers as they are written, by interval."""
        axis = self.axis(self.channels[name].stack)
        values = np.full(axis.intervals.count, np.nan)
        values[axis.places] = self.written(name, in_watts)[axis.order]
        if np.isnan(values).all():
            raise ReadError(f"column {name} is empty. Remove it, or choose another with `column`.")
        return axis, values

    def read(self, name: str, kind: Kind, series: Series, *, signed: bool = False) -> FileSeries:
        written, unit = self.unit(name, kind, series.unit)
        axis, values = self.raw(name, in_watts=kind in ("load", "pv") and unit.factor < 1)
        if series.sign == "reversed":
            values = 0.0 - values
        if series.cumulative and not unit.is_energy:
            raise ReadError(
                f"column {name} is in {written}, but a counter counts energy. Correct `unit` or `cumulative`."
            )
        intervals, spread = axis.intervals, None
        if kind in ("load", "pv") and not signed:
            values = self._not_negative(name, kind, axis, values)
        values = values * unit.factor
        is_counter = series.cumulative
        if is_counter is None and unit.is_energy:
            is_counter = counters.is_counter(name, values, intervals, lambda: self.samples.are_all_counters, self.notes)
        if is_counter:
            intervals, values, spread = self._counted(name, axis, values)
        else:
            self._repeat_the_hour(name, kind, axis, values)
        values = values * (3600 / intervals.seconds) if unit.is_energy else values
        if kind == "pv" and not is_counter:
            intervals, values = self._centred(intervals, values)
        return FileSeries(name, intervals, values, written.lower(), axis, spread, self.table.sunlight)

    def _centred(self, intervals: Intervals, values: Floats) -> tuple[Intervals, Floats]:
        seen = self.table.seen
        if self.times.by_pvgis and self._series.stamps is None and (intervals.seconds == 3600).all():
            seen = 0  # in a plain table, each interval starts at its stamp
        if seen is None or not (late := centring.seconds_late(seen)):
            return intervals, values
        way = "earlier" if late > 0 else "later"
        self.notes.notice(
            f"each value is moved {abs(late) // 60} minutes {way}, to centre it on the instant at which PVGIS saw it."
        )
        return centring.moved_earlier(intervals, values, late)

    def unit(self, name: str, kind: Kind, asked: str | None) -> tuple[str, Unit]:
        stated = self.stated_unit(name, kind) or (units.price_in_any_currency(name) if kind == "price" else None)
        if not (written := asked or stated):
            raise ReadError(f"the header {name!r} gives no unit. Set `unit` to {units.CHOICES[kind]}.")
        unit = units.parse(written, kind)
        if stated and (own := units.parse(stated, kind)) != unit:
            is_hourly = (self.axis(self.channels[name].stack).intervals.seconds == 3600).all()
            if own.factor != unit.factor or not is_hourly:
                self.notes.warn(f"column {name} is read in {written} as the scenario says, against its header.")
        return written, unit

    def _not_negative(self, name: str, kind: Kind, axis: Axis, values: Floats) -> Floats:
        if not (values < 0).any():
            return values
        lowest = -_NIGHT_DRAW_SHARE * max(np.nanmax(values), 0) if kind == "pv" else 0.0
        if (rows := np.flatnonzero(values[axis.places] < lowest)).size:
            problem = f"column {name} has {values[axis.places[rows[0]]]:g}, but {kind} cannot be negative."
            remedy = "Give load and PV apart, both positive, or a meter's net series under customers.meters."
            if np.nanmax(values) < -_NIGHT_DRAW_SHARE * np.nanmin(values):
                remedy = "If the file writes it so, set sign: reversed."
            raise ReadError(f"{problem} {remedy}", int(axis.lines[rows[0]]))
        self.notes.repaired("zeroed_negative_values", name, int((values < 0).sum()))
        return np.maximum(values, 0)

    def _counted(self, name: str, axis: Axis, kwh: Floats) -> tuple[Intervals, Floats, Bools]:
        if (~np.isnan(kwh)).sum() < 2:
            raise ReadError(f"column {name} is a counter with one reading. It needs at least two.")
        edges: Ints = axis.intervals.edges
        intervals, kwh, spread, faults = counters.differences(edges[:-1] if axis.marks == "start" else edges[1:], kwh)
        if np.isnan(kwh).all():
            raise ReadError(f"column {name} only falls, so it is no counter. Set cumulative: false.")
        self.notes.notice(f"column {name} is read as a counter. If it is not, set cumulative: false.")
        self.notes.repaired("counter_resets", name, faults)
        return intervals, kwh, spread

    def _repeat_the_hour(self, name: str, kind: Kind, axis: Axis, values: Floats) -> None:
        """Where the repeated hour is given once. If it is not known to hold the sum of two, the second is a gap."""
        first, second = axis.once
        if first.size and (axis.padded or kind not in ("load", "pv")):
            is_sum = kind in ("load", "pv")
            values[first] = values[second] = values[first] / (2 if is_sum else 1)
            how = "split between both hours" if is_sum else "used for both hours"
            self.notes.repaired("repeated_hour_values", name, int((~np.isnan(values[first])).sum()), how)
