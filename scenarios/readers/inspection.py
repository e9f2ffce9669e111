"""How a file is understood, without a scenario."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.errors import InputError, Origin
from scenarios.log import Log
from scenarios.readers import ReadError, files, units, words
from scenarios.readers.formats import read_table
from scenarios.readers.notes import Notes
from scenarios.readers.text import listed
from scenarios.readers.units import Kind
from scenarios.readers.values import choosing, homes, plausibility
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.values.file_series import FileSeries, Gathering
from scenarios.schema.base import EVERY_COLUMN, Series

_KINDS: tuple[Kind, ...] = (*units.TOLD_APART, "temperature")


@dataclass(frozen=True)
class Found:
    reading: FileSeries
    kind: Kind | None  # none, if its unit is not known; the values are then as written


@dataclass(frozen=True)
class Inspection:
    format: str
    files: int
    time_columns: str
    series: list[Found]
    unused: list[str]
    homes: list[str] | None  # of several series of power, those that a `load` would get; none, if it is not asked
    log: Log


def inspect(series: Series, kind: Kind | None, *, one: bool) -> Inspection:
    """Every series in the file, or the `one` that a scenario would take."""
    log, written = Log(), str(series.file)
    if series.column == EVERY_COLUMN:
        series = series.model_copy(update={"column": None})
    notes = Notes(written, log)
    gathering, kinds = Gathering(series.column), dict[str, Kind | None]()
    try:
        paths = files.matching(Origin(folder=Path()), written)
        for name, path in paths.items():
            notes = Notes(name, log)
            form, table = read_table(files.contents(path, log), series, notes)
            source = Extraction(table, series, "UTC", notes)
            in_file = list(_series(source, series, kind, one=one))
            gathering.add(name, [found.reading for found in in_file])
            kinds = {found.reading.name: found.kind for found in in_file} | kinds
        notes = notes if len(paths) == 1 else Notes(written, log)
        every = [Found(each, kinds[each.name]) for each in gathering.joined()]
        if one and len(every) > 1:
            raise ReadError(
                f"its files have different columns: {', '.join(each.reading.name for each in every[:9])}. Set `column`."
            )
    except ReadError as error:
        raise InputError(f"{notes.place(error.line)}: {error}") from None
    for found in every:
        _check(found, series, notes)
    shown = {found.reading.name for found in every}
    unused = source.others + ([] if series.column else [name for name in source.channels if name not in shown])
    is_choice = len(every) > 1 and not series.column and any(found.kind == "load" for found in every)
    doubts = Notes(notes.file, Log(), plain=source.notes.plain)
    dealt = _as_load(source, series, doubts) if is_choice else None
    if dealt and len(dealt) == len(every):  # or else the summary says what is left out
        log.doubts += doubts.log.doubts
    return Inspection(form, len(paths), source.times.name, every, unused, dealt, log)


def _as_load(source: Extraction, series: Series, notes: Notes) -> list[str]:
    """None of them, if a scenario would have to choose."""
    names = choosing.usable(source, "load", series)
    try:
        return homes.among(source, names, "load", series.unit, len(names), notes) if len(names) > 1 else names
    except ReadError:
        return []


def _series(source: Extraction, series: Series, asked: Kind | None, *, one: bool) -> Iterator[Found]:
    wanted = asked or (units.kind_in(series.unit) or "load" if series.unit else None)
    if series.column:
        chosen = choosing.asked_for(source, series.column)
        if one and len(chosen) > 1:
            names = [each.added[0] for each in chosen]
            raise ReadError(f"it has several meters. Set `column` to one of: {listed(names)}.")
    else:
        names = [name for name, channel in source.channels.items() if channel.column not in source.labels]
        names = choosing.usable(source, wanted, series) if wanted else names or list(source.channels)
        if one:
            # A temperature beside a power or a price is not what the file is for.
            names = [name for name in names if wanted or _stated_kind(source, name) in units.TOLD_APART] or names
            if len(names) > 1 and {wanted or _stated_kind(source, name) for name in names} == {"load"}:
                names = _as_load(source, series, source.notes) or names
            if len(names) > 1:
                raise ReadError(f"it has several columns. Set `column` to one of: {listed(names)}.")
        chosen = [choosing.Sum([name], []) for name in names]
    for terms in chosen:
        names = terms.added
        kind = wanted or _stated_kind(source, names[0])
        if kind == "load" and not asked and (source.table.sunlight or words.flow(names[0]) == "generation"):
            kind = "pv"
        if one and kind is None:
            raise ReadError(
                f"the header {names[0]!r} gives no unit. Set `unit` to {units.CHOICES['load']}, or for prices to "
                f"{units.CHOICES['price']}."
            )
        if kind and (one or series.unit or source.units.of(names[0], kind)):
            yield Found(terms.read(source, kind, series, signed=not asked), kind)
        else:
            axis, values = source.raw(names[0])
            yield Found(FileSeries(names[0], axis.intervals, values, "", axis), None)


def _stated_kind(source: Extraction, name: str) -> Kind | None:
    return next((kind for kind in _KINDS if source.units.of(name, kind)), None)


def _check(found: Found, series: Series, notes: Notes) -> None:
    reading = found.reading
    if found.kind:
        plausibility.check(reading, found.kind, notes)
    if found.kind == "pv":
        place, zone = reading.sunlight and reading.sunlight.place, series.timezone or reading.axis.zone
        if place or zone:
            plausibility.check_daylight(
                reading.name, reading.intervals.edges, reading.values, place, zone or "UTC", notes
            )
    is_difference = " - " in reading.name and series.column
    if found.kind in ("load", "pv") and not is_difference and (negative := int((reading.values < 0).sum())):
        if np.nanmax(reading.values) <= 0:
            notes.warn(f"{reading.name} is never positive. If the file writes it so, set sign: reversed.")
        elif found.kind == "load":
            notes.warn(f"{reading.name} has {negative:,} negative values, so it cannot be a home's load.")
