"""A table's time column to a regular row of UTC intervals."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from agents.arrays import Bools, Ints
from scenarios.readers import ReadError
from scenarios.readers.table import ISO_TIME, Table, marks_end
from scenarios.timeline import epoch_seconds

_MAX_INTERVALS = 50_000_000


@dataclass(frozen=True)
class Intervals:
    start: int
    seconds: int
    count: int
    of_row: Ints  # the interval that each row of the table fills
    assumed_zone: bool  # neither the file nor its keys said which clock it follows

    @property
    def end(self) -> int:
        return self.start + self.count * self.seconds


def read_intervals(table: Table, zone: str | None, default_zone: str, stamps: str | None) -> Intervals:
    if stamps is None and marks_end(table.time_name):
        raise ReadError(
            f"the header {table.time_name!r} suggests that times end their intervals. Set stamps: end or start."
        )
    text = table.times.str.upper()
    readable = text.str.fullmatch(ISO_TIME).to_numpy()
    _refuse(table, ~readable, "is not a time. Write it like 2024-06-01T13:00+02:00, and remove notes from the file.")
    has_offset = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-][\d:]+)$").to_numpy()
    _refuse(
        table, has_offset != has_offset[0], "differs from the first row in having a UTC offset. Give all or none one."
    )
    parsed = pd.to_datetime(text.str.replace(" ?UTC", "Z", regex=True), format="ISO8601", utc=True, errors="coerce")
    _refuse(table, parsed.isna().to_numpy(), "is not a real date and time. Correct it; write 24:00 as the next 00:00.")
    times = pd.DatetimeIndex(parsed)

    zone = zone or ("UTC" if re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-])", table.time_name.lower()) else None)
    if not has_offset[0]:
        times = _from_clock(table, times.tz_localize(None), zone or default_zone)
    instants = epoch_seconds(times)
    _refuse(table, pd.Index(instants).duplicated(), "is also in an earlier row. Keep one row for each interval.")
    seconds = _resolution(table, instants)
    of_row = (instants - instants.min()) // seconds
    if of_row.max() >= _MAX_INTERVALS:
        raise ReadError(f"its times span more than {_MAX_INTERVALS:,} intervals. Check the first and the last.")
    start = int(instants.min()) - (seconds if stamps == "end" else 0)
    return Intervals(start, seconds, int(of_row.max()) + 1, of_row, not has_offset[0] and zone is None)


def _refuse(table: Table, bad: Bools, problem: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ReadError(f"{table.times.iloc[row][:60]!r} {problem}", int(table.lines[row]))


def _from_clock(table: Table, clock: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """Of a time that the clock shows twice, the row nearer to the file's oldest end is the earlier."""
    is_earlier = ~clock.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    times = clock.tz_localize(ZoneInfo(zone), ambiguous=is_earlier, nonexistent="NaT")
    problem = (
        f"does not exist in {zone}, where the clocks went forward. Set `timezone` to the file's clock, such as UTC."
    )
    _refuse(table, np.asarray(times.isna()), problem)
    return times


def _resolution(table: Table, instants: Ints) -> int:
    if len(instants) < 2:
        raise ReadError("it has one row, which does not show how long an interval is. Give at least two.")
    order = np.argsort(instants)
    gaps = np.diff(instants[order])
    lengths, counts = np.unique(gaps, return_counts=True)
    seconds = int(lengths[counts.argmax()])
    odd = gaps % seconds != 0
    # Three equal long gaps in a row are a coarser resolution. Read as missing rows, its energies would be too large.
    odd[:-2] |= (gaps[:-2] != seconds) & (gaps[:-2] == gaps[1:-1]) & (gaps[:-2] == gaps[2:])
    bad = np.zeros(len(instants), dtype=np.bool_)
    bad[order[1:][odd]] = True
    _refuse(table, bad, f"breaks the file's rhythm of {seconds / 60:g} minutes. Give the whole file one resolution.")
    return seconds
