"""The rows of a file of sessions, as instants and kWh."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from agents.arrays import Floats, Ints
from scenarios.readers import ReadError, units
from scenarios.readers.formats.listing import NoHeadingsError, read_listing
from scenarios.readers.notes import Notes
from scenarios.readers.numbers import Numbers
from scenarios.readers.sessions.columns import Columns, Moment, are_headings, find_columns
from scenarios.readers.table import Cells, Table, as_text, matches, texts
from scenarios.readers.timing import clock, stamps, zones
from scenarios.readers.timing.moments import NONE, split
from scenarios.readers.words import TOTAL, says, words
from scenarios.schema.ev import Sessions
from scenarios.timeline import DAY

_MOST_KWH = 300.0
_LEAST_USUAL_KWH = 0.2
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hrs": 3600, "hours": 3600}


class Rows(NamedTuple):
    car: list[str]
    plug_in: Ints  # or `NONE`
    plug_out: Ints
    kwh: Floats  # or NaN


def read_rows(data: bytes, keys: Sessions, zone: str, notes: Notes) -> Rows:
    try:
        table = read_listing(data, keys.sheet, lambda row: are_headings(row, keys.columns), notes)
    except NoHeadingsError as found:
        raise ReadError(
            f"no row has the headings of sessions.{found} Call the columns plug_in, plug_out and kwh, or name yours "
            "under `columns`."
        ) from None
    table = _without_totals(table, notes)
    if not len(table.lines):
        raise ReadError("it has no sessions. Give each one a row under the headings.")
    table, columns = find_columns(table, keys.columns)
    used = {"plug-in": columns.plug_in, "plug-out": columns.plug_out or [columns.duration], "energy": [columns.energy]}
    used |= {} if columns.car is None else {"car": [columns.car]}
    named = (
        f"{what} from {' and '.join(table.names[each or 0] for each in dict.fromkeys(of))}" for what, of in used.items()
    )
    notes.notice(f"it gives {', '.join(named)}.")
    plug_in, plug_out = _times(table, columns, keys, zone, notes)
    cars = [""] * len(plug_in) if columns.car is None else as_text(table.columns[columns.car]).to_pylist()
    return Rows(cars, plug_in, plug_out, _kwh(table, columns.energy, keys, notes))


def _without_totals(table: Table, notes: Notes) -> Table:
    is_total = np.zeros(len(table.lines), dtype=np.bool_)
    for column in table.columns:
        is_total |= matches(column, f"(?:{'|'.join(TOTAL)}):?")
    for line in table.lines[is_total].tolist():
        notes.warn(f"row {line} is taken as a total, and is no session.")
    return table.take(np.flatnonzero(~is_total))


def _numbers(table: Table, column: int, keys: Sessions, notes: Notes, *, are_large: bool) -> Floats:
    decimal = keys.decimal or (None if table.separator else ".")
    return Numbers(table, list(range(len(table.columns))), decimal, notes).column(column, are_large)


def _kwh(table: Table, column: int, keys: Sessions, notes: Notes) -> Floats:
    written = keys.unit or units.in_text(table.header(column), "load") or "kWh"
    unit, name = units.parse(written, "load"), table.names[column]
    if not unit.is_energy:
        raise ReadError(f"column {name} is a power. Name the session's energy with `columns: {{kwh: ...}}`.")
    kwh = unit.factor * _numbers(table, column, keys, notes, are_large=unit.factor < 1)
    if (is_odd := (kwh < 0) | (kwh > _MOST_KWH)).any():
        row = int(is_odd.argmax())
        remedy = "If the column is in Wh, set unit: Wh." if kwh[row] > 0 else "A car gives nothing back here."
        problem = f"{name} is {kwh[row]:g} kWh, but a session takes from 0 to {_MOST_KWH:g}. {remedy} "
        raise ReadError(problem + "If it marks a missing value, empty its cell.", int(table.lines[row]))
    if 0 < np.nanmax(kwh, initial=0) < _LEAST_USUAL_KWH:
        notes.warn(f"no session takes more than {np.nanmax(kwh):.2g} kWh. Check the unit of {name}.")
    return kwh


def _times(table: Table, columns: Columns, keys: Sessions, zone: str, notes: Notes) -> tuple[Ints, Ints]:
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
    own_zone = keys.timezone or zones.in_header(header) or zone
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


def _stay_seconds(table: Table, column: int, keys: Sessions, notes: Notes) -> Floats:
    name, cells = table.header(column), as_text(table.columns[column])
    if matches(cells, r"|\d+:\d\d(?::\d\d)?").all():
        parts = [[*map(int, re.findall(r"\d+", cell)), 0][:3] if cell else [np.nan] * 3 for cell in cells.to_pylist()]
        return np.asarray(np.array(parts, dtype=np.float64) @ [3600.0, 60.0, 1.0])
    if not says(name, frozenset(_SECONDS)):
        raise ReadError(f"there is no plug-out, and {name} gives no unit. Put hours or minutes into its heading.")
    factor = next(_SECONDS[word] for word in words(name) if word in _SECONDS)
    return factor * _numbers(table, column, keys, notes, are_large=factor == 1)
