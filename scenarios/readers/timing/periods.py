"""Rows that are numbered through the day, as in `hour 1` to `hour 24`."""

import re

import numpy as np

from agents.arrays import Ints
from scenarios.readers import ReadError
from scenarios.readers.table import Table, distinct, matches
from scenarios.readers.timing.times import Times
from scenarios.readers.words import HOUR, says
from scenarios.schema.base import Series, minutes
from scenarios.timeline import DAY

WHOLE = r"\d{1,4}(?:[.,]0{1,2})?"
_STEPS = (3600, 1800, 900, 600, 300, 60)


def step_of(count: int) -> int | None:
    """The period that divides a day into `count`, give or take the hour of a clock change."""
    return next((step for step in _STEPS if abs(count * step - DAY) <= 3600), None)


def whole_numbers(table: Table, column: int) -> Ints:
    kinds, of_row = distinct(table.columns[column])
    if (bad := ~matches(kinds, WHOLE)[of_row]).any():
        text = kinds[int(of_row[bad.argmax()])].as_py()
        problem = f"{text[:60]!r} in column {table.names[column]} is not a whole number. Correct or remove the row."
        raise ReadError(problem, int(table.lines[bad.argmax()]))
    return np.array([int(re.split("[.,]", text)[0]) for text in kinds.to_pylist()], dtype=np.int64)[of_row]


def numbered(name: str, table: Table, column: int, days: Ints, series: Series) -> Times:
    numbers, header = whole_numbers(table, column), table.header(column)
    if numbers.max() in (2300, 2330, 2345, 2400) and (numbers % 100 < 60).all():  # 0130 for 01:30
        clock = days * DAY + numbers // 100 * 3600 + numbers % 100 * 60
        return Times(name, table.lines, clock, marks="end" if numbers.max() == 2400 else None)
    first = int(numbers.min() > 0)
    step = 60 * minutes(series.resolution) if series.resolution else table.step
    step = step or step_of(int(numbers.max()) + 1 - first) or (3600 if says(header, HOUR) else None)
    if step is None:
        raise ReadError(f"column {header} counts up to {numbers.max()}, which is not a whole day. Set `resolution`.")
    steps = np.full(len(days), step) if series.resolution else _by_day(days, numbers + 1 - first, step, table.lines)
    if series.stamps:
        first = int(series.stamps == "end")
    elif first and table.step is None and numbers.max() * step < DAY - 3600:
        raise ReadError(f"column {header} could count from 0 or from 1. Set stamps: start if from 0, or else end.")
    seconds = (numbers - first) * steps
    if (late := seconds >= DAY + 3600).any():
        problem = f"{header} {numbers[late][0]} is past the end of the day. Correct the row, or `resolution`."
        raise ReadError(problem, int(table.lines[late][0]))
    # Until the zone is known, the periods of a 25th hour must not be taken for the next day's first.
    clock = days * DAY + np.minimum(seconds, DAY - 1)
    return Times(name, table.lines, clock, ends=days * DAY + seconds + steps, marks="start", periods=steps)


def _by_day(days: Ints, numbers: Ints, finest: int, lines: Ints) -> Ints:
    """Markets have gone from 24 periods a day to 96."""
    _, of_row = np.unique(days, return_inverse=True)
    counts = np.zeros(of_row.max() + 1, dtype=np.int64)
    np.maximum.at(counts, of_row, numbers)
    steps = np.array([step_of(count) or 0 for count in counts.tolist()])
    known = steps[steps > 0]
    if not known.size or (known == finest).all():
        return np.full(len(days), finest)
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    alone = firsts[(np.diff(firsts, append=len(steps)) == 1) & (steps[firsts] != finest)]
    if (unclear := np.isin(of_row, [*alone, *np.flatnonzero(steps == 0)])).any():
        raise ReadError(
            f"this day has {counts[of_row[unclear][0]]} periods, and others have {counts.max()}. If some are missing, "
            "set `resolution`. If they are longer, give each row a time instead of a number.",
            int(lines[unclear][0]),
        )
    by_row: Ints = steps[of_row]
    return by_row
