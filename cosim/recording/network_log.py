"""What a run keeps of the network's side of each step."""

from typing import Any

import numpy as np
import pandas as pd

from agents.fleet import Outcome
from cosim import results
from cosim.analysis.compliance import Compliance
from grids.arrays import Complexes, Floats
from grids.audit import Audit
from grids.distance import impedance_ohm
from grids.feeder import NetworkFeeder, Solution
from grids.flow.circuit import Connections
from grids.flow.flow_results import Reading
from grids.limits import KINDS
from grids.sources import some
from grids.switches import SwitchCurrents, has_rated_switches
from grids.tally import Tally
from scenarios.building.case import Case

_BY_PHASE = ["vm_a_pu", "vm_b_pu", "vm_c_pu", "unbalance_percent"]


class NetworkLog:
    """`columns` are those that this run's network adds to `timeseries.parquet`."""

    def __init__(self, case: Case, feeder: NetworkFeeder) -> None:
        assert case.network
        assert case.scenario.feeder
        self._case, self._feeder, self._net, self._three_phase = (
            case,
            feeder,
            case.network.net,
            case.network.three_phase,
        )
        assert case.limits
        steps, inverters, model = case.timeline.steps, feeder.response.inverters, feeder.reference.circuit.model
        self._of_solution = ["inverter_kvar"] if inverters and inverters.has_reactive_power else []
        self._of_solution += ["export_limit_kw"] if case.scenario.curtailment.rule == "envelope" else []
        self.columns = self._of_solution + (_BY_PHASE if self._three_phase else [])
        self.audit, self._tally = Audit(steps), Tally(feeder.reference.circuit, case.limits.on(model))
        self._broken = np.zeros((steps, len(KINDS)), dtype=np.bool_)
        homes = Connections(case.homes.bus.tolist(), case.homes.phase.tolist())
        self._switches = SwitchCurrents(case.network, homes) if has_rated_switches(self._net) else None
        self._readings = np.full((steps, len(Reading._fields)), np.nan)
        self._converged, self._limits_held = np.zeros((2, steps), dtype=np.bool_)
        self._tripped = np.zeros(steps, dtype=np.int64)
        nominal = case.limits.en50160_nominal_pu
        self._compliance = Compliance(case.timeline, case.homes.phase.tolist(), nominal, three_phase=self._three_phase)

    @property
    def state_size(self) -> int:
        """The nodes whose voltage and power `record` keeps, so that another thread can work out the rest."""
        return self._feeder.reference.circuit.nodes.size if self._feeder.is_fast else 0

    def record(self, step: int, solution: Solution, planes: Floats, state: Complexes) -> None:
        """Fills in `planes`, which has a row for each of `columns`, and `state`."""
        flow = solution.flow
        self._converged[step], self._limits_held[step] = flow is not None, flow is not None and solution.limits_held
        if self._feeder.has_memory:
            self._tripped[step] = np.count_nonzero(solution.is_tripped)
        for row, name in enumerate(self._of_solution):
            planes[row] = getattr(solution, name)
        if flow is None:
            state[:] = planes[len(self._of_solution) :] = np.nan
        elif self._feeder.is_fast:
            state[0], state[1] = flow.voltage, flow.power
        else:
            self._readings[step] = flow.read()
            self._tally.add(flow.results(), self._broken[step])
            planes[len(self._of_solution) :] = flow.results().homes[: len(_BY_PHASE) * self._three_phase]

    def digest(self, first_step: int, chunk: Outcome, planes: Floats, states: Complexes) -> None:
        """Complete a chunk of steps."""
        steps, surroundings = slice(first_step, first_step + len(states)), self._feeder.surroundings
        by_phase = planes[len(self._of_solution) :]
        if self._feeder.is_fast:
            scale = surroundings.source_scale[steps] if surroundings else np.ones(len(states))
            self._tally.add_steps(states, scale, self._readings[steps], by_phase, self._broken[steps])
        self.audit.watch(first_step, self._readings[steps], chunk.grid_kw, chunk.grid_kvar, chunk.vm_pu)
        self._compliance.add(by_phase if self._three_phase else chunk.vm_pu[None])
        if self._switches:
            for row in np.flatnonzero(self._converged[steps]).tolist():
                conditions = self._feeder.conditions(first_step + row)
                self._switches.add(conditions, chunk.grid_kw[row], chunk.grid_kvar[row])

    def switch_warnings(self) -> list[str]:
        if not (overloads := self._switches.overloads() if self._switches else []):
            return []
        hours = self._case.timeline.step_hours
        each = [
            f"switch {switch.switch} carries up to {switch.highest_a:,.0f} A against its {switch.rated_a:,.0f} A, and "
            f"too much for {switch.steps * hours:,.4g} h"
            for switch in overloads
        ]
        return [f"Overloaded, though the limits judge only lines and transformers: {some(each, 3)}."]

    def by_step(self) -> dict[str, Any]:
        columns = dict(zip(Reading._fields, self._readings.T, strict=True)) | {"converged": self._converged}
        columns |= {f"is_{kind}": broken for kind, broken in zip(KINDS, self._broken.T, strict=True)}
        response, surroundings, keys = self._feeder.response, self._feeder.surroundings, self._case.scenario.feeder
        columns |= {"limits_held": self._limits_held} if response.rule else {}
        columns |= {"tripped_homes": self._tripped} if response.protection else {}
        has_series = surroundings and keys and not isinstance(keys.slack_vm_pu, float | None)
        return columns | ({"slack_vm_pu": surroundings.source_scale} if surroundings and has_series else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        """By file name."""
        return {
            results.COMPLIANCE: self._compliance.table(self._case.homes.household),
            results.BUSES: self._tally.buses(self._net),
            results.BRANCHES: self._tally.branches(self._net, self._case.timeline.step_hours),
        }

    def by_home(self, compliance: pd.DataFrame) -> dict[str, Any]:
        failed = ~compliance.complies.to_numpy().reshape(len(self._case.homes), -1)
        return {
            "impedance_ohm": impedance_ohm(self._feeder.reference.circuit),
            "en50160_failed_weeks": failed.sum(axis=1),
        }
