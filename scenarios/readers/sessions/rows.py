"""The rows of a file of sessions, as instants and kWh."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.readers import ReadError, units
from scenarios.readers.formats.listing import NoHeadingsError, read_listing
from scenarios.readers.notes import Notes
from scenarios.readers.sessions.columns import are_headings, find_columns, numbers_in
from scenarios.readers.sessions.times import read_times
from scenarios.readers.table import Table, as_text, matches
from scenarios.readers.words import TOTAL
from scenarios.schema.ev import Sessions

_MOST_KWH = 300.0
_LEAST_USUAL_KWH = 0.2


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
    table = _without_totals(_with_unit_row(table), notes)
    if not len(table.lines):
        raise ReadError("it has no sessions. Give each one a row under the headings.")
    table, columns = find_columns(table, keys.columns, notes)
    used = {
        "plug-in": columns.plug_in,
        "plug-out": columns.plug_out or [columns.duration],
        "energy": list(columns.energy),
    }
    used |= {} if columns.car is None else {"car": [columns.car]}
    named = (
        f"{what} from {' and '.join(table.names[each or 0] for each in dict.fromkeys(of))}" for what, of in used.items()
    )
    notes.notice(f"it gives {', '.join(named)}.")
    plug_in, plug_out = read_times(table, columns, keys, zone, notes)
    cars = [""] * len(plug_in) if columns.car is None else as_text(table.columns[columns.car]).to_pylist()
    return Rows(cars, plug_in, plug_out, _kwh(table, columns.energy, keys, notes))


def _with_unit_row(table: Table) -> Table:
    firsts = {column: cells[0].as_py() for column, cells in enumerate(table.columns) if len(cells) and cells[0].as_py()}
    if any(map(units.names_one, firsts.values())) and not any(re.search(r"\d", cell) for cell in firsts.values()):
        return dataclasses.replace(table.take(np.arange(1, len(table.lines))), units=firsts)
    return table


def _without_totals(table: Table, notes: Notes) -> Table:
    is_total = np.zeros(len(table.lines), dtype=np.bool_)
    for column in table.columns:
        is_total |= matches(column, f"(?:{'|'.join(TOTAL)}):?")
    for line in table.lines[is_total].tolist():
        notes.warn(f"row {line} is taken as a total, and is no session.")
    return table.take(np.flatnonzero(~is_total))


def _column_kwh(table: Table, column: int, keys: Sessions, notes: Notes) -> Floats:
    unit = units.parse(keys.unit or units.in_text(table.header(column), "load") or "kWh", "load")
    if not unit.is_energy:
        name = table.names[column]
        raise ReadError(f"column {name} is a power. Name the session's energy with `columns: {{kwh: ...}}`.")
    return unit.factor * numbers_in(table, column, keys.decimal, notes, are_large=unit.factor < 1)


def _kwh(table: Table, signs: dict[int, int], keys: Sessions, notes: Notes) -> Floats:
    name = " ".join(f"{'+' if sign > 0 else '-'} {table.names[column]}" for column, sign in signs.items())[2:]
    kwh: Floats = np.sum([sign * _column_kwh(table, column, keys, notes) for column, sign in signs.items()], axis=0)
    if (is_odd := (kwh < 0) | (kwh > _MOST_KWH)).any():
        row = int(is_odd.argmax())
        remedy = "If the column is in Wh, set unit: Wh." if kwh[row] > 0 else "A car gives nothing back here."
        problem = f"{name} is {kwh[row]:g} kWh, but a session takes from 0 to {_MOST_KWH:g}. {remedy} "
        raise ReadError(problem + "If it marks a missing value, empty its cell.", int(table.lines[row]))
    if 0 < np.nanmax(kwh, initial=0) < _LEAST_USUAL_KWH:
        notes.warn(f"no session takes more than {np.nanmax(kwh):.2g} kWh. Check the unit of {name}.")
    return kwh
