"""Each car's sessions in order, mended where they lack an end or overlap, and moved on to the run."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints
from scenarios.errors import InputError, Key, Origin, key_text, suggest
from scenarios.log import Log
from scenarios.readers import ReadError, files
from scenarios.readers.notes import Notes
from scenarios.readers.sessions.rows import read_rows
from scenarios.readers.timing import clock
from scenarios.readers.timing.moments import NONE
from scenarios.schema.ev import Sessions
from scenarios.timeline import DAY, Timeline, clock_seconds, local_text

_USUAL_STAY_SECONDS = 11 * 3600  # the Norwegian median
_MANY_OVERLAPS, _MOST_OVERLAP_SHARE = 5, 0.2
_WEEK, _WEEKS_PER_YEAR = 7 * DAY, 365.2425 / 7


class Car(NamedTuple):
    """Instants are seconds since 1970 in UTC."""

    name: str  # "" in a file of one car
    plug_in: Ints
    plug_out: Ints
    kwh: Floats
    missing_days: float  # of the run, before its records begin or after they end


def read_cars(keys: Sessions, key: Key, origin: Origin, timeline: Timeline, log: Log) -> list[Car]:
    def contents(name: str, path: Path) -> bytes:
        return files.read_bytes(origin, (*key, "file"), name, log, path)

    try:
        cars = [_on_run(car, keys, timeline) for car in recorded_cars(keys, origin, contents, timeline.zone, log)]
        with _placed(notes := Notes(keys.file, log)):
            _check_period(cars, keys, timeline, notes)
    except ReadError as error:
        raise InputError(f"{origin.place((*key, 'file'))}: {key_text(key)}: {error}") from None
    return cars


def recorded_cars(
    keys: Sessions, origin: Origin, contents: Callable[[str, Path], bytes], zone: str, log: Log
) -> list[Car]:
    """In the order in which the file first names them. An error says in which file and line it lies."""
    parts, whole = [], Notes(keys.file, log)
    with _placed(whole):
        named = files.matching(origin, keys.file)
    for name, path in named.items():
        with _placed(notes := Notes(name, log)):
            rows = read_rows(contents(name, path), keys, zone, notes)
        is_one_of_several = len(named) > 1 and not any(rows.car)
        parts.append(pd.DataFrame(rows._asdict() | ({"car": Path(name).stem} if is_one_of_several else {})))
    with _placed(whole):
        return _cars(pd.concat(parts, ignore_index=True), keys, whole)


@contextlib.contextmanager
def _placed(notes: Notes) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{notes.place(error.line)}: {error}") from None


def _cars(rows: pd.DataFrame, keys: Sessions, notes: Notes) -> list[Car]:
    if keys.car is not None:
        if keys.car not in set(rows.car):
            raise ReadError(f"it has no car {keys.car!r}. {suggest(keys.car, filter(None, rows.car.unique()))}")
        rows = rows[rows.car == keys.car]
    is_unusable = (rows.plug_in == NONE) | rows.kwh.isna() | ((rows.car == "") & any(rows.car))
    is_repeat = rows.duplicated() & ~is_unusable
    notes.repaired("dropped_sessions", "rows without a plug-in, an energy or a car", is_unusable.sum())
    notes.repaired("dropped_sessions", "rows that repeat another", is_repeat.sum())
    rows = rows[~is_unusable & ~is_repeat]
    if rows.empty:
        raise ReadError("none of its rows has both a plug-in and an energy. Check `columns`.")
    has_end = rows.plug_out > rows.plug_in
    if 2 * ((rows.plug_out != NONE) & (rows.plug_out < rows.plug_in)).sum() > len(rows):
        raise ReadError("most of its sessions end before they begin. Check `columns` and `date_order`.")
    notes.repaired("sessions_without_end", "all cars", (~has_end).sum())
    stay = (rows.plug_out - rows.plug_in)[has_end]
    usual = rows.car.map(stay.groupby(rows.car).median()).fillna(stay.median() if len(stay) else _USUAL_STAY_SECONDS)
    rows = rows.assign(has_end=has_end, plug_out=rows.plug_out.where(has_end, rows.plug_in + usual.astype(np.int64)))
    cars = [
        _in_order(str(name), own.sort_values("plug_in", kind="stable")) for name, own in rows.groupby("car", sort=False)
    ]
    overlaps = len(rows) - sum(len(car.kwh) for car in cars)
    if overlaps > max(_MANY_OVERLAPS, _MOST_OVERLAP_SHARE * len(rows)):
        raise ReadError(
            f"{overlaps:,} of its {len(rows):,} sessions begin before the same car's last has ended. If it has several "
            "cars, name the column that tells them apart with `columns: {car: ...}`."
        )
    notes.repaired("overlapping_sessions", "all cars", overlaps)
    return cars


def _in_order(name: str, rows: pd.DataFrame) -> Car:
    """A stay that is made up ends by the next plug-in."""
    plug_in, plug_out = rows.plug_in.to_numpy(), rows.plug_out.to_numpy()
    following = np.append(plug_in, np.iinfo(np.int64).max)[np.searchsorted(plug_in, plug_in, side="right")]
    return _joined(
        name, plug_in, np.where(rows.has_end, plug_out, np.minimum(plug_out, following)), rows.kwh.to_numpy()
    )


def _joined(name: str, plug_in: Ints, plug_out: Ints, kwh: Floats) -> Car:
    """Sessions that overlap become one, with the energy of all."""
    if not len(kwh):
        return Car(name, plug_in, plug_out, kwh, 0.0)
    firsts = np.flatnonzero(np.append(True, plug_in[1:] >= np.maximum.accumulate(plug_out)[:-1]))
    return Car(name, plug_in[firsts], np.maximum.reduceat(plug_out, firsts), np.add.reduceat(kwh, firsts), 0.0)


def _on_run(car: Car, keys: Sessions, timeline: Timeline) -> Car:
    if keys.align == "calendar":
        return _by_calendar(car, keys.timezone or timeline.zone, timeline)
    recorded = min(car.plug_out[-1], timeline.end) - max(car.plug_in[0], timeline.start)
    return car._replace(missing_days=(timeline.end - timeline.start - max(recorded, 0)) / DAY)


def _by_calendar(car: Car, file_zone: str, timeline: Timeline) -> Car:
    """Each day gets the sessions of the latest year whose records have the same weekday at that season."""
    starts, ends = (clock_seconds(instants, file_zone) for instants in (car.plug_in, car.plug_out))
    first, last = clock_seconds(timeline.edges[[0, -1]], timeline.zone) // DAY
    days = np.arange(first - 7, last + 1)
    is_open, parts = np.ones(len(days), dtype=np.bool_), [(starts[:0], ends[:0], car.kwh[:0])]
    for years in range(int(days[0] - starts[-1] // DAY) // 366 - 1, int(days[-1] - starts[0] // DAY) // 365 + 2):
        shift = round(years * _WEEKS_PER_YEAR) * _WEEK
        is_taken = is_open & (days >= (starts[0] + shift) // DAY) & (days <= (starts[-1] + shift) // DAY)
        own = np.isin((starts + shift) // DAY, days[is_taken])
        parts.append((starts[own] + shift, ends[own] + shift, car.kwh[own]))
        is_open &= ~is_taken
    starts, ends, kwh = (np.concatenate(each) for each in zip(*parts, strict=True))
    if len(kwh):
        starts, ends = (clock.readings(shown, timeline.zone).earlier for shown in (starts, ends))
    order, run_days = np.argsort(starts, kind="stable"), round((timeline.end - timeline.start) / DAY)
    moved = _joined(car.name, starts[order], np.maximum(ends, starts + 60)[order], kwh[order])
    return moved._replace(missing_days=float(is_open[7 : 7 + run_days].sum()))


def _check_period(cars: list[Car], keys: Sessions, timeline: Timeline, notes: Notes) -> None:
    spans = [(car.plug_in[0], car.plug_out[-1]) for car in cars if len(car.kwh)]
    if not any(car.kwh[(car.plug_out > timeline.start) & (car.plug_in < timeline.end)].any() for car in cars):
        notes.warn("none of its sessions lies within the run, so no car charges. Check time.start and time.days.")
    if keys.align == "calendar":
        if not spans:
            raise ReadError("it has no sessions at the run's season, in any year. Run a season that it covers.")
        notes.log.notice(f"{notes.file} is mapped on to the run by season, weekday and clock time.")
        return
    first, last, zone = min(each[0] for each in spans), max(each[1] for each in spans), timeline.zone
    if first >= timeline.end or last <= timeline.start:
        raise ReadError(
            f"it covers {local_text(first, zone)} to {local_text(last, zone)}, but the run is from "
            f"{local_text(timeline.start, zone)} to {local_text(timeline.end, zone)} ({zone}). Change time.start, or "
            "set align: calendar to use another year's sessions."
        )
