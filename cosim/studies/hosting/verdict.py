"""Run one uptake through mosaik, for only as long as it keeps the limits."""

import contextlib
import copy
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.simulators.base import Offer
from cosim.simulators.world import simulate
from grids.feeder import NetworkFeeder, Solution
from grids.flow.flow_results import FlowResults
from grids.flow.model import BRANCH_TABLES
from grids.limits import KINDS, LINE_OVERLOAD, OVERVOLTAGE, TRAFO_OVERLOAD, breaches
from grids.limits import Breach as StepBreach
from scenarios.building.case import Case
from scenarios.building.limits import StatedLimits

_ROUNDING = 1e-9
_OVERLOADS = (TRAFO_OVERLOAD, LINE_OVERLOAD)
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


def judge(case: Case, limits: StatedLimits) -> Verdict:
    referee = _Referee(case, limits)
    with contextlib.suppress(_Decided):
        simulate(case, referee.homes, referee.feeder)
    share = referee.lost_kw.sum() / referee.available_kw if referee.available_kw else 0.0
    return Verdict(int((case.homes.kwp > 0).sum()), float(case.homes.kwp.sum()), share, referee.breach)


class _Referee:
    def __init__(self, case: Case, limits: StatedLimits) -> None:
        assert isinstance(case.feeder, NetworkFeeder)
        assert case.network
        self._case, self._keys, feeder = case, case.scenario.hosting, case.feeder
        self._model, steps, pv = feeder.reference.circuit.model, case.timeline.steps, case.fleet.homes.pv_kw
        buses = case.network.net.bus.index
        self._buses = buses[np.isin(self._model.row_of_bus[buses], np.flatnonzero(self._model.is_low_voltage_bus))]
        self._rows = self._model.row_of_bus[self._buses]
        self._limits = limits.on(self._model)
        self._spare_steps = math.floor(self._keys.tolerated_time_share * steps + _ROUNDING)
        self._loads_alone = None
        if self._keys.max_rise_pu:
            reference = copy.deepcopy(feeder.reference)
            self._loads_alone = NetworkFeeder(
                feeder.export_limit_kw, reference, surroundings=feeder.surroundings, fast=feeder.is_fast
            )
        self.available_kw = float(pv.values[:, :steps].sum(axis=1)[pv.row].sum())  # both are sums over the steps
        self.lost_kw = np.zeros(len(case.homes))
        self._withheld_kw: defaultdict[tuple[str, int], float] = defaultdict(float)  # by the place that bound
        self.breach: Breach | None = None

    def homes(self, step: int, outcome: Floats) -> None:
        self.lost_kw += outcome[_BY_NETWORK].sum(axis=0)
        if self.lost_kw.sum() > (self._keys.tolerated_curtailment_share + _ROUNDING) * self.available_kw:
            element, row = max(self._withheld_kw, key=self._withheld_kw.__getitem__, default=("", None))
            self.breach = Breach("curtailment", element, row, math.nan, None)
            raise _Decided

    def feeder(self, step: int, offer: Offer, solution: Solution, pv_alone_kw: Floats) -> None:
        self._note_what_binds(offer, solution)
        if breach := self._breach(step, offer, solution):
            self._spare_steps -= 1
            if self._spare_steps < 0:
                self.breach = breach
                raise _Decided

    def _breach(self, step: int, offer: Offer, solution: Solution) -> Breach | None:
        if (results := solution.results) is None:
            return Breach("no solution", "", None, math.nan, step)
        if not (found := breaches(self._limits, results)):
            return self._rise(step, offer, results)
        worst = found[0]
        return Breach(
            "loading" if worst.kind in _OVERLOADS else KINDS[worst.kind], *self._place_of(worst), worst.value, step
        )

    def _note_what_binds(self, offer: Offer, solution: Solution) -> None:
        """Output is held back for the highest loading, or else for the highest voltage."""
        withheld_kw = (self._case.feeder.under_rule_kw(offer.load_kw, offer.output_kw) - solution.allowed_kw).sum()
        if withheld_kw > _ROUNDING and (results := solution.results):
            kinds = _OVERLOADS if solution.is_thermal.any() else (OVERVOLTAGE,)
            nearest = [each for each in breaches(self._limits, results, -np.inf) if each.kind in kinds]
            self._withheld_kw[self._place_of(max(nearest, key=lambda each: each.value))] += withheld_kw

    def _place_of(self, breach: StepBreach) -> tuple[str, int]:
        if breach.kind not in _OVERLOADS:
            return "bus", self._bus_of(breach.place)
        branches = self._model.branches
        return BRANCH_TABLES[branches.table[breach.place]], int(branches.element[breach.place])

    def _rise(self, step: int, offer: Offer, results: FlowResults) -> Breach | None:
        if not (self._loads_alone and self._keys.max_rise_pu):
            return None
        none = np.zeros_like(offer.load_kw)
        if (alone := self._loads_alone.solve(step, offer.load_kw, offer.load_kvar, none, none).results) is None:
            return None
        with_homes, without = (np.abs(each.voltage @ self._model.to_phases.T) for each in (results, alone))
        rise_pu = (with_homes - without).max(axis=1)
        row = self._rows[rise_pu[self._rows].round(12).argmax()]
        if rise_pu[row] <= self._keys.max_rise_pu:
            return None
        return Breach("voltage rise", "bus", self._bus_of(row), float(rise_pu[row]), step)

    def _bus_of(self, row: int) -> int:
        return int(self._buses[self._rows == row][0])
