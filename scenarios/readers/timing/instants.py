"""Each row's stamp as an instant in UTC."""

from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Ints
from scenarios.readers.notes import Notes
from scenarios.readers.timing import clock, zones
from scenarios.readers.timing.evidence import Evidence
from scenarios.readers.timing.times import Times
from scenarios.schema.base import Series
from scenarios.timeline import DAY


@dataclass
class Instants:
    seconds: Ints
    kept: Bools
    zone: str | None = None  # none, if the rows have offsets
    assumed_zone: bool = False
    twins: dict[int, int] = field(default_factory=dict)  # by row, the second showing of an hour that is given once
    padded: bool = False  # the skipped hour is filled with zeros
    corrected: int = 0


def instants(
    times: Times, series: Series, default_zone: str, evidence: Evidence, notes: Notes, *, ends: bool
) -> Instants:
    if times.offsets is not None:
        offsets = clock.corrected_offsets(times.clock, times.offsets)
        kept = np.ones(len(offsets), dtype=np.bool_)
        return Instants(times.clock - offsets, kept, corrected=int((offsets != times.offsets).sum()))
    stated = series.timezone or _file_zone(times, default_zone)
    zone = stated or default_zone
    shown = (clock.end_readings if ends else clock.readings)(times.clock, zone)
    found = Instants(shown.earlier.copy(), np.ones(len(times.clock), dtype=np.bool_), zone, not stated)
    by_clock = np.ones(len(times.clock), dtype=np.bool_)
    if times.periods is not None:
        by_clock = ~_count_periods(times, found, evidence, zone)
    if (skipped := shown.skipped & by_clock).any():
        _drop_skipped(times, skipped, found, series, evidence)
    if (repeated := shown.repeated & by_clock).any():
        later, unsure = clock.second_showings(times.clock, repeated)
        if unsure.any() and series.clock_changes != "repair" and not _same_twice(times, unsure, evidence):
            notes.doubt(
                f"{times.text(int(unsure.argmax()))} is in the hour that the clock repeats, and the rows' order does "
                "not show which of the two is meant. Sort and complete them, or set clock_changes: repair to take "
                "them as they come.",
                "they are taken as they come",
                int(times.lines[unsure.argmax()]),
            )
        found.seconds[later] = shown.later[later]
        days = times.clock // DAY
        once = np.flatnonzero(repeated & ~np.isin(days, days[later]))
        found.twins = dict(zip(once.tolist(), shown.later[once].tolist(), strict=True))
    return found


def _file_zone(times: Times, default_zone: str) -> str | None:
    """Portals head a column `GMT+1`, and then follow summer time."""
    if times.zone and times.zone.startswith("Etc/"):
        shown = clock.readings(times.clock, default_zone)
        twice = len(np.unique(times.clock[shown.repeated])) < shown.repeated.sum()
        offsets = zones.offset_at(shown.earlier, default_zone)
        jumps = np.diff(offsets[np.argsort(times.clock)]).max(initial=0) > 0 and not shown.skipped.any()
        if zones.offset_at(times.clock[:1], times.zone)[0] in offsets and (twice or jumps):
            return default_zone
    return times.zone


def _count_periods(times: Times, found: Instants, evidence: Evidence, zone: str) -> Bools:
    """Places the rows that are not numbered by the clock, and says which they are."""
    assert times.ends is not None
    assert times.periods is not None
    days = times.clock // DAY
    seconds = times.ends - times.periods - days * DAY
    elapsed, counted = clock.from_periods(days, seconds, times.periods, zone)
    found.seconds[counted] = elapsed[counted]
    spare = (seconds >= DAY) & ~counted
    found.kept[spare] = ~evidence.nothing(np.flatnonzero(spare))
    times.refuse(
        spare & found.kept,
        f"is followed by a 25th hour, but the clocks in {zone} do not go back that day. Set `timezone` to the file's.",
    )
    return counted


def _drop_skipped(times: Times, skipped: Bools, found: Instants, series: Series, evidence: Evidence) -> None:
    """A file with as many rows every day pads the hour. One that has values there may be on another clock."""
    rows = np.flatnonzero(skipped)
    found.kept[rows] = False
    if evidence.empty(rows).all():
        return
    found.padded = bool(evidence.nothing(rows).all()) and (not found.assumed_zone or evidence.busy_around(rows))
    if not found.padded and series.clock_changes != "repair":
        times.refuse(
            skipped,
            f"does not exist in {found.zone}, where the clocks went forward. Set `timezone` to the file's clock, such "
            "as UTC, or Etc/GMT-1 for UTC+1 all year. If it does follow that clock, set clock_changes: repair to drop "
            "such rows.",
        )


def _same_twice(times: Times, twice: Bools, evidence: Evidence) -> bool:
    rows = np.flatnonzero(twice)
    _, firsts, of_row = np.unique(times.clock[rows], return_index=True, return_inverse=True)
    return len(rows) == 2 * len(firsts) and bool(evidence.equal(rows, rows[firsts[of_row]]).all())
