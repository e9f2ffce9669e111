"""Readings of a local clock to instants, across both of its changes."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Ints
from scenarios.readers.timing import zones
from scenarios.readers.timing.rhythm import spacing
from scenarios.timeline import DAY


class Readings(NamedTuple):
    earlier: Ints  # the instant of each; the first, if the clock shows it twice
    later: Ints
    skipped: Bools  # the clock never shows it

    @property
    def repeated(self) -> Bools:
        twice: Bools = self.earlier != self.later
        return twice


def readings(clock: Ints, zone: str) -> Readings:
    if (offset := zones.steady_offset(int(clock.min()) - DAY, int(clock.max()) + DAY, zone)) is not None:
        return Readings(clock - offset, clock - offset, np.zeros(len(clock), dtype=np.bool_))
    before, after = (clock - zones.offset_at(clock + shift, zone) for shift in (-DAY, DAY))
    holds_before, holds_after = (each + zones.offset_at(each, zone) == clock for each in (before, after))
    earlier = np.where(holds_after & ~holds_before, after, before)
    return Readings(earlier, np.where(holds_after, after, earlier), ~holds_before & ~holds_after)


def end_readings(clock: Ints, zone: str) -> Readings:
    """An interval that ends as the clock changes is stamped on the old clock by some, and on the new by others."""
    earlier, later, skipped = readings(clock - 1, zone)
    on_old, on_new = Readings(earlier + 1, later + 1, skipped), readings(clock, zone)
    near = on_old.repeated | on_new.repeated | on_old.skipped | on_new.skipped
    _, of_row, counts = np.unique(clock[near], return_inverse=True, return_counts=True)

    def misfit(way: Readings) -> tuple[int, int]:
        """Readings that come too often or too seldom, and breaks in the rows of a repeated hour."""
        wrong = counts[of_row] != 1 + way.repeated[near] - way.skipped[near]
        return int(wrong.sum()), int((np.diff(np.flatnonzero(way.repeated)) > 1).sum())

    return min(on_old, on_new, key=misfit)


def second_showings(clock: Ints, repeated: Bools) -> tuple[Bools, Bools]:
    """The rows that are the later of two with one reading, and those where the rows' order does not tell."""
    later, unsure = np.zeros((2, len(clock)), dtype=np.bool_)
    for day in np.unique(clock[repeated] // DAY).tolist():
        rows = np.flatnonzero(repeated & (clock // DAY == day))
        moves = np.diff(clock[clock // DAY == day])
        forward, backward = int((moves > 0).sum()), int((moves < 0).sum())
        if forward + backward < 3:
            forward, backward = int((np.diff(clock) > 0).sum()), int((np.diff(clock) < 0).sum())
        rows = rows if forward >= backward else rows[::-1]
        _, firsts, of_row, counts = np.unique(clock[rows], return_index=True, return_inverse=True, return_counts=True)
        again = firsts[of_row] != np.arange(len(rows))
        # In sequence, the clock goes back once. That also places a row whose twin is missing.
        backs = np.flatnonzero(np.diff(clock[rows]) <= 0)
        later[rows] = np.arange(len(rows)) > backs[0] if len(backs) == 1 else again
        if not len(backs) and clock[rows].min() == clock.min() and clock[rows].max() < clock.max():
            later[rows] = True  # the file starts in the second showing
        unsure[rows] = (min(forward, backward) > 1 or np.ptp(rows) >= len(rows)) & (counts[of_row] > 1)
        unsure[rows] |= (counts[of_row] == 1) & (np.diff(clock[rows]) == 0).any()  # interleaved, and alone
    return later, unsure


def from_periods(days: Ints, seconds: Ints, steps: Ints, zone: str) -> tuple[Ints, Bools]:
    """The instants of periods counted from midnight, and where they are counted so, not by the clock.

    A day of 23 or 25 hours shows it by where its numbers stop.
    """
    midnight, following = (readings((days + more) * DAY, zone).earlier for more in (0, 1))
    _, of_row = np.unique(days, return_inverse=True)
    last = np.zeros(of_row.max() + 1, dtype=np.int64)
    np.maximum.at(last, of_row, seconds + steps)
    length = following - midnight
    return midnight + seconds, np.where(length < DAY, last[of_row] <= length, (length > DAY) & (last[of_row] > DAY))


def zones_changing_at(clock: Ints, *, forward: bool) -> list[str]:
    """The common zones whose clocks skip, or repeat, all of these readings as starts or as ends."""
    found = []
    for zone in zones.COMMON:
        ways = (readings(clock - shift, zone) for shift in (0, 1))
        if any((each.skipped if forward else each.repeated).all() for each in ways):
            found.append(zone)
    return found


def corrected_offsets(clock: Ints, offsets: Ints) -> Ints:
    """A row or two whose offset differs from those on both sides, while the clock runs on evenly, take theirs."""
    firsts = np.flatnonzero(np.diff(offsets, prepend=offsets[0] + 1))
    if len(firsts) < 3 or len(spacing(clock - offsets)) + 1 == len(clock):
        return offsets
    fixed = offsets.copy()
    for first, after in zip(firsts[1:-1].tolist(), firsts[2:].tolist(), strict=True):
        is_even = len(set(np.diff(clock[first - 1 : after + 1]).tolist())) == 1
        if after - first <= 8 and fixed[first - 1] == offsets[after] and is_even:
            fixed[first:after] = offsets[after]
    return fixed if len(spacing(clock - fixed)) > len(spacing(clock - offsets)) else offsets
