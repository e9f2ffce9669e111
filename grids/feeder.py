"""The feeder's half of a time step: apply the rule, then find where inverters and voltages agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grids import MAX_LOW_VOLTAGE_KV
from grids.arrays import Bools, Floats
from grids.flow.base import Conditions, Flow
from grids.flow.circuit import Circuit
from grids.flow.fast import FastFlow
from grids.flow.flow_results import FlowResults, Reading
from grids.flow.reference import PandapowerFlow
from grids.inverters.curves import Inverters
from grids.inverters.trip import Protection, Trips
from grids.inverters.voltage_loop import VoltageLoop
from grids.rules import Decision, Rule
from grids.rules.areas import groups_of_rows
from grids.step_solver import NO_READING, StepSolver
from grids.surroundings import Surroundings

_AT_LIMIT_KW = 1e-7


class Solution(NamedTuple):
    """By home, and valid until the next step is solved. Output is PV plus discharge, less charge."""

    allowed_kw: Floats
    inverter_kvar: Floats  # absorbed
    vm_pu: Floats
    export_limit_kw: Floats  # as far as the homes are told
    is_thermal: Bools  # a loading holds the output back
    is_tripped: Bools
    flow: Flow | None = None  # if there is a network, and it was solved
    converged: bool = True
    limits_held: bool = True  # those of a rule that watches the network

    @property
    def reading(self) -> Reading:
        return self.flow.read() if self.flow else NO_READING

    @property
    def results(self) -> FlowResults | None:
        return self.flow.results() if self.flow else None


class Response(NamedTuple):
    """Whatever answers the state of the network."""

    rule: Callable[[Circuit], Rule] | None = None
    inverters: Inverters | None = None
    protection: Protection | None = None
    reactive_when_idle: bool = False

    @property
    def answers_the_network(self) -> bool:
        return bool(self.rule or self.inverters or self.protection)


class Feeder:
    """Homes under a fixed export limit, with no network between them."""

    has_memory = False  # so that no step may be skipped

    def __init__(self, export_limit_kw: Floats) -> None:
        self.export_limit_kw = export_limit_kw
        self.counts: dict[str, int] = {}
        none, nobody = np.zeros_like(export_limit_kw), np.zeros(len(export_limit_kw), dtype=np.bool_)
        self.unsolved = Solution(none, none, np.full_like(none, np.nan), export_limit_kw, nobody, nobody)

    def solve(self, step: int, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats) -> Solution:
        return self.unsolved._replace(allowed_kw=self.under_rule_kw(load_kw, output_kw))

    def under_rule_kw(self, load_kw: Floats, output_kw: Floats) -> Floats:
        """What the fixed export limit alone leaves of each output."""
        return np.minimum(output_kw, load_kw + self.export_limit_kw)


class NetworkFeeder(Feeder):
    """Homes on a network. A step that cannot be solved has no voltages, and its inverters follow no curves."""

    def __init__(
        self,
        export_limit_kw: Floats,
        reference: PandapowerFlow,
        response: Response = Response(),  # noqa: B008, as it cannot be changed
        surroundings: Surroundings | None = None,
        *,
        fast: bool = True,
    ) -> None:
        super().__init__(export_limit_kw)
        self.reference, self.response, self.surroundings, self.is_fast = reference, response, surroundings, fast
        self.counts = {"failed_steps": 0, "pandapower_fallback_steps": 0}
        circuit = reference.circuit
        loop = response.inverters and VoltageLoop(circuit, response.inverters)
        self._solver = StepSolver(FastFlow(circuit), reference, loop) if fast else StepSolver(reference, None, loop)
        self._rule = response.rule(circuit) if response.rule else None
        if self._rule:
            self.counts |= {"unmet_limit_steps": 0, "loose_limit_steps": 0}
        areas = groups_of_rows(circuit, circuit.model.kv > MAX_LOW_VOLTAGE_KV)[circuit.home_rows]
        self._trips = response.protection and Trips(response.protection, areas)
        self._everyone = ~self.unsolved.is_tripped
        self.has_memory = self._trips is not None

    def conditions(self, step: int) -> Conditions | None:
        return self.surroundings and self.surroundings.at(step)

    def solve(self, step: int, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats) -> Solution:
        solver, trips, wanted_kw = self._solver, self._trips, self.under_rule_kw(load_kw, output_kw)
        awake = self._everyone if self.response.reactive_when_idle else np.logical_or(pv_kw, output_kw)
        while True:
            if trips and trips.is_off.any():
                wanted_kw, awake = np.where(trips.is_off, np.minimum(wanted_kw, 0), wanted_kw), awake & ~trips.is_off
            solver.begin(self.conditions(step), load_kw, load_kvar, wanted_kw, awake)
            solver.run()
            decision = self._rule.decide(solver) if self._rule and not self._rule.areas.hold(solver) else None
            if not (trips and solver.solved and trips.trip_worst(solver.flow.vm_pu, solver.is_running)):
                break
        solution = self._solution(decision)
        if trips:
            solution = solution._replace(is_tripped=trips.is_off)
            trips.end_step(solution.vm_pu)
        return solution

    def _solution(self, decision: Decision | None) -> Solution:
        solver, rest = self._solver, self.unsolved
        if not solver.solved:
            self.counts["failed_steps"] += 1
            return rest._replace(allowed_kw=solver.output_kw, converged=False)
        self.counts["pandapower_fallback_steps"] += solver.fell_back
        solution = Solution(
            solver.output_kw,
            solver.kvar,
            solver.flow.vm_pu,
            rest.export_limit_kw,
            rest.is_thermal,
            rest.is_tripped,
            solver.flow,
        )
        if not (decision and self._rule):
            return solution
        limits_held = self._rule.areas.hold(solver)
        self.counts["unmet_limit_steps"] += not limits_held
        self.counts["loose_limit_steps"] += not decision.is_tight
        return solution._replace(
            export_limit_kw=decision.limit_kw if self._rule.is_published else self.export_limit_kw,
            is_thermal=decision.is_thermal & (solver.output_kw - solver.load_kw >= decision.limit_kw - _AT_LIMIT_KW),
            limits_held=limits_held,
        )
