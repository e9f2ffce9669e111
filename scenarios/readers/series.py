"""A scenario's `file` keys to values for each step of the run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.errors import InputError, Key, Origin, key_text, suggest
from scenarios.loading import input_path
from scenarios.log import Log, Repair
from scenarios.readers import ReadError, resampling, units
from scenarios.readers.table import Table, read_table
from scenarios.readers.text import ASSUMED_ENCODING, decode, same_name
from scenarios.readers.times import Intervals, read_intervals
from scenarios.schema.base import Series
from scenarios.timeline import Timeline, end_at_first_gap, local_text

Kind = Literal["load", "pv", "price", "voltage"]
_SINGLE = {"price": "Prices", "voltage": "Voltages"}  # a run has one of each, and no gap in it is filled
_NIGHT_DRAW_SHARE = 0.02  # of its peak: an inverter's own use, which PV meters record as negative


@dataclass(frozen=True)
class Column:
    name: str
    values: (
        Floats  # by step, in kW, per kWh, or in pu or V; NaN from where the data ends, which is never within the run
    )
    mean: float  # over the whole file
    peak: float
    days: float  # that the file spans
    unit: str  # as written, in lower case


def read_bytes(origin: Origin, key: Key, written: str, log: Log) -> bytes:
    """The file that a scenario names at `key`."""
    path = input_path(origin, written)
    try:
        return log.read(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise origin.error(key, f"cannot be read: {cause}: {path}. Paths are relative to the scenario file.") from None


def read_input(origin: Origin, key: Key, written: str, log: Log) -> str:
    text, assumed = decode(read_bytes(origin, key, written, log))
    if written.startswith("example:"):
        log.notice(f"{written} is synthetic data that comes with the examples.")
    if assumed:
        log.notice(ASSUMED_ENCODING.format(written))
    return text


class SeriesFiles:
    """Parses each file once, however many groups use it."""

    def __init__(self, origin: Origin, timeline: Timeline, log: Log, need: str = "the run is") -> None:
        self._need = need
        self._origin, self._timeline, self._log = origin, timeline, log
        self._parsed: dict[tuple[Path | str | None, ...], tuple[Table, Intervals]] = {}

    def read(self, series: Series, key: Key, kind: Kind, most: int = 1, max_gap_share: float = 0.0) -> list[Column]:
        """The column that `series` names, or else the file's first `most`."""
        try:
            table, intervals = self._parse(series, key)
            starts = self._starts(series, intervals, kind)
            weights = resampling.weights(intervals, starts, self._timeline.step_seconds)
            used = np.unique(weights[: self._timeline.steps].indices)
            columns = []
            for name in _choose(table, series, kind, self._log)[:most]:
                values = np.full(intervals.count, np.nan)
                values[intervals.of_row], unit = self._values(series, table, intervals, name, kind)
                self._fill_gaps(series, table, intervals, name, values, used, kind, max_gap_share)
                by_step = np.full(len(self._timeline.edges) - 1, np.nan)
                by_step[: len(starts)] = weights @ values
                by_step = end_at_first_gap(by_step)
                days = intervals.count * intervals.seconds / 86_400
                mean, peak = float(np.nanmean(values)), float(np.nanmax(values))
                columns.append(Column(name, by_step, mean, peak, days, unit.lower()))
        except ReadError as error:
            place = f"{series.file}:{error.line}" if error.line else series.file
            raise InputError(f"{self._origin.place((*key, 'file'))}: {key_text(key)}: {place}: {error}") from None
        return columns

    def _parse(self, series: Series, key: Key) -> tuple[Table, Intervals]:
        written, zone = str(series.file), self._timeline.zone
        reading = (input_path(self._origin, written), series.decimal, series.timezone, series.stamps)
        if reading not in self._parsed:
            table = read_table(read_input(self._origin, (*key, "file"), written, self._log), series.decimal)
            intervals = read_intervals(table, series.timezone, zone, series.stamps)
            if intervals.assumed_zone:
                self._log.notice(f"{written} has no UTC offsets, and is read as {zone} time. If not, set its timezone.")
            self._parsed[reading] = table, intervals
        return self._parsed[reading]

    def _starts(self, series: Series, intervals: Intervals, kind: Kind) -> Ints:
        """Where in the file each step starts, for as many steps as the file covers."""
        timeline, zone = self._timeline, self._timeline.zone
        starts = timeline.edges[:-1]
        if series.align == "calendar":
            starts = resampling.by_calendar(intervals, timeline, series.timezone or zone, solar=kind == "pv")
            kept = "date and UTC time" if kind == "pv" else f"season, weekday and {series.timezone or zone} clock time"
            self._log.notice(f"{series.file} is mapped on to the run by {kept}.")
        covered = np.minimum.accumulate(resampling.covered(intervals, starts, timeline.step_seconds))
        if not covered[timeline.steps - 1]:
            raise ReadError(
                f"it covers {local_text(intervals.start, zone)} to {local_text(intervals.end, zone)}, but {self._need} "
                f"from {local_text(timeline.start, zone)} to {local_text(timeline.end, zone)} ({zone}). Change "
                "time.start or time.days, or set align: calendar to use another year's data."
            )
        return starts[covered]

    def _values(self, series: Series, table: Table, intervals: Intervals, name: str, kind: Kind) -> tuple[Floats, str]:
        def factor(unit: str) -> float:
            if kind == "voltage":
                return units.to_volts_or_pu(unit)
            return units.to_price_per_kwh(unit) if kind == "price" else units.to_kw(unit, intervals.seconds)

        numbers, stated = table.numbers(name), units.in_header(name, kind)
        unit = series.unit or stated
        if unit is None:
            raise ReadError(f"the header {name!r} gives no unit. Set `unit` to {units.CHOICES[kind]}.")
        if stated and factor(stated) != factor(unit):
            self._log.warn(f"{series.file}: column {name} is read in {unit} as the scenario says, against its header.")
        if np.isnan(numbers).all():
            raise ReadError(f"column {name} is empty. Remove it, or choose another with `column`.")
        if kind not in _SINGLE:
            lowest = -_NIGHT_DRAW_SHARE * max(np.nanmax(numbers), 0) if kind == "pv" else 0.0
            if (rows := np.flatnonzero(numbers < lowest)).size:
                problem = f"column {name} has {numbers[rows[0]]:g}, but {kind} cannot be negative. "
                raise ReadError(problem + "Give load and PV apart, both positive.", int(table.lines[rows[0]]))
            self._log.repaired(Repair("zeroed_negative_values", str(series.file), name, int((numbers < 0).sum())))
            numbers = np.maximum(numbers, 0)
        return numbers * factor(unit), unit

    def _fill_gaps(
        self,
        series: Series,
        table: Table,
        intervals: Intervals,
        name: str,
        values: Floats,
        used: Ints,
        kind: Kind,
        max_gap_share: float,
    ) -> None:
        gaps, zone = used[np.isnan(values[used])], self._timeline.zone
        if not gaps.size:
            return
        first = local_text(intervals.start + gaps[0] * intervals.seconds, zone)
        missing = f"column {name} lacks {gaps.size} of the run's {used.size} values, the first at {first} ({zone})."
        line = int(table.lines[np.abs(intervals.of_row - gaps[0]).argmin()])
        if kind in _SINGLE:
            raise ReadError(
                f"{missing} {_SINGLE[kind]} are never made up: complete the file, or run another period.", line
            )
        if gaps.size > max_gap_share * used.size:
            raise ReadError(f"{missing} Complete the file, or raise max_gap_share above {max_gap_share:g}.", line)
        values[gaps] = resampling.mean_day(intervals, values, "UTC" if kind == "pv" else series.timezone or zone)[gaps]
        if np.isnan(values[gaps]).any():
            raise ReadError(
                f"{missing} No other day has a value at that time to fill it from. Complete the file.", line
            )
        self._log.repaired(Repair("filled_gaps", str(series.file), name, gaps.size))


def _choose(table: Table, series: Series, kind: Kind, log: Log) -> list[str]:
    names, column = list(table.cells.columns), series.column
    if column is None:
        if 0 < len(remarks := [name for name in names if table.is_text(name)]) < len(names):
            log.notice(f"{series.file}: these columns hold only text, and are not used: {', '.join(remarks)}.")
            names = [name for name in names if name not in remarks]
        if kind in _SINGLE and len(names) > 1:
            raise ReadError(f"it has several columns. Set `column` to one of: {', '.join(names[:50])}.")
        return names
    matches = [column] if column in names else [name for name in names if same_name(name, column)]
    if len(matches) != 1:
        raise ReadError(f"it has no column {column!r}. {suggest(column, names)}")
    return matches
