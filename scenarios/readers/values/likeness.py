"""The ways in which series can be unlike each other, as homes are not."""

import itertools
import string
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from scenarios.readers import units, words
from scenarios.readers.units import Kind
from scenarios.readers.values import counters
from scenarios.readers.values.comparing import MOST_COMPARED
from scenarios.readers.values.extraction import Extraction

_SIZE_RATIO = 1000
_LARGEST_HOME = 100  # in kW, or kWh an interval
_PHASES = frozenset({"l1", "l2", "l3"})


class Oddity(NamedTuple):
    nth: int  # of the series that stands out
    reason: str  # goes on from its name
    is_sure: bool = False  # no table of homes is like this


def named_alike(names: list[str]) -> bool:
    """They differ only in what numbers them, as `home_01` and `home_02` do, or `Flat A` and `Flat B`."""
    each_name = [frozenset(words.words(name)) for name in names]
    differing = frozenset().union(*each_name) - each_name[0].intersection(*each_name)
    if each_name[0] & words.REGISTER - differing:  # as `Channel 1` and `Channel 2`
        return False
    if differing and (differing <= _PHASES or differing <= words.TIME_OF_USE):
        return False
    letters = set(string.ascii_lowercase[: len(names) + 3])  # P and Q do not number anything
    return all(word in letters or not word.isalpha() for word in differing)


def total_among(source: Extraction, names: list[str]) -> int | None:
    samples = [source.samples.of(name) for name in names]
    if len(names) < 3 or len(set(map(len, samples))) > 1:
        return None
    changes = np.diff(samples)  # counters of about one level would pass for each other's sum
    half, tolerance = np.nansum(changes, axis=0) / 2, 0.01 * np.nan_to_num(np.abs(changes)).max(axis=0)
    moves = half != 0
    is_total = (moves.sum() >= 8 and (np.abs(each - half) <= tolerance)[moves].mean() > 0.9 for each in changes)
    return next((nth for nth, found in enumerate(is_total) if found), None)


def in_size(source: Extraction, names: list[str], kind: Kind, unit: str | None) -> Oddity | None:
    """Among many, one that is far too large gets a warning later instead."""
    if len(names) > MOST_COMPARED:
        return None
    sizes = np.array([_size(source, name, kind, unit) for name in names])
    if not sizes.any():
        return None
    largest, usual = int(sizes.argmax()), np.quantile(sizes[sizes > 0], 0.5, method="lower")
    if sizes[largest] > max(_SIZE_RATIO * usual, _LARGEST_HOME):
        return Oddity(largest, f"is {sizes[largest] / usual:,.0f} times as large as another")
    return None


def _size(source: Extraction, name: str, kind: Kind, asked: str | None) -> float:
    sample, unit = source.samples.of(name), asked or source.units.of(name, kind)
    values = np.diff(sample) if counters.keeps_rising(sample) else np.abs(sample)
    values = values[values > 0]
    return float(np.median(values)) * (units.parse(unit, kind).factor if unit else 1.0) if values.size else 0.0


def in_kind(source: Extraction, names: list[str], kind: Kind) -> Oddity | None:
    """Each is compared with the first."""
    first, first_unit = source.samples.of(names[0]), source.units.of(names[0], kind)
    for nth, name in enumerate(names[1:], start=1):
        sample, unit = source.samples.of(name), source.units.of(name, kind)
        if unit != first_unit:
            reason = f"is in {units.spelled(unit)}, and the first is not" if unit else "gives no unit"
            return Oddity(nth, reason, is_sure=bool(unit and first_unit))
        if counters.keeps_rising(sample) != counters.keeps_rising(first):
            return Oddity(nth if counters.keeps_rising(sample) else 0, "only rises", is_sure=True)
        if _holds_codes(sample) != _holds_codes(first):
            return Oddity(nth if _holds_codes(sample) else 0, "looks like ids, flags or row numbers")
    for (_, one), (nth, other) in itertools.combinations(enumerate(names[:MOST_COMPARED]), 2):
        if kind == "load" and _in_proportion(source.samples.of(one), source.samples.of(other)):
            return Oddity(nth, f"is in proportion to {one}, as a cost is")
    at_rest = (nth for nth, name in enumerate(names) if kind == "load" and _often_rests(source.samples.of(name)))
    return next((Oddity(nth, "is often 0 or empty, as export or one tariff is") for nth in at_rest), None)


def _holds_codes(sample: Floats) -> bool:
    """Whole numbers that count the rows, or that hardly differ. A steady load of a few kW is none of those."""
    different = np.unique(sample[~np.isnan(sample)])
    if len(sample) < 20 or not different.size or (different % 1).any():
        return False
    if len(different) == 1:
        return bool(different[0] > 10)
    return len(different) <= 4 or bool((np.abs(np.diff(sample)) == 1).all())


def _in_proportion(one: Floats, other: Floats) -> bool:
    if len(one) != len(other) or (known := ~np.isnan(one + other)).sum() < 20:
        return False
    one, other = one[known], other[known]
    if counters.keeps_rising(one) or not (np.ptp(one) and np.ptp(other)):
        return False
    return bool(np.corrcoef(one, other)[0, 1] > 0.995)


def _often_rests(sample: Floats) -> bool:
    """It starts and stops again and again, which a home that was empty for a while does not."""
    runs = np.abs(sample) > 0
    return bool(runs.mean() < 2 / 3 and np.diff(runs).sum() >= max(2, len(sample) // 250))
