"""Solve the critical steps on a changed network, each by itself.

Curves and rules act, but no inverter trips, and the homes ask for what they asked in the run.
"""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from cosim.studies.remedies.critical import Steps
from cosim.studies.remedies.design import Design
from grids.feeder import NetworkFeeder
from grids.flow.model import BRANCH_TABLES
from grids.flow.readout import HIGH, LOADING, LOW, UNBALANCE
from grids.limits import KINDS, ROUNDING, Limits, excesses
from grids.network import Network
from grids.solutions import Solution
from grids.sources import NetworkError, Remarks
from grids.sources.changes import apply
from grids.taps import apply_saved_taps
from scenarios.building.case import devices_rated_kw, equip
from scenarios.building.feeders import make_feeder
from scenarios.building.flexible.wiring import devices_on_own_phases
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.building.networks import changes_of, load_network
from scenarios.building.phases import with_moves
from scenarios.log import Log
from scenarios.schema.scenario import Scenario

UNSOLVED = 10_000.0  # its severity
_HALVINGS = 6


class Outcome(NamedTuple):
    """The last axis of the first three is the step."""

    severity: Floats  # by kind of limit; above 0 where it is broken
    withheld_kw: Floats
    battery_kw: Floats  # the network operator's
    voltage_excess_pu: Floats  # by bus index and side of the band, over all steps: 0 if it is kept, or no bus

    @property
    def holds(self) -> bool:
        return self.worst <= ROUNDING

    @property
    def worst(self) -> float:
        return float(self.severity.max())

    @property
    def total(self) -> float:
        """Of all that is broken."""
        return float(np.maximum(self.severity, 0).sum())


class Profile(NamedTuple):
    """The network's state in each step, which is the last axis."""

    buses: Ints  # that have supply
    levels: Floats  # by bus: the voltage of each phase, and then the unbalance
    idle_levels: Floats  # with no power at the homes
    loading_percent: dict[tuple[str, int], Floats]
    lowest: Floats  # the limits, by bus and level
    highest: Floats
    max_loading_percent: float


class Snapshots:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.neighbourhood = scenario, Neighbourhood(scenario)
        self.case = equip(self.neighbourhood, self.neighbourhood.cohorts, with_savings=False)
        assert self.case.network
        self.network: Network = self.case.network
        self.is_opendss = "spelling" in self.network.net.bus
        self._last: tuple[object, Neighbourhood] = ((), self.neighbourhood)

    def written(self, table: str, index: int) -> int | str:
        """An element as `feeder.changes` names it."""
        return self.network.name_of(table, index) if self.is_opendss else int(index)

    def on(self, design: Design) -> Neighbourhood:
        """The last network is kept, with its solver, for a design that differs only in phases or rules."""
        scenario = design.applied_to(self.scenario)
        key = (design.changes, design.values.get("feeder.tap_control"), design.values.get("feeder.battery"))
        if key != self._last[0]:
            self._last = key, self.neighbourhood.on_network(scenario, self._network(design, scenario))
        self._last[1].scenario = scenario
        return self._last[1]

    def _network(self, design: Design, scenario: Scenario) -> Network:
        assert scenario.feeder
        is_regulated = scenario.feeder.tap_control is not None
        if not design.changes and "feeder.tap_control" not in design.values:
            return self.network
        if self.is_opendss or is_regulated:
            return load_network(scenario.feeder, scenario._origin, Log())[0]
        net, remarks = copy.deepcopy(self.network.net), Remarks()  # far quicker than to open its source again
        for change in changes_of(scenario.feeder)[-len(design.changes) :]:
            apply(net, change, remarks)
            if change.tap_pos is not None:
                apply_saved_taps(net, remarks)
        return dataclasses.replace(self.network, net=net)

    def _feeder(self, design: Design) -> NetworkFeeder:
        around, homes, fleet = self.on(design), self.case.homes, self.case.fleet
        phases = with_moves(homes.phase.tolist(), homes.household.tolist(), around)
        devices = devices_on_own_phases(around.sources, around.network, self.case.cohorts, phases)
        rated_kw = devices_rated_kw(fleet.loads.equipment if fleet.loads else None, fleet.homes.batteries)
        made = make_feeder(
            around, phases, devices, homes.kwp.to_numpy(copy=True), homes.inverter_kva.to_numpy(copy=True), rated_kw
        )
        assert isinstance(made, NetworkFeeder)
        response = made.response._replace(protection=None)
        return NetworkFeeder(made.export_limit_kw, made.reference, response, made.surroundings, fast=made.is_fast)

    def _limits(self, feeder: NetworkFeeder) -> Limits:
        assert self.case.limits
        return self.case.limits.on(feeder.reference.circuit.model)

    def outcome(self, design: Design, steps: Steps) -> Outcome:
        feeder, count = self._feeder(design), len(steps.number)
        limits, row_of_bus = self._limits(feeder), feeder.reference.circuit.model.row_of_bus
        is_supplied, by_bus = (row_of_bus >= 0) & (row_of_bus < len(limits.max_vm_pu)), np.zeros((len(row_of_bus), 2))
        found = Outcome(np.full((len(KINDS), count), UNSOLVED), np.zeros(count), np.zeros(count), by_bus)
        for nth in range(count):
            solution = _solve(feeder, steps, nth, 1.0)
            if solution.flow:
                batch = solution.flow.results().batch
                found.severity[:, nth] = excesses(limits, batch).severity[:, 0]
                sides = batch.rows[HIGH, :, 0] - limits.max_vm_pu, limits.min_vm_pu - batch.rows[LOW, :, 0]
                by_bus[is_supplied] = np.fmax(by_bus[is_supplied], np.column_stack(sides)[row_of_bus[is_supplied]])
                found.withheld_kw[nth] = (steps.output_kw[nth] - solution.allowed_kw).sum()
            if feeder.battery:
                found.battery_kw[nth] = feeder.battery.kw[steps.number[nth]]
        return found

    def profile(self, design: Design, steps: Steps) -> Profile:
        """A step that has no solution is solved with less power, and scaled up again."""
        feeder = self._feeder(design)
        model, limits, network = feeder.reference.circuit.model, self._limits(feeder), self.on(design).network
        assert network
        buses = network.net.bus.index.to_numpy()
        buses = buses[model.row_of_bus[buses] < len(model.kv)]
        rows, by_step = model.row_of_bus[buses], []
        for nth in range(len(steps.number)):
            idle_levels, _ = _levels(_solve(feeder, steps, nth, 0.0), rows)
            for share in 0.5 ** np.arange(_HALVINGS):
                if (solution := _solve(feeder, steps, nth, share)).flow:
                    break
            levels, loading = _levels(solution, rows)
            by_step.append((idle_levels + (levels - idle_levels) / share, idle_levels, loading / share))
        levels, idle_levels, loading = (np.stack(each, axis=-1) for each in zip(*by_step, strict=True))
        is_low, phases = model.is_low_voltage_bus[rows], model.phases
        highest = np.column_stack(
            [*[limits.max_vm_pu[rows]] * phases, np.where(is_low, limits.max_unbalance_percent, np.inf)]
        )
        lowest = np.column_stack([*[limits.min_vm_pu[rows]] * phases, np.full(len(rows), -np.inf)])
        branches = model.branches
        by_branch = {
            (BRANCH_TABLES[table], element): own
            for table, element, own in zip(branches.table.tolist(), branches.element.tolist(), loading, strict=True)
            if table >= 0
        }
        return Profile(buses, levels, idle_levels, by_branch, lowest, highest, limits.max_loading_percent)


def _solve(feeder: NetworkFeeder, steps: Steps, nth: int, share: float) -> Solution:
    if feeder.battery:
        feeder.battery.stored_kwh = feeder.battery.rating.rest_kwh
    powers = (share * each[nth] for each in (steps.load_kw, steps.load_kvar, steps.pv_kw, steps.output_kw))
    load_kw, load_kvar, pv_kw, output_kw = powers
    devices_kw = share * steps.devices_kw[nth] if steps.devices_kw.size else None
    return feeder.solve(int(steps.number[nth]), load_kw, load_kvar, pv_kw, output_kw, devices_kw)


def _levels(solution: Solution, rows: Ints) -> tuple[Floats, Floats]:
    """By row and level, and each branch's loading."""
    if not (results := solution.results):
        raise NetworkError("it has no solution even with next to no power at the homes. Check it with `cosim check`.")
    is_wired: Bools = results.batch.model.is_wired[rows]
    vm_pu = np.where(is_wired, np.abs(results.batch.phase_voltages()[rows, :, 0]), np.nan)
    return np.column_stack([vm_pu, results.rows[UNBALANCE, rows]]), results.branches[LOADING].copy()
