"""Whether stamps mark the ends of their intervals, where no header or key says. It holds for the whole file."""

from collections import Counter
from typing import NamedTuple

from agents.arrays import Ints
from scenarios.readers.intervals import length_text
from scenarios.readers.notes import Notes
from scenarios.readers.timing import rhythm
from scenarios.readers.timing.times import Times
from scenarios.timeline import DAY

_SERIES_ASKED = 25


class _Span(NamedTuple):
    """Where a series starts and stops within its days."""

    step: int
    starts_a_step_late: bool
    starts_at_midnight: bool
    stops_at_midnight: bool
    stops_a_step_early: bool


def taken_as_ends(seen: str, notes: Notes, *, is_sure: bool = False) -> bool:
    """A plain file keeps its starts unless the evidence is sure, as scenarios that name one must keep working."""
    if notes.plain and not is_sure:
        _doubt(seen, notes)
        return False
    notes.warn(f"{seen}, so they are read as the ends of intervals. Set stamps: end to confirm this, or else start.")
    return True


def _doubt(seen: str, notes: Notes) -> None:
    notes.warn(f"{seen}, so they may end their intervals. They are read as starts. Set stamps: end or start.")


def are_ends(times: Times, stacks: list[Ints], counted_to: str | None, notes: Notes) -> bool:
    """`counted_to` is the end of its row's interval that a counter beside the values has reached."""
    spans = Counter(_span(times.take(rows)) for rows in stacks[:_SERIES_ASKED])
    span = spans.most_common(1)[0][0]
    if counted_to == "start" or span is None:
        return False
    if counted_to == "end":
        seen = "its counter has counted each row's value by that row's times"
        if span.starts_at_midnight and span.stops_a_step_early:  # whole days of starts, with a running sum
            _doubt(seen, notes)
            return False
        return taken_as_ends(seen, notes, is_sure=True)
    if not span.starts_a_step_late:
        return False
    seen = f"its times run from {length_text(span.step)} past midnight"
    if span.stops_a_step_early:  # as likely, its first row is missing
        _doubt(seen, notes)
        return False
    return taken_as_ends(f"{seen} to midnight" if span.stops_at_midnight else seen, notes)


def _span(times: Times) -> _Span | None:
    clock = rhythm.snapped(times.clock)
    gaps = rhythm.spacing(clock)
    if not gaps.size:
        return None
    step, first, last = rhythm.commonest(gaps), int(clock.min() % DAY), int(clock.max() % DAY)
    is_day_in_utc = times.offsets is not None and times.instants.min() % DAY == 0 and last != 0
    return _Span(
        step=step,
        starts_a_step_late=first == step <= 3600 and not is_day_in_utc,
        starts_at_midnight=first == 0,
        stops_at_midnight=last == 0,
        stops_a_step_early=last + step == DAY,
    )
