"""Which meter each series of a meter file belongs to, and which way its energy flows."""

import dataclasses
import functools
import re
from pathlib import PurePath
from typing import NamedTuple

from scenarios.errors import suggest
from scenarios.readers import ReadError, units, words
from scenarios.readers.layout import day_rows, side_by_side
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table
from scenarios.readers.text import listed, same_name
from scenarios.readers.values import choosing
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.words import FLOWS, says
from scenarios.schema.meters import MeterFile

_DIRECTIONS = (FLOWS["import"] | FLOWS["export"] | FLOWS["generation"]) - {"load"}  # `Load 7` names a meter


class Register(NamedTuple):
    series: str  # its name in the extraction
    name: str  # without the meter's
    flow: str | None  # import, export, generation, other, or none if nothing says


class MeterLayout(NamedTuple):
    source: Extraction
    registers: dict[str, list[Register]]  # by meter


def meter_layout(table: Table, keys: MeterFile, zone: str, notes: Notes) -> MeterLayout:
    table = day_rows.unfolded(side_by_side.one_table(table, keys, notes))
    asked = [_column_called(table, name) for name in (keys.meter_column, keys.register_column) if name]
    source = Extraction(dataclasses.replace(table, keys=table.keys + asked), keys, zone, notes)
    meter = asked[0] if keys.meter_column else _meter_column(source, keys, asked)
    if meter is not None and meter not in source.keys and len(table.distinct(meter)[0]) > 1:  # they never overlap
        source = Extraction(dataclasses.replace(table, keys=[*table.keys, *asked, meter]), keys, zone, notes)
    names = choosing.usable(source, "load", keys)
    totals = {source.channels[name].column for name in source.samples.running_totals}
    names = [name for name in names if source.channels[name].column not in totals] or names
    if keys.column:
        column = _column_called(source.table, keys.column)
        names = [name for name, channel in source.channels.items() if channel.column == column]
        if not names:
            raise ReadError(f"column {keys.column} holds no numbers. Choose another with `column`.")
    _doubt_unused(source, names, meter)
    if meter is None and not source.keys:
        return MeterLayout(source, _wide(source, names, keys))
    if meter is not None and not keys.meter_column and not table.keys:
        notes.notice(f"its meters are named in column {table.names[meter]}. If not, set meter_column.")
    return MeterLayout(source, _long(source, names, meter, keys))


def _doubt_unused(source: Extraction, names: list[str], meter: int | None) -> None:
    """A column that is the same in all rows can change nothing. Any other may hold a status or a factor."""
    table, used = source.table, {source.channels[name].column for name in names}
    unused = {channel.column for channel in source.channels.values()}
    unused |= {column for column, name in enumerate(table.names) if name in source.others}
    unused -= {*used, *source.keys, meter}
    varying = [table.names[column] for column in sorted(unused) if len(table.distinct(column)[0]) > 1]
    if varying:
        source.notes.warn(
            f"these columns are not used: {listed(varying)}. If one marks readings as missing, or holds a factor such "
            "as a current transformer's, apply it to the readings first."
        )


def _column_called(table: Table, name: str) -> int:
    found = [column for column, each in enumerate(table.names) if same_name(each, name)]
    if not found:
        raise ReadError(f"it has no column {name!r}. {suggest(name, table.names)}")
    return found[0]


def _meter_column(source: Extraction, keys: MeterFile, registers: list[int]) -> int | None:
    table = source.table
    values = {source.channels[name].column for name in choosing.usable(source, "load", keys)}
    stacking = [
        column for column in source.keys if column not in registers and not _holds_registers(table, column, keys)
    ]
    stacking.sort(key=lambda column: -len(table.distinct(column)[0]))
    others = [column for column in range(len(table.names)) if column not in values and column not in source.keys]
    named = [
        column
        for column in stacking + others
        if says(table.names[column], words.METER)
        and not units.names_one(table.header(column))
        and not says(table.names[column], words.TIME | words.REGISTER | words.STATUS | {"type"})
        and table.distinct(column)[0].to_pylist() != [""]
    ]
    return next(iter(named + stacking), None)


def _holds_registers(table: Table, column: int, keys: MeterFile) -> bool:
    flows = {_flow(label, keys) for label in table.distinct(column)[0][:50].to_pylist()}
    return says(table.names[column], words.REGISTER) or {"import", "export"} <= flows


def _long(source: Extraction, names: list[str], meter: int | None, keys: MeterFile) -> dict[str, list[Register]]:
    table, by_meter = source.table, dict[str, list[Register]]()
    flow_of = functools.cache(lambda text: _flow(text, keys))
    # A file of exports alone has one label in its column of registers.
    columns = [each for each in range(len(table.names)) if each in source.keys or _is_one_register(source, each, keys)]
    for name in names:
        stack, column = source.channels[name]
        meter_id = _file_stem(source) if meter is None else source.label(stack, meter)
        if not meter_id:
            raise ReadError("this row names no meter. Give it one, or remove it.", source.first_line(stack))
        labels = [source.label(stack, each) for each in columns if each != meter]
        header = table.names[column]
        flow = next(filter(None, map(flow_of, labels)), None)
        if flow is None and flow_of(header) != "import":  # every register may stand under `consumption`
            flow = flow_of(header)
        elif flow is None and not labels:
            flow = "import"
        by_meter.setdefault(meter_id, []).append(Register(name, " ".join([*labels, header]), flow))
    return by_meter


def _is_one_register(source: Extraction, column: int, keys: MeterFile) -> bool:
    name = source.table.names[column]
    is_named = says(name, words.REGISTER) or same_name(name, keys.register_column or "\0")
    if not is_named or (name not in source.others and column not in source.table.keys):
        return False
    return _flow(source.table.distinct(column)[0][0].as_py(), keys) is not None


def _wide(source: Extraction, names: list[str], keys: MeterFile) -> dict[str, list[Register]]:
    by_meter: dict[str, list[Register]] = {}
    flows = {name: _flow(name, keys) for name in names}
    has_registers = not {"import", "export"}.isdisjoint(flows.values())  # or else `Solar Street 2` is a meter
    for name in names:
        meter_id, flow = units.without_unit(name), flows[name] if has_registers or len(names) == 1 else None
        meter_id = _without_register(meter_id, keys) if has_registers else meter_id
        by_meter.setdefault(meter_id or _file_stem(source), []).append(Register(name, name, flow))
    return by_meter


def _file_stem(source: Extraction) -> str:
    return PurePath(source.notes.file.replace("\\", "/")).stem


def _asked(text: str, register: str | None) -> re.Match[str] | None:
    """Where the text has one of the names that the user has given, as whole words."""
    names = "|".join(re.escape(name.strip()) for name in register.split(" + ")) if register else "(?!)"
    return re.search(rf"(?<![^\W_])(?:{names})(?![^\W_])", text, re.IGNORECASE)


def _flow(text: str, keys: MeterFile) -> str | None:
    asked = {"export": keys.export_register, "import": keys.import_register}
    found = {flow: match for flow, register in asked.items() if (match := _asked(text, register))}
    if found:
        return max(found, key=lambda flow: len(found[flow][0]))
    said = (flow for flow in ("export", "generation", "import") if says(text, FLOWS[flow]))
    flow = words.coded_flow(text) or next(said, None)
    return "other" if flow and asked.get(flow) else flow


def _without_register(header: str, keys: MeterFile) -> str:
    """`007` for `007 import T1`."""
    left = header
    for register in (keys.export_register, keys.import_register):
        if match := _asked(left, register):
            left = left[: match.start()] + left[match.end() :]
    left = words.without_codes(left)
    left = re.sub(r"[^\W_]+", lambda word: "" if word[0].isalpha() and says(word[0], _DIRECTIONS) else word[0], left)
    return header if left == header else words.without_register(left).strip(" _-.:/|")
