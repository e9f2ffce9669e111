"""Run one uptake through mosaik, for only as long as it keeps the limits."""

import contextlib
import copy
import math
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.simulators.base import Offer
from cosim.simulators.world import simulate
from grids.feeder import NetworkFeeder, Solution
from grids.flow.model import BRANCH_TABLES
from grids.flow.survey import HIGH, LOADING, LOW, UNBALANCE, Survey
from scenarios.case import Case

_ROUNDING = 1e-9
_BY_NETWORK = [Outcome._fields.index(f"curtailed_{cause}_kw") for cause in ("voltage", "thermal", "trip")]


class Breach(NamedTuple):
    limit: str
    element: str  # a table of the network
    row: int | None
    value: float
    step: int | None


class Verdict(NamedTuple):
    pv_homes: int
    kwp: float
    curtailed_share: float  # by the network
    breach: Breach | None


class _Decided(Exception):
    """The rest of the run cannot change the verdict."""


def judge(case: Case) -> Verdict:
    watch = _Watch(case)
    with contextlib.suppress(_Decided):
        simulate(case, watch.homes, watch.feeder)
    share = watch.lost_kw.sum() / watch.available_kw if watch.available_kw else 0.0
    return Verdict(int((case.homes.kwp > 0).sum()), float(case.homes.kwp.sum()), share, watch.breach)


class _Watch:
    def __init__(self, case: Case) -> None:
        assert isinstance(case.feeder, NetworkFeeder)
        assert case.network
        self._case, self._keys, feeder = case, case.scenario.hosting, case.feeder
        self._model, steps, pv = feeder.reference.circuit.model, case.timeline.steps, case.fleet.homes.pv_kw
        buses = case.network.net.bus.index
        self._buses = buses[np.isin(self._model.row_of_bus[buses], np.flatnonzero(self._model.is_low_voltage_bus))]
        self._rows = self._model.row_of_bus[self._buses]
        self._spare_steps = math.floor(self._keys.tolerated_time_share * steps + _ROUNDING)
        self._loads_alone = None
        if self._keys.max_rise_pu:
            reference, around = copy.deepcopy(feeder.reference), feeder.surroundings
            self._loads_alone = NetworkFeeder(
                feeder.export_limit_kw, reference, surroundings=around, fast=feeder.is_fast
            )
        self.available_kw = float(pv.values[:, :steps].sum(axis=1)[pv.row].sum())  # both are sums over the steps
        self.lost_kw = np.zeros(len(case.homes))
        self.breach: Breach | None = None

    def homes(self, step: int, outcome: Floats) -> None:
        self.lost_kw += outcome[_BY_NETWORK].sum(axis=0)
        if self.lost_kw.sum() > (self._keys.tolerated_curtailment_share + _ROUNDING) * self.available_kw:
            bus = int(self._case.homes.bus[self.lost_kw.argmax()])
            self.breach = Breach("curtailment", "bus", bus, math.nan, None)
            raise _Decided

    def feeder(self, step: int, offer: Offer, solution: Solution, pv_alone_kw: Floats) -> None:
        if breach := self._breach(step, offer, solution):
            self._spare_steps -= 1
            if self._spare_steps < 0:
                self.breach = breach
                raise _Decided

    def _breach(self, step: int, offer: Offer, solution: Solution) -> Breach | None:
        keys, reading, survey = self._keys, solution.reading, solution.survey
        if survey is None:
            return Breach("no solution", "", None, math.nan, step)
        if reading.vm_max_pu > keys.max_vm_pu + _ROUNDING:
            return self._at_bus("overvoltage", survey.rows[HIGH], step)
        if reading.vm_min_pu < keys.min_vm_pu - _ROUNDING:
            return self._at_bus("undervoltage", survey.rows[LOW], step, sign=-1)
        if np.fmax(reading.line_loading_percent, reading.trafo_loading_percent) > keys.max_loading_percent + _ROUNDING:
            branch, branches = np.nanargmax(survey.branches[LOADING]), self._model.branches
            place = BRANCH_TABLES[branches.table[branch]], int(branches.element[branch])
            return Breach("loading", *place, survey.branches[LOADING, branch], step)
        if reading.unbalance_percent > keys.max_unbalance_percent:
            return self._at_bus("unbalance", survey.rows[UNBALANCE], step)
        return self._rise(step, offer, survey)

    def _rise(self, step: int, offer: Offer, survey: Survey) -> Breach | None:
        if not (self._loads_alone and self._keys.max_rise_pu):
            return None
        none = np.zeros_like(offer.load_kw)
        if (alone := self._loads_alone.solve(step, offer.load_kw, offer.load_kvar, none, none).survey) is None:
            return None
        with_homes, without = (np.abs(each.voltage @ self._model.to_phases.T) for each in (survey, alone))
        worst = self._at_bus("voltage rise", (with_homes - without).max(axis=1), step)
        return worst if worst.value > self._keys.max_rise_pu else None

    def _at_bus(self, limit: str, by_row: Floats, step: int, sign: int = 1) -> Breach:
        values = by_row[self._rows]
        worst = (sign * values).round(12).argmax()
        return Breach(limit, "bus", int(self._buses[worst]), float(values[worst]), step)
