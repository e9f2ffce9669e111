"""How long each row's interval is, from the spacing of stamps that are in order."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Ints
from scenarios.readers import ReadError
from scenarios.readers.intervals import length_text
from scenarios.timeline import DAY

Refuse = Callable[[Bools, str], None]
USUAL = np.array([60, 120, 300, 600, 900, 1200, 1800, 3600, DAY])
_RUN = 3  # equal gaps in a row that may be a resolution of their own


class _Section(NamedTuple):
    first: int
    last: int  # the row after its last gap
    step: int


def commonest(values: Ints) -> int:
    if 2 * np.count_nonzero(values == values[0]) > len(values):
        return int(values[0])
    kinds, counts = np.unique(values, return_counts=True)
    return int(kinds[counts.argmax()])


def spacing(times: Ints) -> Ints:
    """The gaps between the different times."""
    gaps: Ints = times[1:] - times[:-1]
    if gaps.min(initial=0) < 0:
        in_order = np.sort(times)  # much quicker than np.unique
        gaps = in_order[1:] - in_order[:-1]
    return gaps[gaps > 0]


def snapped(clock: Ints) -> Ints:
    """Loggers stamp a reading some seconds off its time, and portals write 23:59 for midnight."""
    gaps = spacing(clock)
    if not gaps.size or not (gaps[gaps != (usual := commonest(gaps))] % usual).any():
        return clock
    typical = np.median(gaps[gaps > 0.1 * np.median(gaps)])
    step = int(USUAL[np.abs(np.log(USUAL / typical)).argmin()])
    nearest: Ints = (clock + step // 2) // step * step
    is_near = np.abs(nearest - clock) <= min(step // 5, 60)
    return nearest if is_near.all() and abs(typical / step - 1) < 0.2 else clock


def lengths(starts: Ints, refuse: Refuse) -> Ints:
    """Each row lasts to the next, unless rows are missing between them. The resolution may change."""
    if len(starts) < 2:
        raise ReadError("it has one row, which does not show how long an interval is. Give more, or set `resolution`.")
    gaps = np.diff(starts)
    step, longer = int(gaps.min()), np.flatnonzero(gaps > gaps.min())
    if 4 * len(longer) < len(gaps) and (np.diff(longer) > 1).all() and not (gaps[longer] % step).any():
        return np.full(len(starts), step)  # one resolution, with a row missing here and there
    sections = _sections(starts, gaps)
    _refuse_short_coarse_sections(starts, sections, refuse)
    found = np.full(len(starts), sections[0].step)
    for section, following in itertools.pairwise(sections):
        found[section.last :] = following.step
        fine, coarse = sorted((section.step, following.step))
        # Between two sections, the coarser one takes the rows that keep its step with a neighbour.
        rows = range(section.last, following.first)
        found[rows] = fine
        for row in rows if section.step == coarse else reversed(rows):
            if gaps[row] % coarse or coarse not in (gaps[row - 1], gaps[row]):
                break
            found[row] = coarse
    odd = (gaps < found[:-1]) | (gaps % np.minimum(found[:-1], found[1:]) != 0)
    if odd.any():
        usual = length_text(int(found[odd.argmax()]))
        refuse(np.insert(odd, 0, False), f"breaks the file's rhythm of {usual}. Correct or remove the row.")
    return found


def _sections(starts: Ints, gaps: Ints) -> list[_Section]:
    firsts = np.flatnonzero(np.diff(gaps, prepend=0))
    lasts, steps, usual = np.append(firsts[1:], len(gaps)), gaps[firsts], commonest(gaps)
    # Every zone is a whole number of quarter hours from UTC.
    is_round = np.isin(steps, USUAL) & (starts[firsts] % np.minimum(steps, 900) == 0)
    counts = lasts - firsts
    kept = ((counts >= _RUN) & (is_round | (steps == usual))) | (counts >= 8)
    kept |= (steps == usual) & (usual not in steps[kept])
    sections: list[_Section] = []
    for first, last, step in zip(firsts[kept].tolist(), lasts[kept].tolist(), steps[kept].tolist(), strict=True):
        joins = sections and sections[-1].step == step
        sections.append(_Section(sections.pop().first if joins else first, last, step))
    return sections


def _refuse_short_coarse_sections(starts: Ints, sections: list[_Section], refuse: Refuse) -> None:
    """Taken for missing rows, a coarser stretch would have energies that are too large, and the other way round."""
    for nth, section in enumerate(sections):
        finest = min(each.step for each in sections[max(nth - 1, 0) : nth + 2])
        least = 6 * 3600 if nth in (0, len(sections) - 1) else DAY
        is_short = starts[section.last] - starts[section.first] < least or section.last - section.first < 6
        if section.step > finest and is_short:
            refuse(
                np.arange(len(starts)) == section.first,
                f"starts some rows that are {length_text(section.step)} apart, among others {length_text(finest)} "
                f"apart. If rows are missing, set resolution: {length_text(finest).replace(' ', '')}. If not, give "
                "each row its end in a second column.",
            )


def stated_lengths(starts: Ints, clock: Ints, ends: Ints) -> tuple[Ints, Bools]:
    """From each row's own end on the clock; and the rows whose end cannot be right."""
    stated = ends - clock
    for short in (1, 60):  # 00:00 to 00:14:59, or to 00:14
        stated = np.where(
            (stated > 3 * short) & ((stated + short) % (300 if short > 1 else 60) == 0), stated + short, stated
        )
    gaps = np.append(np.diff(starts), np.iinfo(np.int64).max)
    moves = np.append(np.diff(clock - starts) != 0, False)
    meets = np.append((clock + stated)[:-1] == clock[1:], False)
    # Where the clock moves, an end is written on either clock.
    found: Ints = np.where(meets & (~moves | (stated > 3600 + 1800) | (gaps < stated)), gaps, stated)
    bad = (found <= 0) | (found > gaps)
    if bad.all():
        return found, bad
    latest = np.maximum.accumulate(np.where(bad, int((~bad).argmax()), np.arange(len(bad))))
    return np.where(bad, np.minimum(found[latest], gaps), found), bad & ~moves
