"""What a table's time columns say of each row, before any zone or resolution is applied."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Ints
from scenarios.readers import ReadError
from scenarios.readers.timing import stamps
from scenarios.readers.timing.moments import NONE, Parts
from scenarios.readers.timing.zones import offset_at
from scenarios.schema.base import Series
from scenarios.timeline import DAY, local_text


@dataclass(frozen=True)
class Times:
    """Clock readings are seconds since 1970, as if the clock were UTC."""

    name: str
    lines: Ints
    clock: Ints
    offsets: Ints | None = None
    ends: Ints | None = None  # where each row gives its interval's end too, on the clock that its start is on
    marks: str | None = None  # which end of its interval `clock` is, where the file says
    zone: str | None = None  # where the file says
    periods: Ints | None = None  # their lengths, where rows are numbered through the day
    by_pvgis: bool = False  # `clock` is written as PVGIS writes the instant at which it saw the sky

    def take(self, rows: Ints) -> "Times":
        by_row = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return dataclasses.replace(self, **by_row)  # type: ignore[arg-type]

    def has_stamps_of(self, other: "Times") -> bool:
        """Both are taken from one table."""
        by_row = (name for name, value in vars(self).items() if isinstance(value, np.ndarray) and name != "lines")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in by_row)

    @property
    def instants(self) -> Ints:
        """In UTC if the rows have offsets."""
        return self.clock if self.offsets is None else self.clock - self.offsets

    def text(self, row: int) -> str:
        seconds = self.clock[row] % 60
        return repr(local_text(self.clock[row], "UTC") + (f":{seconds:02}" if seconds else ""))

    def refuse(self, bad: Bools, problem: str) -> None:
        if bad.any():
            raise ReadError(f"{self.text(int(bad.argmax()))} {problem}", int(self.lines[bad.argmax()]))


def read_days(date: Parts, series: Series, header: str) -> tuple[Ints, Ints]:
    """A date that is written only where it changes holds for the rows below it."""
    days, end_days = date.days(series.date_order, header)
    if "" not in date.kinds["date"]:
        return days, end_days
    latest = np.maximum.accumulate(np.where(days == NONE, 0, np.arange(len(days))))
    date.refuse(days[latest] == NONE, "has no date. Give the row one, or remove it.")
    return days[latest], end_days


def read_times(name: str, header: str, date: Parts, time: Parts, zone: Parts | None, series: Series) -> Times:
    """`date` and `time` may be the same column."""
    days, end_days = read_days(date, series, header)
    seconds = time.read("time", stamps.seconds_of_day)
    if time is not date:
        time.refuse(seconds == NONE, "is not a time of day. Give the row one, or remove it.")
    elif time.has("time") and "" in time.kinds["date"]:  # spreadsheets leave 00:00 out
        time.refuse(time.read("date", lambda _: 0) == NONE, "has no date. Give the row one, or remove it.")
    if "" in time.kinds["time"]:
        seconds = np.where(seconds == NONE, 0, seconds)
    is_range = time.has("end_time") or date.has("end_date")
    if not is_range and _midnight_closes_the_day(days, seconds):
        seconds = np.where(seconds == 0, DAY, seconds)
    clock = days * DAY + seconds
    offsets, named_zone = _offsets(zone or time, clock, series)
    ends = _range_ends(time, clock, end_days, offsets) if is_range else None
    marks = "start" if is_range else "end" if (seconds == DAY).any() and seconds.min() > 0 else None
    return Times(name, date.lines, clock, offsets, ends, marks, named_zone)


def _midnight_closes_the_day(days: Ints, seconds: Ints) -> bool:
    """Where every 00:00 follows the evening of its own date, it stands for 24:00."""
    if not seconds[0]:
        return False
    changes = np.flatnonzero(np.append(True, (days[1:] != days[:-1]) | (seconds[1:] != seconds[:-1])))
    day, second = days[changes], seconds[changes]
    midnights = np.flatnonzero(second == 0)
    if not midnights.size or midnights[0] < 2 or len(day) < 4 * len(midnights):
        return False
    before, earlier = second[midnights - 1], second[midnights - 2]
    in_step = (day[midnights - 1] == day[midnights]) & (before > earlier) & (before >= DAY - 3600)
    return bool(in_step.mean() > 0.9)


def _offsets(parts: Parts, clock: Ints, series: Series) -> tuple[Ints | None, str | None]:
    if series.offsets == "ignore" or not parts.has("offset"):
        return None, None
    offsets = parts.read("offset", stamps.offset_seconds)
    written = {text.lower() for text in parts.kinds["offset"]}
    names = sorted(written & stamps.ZONE_NAMES.keys())
    zone = stamps.ZONE_NAMES[names[0]][1] if names else None
    if zone and "" in written:  # only the hours around a clock change are named
        return None, zone
    given = offsets != NONE
    parts.refuse(given != given[0], "differs from the first row in having a UTC offset. Give all or none one.")
    if zone and len(written) == 1 and series.offsets is None:
        parts.refuse(
            offset_at(clock - offsets, zone) != offsets,
            f"is in a season when {names[0].upper()} is not the time in {zone}. If the file keeps it all year, set "
            "offsets: use. If it follows the clock, set offsets: ignore, and `timezone`.",
        )
    return offsets, zone


def _range_ends(time: Parts, clock: Ints, end_days: Ints, offsets: Ints | None) -> Ints:
    seconds = time.read("end_time", stamps.seconds_of_day)
    time.refuse((seconds == NONE) & (end_days == NONE), "is not a range like the other rows. Give its end too.")
    seconds = np.where(seconds == NONE, 0, seconds)
    ends: Ints = np.where(end_days == NONE, clock // DAY, end_days) * DAY + seconds
    ends += DAY * ((end_days == NONE) & (ends <= clock - 2 * 3600))
    if offsets is not None and time.has("end_offset"):
        end_offsets = time.read("end_offset", stamps.offset_seconds)
        ends += offsets - np.where(end_offsets == NONE, offsets, end_offsets)
    return ends
