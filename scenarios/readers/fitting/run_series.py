"""A scenario's `file` keys to values for each step of the run."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.errors import InputError, Key, Origin, key_text
from scenarios.log import Log
from scenarios.readers import ReadError, files
from scenarios.readers.fitting import alignment, resampling
from scenarios.readers.formats import read_table
from scenarios.readers.intervals import Intervals
from scenarios.readers.notes import Notes
from scenarios.readers.table import Place, Sunlight, Table
from scenarios.readers.text import listed
from scenarios.readers.units import Kind
from scenarios.readers.values import choosing, gaps, plausibility
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.values.file_series import FileSeries, Gathering, joined
from scenarios.readers.values.meter_layout import meter_layout
from scenarios.readers.values.meters import meter_series
from scenarios.schema.base import Series
from scenarios.schema.households import Load, Pv
from scenarios.schema.meters import MeterFile
from scenarios.schema.site import Temperature
from scenarios.timeline import DAY, Timeline, end_at_first_gap, local_text

# The keys that say which series to take and what to do with it. The others say how to read the file.
_AFTER_PARSING = frozenset({"column", "unit", "cumulative", "sign", "fill", "align", "measured_at"})
Pick = Callable[[list[str]], list[int]]


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats  # by step, in kW, per kWh, pu, V or °C; NaN from where the data ends, which is after the run
    mean: float  # over the whole file
    peak: float
    days: float  # that the file spans
    unit: str  # as written, in lower case
    sunlight: Sunlight | None


@dataclass(frozen=True)
class Meter:
    import_kw: Column
    export_kw: Column | None  # none, if the file has no export register for it, and no negative value


class SeriesFiles:
    """Parses each file once, however many groups use it."""

    def __init__(
        self, origin: Origin, timeline: Timeline, log: Log, need: str = "the run is", site: Place | None = None
    ) -> None:
        self._origin, self._timeline, self._log, self._need, self._site = origin, timeline, log, need, site
        self._sources: dict[str, list[Extraction]] = {}
        self.passed_over: list[str] = []

    def read(
        self,
        series: Series,
        key: Key,
        kind: Kind,
        most: int = 1,
        max_gap_share: float = 0.0,
        pick: Pick | None = None,
        convert: Callable[[Floats], Floats] | None = None,
    ) -> list[Column]:
        """The column that `series` names, or else the file's first `most`, or those at the places that `pick` gives.

        `convert` changes the file's values before they are averaged over the steps.
        """
        notes, columns = Notes(str(series.file), self._log), []
        mapping = functools.lru_cache(maxsize=2)(functools.partial(self._mapping, series, kind, notes))
        with self._placed(key, notes):
            sources = self._parse(series, key)
        gathering, offered = Gathering(series.column), []
        for source in sources:
            with self._placed(key, source.notes):
                offered.append(choosing.choose(source, kind, series, most))
        names = list(dict.fromkeys(name for sums in offered for name in gathering.names([each.name for each in sums])))
        if len(names) > max(most, *map(len, offered)):
            with self._placed(key, notes):
                raise ReadError(f"its files have different columns: {', '.join(names[:9])}. Set `column`.")
        taken = {names[nth] for nth in pick(names)} if pick else set(names[:most])
        for source, sums in zip(sources, offered, strict=True):
            with self._placed(key, source.notes):
                own = zip(gathering.names([each.name for each in sums]), sums, strict=True)
                for name, terms in own:
                    if name in taken:
                        gathering.put(name, source.notes.file, terms.read(source, kind, series))
        with self._placed(key, sources[0].notes if len(sources) == 1 else notes):
            for reading in gathering.joined():
                weights, used = mapping(reading.intervals, reading.sunlight)
                rescaled = isinstance(series, Load) and series.annual_kwh is not None
                plausibility.check(reading, kind, notes, any_size=rescaled)
                columns.append(self._column(reading, weights, used, series, kind, max_gap_share, notes, convert))
        return columns

    def has_temperature(self, pv: Pv, key: Key) -> bool:
        """Whether this PV comes from a weather file that has it."""
        sunlight = self._parse(pv, key)[0].table.sunlight
        return bool(sunlight and sunlight.has_temperature)

    def read_meters(self, keys: MeterFile, key: Key, wanted: Collection[str] | None = None) -> dict[str, Meter]:
        """By each meter's id, as the file writes it. Import and export are both positive.

        Meters that are not `wanted` may be faulty, as they are only listed in `passed_over`.
        """
        imports: dict[str, dict[str, FileSeries]] = {}  # by meter and file
        exports: dict[str, dict[str, FileSeries]] = {}
        notes = Notes(str(keys.file), self._log)
        with self._placed(key, notes):
            for table, file_notes in self._tables(keys, key):
                with self._placed(key, file_notes):
                    for each in meter_series(meter_layout(table, keys, self._timeline.zone, file_notes), keys):
                        imports.setdefault(each.meter, {})[file_notes.file] = each.imported
                        if each.exported:
                            exports.setdefault(each.meter, {})[file_notes.file] = each.exported
                notes.has_lines = file_notes.has_lines
            self.passed_over = [meter for meter in imports if wanted is not None and meter not in wanted]
            return self._meters(imports, exports, keys, notes)

    def _meters(
        self,
        imports: dict[str, dict[str, FileSeries]],
        exports: dict[str, dict[str, FileSeries]],
        keys: MeterFile,
        notes: Notes,
    ) -> dict[str, Meter]:
        """A meter that starts later or ends earlier than the others has a gap there."""
        spans = [reading.intervals for by_file in imports.values() for reading in by_file.values()]
        if not spans:
            raise ReadError("none of its meters has a value. Export the readings again.")
        start, end = min(each.start for each in spans), max(each.end for each in spans)
        mapping = functools.lru_cache(maxsize=8)(functools.partial(self._mapping, keys, "load", notes))

        def column(by_file: dict[str, FileSeries], *, is_export: bool) -> Column:
            reading = joined(by_file).widened(start, end)
            plausibility.check(reading, "load", notes, any_size=is_export)
            weights, used = mapping(reading.intervals, reading.sunlight)
            return self._column(reading, weights, used, keys, "load", keys.max_gap_share or 0.0, notes)

        meters, passed_over, gappy = {}, set(self.passed_over), dict[str, ReadError]()
        for meter in [each for each in imports if each not in passed_over]:
            try:
                import_kw = column(imports.pop(meter), is_export=False)
                export_kw = column(exports.pop(meter), is_export=True) if meter in exports else None
                meters[meter] = Meter(import_kw, export_kw)
            except gaps.TooManyGapsError as error:
                gappy[meter] = error
        if gappy:
            first, others = next(iter(gappy.values())), list(gappy)[1:]
            raise ReadError(f"{first} These lack too much as well: {listed(others)}.", first.line) if others else first
        return meters

    @contextlib.contextmanager
    def _placed(self, key: Key, notes: Notes) -> Iterator[None]:
        try:
            yield
        except ReadError as error:
            place = self._origin.place((*key, "file"))
            raise InputError(f"{place}: {key_text(key)}: {notes.place(error.line)}: {error}") from None

    def _parse(self, series: Series, key: Key) -> list[Extraction]:
        keys = set(Series.model_fields) - _AFTER_PARSING | set(Pv.FOR_WEATHER)
        reading = repr(sorted(series.model_dump(include=keys, exclude_defaults=True).items()))
        reading += " as temperature" if isinstance(series, Temperature) else ""  # a weather file has both
        if reading in self._sources:
            return self._sources[reading]
        sources = []
        for table, notes in self._tables(series, key):
            with self._placed(key, notes):
                sources.append(Extraction(table, series, self._timeline.zone, notes))
        if all(source.is_whole_table for source in sources):
            self._sources[reading] = sources
        return sources

    def _tables(self, series: Series, key: Key) -> Iterator[tuple[Table, Notes]]:
        for name, path in files.matching(self._origin, str(series.file)).items():
            notes = Notes(name, self._log)
            with self._placed(key, notes):
                _, table = read_table(
                    files.read_bytes(self._origin, (*key, "file"), name, self._log, path), series, notes
                )
            yield table, notes

    def _column(
        self,
        reading: FileSeries,
        weights: Any,
        used: Ints,
        series: Series,
        kind: Kind,
        most: float,
        notes: Notes,
        convert: Callable[[Floats], Floats] | None = None,
    ) -> Column:
        timeline, intervals = self._timeline, reading.intervals
        values = gaps.filled(reading, used, kind, series, most, timeline.zone, notes)
        by_step = np.full(len(timeline.edges) - 1, np.nan)
        by_step[: weights.shape[0]] = weights @ (convert(values) if convert else values)
        if kind == "pv":
            run = timeline.edges[: timeline.steps + 1], by_step[: timeline.steps]
            plausibility.check_daylight(reading.name, *run, self._site, timeline.zone, notes)
        mean = reading.mean if values is reading.values else dataclasses.replace(reading, values=values).mean
        days = (intervals.end - intervals.start) / DAY
        peak = float(np.nanmax(values))
        return Column(reading.name, end_at_first_gap(by_step), mean, peak, days, reading.unit, reading.sunlight)

    def _mapping(
        self, series: Series, kind: Kind, notes: Notes, intervals: Intervals, sunlight: Sunlight | None
    ) -> Any:
        """The weights from intervals to as many steps as the file covers, and the intervals that the run uses."""
        timeline, zone = self._timeline, self._timeline.zone
        starts = timeline.edges[:-1]
        is_weather = kind in ("pv", "temperature")
        if sunlight and not is_weather:
            raise ReadError(f"it holds sunlight, and no {kind}. Use it under `pv`.")
        if series.align == "calendar" or (sunlight and sunlight.typical):
            given = series.measured_at and Place(series.measured_at.latitude, series.measured_at.longitude)
            move = alignment.move_between(given or (sunlight and sunlight.place), series.timezone, self._site, zone)
            starts = alignment.by_calendar(intervals, timeline, series.timezone or zone, move, solar=is_weather)
            self._log.notice(f"{notes.file} is mapped on to the run by {_kept(move, kind, series.timezone or zone)}.")
        covered = np.minimum.accumulate(resampling.covered(intervals, starts, timeline.step_seconds))
        if not covered[timeline.steps - 1]:
            raise ReadError(
                f"it covers {local_text(intervals.start, zone)} to {local_text(intervals.end, zone)}, but {self._need} "
                f"from {local_text(timeline.start, zone)} to {local_text(timeline.end, zone)} ({zone}). Change "
                "time.start or time.days, or set align: calendar to use another year's data."
                + (
                    " If its times end their intervals, set stamps: end."
                    if intervals.start - timeline.start == int(intervals.seconds[0])
                    else ""
                )
            )
        weights = resampling.weights(intervals, starts[covered], timeline.step_seconds)
        return weights, np.flatnonzero(np.bincount(weights.indices[: weights.indptr[timeline.steps]]))


def _kept(move: alignment.Move, kind: Kind, file_zone: str) -> str:
    seasons = ", half a year apart as the seasons are opposite" if move.days else ""
    if kind not in ("pv", "temperature"):
        return f"season, weekday and {file_zone} clock time{seasons}"
    if move.seconds:
        way = "earlier" if move.seconds > 0 else "later"
        return f"date and solar time, {abs(move.seconds) // 60} minutes {way} in UTC{seasons}"
    return f"date and UTC time{seasons}"
