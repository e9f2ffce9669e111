"""`cosim inspect`: a file's series as a summary, or as rows."""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
from pydantic import ValidationError

from cosim.headlines.numbers import counted
from scenarios.errors import InputError, Origin
from scenarios.log import Log
from scenarios.readers import ReadError, files, units
from scenarios.readers.inspection import Found, Inspection, inspect
from scenarios.readers.intervals import length_text
from scenarios.readers.sessions.cars import recorded_cars
from scenarios.readers.values.file_series import FileSeries
from scenarios.schema.base import Series
from scenarios.schema.ev import Sessions
from scenarios.schema.messages import explain
from scenarios.timeline import local_text

_SHOWN = 30
_STAMPS = {"start": "at each interval's start", "end": "at each interval's end", "both": "at both ends"}


def show(arguments: argparse.Namespace) -> None:
    keys = {key: value for key, value in vars(arguments).items() if key in Series.model_fields and value is not None}
    if "cumulative" in keys:
        keys["cumulative"] = keys["cumulative"] == "true"
    try:
        if arguments.kind == "sessions":
            return _show_sessions(Sessions.model_validate(keys))
        series = Series.model_validate(keys)
    except ValidationError as error:
        raise explain(error, Origin("cosim inspect")) from None
    try:
        found = inspect(series, arguments.kind, one=arguments.csv)
    except InputError as error:
        raise InputError(_with_flags(str(error), arguments.file)) from None
    if arguments.csv:
        _print_rows(found.series[0])
    else:
        print(*map(_printable, _summary(found, arguments.file)), sep="\n")
    return _print_remarks(found.log, arguments.file, sys.stderr if arguments.csv else sys.stdout)


def _print_remarks(log: Log, file: str, stream: TextIO) -> None:
    for remark in [f"Note: {each}" for each in log.notices] + [f"Warning: {each}" for each in log.warnings]:
        print(_printable(_with_flags(remark, file)), file=stream)


def _show_sessions(keys: Sessions) -> None:
    log = Log()
    try:
        cars = recorded_cars(keys, Origin(folder=Path()), lambda _, path: files.contents(path, log), "UTC", log)
    except ReadError as error:
        raise InputError(_with_flags(str(error), keys.file)) from None
    rows = [("Car", "First plug-in, UTC", "Sessions", "kWh", "Median stay, h")]
    for car in cars[:_SHOWN]:
        stay_hours, first = np.median(car.plug_out - car.plug_in) / 3600, local_text(car.plug_in[0], "UTC")
        rows.append((car.name or "-", first, f"{len(car.kwh):,}", f"{car.kwh.sum():,.3f}", f"{stay_hours:.1f}"))
    total_kwh, sessions = sum(car.kwh.sum() for car in cars), sum(len(car.kwh) for car in cars)
    total = f"All: {counted(len(cars), 'car')}, {counted(sessions, 'session')}, {total_kwh:,.3f} kWh"
    print(*map(_printable, _aligned(rows)), total, sep="\n")
    _print_remarks(log, keys.file, sys.stdout)


def _with_flags(message: str, file: str) -> str:
    """Remedies name scenario keys, each of which is a flag here."""
    keys = [
        key for key in Series.model_fields if re.search(rf"`{key}`|[Ss]et (its )?{key}\b", message.replace(file, ""))
    ]
    return message + (f" (Here: {', '.join('--' + key.replace('_', '-') for key in keys)}.)" if keys else "")


def _printable(line: str) -> str:
    return "".join(each if each.isprintable() else " " for each in line)


def _print_rows(found: Found) -> None:
    reading = found.reading
    known = ~np.isnan(reading.values)
    times = np.datetime_as_string(reading.intervals.edges[:-1][known].astype("datetime64[s]")).tolist()
    rows = (f"{time}Z,{value + 0:.12g}\n" for time, value in zip(times, reading.values[known].tolist(), strict=True))
    sys.stdout.write("time,value\n")
    sys.stdout.writelines(rows)
    if missing := int((~known).sum()):
        print(f"Note: {missing:,} intervals have no value, and are left out.", file=sys.stderr)


def _summary(found: Inspection, file: str) -> list[str]:
    readings = [each.reading for each in found.series]
    axis, intervals = readings[0].axis, readings[0].intervals
    start, end = min(each.intervals.start for each in readings), max(each.intervals.end for each in readings)
    lengths, firsts = np.unique(intervals.seconds, return_index=True)
    steps = [
        length_text(int(lengths[nth]))
        + (f" from {local_text(intervals.edges[firsts[nth]], 'UTC')} UTC" if firsts[nth] else "")
        for nth in np.argsort(firsts)[:4].tolist()
    ]
    others = sorted({int(each.intervals.seconds[0]) for each in readings} - set(lengths.tolist()))
    repairs = ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in found.log.counts.items() if count)
    facts = {
        "File": f"{file} ({found.format}, {found.files} files)" if found.files > 1 else f"{file} ({found.format})",
        "Times": f"{found.time_columns}; {_STAMPS[axis.marks]}",
        "Zone": axis.zone or "by the offsets in the file",
        "Span": f"{local_text(start, 'UTC')} to {local_text(end, 'UTC')} UTC ({(end - start) / 3600:,.6g} hours)",
        "Resolution": ", then ".join(steps) + "".join(f"; other columns {length_text(each)}" for each in others),
        "Repairs": repairs or "none",
        "Not used": ", ".join(found.unused[:_SHOWN]),
    }
    rows = [
        ("Column", "Unit", "Values", "Missing", "Total", "Mean", "Least", "Most"),
        *(_row(each, readings) for each in found.series[:_SHOWN]),
    ]
    table = _aligned(rows)
    if len(readings) > _SHOWN:
        table.append(f"... and {len(readings) - _SHOWN:,} more. --column shows one.")
    if found.homes is not None:
        table.append(_as_load(found))
    if any(each.kind is None for each in found.series):
        table.append("A column with the unit ? is shown as it is written. --unit gives it one.")
    return [*(f"{name:<12}{fact}" for name, fact in facts.items() if fact), "", *table]


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """The first two columns are text, and the others figures."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if nth > 1 else cell.ljust(width)
            for nth, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _as_load(found: Inspection) -> str:
    """What a scenario's `load` makes of the file."""
    names = set(found.homes or ())
    homes = [each for each in found.series if each.reading.name in names]
    kwh = f"{sum(map(_kwh, homes)):,.3f} kWh"
    if not homes:
        return "As a load: its columns are not alike, so --column must choose."
    if len(homes) == len(found.series):
        return f"All columns: {kwh}"
    if len(homes) == 1:
        return f"As a load: one home, {homes[0].reading.name}, {kwh}"
    return f"As a load: {len(homes):,} homes, {kwh}"


def _kwh(found: Found) -> float:
    return float(np.nansum(found.reading.values * found.reading.intervals.seconds)) / 3600


def _row(found: Found, every: list[FileSeries]) -> tuple[str, ...]:
    """A meter that starts late lacks what the others have. Counters span one interval less than other columns."""
    spans = [each.intervals for each in every if (each.spread is None) == (found.reading.spread is None)]
    reading = found.reading.widened(min(each.start for each in spans), max(each.end for each in spans))
    is_power = found.kind in ("load", "pv")
    missing = int(np.isnan(reading.values).sum())
    lacking = missing + (0 if reading.spread is None else int(reading.spread.sum()))
    unit = units.spelled(reading.unit) or "?"
    # All but powers are shown in the file's own unit.
    own = units.parse(reading.unit, found.kind) if found.kind and not is_power else units.Unit(1.0)
    figures = (reading.mean, np.nanmin(reading.values), np.nanmax(reading.values))
    return (
        reading.name,
        unit + (", counter" if reading.spread is not None else ""),
        f"{reading.intervals.count - lacking:,}",
        f"{lacking:,}",
        f"{_kwh(found):,.3f} kWh" if is_power else "",
        *(f"{each:,.3f} kW" if is_power else f"{(each - own.offset) / own.factor:.7g}" for each in figures),
    )
