"""Meter readings that only rise, to the energy in each interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from scenarios.readers.intervals import Intervals
from scenarios.readers.notes import Notes
from scenarios.readers.words import COUNTER, says
from scenarios.timeline import DAY

_MOST_KW = 100  # more than a home takes
_LONGEST_FALSE_HIGH = 4  # different readings in a row


class Counted(NamedTuple):
    intervals: Intervals
    kwh: Floats
    spread: Bools  # only the sum over several intervals is known
    faults: int  # resets, roll-overs and false readings


def is_counter(name: str, kwh: Floats, intervals: Intervals, among_counters: Callable[[], bool], notes: Notes) -> bool:
    """Energy by interval falls about as often as it rises. A counter falls only when it starts again.

    One that hardly moves shows nothing itself, and is known by the other series of its file.
    """
    known = kwh[~np.isnan(kwh)]
    if not known.any():
        return says(name, COUNTER)
    changes = np.diff(known)
    falls, rising = changes < 0, int((changes > 0).sum())
    if falls.sum() > 2 + 0.7 * rising:
        return False
    rises, level = changes[changes > 0], float(np.quantile(known, 0.75))
    resets = min(int((known[1:] < known[:-1] / 10).sum()), 2) if level > 20 * rises.max(initial=0) else 0
    kw = level * 3600 / float(np.median(intervals.seconds))
    if falls.sum() - resets > 0.15 * rising:
        if says(name, COUNTER - {"index", "stand"}) and len(rises) > 3 * falls.sum() / 2:
            notes.doubt(f"column {name} may be a counter. Set cumulative: true or false.", "it is not read as one")
        return False
    if says(name, COUNTER) or (falls.sum() == resets and among_counters()):
        return True
    if not rises.size:
        if kw > 10 * _MOST_KW:
            problem = f"column {name} stays at {known[0]:g} kWh, like a counter at rest. Set cumulative: true or false."
            notes.doubt(problem, "it is not read as one")
        return False
    if kw > _MOST_KW and level > 20 * np.median(rises):
        return True
    starts_again = (known[1:][falls] <= np.maximum(3 * rises.max(), 0.1 * known[:-1][falls])).sum() >= falls.sum() - 2
    is_even = np.ptp(rises) <= 1e-6 * rises.max() + 1e-12
    if starts_again and len(rises) >= 20 and not is_even and intervals.end - intervals.start >= DAY - 3600:
        return True
    if len(rises) >= 8 and (starts_again or len(rises) > 100):
        problem = f"column {name} almost only rises, like a counter. Set cumulative: true or false."
        if is_even:
            notes.warn(f"{problem} Until then, it is not read as one.")
        else:
            notes.doubt(problem, "it is not read as one")
    return False


def keeps_rising(readings: Floats) -> bool:
    changes = np.diff(readings[~np.isnan(readings)])
    rises = changes[changes > 0]
    return len(rises) >= 8 and 10 * (changes < 0).sum() <= len(rises) and np.ptp(rises) > 1e-6 * rises.max()


def counted_to(readings: Floats, values: Floats, hours: float) -> str | None:
    """If `readings` are the running total of `values`: the end of its row's interval that each is at.

    The values may be energy or power, with another prefix. Any other ratio makes them a cost or the like.
    """
    if len(readings) != len(values) or not keeps_rising(readings):
        return None
    rises = np.diff(readings)
    for end, shifted in (("start", values[:-1]), ("end", values[1:])):
        both = (rises > 0) & (shifted > 0)
        if both.sum() < 8:
            continue
        ratio = np.median(rises[both] / shifted[both])
        fits = np.isclose(rises, ratio * shifted, rtol=0.02, atol=0.02 * np.median(rises[both]))
        is_by_unit = np.isclose(ratio, np.outer([1e-3, 1, 1e3], [1, hours]), rtol=0.02).any()
        if is_by_unit and fits[both].mean() > 0.8 and fits[~np.isnan(rises + shifted)].mean() > 0.8:
            return end
    return None


def differences(edges: Ints, readings: Floats) -> Counted:
    """`readings` are at `edges`, with NaN where there is none. There are at least two."""
    known = np.flatnonzero(~np.isnan(readings))
    changes = np.diff(readings[known]) / np.diff(known)
    most = float(np.quantile(changes[changes > 0], 0.9, method="lower")) if (changes > 0).any() else 0.0
    faults = 0
    for find_false in (_dropouts, _false_highs):
        false = find_false(readings[known], most)
        if (~false).sum() > 1:
            known, faults = known[~false], faults + int(false.sum())
    before, after, spans = readings[known[:-1]], readings[known[1:]], np.diff(known)
    rise, limit = (after - before).round(9), 10 * most * spans
    fell = rise < 0
    full = 10 ** np.ceil(np.log10(np.maximum(before, 1e-9)))
    rolled = (full - before + after <= limit) & (full > 100 * limit)
    # What passed between the last reading and a reset is lost, unless the reset came with that reading.
    restarted = (after > 0) & (after <= limit) & (after < before / 2) & (spans == 1)
    rise[fell] = np.select([rolled, restarted], [full - before + after, after], np.nan)[fell]
    # A false zero or a change of meter: far more than the counter otherwise rises by, and than a home can take.
    leapt = (rise > 10 * limit) & (rise * 3600 > _MOST_KW * np.diff(edges[known]))
    rise[leapt] = np.nan
    seconds = np.diff(edges[known[0] : known[-1] + 1])
    kwh = np.repeat(rise / np.diff(edges[known]), spans) * seconds
    spread = np.repeat(spans > 1, spans) & ~np.isnan(kwh)
    return Counted(Intervals(edges[known[0] : known[-1] + 1]), kwh, spread, faults + int(fell.sum() + leapt.sum()))


def _dropouts(readings: Floats, most: float) -> Bools:
    """A logger that loses its meter writes a low value, mostly 0, and then goes on from where it was."""
    false = np.zeros(len(readings), dtype=np.bool_)
    moves = np.append(np.flatnonzero(np.diff(readings)) + 1, len(readings))  # where each new value starts
    for first in (np.flatnonzero(np.diff(readings) < 0) + 1).tolist():
        after = int(moves[np.searchsorted(moves, first, side="right")])
        was = readings[first - 1]
        if after < len(readings) and readings[after] >= was and (readings[first] > was / 2 or was > 10 * most):
            false[first:after] = True
    if readings[0] == 0 and moves[0] < len(readings) and _is_leap_from_zero(readings[moves[0] :], most):
        false[: moves[0]] = True
    return false


def _is_leap_from_zero(later: Floats, most: float) -> bool:
    """Whether the first reading after zeros is far more than any later rise of the counter."""
    rises = np.diff(later)
    if not rises.any():
        return len(later) > 2 and later[0] > _MOST_KW
    return bool(later[0] > min(1000 * most, 20 * rises.max()) > 0)


def _false_highs(readings: Floats, most: float) -> Bools:
    """After a few readings that are too high, the counter goes on from about where it was before them."""
    false = np.zeros(len(readings), dtype=np.bool_)
    moves = np.flatnonzero(np.diff(readings)) + 1
    for fall in (np.flatnonzero(np.diff(readings) < 0) + 1).tolist():
        for first in moves[: np.searchsorted(moves, fall)][::-1][:_LONGEST_FALSE_HIGH].tolist():
            was = readings[first - 1]
            if was <= readings[fall]:
                is_reset = readings[fall] <= 10 * most and readings[first] - was <= 10 * most
                false[first:fall] = not is_reset
                break
    return false
