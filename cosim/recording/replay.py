"""Run the homes again with other batteries, to see what a figure owes to the starting charge or to wear.

The network takes no part: fixed export limits and inverter ratings hold, and nothing else. So only the difference
between two replays is ever used.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.fleet import Fleet, Outcome, Reply
from scenarios.building.case import Case

_GRID_KW, _LOAD_KW = Outcome._fields.index("grid_kw"), Outcome._fields.index("load_kw")


class Meters(NamedTuple):
    """Of one step, by home."""

    grid_kw: Floats
    no_battery_kw: Floats


def replay(case: Case, fleet: Fleet) -> Iterator[Meters]:
    """`fleet` is one of `case.another_fleet`, and holds the state after each step."""
    limit_kw, most_kw = case.feeder.export_limit_kw, fleet.homes.max_output_kw
    none, nobody, unknown = np.zeros_like(limit_kw), np.zeros(len(limit_kw), np.bool_), np.full_like(limit_kw, np.nan)
    for step in range(case.timeline.steps):
        load_kw, _, _, output_kw = fleet.offer(step, unknown, limit_kw)
        ceiling_kw = np.minimum(load_kw + limit_kw, most_kw)
        outcome = fleet.settle(Reply(np.minimum(output_kw, ceiling_kw), none, unknown, limit_kw, nobody, nobody))
        yield Meters(outcome[_GRID_KW].copy(), outcome[_LOAD_KW] - np.minimum(fleet.output_alone_kw, ceiling_kw))
