"""A scenario's `file` keys to values for each step of the run."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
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
from scenarios.readers.table import Place, Sunlight
from scenarios.readers.units import Kind
from scenarios.readers.values import choosing, gaps, plausibility
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.values.file_series import FileSeries, Gathering, summed
from scenarios.schema.base import Series
from scenarios.schema.households import Load, Pv
from scenarios.timeline import DAY, Timeline, end_at_first_gap, local_text

# The keys that say which series to take and what to do with it. The others say how to read the file.
_AFTER_PARSING = frozenset({"column", "unit", "cumulative", "fill", "align", "measured_at"})


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats  # by step, in kW, per kWh, or in pu or V; NaN from where the data ends, which is after the run
    mean: float  # over the whole file
    peak: float
    days: float  # that the file spans
    unit: str  # as written, in lower case
    sunlight: Sunlight | None


class SeriesFiles:
    """Parses each file once, however many groups use it."""

    def __init__(
        self, origin: Origin, timeline: Timeline, log: Log, need: str = "the run is", site: Place | None = None
    ) -> None:
        self._origin, self._timeline, self._log, self._need, self._site = origin, timeline, log, need, site
        self._sources: dict[str, list[Extraction]] = {}

    def read(self, series: Series, key: Key, kind: Kind, most: int = 1, max_gap_share: float = 0.0) -> list[Column]:
        """The column that `series` names, or else the file's first `most`."""
        notes, columns = Notes(str(series.file), self._log), []
        mapping = functools.lru_cache(maxsize=2)(functools.partial(self._mapping, series, kind, notes))
        with self._placed(key, notes):
            sources = self._parse(series, key)
        gathering = Gathering(series.column)
        for source in sources:
            with self._placed(key, source.notes):
                for names in choosing.choose(source, kind, series, most):
                    gathering.add(source.notes.file, summed([source.read(name, kind, series) for name in names]))
        with self._placed(key, sources[0].notes if len(sources) == 1 else notes):
            for reading in gathering.joined(most):
                weights, used = mapping(reading.intervals, reading.sunlight)
                columns.append(self._column(reading, weights, used, series, kind, max_gap_share, notes))
        return columns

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
        if reading not in self._sources:
            sources = []
            for name, path in files.matching(self._origin, str(series.file)).items():
                notes, data = (
                    Notes(name, self._log),
                    files.read_bytes(self._origin, (*key, "file"), name, self._log, path),
                )
                with self._placed(key, notes):
                    sources.append(Extraction(read_table(data, series, notes)[1], series, self._timeline.zone, notes))
            self._sources[reading] = sources
        return self._sources[reading]

    def _column(
        self, reading: FileSeries, weights: Any, used: Ints, series: Series, kind: Kind, most: float, notes: Notes
    ) -> Column:
        timeline, intervals = self._timeline, reading.intervals
        plausibility.check(reading, kind, notes, rescaled=isinstance(series, Load) and series.annual_kwh is not None)
        values = gaps.filled(reading, used, kind, series, most, timeline.zone, notes)
        by_step = np.full(len(timeline.edges) - 1, np.nan)
        by_step[: weights.shape[0]] = weights @ values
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
        if sunlight and kind != "pv":
            raise ReadError(f"it holds sunlight, and no {kind}. Use it under `pv`.")
        if series.align == "calendar" or (sunlight and sunlight.typical):
            given = series.measured_at and Place(series.measured_at.latitude, series.measured_at.longitude)
            move = alignment.move_between(given or (sunlight and sunlight.place), series.timezone, self._site, zone)
            starts = alignment.by_calendar(intervals, timeline, series.timezone or zone, move, solar=kind == "pv")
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
    if kind != "pv":
        return f"season, weekday and {file_zone} clock time{seasons}"
    if move.seconds:
        way = "earlier" if move.seconds > 0 else "later"
        return f"date and solar time, {abs(move.seconds) // 60} minutes {way} in UTC{seasons}"
    return f"date and UTC time{seasons}"
