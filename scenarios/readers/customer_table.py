"""The rows of a table of customers, checked one by one."""

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from scenarios.errors import InputError, Origin, suggest
from scenarios.log import Log
from scenarios.readers import ReadError, files
from scenarios.readers.formats.listing import NoHeadingsError, read_listing
from scenarios.readers.notes import Notes
from scenarios.readers.numbers import Numbers
from scenarios.readers.table import Table, as_text, matches, texts, with_nulls
from scenarios.readers.text import listed, same_name
from scenarios.readers.words import TOTAL, words
from scenarios.schema.customers import Customers, Headings
from scenarios.schema.households import MAX_HOMES

_KEY = ("customers", "file")
_MOST = {"annual_kwh": 1e6, "kwp": 1000.0, "battery_kwh": 1000.0, "battery_kw": 500.0}  # as for a group's keys
_PHASES = {
    **dict.fromkeys(("a", "l1", "r"), "a"),
    **dict.fromkeys(("b", "l2", "s"), "b"),
    **dict.fromkeys(("c", "l3", "t"), "c"),
    **dict.fromkeys(("ab", "ba", "l1l2", "l2l1", "rs"), "ab"),
    **dict.fromkeys(("bc", "cb", "l2l3", "l3l2", "st"), "bc"),
    **dict.fromkeys(("ac", "ca", "l1l3", "l3l1", "rt", "tr"), "ac"),
    **dict.fromkeys(("abc", "l1l2l3", "l123", "123", "rst", "3ph", "3p", "3phase", "threephase"), "abc"),
}


class Customer(NamedTuple):
    """What a cell leaves empty is "", None or 0."""

    place: str  # the file and its row
    id: str
    bus: str
    load: str
    phase: str
    meter: str
    group: str
    annual_kwh: float | None
    kwp: float
    battery_kwh: float
    battery_kw: float

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: customer {self.id} {problem}")


class CustomerTable(NamedTuple):
    customers: list[Customer]
    has_meter_column: bool


def read_customers(keys: Customers, origin: Origin, log: Log) -> CustomerTable:
    notes, data = Notes(keys.file, log), files.read_bytes(origin, _KEY, keys.file, log)
    try:
        table = _listing(data, keys, notes)
        columns = _columns(table, keys.columns, notes)
        customers = _rows(_cleaned(table, columns, notes), columns, keys, notes)
    except ReadError as error:
        raise InputError(f"{origin.place(_KEY)}: customers: {notes.place(error.line)}: {error}") from None
    return CustomerTable(customers, "meter" in columns)


def _listing(data: bytes, keys: Customers, notes: Notes) -> Table:
    heading = keys.columns.id or "id"
    try:
        return read_listing(data, keys.sheet, lambda row: any(same_name(cell, heading) for cell in row), notes)
    except NoHeadingsError as found:
        remedy = "Name the column of ids with `columns: {id: ...}`."
        raise ReadError(f"it has no column {heading!r}.{found} {remedy}") from None


def _columns(table: Table, headings: Headings, notes: Notes) -> dict[str, int]:
    """By our name."""
    columns: dict[str, int] = {}
    mapped = [theirs for _, theirs in headings if theirs]
    for ours, theirs in headings:
        found = [nth for nth, name in enumerate(table.names) if same_name(name, theirs or ours)]
        found = found or [nth for nth, name in enumerate(table.names) if words(name) == words(theirs or ours)]
        if not theirs and any(same_name(name, ours) for name in mapped):  # the user gave that heading another meaning
            continue
        if len(found) > 1:
            raise ReadError(f"two columns are named {table.names[found[0]]!r}. Rename or remove one.")
        if theirs and not found:
            raise ReadError(f"it has no column {theirs!r} for columns.{ours}. {suggest(theirs, table.names)}")
        columns |= {ours: found[0]} if found else {}
    if unused := [name for nth, name in enumerate(table.names) if nth not in columns.values()]:
        lacking = [ours for ours in Headings.model_fields if ours not in columns]
        say = notes.warn if any(_resembles(name, ours) for name in unused for ours in lacking) else notes.notice
        say(f"these columns are not used: {listed(unused)}. To use one, name it under customers.columns.")
    return columns


def _resembles(heading: str, ours: str) -> bool:
    return any(len(word) > 2 and word in heading.casefold() for word in ours.split("_"))


def _cleaned(table: Table, columns: dict[str, int], notes: Notes) -> Table:
    """Without a row of totals. Marks such as `NA` are empty cells, except as an id."""
    cells, ids = [as_text(column) for column in table.columns], table.columns[columns["id"]].to_pylist()
    kept = [cleaned or written for cleaned, written in zip(cells[columns["id"]].to_pylist(), ids, strict=True)]
    cells[columns["id"]] = texts(kept)
    for column in (columns[name] for name in ("bus", "load", "meter", "phase") if name in columns):
        if matches(cells[column], r"|\d+\.0").all():  # pandas writes whole numbers so if any is missing
            cells[column] = pc.replace_substring(cells[column], ".0", "")
    table = dataclasses.replace(table, columns=cells)
    placing = [cells[columns[name]].to_pylist() for name in ("bus", "load", "meter") if name in columns]
    totals = [
        row
        for row, name in enumerate(ids)
        if name.casefold().strip(" :") in TOTAL and (row == len(ids) - 1 or not any(each[row] for each in placing))
    ]
    for row in totals:
        notes.warn(f"row {table.lines[row]}, {ids[row]}, is taken as a total, and is no customer.")
    return table.take(np.setdiff1d(np.arange(len(ids)), totals))


def _rows(table: Table, columns: dict[str, int], keys: Customers, notes: Notes) -> list[Customer]:
    count, lines = len(table.lines), table.lines.tolist()
    if not 0 < count <= MAX_HOMES:
        raise ReadError(f"it has {count:,} customers. Give it from 1 to {MAX_HOMES:,} rows under its headings.")
    cells = {
        name: table.columns[columns[name]].to_pylist() if name in columns else [""] * count
        for name in Headings.model_fields
    }
    numbers, phases = _numbers(table, columns, keys, notes), _phases(cells["phase"], lines)
    _refuse_doubles(cells["id"], lines, "id", "Give each home its own.")
    _refuse_doubles(cells["meter"], lines, "meter", "Give a meter to one customer, or its load would count twice.")
    customers = []
    for row, line in enumerate(lines):
        if not any(map(str.isalnum, cells["id"][row])):
            raise ReadError("this row has no id. Give it one, or remove the row.", line)
        sizes: dict[str, Any] = {name: numbers[name][row] or 0.0 for name in ("kwp", "battery_kwh", "battery_kw")}
        if bool(sizes["battery_kwh"]) != bool(sizes["battery_kw"]):
            raise ReadError("a battery needs both battery_kwh and battery_kw. Fill in both, or neither.", line)
        names: dict[str, Any] = {name: cells[name][row] for name in ("id", "bus", "load", "meter", "group")}
        customers.append(
            Customer(notes.place(line), phase=phases[row], annual_kwh=numbers["annual_kwh"][row], **names, **sizes)
        )
    return customers


def _numbers(table: Table, columns: dict[str, int], keys: Customers, notes: Notes) -> dict[str, list[float | None]]:
    given = [columns[name] for name in _MOST if name in columns]
    for column in given:
        table.columns[column] = with_nulls(table.columns[column])
    numbers, found = Numbers(table, given, keys.decimal or (None if table.separator else "."), notes), {}
    for name, most in _MOST.items():
        values = np.full(len(table.lines), np.nan)
        if name in columns and table.columns[columns[name]].null_count < len(values):
            values = numbers.column(columns[name], in_watts=name == "annual_kwh")
        if (is_odd := (values < 0) | (values > most)).any():
            row = int(is_odd.argmax())
            raise ReadError(
                f"{name} is {values[row]:g}, but it lies from 0 to {most:,.0f}. Check its unit.", int(table.lines[row])
            )
        found[name] = [None if np.isnan(value) else value for value in values.tolist()]
    return found


def _phases(cells: list[str], lines: list[int]) -> list[str]:
    """1 and 3 alone may count the phases, so digits are taken for L1 to L3 only if there is a 2."""
    known = _PHASES | ({"1": "a", "2": "b", "3": "c"} if "2" in cells else {}) | {"": ""}
    phases = []
    for cell, line in zip(cells, lines, strict=True):
        if (word := re.sub(r"[\s,+/_-]", "", cell.casefold())) not in known:
            raise ReadError(
                f"the phase is {cell!r}. Write a, b or c for one phase, ab for two, or abc for all three.", line
            )
        phases.append(known[word])
    return phases


def _refuse_doubles(cells: list[str], lines: list[int], what: str, remedy: str) -> None:
    first: dict[str, int] = {}
    for cell, line in zip(cells, lines, strict=True):
        if cell and first.setdefault(cell, line) != line:
            raise ReadError(f"the {what} {cell} is in row {first[cell]} too. {remedy}", line)
