"""Meter readings that only rise, to the energy in each interval."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from scenarios.readers.intervals import Intervals
from scenarios.readers.notes import Notes
from scenarios.readers.words import COUNTER, says
from scenarios.timeline import DAY

_MOST_KW = 100  # more than a home takes


class Counted(NamedTuple):
    intervals: Intervals
    kwh: Floats
    spread: Bools  # only the sum over several intervals is known
    faults: int  # resets, roll-overs and false readings


def is_counter(name: str, kwh: Floats, intervals: Intervals, notes: Notes) -> bool:
    """Energy by interval falls about as often as it rises. A counter falls only when it starts again."""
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
    if says(name, COUNTER):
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


def differences(edges: Ints, readings: Floats) -> Counted:
    """`readings` are at `edges`, with NaN where there is none. There are at least two."""
    known = np.flatnonzero(~np.isnan(readings))
    changes = np.diff(readings[known]) / np.diff(known)
    most = float(np.quantile(changes[changes > 0], 0.9, method="lower")) if (changes > 0).any() else 0.0
    false = _dropouts(readings[known], most)
    known = known[~false] if (~false).sum() > 1 else known
    before, after, spans = readings[known[:-1]], readings[known[1:]], np.diff(known)
    rise, limit = (after - before).round(9), 10 * most * spans
    fell = rise < 0
    full = 10 ** np.ceil(np.log10(np.maximum(before, 1e-9)))
    rolled = (full - before + after <= limit) & (full > 100 * limit)
    # What passed between the last reading and a reset is lost, unless the reset came with that reading.
    restarted = (after > 0) & (after <= limit) & (after < before / 2) & (spans == 1)
    rise[fell] = np.select([rolled, restarted], [full - before + after, after], np.nan)[fell]
    seconds = np.diff(edges[known[0] : known[-1] + 1])
    kwh = np.repeat(rise / np.diff(edges[known]), spans) * seconds
    spread = np.repeat(spans > 1, spans) & ~np.isnan(kwh)
    return Counted(Intervals(edges[known[0] : known[-1] + 1]), kwh, spread, int(fell.sum() + false.sum()))


def _dropouts(readings: Floats, most: float) -> Bools:
    """A logger that loses its meter writes a low value, mostly 0, and then goes on from where it was."""
    false = np.zeros(len(readings), dtype=np.bool_)
    moves = np.append(np.flatnonzero(np.diff(readings)) + 1, len(readings))  # where each new value starts
    for first in (np.flatnonzero(np.diff(readings) < 0) + 1).tolist():
        after = int(moves[np.searchsorted(moves, first, side="right")])
        was = readings[first - 1]
        if after < len(readings) and readings[after] >= was and (readings[first] > was / 2 or was > 10 * most):
            false[first:after] = True
    if readings[0] == 0 and moves[0] < len(readings) and readings[moves[0]] > 1000 * most > 0:
        false[: moves[0]] = True
    return false
