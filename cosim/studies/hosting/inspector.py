"""Find where solved steps break the study's limits, and name the places."""

import copy
import math
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from grids.feeder import NetworkFeeder
from grids.flow.flow_results import BatchResults
from grids.flow.model import BRANCH_TABLES
from grids.limits import KINDS, LINE_OVERLOAD, OVERVOLTAGE, TRAFO_OVERLOAD, Excesses, excesses, value_at
from grids.screen import Screen
from grids.solutions import Solutions
from scenarios.building.case import Case
from scenarios.building.limits import StatedLimits

_OVERLOADS = (TRAFO_OVERLOAD, LINE_OVERLOAD)
Place = tuple[str, int]  # a table of the network, and a row of it


class Breach(NamedTuple):
    limit: str
    element: str  # a table of the network
    row: int | None
    value: float
    step: int | None


class Findings(NamedTuple):
    """By step."""

    breaches: dict[int, Breach]
    binding: dict[int, Place]  # for which output was held back


class Inspector:
    """It serves every uptake that leaves the homes on the same phases."""

    def __init__(self, case: Case, feeder: NetworkFeeder, limits: StatedLimits) -> None:
        assert case.network
        self.circuit = circuit = feeder.reference.circuit
        self._max_rise_pu = case.scenario.hosting.max_rise_pu
        self._model = model = circuit.model
        buses = case.network.net.bus.index
        self._buses = buses[np.isin(model.row_of_bus[buses], np.flatnonzero(model.is_low_voltage_bus))].to_numpy()
        self._rows = model.row_of_bus[self._buses]
        self._bus_of_row = dict(zip(self._rows[::-1].tolist(), self._buses[::-1].tolist(), strict=True))  # the first
        self._limits, self._results = limits.on(model), BatchResults(circuit)
        quiet = feeder.quiet_limits(self._limits)
        self.screen = Screen(circuit, quiet, self._max_rise_pu) if quiet else None
        self._loads_alone, self._results_alone = None, BatchResults(circuit)
        if self._max_rise_pu:
            reference, unlimited = copy.deepcopy(feeder.reference), np.full(len(case.homes), np.inf)
            self._loads_alone = NetworkFeeder(
                unlimited, reference, surroundings=feeder.surroundings, fast=feeder.is_fast, moves_taps=False
            )

    def examine(
        self,
        steps: Ints,
        load_kw: Floats,
        load_kvar: Floats,
        solutions: Solutions,
        most: int,
        is_withheld: Bools | None = None,
    ) -> Findings:
        """The arrays have a row for each of `steps`. It may stop once it has found the first `most` breaches."""
        found = Findings({}, {})
        for rows, results in solutions.each_batch(self._results):
            excess = excesses(self._limits, results)
            if is_withheld is not None:
                for nth in np.flatnonzero(is_withheld[rows]).tolist():
                    is_thermal = solutions.is_thermal[rows[nth]].any()
                    found.binding[steps[rows[nth]]] = self._what_binds(excess, nth, is_thermal=is_thermal)
            found.breaches.update(self._rises(steps[rows], load_kw[rows], load_kvar[rows], results))
            for nth in np.flatnonzero(excess.broken.any(axis=0)).tolist():
                step, kind = int(steps[rows[nth]]), int(excess.broken[:, nth].argmax())
                place, name = excess.place[kind, nth], "loading" if kind in _OVERLOADS else KINDS[kind]
                found.breaches[step] = Breach(
                    name, *self._named(kind, place), value_at(results, kind, place, nth), step
                )
            if len(found.breaches) >= most:
                break
        for step in steps[np.flatnonzero(~solutions.converged)].tolist():
            found.breaches[step] = Breach("no solution", "", None, math.nan, step)
        return found

    def _what_binds(self, excess: Excesses, nth: int, *, is_thermal: bool) -> Place:
        """Output is held back for the highest loading, or else for the highest voltage."""
        kind = max(_OVERLOADS, key=lambda each: excess.amount[each, nth]) if is_thermal else OVERVOLTAGE
        return self._named(kind, excess.place[kind, nth])

    def _named(self, kind: int, place: int) -> Place:
        if kind not in _OVERLOADS:
            return "bus", self._bus_of_row[place]
        branches = self._model.branches
        return BRANCH_TABLES[branches.table[place]], int(branches.element[place])

    def _rises(self, steps: Ints, load_kw: Floats, load_kvar: Floats, results: BatchResults) -> dict[int, Breach]:
        if not (self._loads_alone and self._max_rise_pu):
            return {}
        none, self._loads_alone.taps = np.zeros_like(load_kw), results.model.taps
        alone = self._loads_alone.solve_steps(steps, load_kw, load_kvar, none, none)
        with_homes, rises = np.abs(results.phase_voltages()[self._rows]), {}
        for solved, without in alone.each_batch(self._results_alone):
            rise_pu = (with_homes[:, :, solved] - np.abs(without.phase_voltages()[self._rows])).max(axis=1)
            for step, by_bus in zip(steps[solved].tolist(), rise_pu.T, strict=True):
                if by_bus[worst := by_bus.round(12).argmax()] > self._max_rise_pu:
                    bus = self._bus_of_row[self._rows[worst]]
                    rises[step] = Breach("voltage rise", "bus", bus, float(by_bus[worst]), step)
        return rises
