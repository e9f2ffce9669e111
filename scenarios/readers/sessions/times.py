"""When sessions begin and end, as instants."""

import re

import numpy as np
import pyarrow.compute as pc

from agents.arrays import Floats, Ints
from scenarios.readers import ReadError, words
from scenarios.readers.notes import Notes
from scenarios.readers.sessions.columns import CHARGING, Columns, Moment, numbers_in
from scenarios.readers.table import Cells, Table, as_text, matches, texts
from scenarios.readers.text import listed
from scenarios.readers.timing import clock, stamps, zones
from scenarios.readers.timing.moments import NONE, split
from scenarios.readers.words import says
from scenarios.schema.ev import Sessions
from scenarios.timeline import DAY

_SECONDS = {
    **dict.fromkeys(("s", "sec", "sek", "seconds", "sekunden"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "u", "uur"), 3600),
    **dict.fromkeys(("d", "day", "days", "tag", "tage"), DAY),
}
_ALSO_ZONES = "cet|mez|wet|eet|est|pst"  # alone in a column, these stand for their summer time too
_AMOUNT = rf"(\d+(?:[.,]\d+)?) ?({'|'.join(_SECONDS)})(?![a-z])[.,]? ?"
_CLOCK = r"(\d+):(\d\d)(?::(\d\d)(?:\.\d+)?)?"


def read_times(table: Table, columns: Columns, keys: Sessions, zone: str, notes: Notes) -> tuple[Ints, Ints]:
    """Both ends are read as one column, so that all of their dates show which number is the day."""
    moments = [columns.plug_in, *filter(None, [columns.plug_out])]
    header = " ".join(table.header(column) for moment in moments for column in moment)
    cells = texts([cell for moment in moments for cell in _joined(table, moment).to_pylist()])
    given, instants = np.flatnonzero(~matches(cells, "")), np.full(len(cells), NONE)
    if not len(given):
        raise ReadError("none of its rows has a time. Give each one like 2024-06-01 18:00.")
    parts = split(cells.take(given), np.tile(table.lines, len(moments))[given])
    if not parts.has("time"):
        raise ReadError("its sessions have dates, but no time of day. Give each one like 2024-06-01 18:00.")
    days, seconds = parts.days(keys.date_order, header)[0], parts.read("time", stamps.seconds_of_day)
    parts.refuse(days == NONE, "has no date. Write it like 2024-06-01 18:00.")
    shown = np.full(len(cells), NONE)
    shown[given] = days * DAY + np.where(seconds == NONE, 0, seconds)  # spreadsheets leave 00:00 out
    if columns.plug_out and columns.plug_out.date == columns.plug_in.date:  # an earlier hour is on the next day
        starts, ends = shown.reshape(2, -1)
        ends += DAY * ((ends != NONE) & (ends < starts))
    offsets = parts.read("offset", stamps.offset_seconds)
    stated, zone_cells = keys.timezone, _zone_cells(table, moments).take(given)
    if matches(zone_cells, stamps.OFFSET).all() and not matches(zone_cells, _ALSO_ZONES).all():
        of_column = np.array([stamps.offset_seconds(cell) or 0 for cell in zone_cells.to_pylist()])
        offsets = np.where(offsets == NONE, of_column, offsets)
    if stated is None and (offsets == NONE).any() and not (stated := _stated_zone(table, header, zone_cells)):
        notes.log.notice(f"{notes.file} has no UTC offsets, and is read as {zone} time. If not, set its timezone.")
    own_zone = stated or zone
    readings = clock.readings(shown[given], own_zone)
    if skipped := int((readings.skipped & (offsets == NONE)).sum()):
        notes.warn(f"{skipped:,} times lie in an hour that the clock of {own_zone} skips. Check `timezone`.")
    instants[given] = np.where(offsets == NONE, readings.earlier, shown[given] - offsets)
    plug_in = instants[: len(table.lines)]
    if columns.duration is None:
        return plug_in, instants[len(table.lines) :]
    stay = _stay_seconds(table, columns.duration, keys, notes)
    return plug_in, np.where((plug_in == NONE) | np.isnan(stay), NONE, plug_in + np.nan_to_num(stay).astype(np.int64))


def _joined(table: Table, moment: Moment) -> Cells:
    """Empty where either part is."""
    date, time = (as_text(table.columns[column]) for column in moment)
    if moment.date == moment.time:
        return date
    both = pc.binary_join_element_wise(pc.replace_substring(date, " 00:00:00", ""), time, " ")
    return pc.if_else(matches(date, "") | matches(time, ""), "", both)


def _zone_cells(table: Table, moments: list[Moment]) -> Cells:
    """For each moment in turn, those of the nearest column of zones on its right, or else of the first."""
    named = [column for column, name in enumerate(table.names) if says(name, words.ZONE - {"zone"}) or _is_zone(name)]
    if not named:
        return texts([""] * len(moments) * len(table.lines))
    own = [next((column for column in named if column > moment.time), named[0]) for moment in moments]
    return texts([cell for column in own for cell in as_text(table.columns[column]).to_pylist()])


def _is_zone(name: str) -> bool:
    return says(name, frozenset({"zone"})) and says(name, words.TIME)


def _stated_zone(table: Table, header: str, zone_cells: Cells) -> str | None:
    """In a heading, a column or a title."""
    if zone := zones.in_header(header):
        return zone
    written = [each for each in zone_cells.unique().to_pylist() if each]
    named = {zones.in_header(each) for each in written}
    if None in named or len(named) > 1:
        raise ReadError(f"its times are in {listed(written[:9])}, which is not one known zone. Set `timezone`.")
    return named.pop() if named else zones.in_titles(table.titles, "", [])


def _stay_seconds(table: Table, column: int, keys: Sessions, notes: Notes) -> Floats:
    name, cells = table.header(column), as_text(table.columns[column])
    if says(name, CHARGING):
        notes.warn(f"there is no plug-out, so {name} stands for the stay. Cars then have no time to charge later.")
    if not matches(cells, r"[-\d., ]*").all():
        rows = zip(cells.to_pylist(), table.lines.tolist(), strict=True)
        return np.array([_written_seconds(cell, line) if cell else np.nan for cell, line in rows])
    if not says(name, frozenset(_SECONDS)):
        raise ReadError(f"there is no plug-out, and {name} gives no unit. Put hours or minutes into its heading.")
    factor = next(_SECONDS[word] for word in words.words(name) if word in _SECONDS)
    return factor * numbers_in(table, column, keys.decimal, notes, are_large=factor == 1)


def _written_seconds(cell: str, line: int) -> float:
    """As in `13:30`, `13h 30m` or `1 day, 2:30:00`."""
    text = cell.lower()
    if not re.fullmatch(f"(?:{_AMOUNT})*(?:{_CLOCK})?", text):
        raise ReadError(f"{cell[:60]!r} is not a duration. Write it like 13:30 or 13h 30min.", line)
    seconds = sum(float(amount.replace(",", ".")) * _SECONDS[unit] for amount, unit in re.findall(_AMOUNT, text))
    for hours, minutes, rest in re.findall(_CLOCK, text):
        seconds += 3600 * int(hours) + 60 * int(minutes) + int(rest or 0)
    return seconds
