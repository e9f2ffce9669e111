"""The feeder's half of a time step: apply the rule, then find where inverters and voltages agree.

`solve` takes one step. `solve_steps` gives the same answers to many: it solves them in a batch, and goes back to
`solve` for those in which a rule or a trip may act.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grids import MAX_LOW_VOLTAGE_KV
from grids.arrays import Bools, Floats, Ints
from grids.batch_solver import Batch, BatchSolver
from grids.flow.base import Conditions
from grids.flow.circuit import Circuit
from grids.flow.fast import FastFlow
from grids.flow.flow_results import BatchResults
from grids.flow.reference import PandapowerFlow
from grids.inverters.curves import Inverters
from grids.inverters.steps import Asked
from grids.inverters.trip import Protection, Trips
from grids.inverters.voltage_loop import VoltageLoop
from grids.limits import Limits, excesses
from grids.rules import Decision, Rule
from grids.rules.areas import groups_of_rows
from grids.screen import MAX_NODES, Screen
from grids.solutions import Assumed, Solution, Solutions
from grids.step_solver import ROUNDING_KW, StepSolver
from grids.surroundings import Surroundings

_AT_LIMIT_KW = 1e-7
_MOST_ALONE = 100  # steps in one answer that are solved one by one, which Ctrl-C must wait for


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
    is_stepwise = False  # whether it takes only blocks of one step

    def __init__(self, export_limit_kw: Floats) -> None:
        self.export_limit_kw = export_limit_kw
        self.counted: dict[str, list[int]] = {}  # the steps that failed or needed a fallback, by kind
        none, nobody = np.zeros_like(export_limit_kw), np.zeros(len(export_limit_kw), dtype=np.bool_)
        self.unsolved = Solution(none, none, np.full_like(none, np.nan), export_limit_kw, nobody, nobody)

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(steps) for name, steps in self.counted.items()}

    def solve(self, step: int, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats) -> Solution:
        return self.unsolved._replace(allowed_kw=self.under_rule_kw(load_kw, output_kw))

    def solve_steps(
        self,
        steps: Ints,
        load_kw: Floats,
        load_kvar: Floats,
        pv_kw: Floats,
        output_kw: Floats,
        assumed: Assumed | None = None,
    ) -> Solutions:
        """The arrays have a row per step. With `assumed`, it stops at the first step that upsets that, or sooner."""
        solutions = self._unsolved_steps(self.under_rule_kw(load_kw, output_kw))
        if assumed and (is_upset := assumed.is_upset(solutions, slice(None))).any():
            return solutions.first(int(is_upset.argmax()) + 1)
        return solutions

    def _unsolved_steps(self, allowed_kw: Floats) -> Solutions:
        steps = len(allowed_kw)
        return Solutions(
            allowed_kw=allowed_kw,
            inverter_kvar=np.zeros(allowed_kw.shape),
            vm_pu=np.full(allowed_kw.shape, np.nan),
            export_limit_kw=self.export_limit_kw[None].repeat(steps, axis=0),
            is_thermal=np.zeros(allowed_kw.shape, dtype=np.bool_),
            is_tripped=np.zeros(allowed_kw.shape, dtype=np.bool_),
            converged=np.ones(steps, dtype=np.bool_),
            limits_held=np.ones(steps, dtype=np.bool_),
            is_cleared=np.zeros(steps, dtype=np.bool_),
        )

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
        self.counted, self.is_stepwise = {"failed_steps": [], "pandapower_fallback_steps": []}, not fast
        self.screen: Screen | None = None  # for `quiet_limits`; the steps that it clears get no power flow
        self._circuit = circuit = reference.circuit
        self._rule = response.rule(circuit) if response.rule else None
        if self._rule:
            self.counted |= {"unmet_limit_steps": [], "loose_limit_steps": []}
        self._trips = None
        if response.protection:
            areas = groups_of_rows(circuit, circuit.model.kv > MAX_LOW_VOLTAGE_KV)[circuit.home_rows]
            self._trips = Trips(response.protection, areas)
        self.has_memory = self._trips is not None

    @functools.cached_property
    def _solver(self) -> StepSolver:
        loop = self.response.inverters and VoltageLoop(self._circuit, self.response.inverters)
        if self.is_fast:
            return StepSolver(FastFlow(self._circuit), self.reference, loop)
        return StepSolver(self.reference, None, loop)

    @functools.cached_property
    def batch_solver(self) -> BatchSolver:
        return BatchSolver(self._circuit, self.response.inverters)

    @functools.cached_property
    def _results(self) -> BatchResults:
        return BatchResults(self._circuit)

    def quiet_limits(self, limits: Limits) -> Limits | None:
        """`limits`, tightened to where the rule or a trip would act. None if a screen is of no use on this feeder."""
        is_large = len(self._circuit.drawing_nodes) > MAX_NODES
        if not self.is_fast or is_large or (self._trips and self._trips.needs_every_voltage):
            return None
        max_vm_pu, max_percent = limits.max_vm_pu.copy(), limits.max_loading_percent
        if self._rule:
            own = self._rule.areas.limits
            max_vm_pu, max_percent = np.minimum(max_vm_pu, own.max_vm_pu), min(max_percent, own.max_loading_percent)
        if self.response.protection:
            np.minimum.at(max_vm_pu, self._circuit.home_rows, self.response.protection.above_pu)
        return limits._replace(max_vm_pu=max_vm_pu, max_loading_percent=max_percent)

    def conditions_in(self, steps: Ints) -> Conditions | None:
        return self.surroundings and self.surroundings.in_steps(steps)

    def conditions(self, step: int) -> Conditions | None:
        return self.surroundings and self.surroundings.at(step)

    def solve(self, step: int, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats) -> Solution:
        solver, trips, wanted_kw = self._solver, self._trips, self.under_rule_kw(load_kw, output_kw)
        awake = self._awake(pv_kw, output_kw)
        while True:
            if trips and trips.is_off.any():
                wanted_kw, awake = np.where(trips.is_off, np.minimum(wanted_kw, 0), wanted_kw), awake & ~trips.is_off
            solver.begin(self.conditions(step), load_kw, load_kvar, wanted_kw, awake)
            solver.run()
            decision = self._rule.decide(solver) if self._rule and not self._rule.areas.hold(solver) else None
            if not (trips and solver.solved and trips.trip_worst(solver.flow.vm_pu, solver.is_running)):
                break
        solution = self._solution(step, decision)
        if trips:
            solution = solution._replace(is_tripped=trips.is_off)
            trips.end_step(solution.vm_pu)
        return solution

    def solve_steps(
        self,
        steps: Ints,
        load_kw: Floats,
        load_kvar: Floats,
        pv_kw: Floats,
        output_kw: Floats,
        assumed: Assumed | None = None,
    ) -> Solutions:
        if len(steps) == 1 or self.is_stepwise:
            return Solutions.of_one(self.solve(int(steps[0]), load_kw[0], load_kvar[0], pv_kw[0], output_kw[0]))
        solutions, is_plain = self.solve_plain_steps(steps, load_kw, load_kvar, pv_kw, output_kw)
        trips, row, alone = self._trips, 0, 0
        is_upset = assumed.is_upset(solutions, slice(None)) if assumed else np.zeros(len(steps), dtype=np.bool_)
        pauses = np.append(np.flatnonzero(~is_plain | is_upset), len(steps))
        while row < len(steps):
            if is_plain[row] and (trips is None or trips.is_calm):
                end = max(pauses[np.searchsorted(pauses, row)], row + 1)
                if trips:
                    trips.pass_calm_steps(solutions.vm_pu[row:end])
            else:
                end, alone, solutions.is_cleared[row] = row + 1, alone + 1, False
                solutions.put(
                    row, self.solve(int(steps[row]), load_kw[row], load_kvar[row], pv_kw[row], output_kw[row])
                )
                is_upset[row] = assumed is not None and assumed.is_upset(solutions, slice(row, end))[0]
            if is_upset[end - 1] or (assumed and alone == _MOST_ALONE):
                return solutions.first(end)
            row = end
        return solutions

    def solve_plain_steps(
        self, steps: Ints, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats
    ) -> tuple[Solutions, Bools]:
        """The answers of the batch, and the steps for which they hold as long as no inverter is off."""
        asked = self.asked(load_kw, load_kvar, pv_kw, output_kw)
        batch = self.batch_solver.solve(self.conditions_in(steps), asked, self.screen)
        solutions = self._unsolved_steps(batch.powers.output_kw)._replace(
            inverter_kvar=batch.powers.kvar, vm_pu=batch.vm_pu, is_cleared=batch.is_cleared, states=batch.states
        )
        return solutions, batch.is_cleared | self._is_left_alone(batch)

    def asked(self, load_kw: Floats, load_kvar: Floats, pv_kw: Floats, output_kw: Floats) -> Asked:
        return Asked(load_kw, load_kvar, self.under_rule_kw(load_kw, output_kw), self._awake(pv_kw, output_kw))

    def _is_left_alone(self, batch: Batch) -> Bools:
        """The solved steps in which neither the rule nor a trip has cause to act."""
        is_alone = batch.is_solved & self._trips.low_enough(batch.vm_pu) if self._trips else batch.is_solved.copy()
        if self._rule:
            for rows in self._results.each_batch(batch.states, np.flatnonzero(is_alone)):
                is_alone[rows] = ~excesses(self._rule.areas.limits, self._results).broken.any(axis=0)
        return is_alone

    def _awake(self, pv_kw: Floats, output_kw: Floats) -> Bools:
        if self.response.reactive_when_idle:
            return np.ones(pv_kw.shape, dtype=np.bool_)
        return (pv_kw > 0) | (np.abs(output_kw) > ROUNDING_KW)

    def _count(self, name: str, step: int, has_happened: bool) -> None:
        if has_happened:
            self.counted[name].append(step)

    def _solution(self, step: int, decision: Decision | None) -> Solution:
        solver, rest = self._solver, self.unsolved
        self._count("failed_steps", step, not solver.solved)
        if not solver.solved:
            return rest._replace(allowed_kw=solver.output_kw, converged=False)
        self._count("pandapower_fallback_steps", step, solver.fell_back)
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
        self._count("unmet_limit_steps", step, not limits_held)
        self._count("loose_limit_steps", step, not decision.is_tight)
        return solution._replace(
            export_limit_kw=decision.limit_kw if self._rule.is_published else self.export_limit_kw,
            is_thermal=decision.is_thermal & (solver.output_kw - solver.load_kw >= decision.limit_kw - _AT_LIMIT_KW),
            limits_held=limits_held,
        )
