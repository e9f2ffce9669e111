"""The homes' loads and PV output had they no batteries, where a plan for their loads counts on the battery.

Those loads are planned again without it, chunk by chunk beside the run and with no network. Where the network held
their export back in the run, it is held to the same here.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.recording.replay import replay
from scenarios.building.case import Case
from scenarios.building.controllers import loads_follow_battery

_ROUNDING_KW = 1e-9


class Alone(NamedTuple):
    """A row per step, and a column per home."""

    load_kw: Floats
    pv_kw: Floats


class NoBatteries:
    def __init__(self, case: Case) -> None:
        self._case, self._follows = case, np.zeros(len(case.homes), dtype=np.bool_)
        for cohort in case.cohorts:
            self._follows[cohort.homes] = loads_follow_battery(cohort.group)
        # A replay is never dimmed, so the dimming's effect would count as the battery's.
        is_replayed = self._follows.any() and case.scenario.dimming.rule == "none"
        self._fleet = case.fleet_without_batteries() if is_replayed else None

    def of(self, first_step: int, chunk: Outcome, pv_alone_kw: Floats) -> Alone:
        """`pv_alone_kw` is the output without batteries beside the run's own loads. Call it for each chunk in turn."""
        if self._fleet is None:
            return Alone(chunk.load_kw, pv_alone_kw)
        parts = list(replay(self._case, self._fleet, first_step + len(pv_alone_kw)))
        load_kw = np.vstack([each.load_kw for each in parts])
        pv_kw = load_kw - np.vstack([each.grid_kw for each in parts])
        was_held = pv_alone_kw < chunk.pv_available_kw - _ROUNDING_KW
        pv_kw = np.where(was_held, np.clip(pv_alone_kw + load_kw - chunk.load_kw, 0, np.maximum(pv_kw, 0)), pv_kw)
        return Alone(np.where(self._follows, load_kw, chunk.load_kw), np.where(self._follows, pv_kw, pv_alone_kw))
