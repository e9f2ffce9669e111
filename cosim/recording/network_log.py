"""What a run keeps of the network's side of each step."""

from typing import Any

import numpy as np
import pandas as pd

from agents.fleet import Outcome
from cosim import results
from cosim.analysis.compliance import Compliance
from cosim.recording.neutral_log import NeutralLog
from cosim.recording.tap_log import TapLog
from grids.arrays import Floats, Ints
from grids.audit import Audit
from grids.distance import impedance_ohm
from grids.feeder import NetworkFeeder
from grids.flow.flow_results import BatchResults, Reading, States
from grids.flow.model import Connections
from grids.limits import KINDS, OVERVOLTAGE, ROUNDING, UNDERVOLTAGE, excesses
from grids.solutions import Solutions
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
        self._by_phase, circuit = slice(len(self._of_solution), len(self.columns)), feeder.reference.circuit
        self._neutrals = NeutralLog(circuit, steps) if case.network.has_neutral else None
        self.columns += ["neutral_v"] if self._neutrals else []
        self._taps = TapLog(model, steps, is_the_only_one=len(case.network.regulators) == 1)
        self._is_regulated = bool(case.network.regulators)
        self._limits, self._results = case.limits.on(model), BatchResults(feeder.reference.circuit)
        self.audit, self._tally = Audit(steps), Tally(feeder.reference.circuit, self._limits)
        self._excess = np.full((steps, len(KINDS)), np.nan)
        homes = Connections(case.homes.bus.tolist(), case.homes.phase.tolist())
        self._switches = (
            SwitchCurrents(case.network, homes, feeder.reference.others) if has_rated_switches(self._net) else None
        )
        self._readings = np.full((steps, len(Reading._fields)), np.nan)
        self._converged, self._limits_held = np.zeros((2, steps), dtype=np.bool_)
        self._tripped = np.zeros(steps, dtype=np.int64)
        nominal = case.limits.en50160_nominal_pu
        self._compliance = Compliance(case.timeline, circuit.own_readings, nominal)

    def new_states(self, steps: int) -> States:
        """Room for what `record` keeps, so that another thread can work out the rest."""
        circuit = self._feeder.reference.circuit
        voltage = np.empty((steps, len(circuit.open_voltage) if self._feeder.is_fast else 0), dtype=np.complex128)
        return States(voltage, np.empty(steps), np.empty(steps), np.empty((steps, len(circuit.model.taps)), np.int64))

    def record(self, first_step: int, solutions: Solutions, planes: Floats, states: States) -> None:
        """Fills in `planes`, which has one for each of `columns`, and `states`."""
        steps = slice(first_step, first_step + len(solutions.converged))
        self._converged[steps], self._limits_held[steps] = (
            solutions.converged,
            solutions.converged & solutions.limits_held,
        )
        if self._feeder.has_memory:
            self._tripped[steps] = solutions.is_tripped.sum(axis=1)
        for plane, name in enumerate(self._of_solution):
            planes[plane] = getattr(solutions, name)
        planes[len(self._of_solution) :] = np.nan
        if solutions.states:
            self._taps.moves[steps] = solutions.states.taps
        if self._feeder.is_fast and solutions.states:
            for kept, values in zip(states, solutions.states, strict=True):
                kept[:] = values
        elif solutions.flow:
            self._readings[first_step] = solutions.flow.read()
            self._add(first_step, np.array([0]), solutions.flow.results().batch, planes)

    def _add(self, first_step: int, rows: Ints, results: BatchResults, planes: Floats) -> None:
        self._tally.add(results)
        self._excess[first_step + rows] = excesses(self._limits, results).amount.T
        if self._three_phase:
            planes[self._by_phase, rows] = results.homes[:, :, : len(rows)].transpose(0, 2, 1)
        if self._neutrals:
            planes[-1, rows] = self._neutrals.add(first_step + rows, results)

    def digest(self, first_step: int, chunk: Outcome, planes: Floats, states: States) -> None:
        """Complete a chunk of steps."""
        steps, by_phase = slice(first_step, first_step + len(chunk.load_kw)), planes[self._by_phase]
        if self._feeder.is_fast:
            for rows in self._results.each_batch(states, np.flatnonzero(self._converged[steps])):
                self._readings[first_step + rows] = self._results.readings(states.injected_pu[rows])
                self._add(first_step, rows, self._results, planes)
        taps = self._taps.moves[steps]
        self.audit.watch(first_step, self._readings[steps], taps, chunk.grid_kw, chunk.grid_kvar, chunk.vm_pu)
        self._compliance.add(by_phase if self._three_phase else chunk.vm_pu[None])
        if self._switches:
            for row in np.flatnonzero(self._converged[steps]).tolist():
                conditions = self._feeder.conditions(first_step + row)
                self._switches.add(conditions, tuple(taps[row].tolist()), chunk.grid_kw[row], chunk.grid_kvar[row])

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
        columns |= {f"is_{kind}": excess > ROUNDING for kind, excess in zip(KINDS, self._excess.T, strict=True)}
        columns |= {f"{KINDS[kind]}_pu": self._excess[:, kind] for kind in (OVERVOLTAGE, UNDERVOLTAGE)}
        response, surroundings, keys = self._feeder.response, self._feeder.surroundings, self._case.scenario.feeder
        columns |= {"limits_held": self._limits_held} if response.rule or response.dimming else {}
        columns |= {"tripped_homes": self._tripped} if response.protection else {}
        if battery := self._feeder.battery:
            columns |= {"dso_battery_kw": battery.kw, "dso_battery_kwh": battery.kwh}
        columns |= self._neutrals.by_step if self._neutrals else {}
        columns |= self._taps.by_step(self._converged) if self._is_regulated else {}
        has_series = surroundings and keys and not isinstance(keys.slack_vm_pu, float | None)
        return columns | ({"slack_vm_pu": surroundings.source_scale} if surroundings and has_series else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        """By file name."""
        buses, by_branch = self._tally.buses(self._net), {}
        if self._neutrals:
            buses["neutral_v"] = self._neutrals.volts_by_row[self._results.model.row_of_bus[buses.bus]]
            by_branch["neutral_a"] = self._neutrals.amperes_by_branch
        if self._is_regulated:
            by_branch["tap_operations"] = self._taps.operations_by_branch(self._converged)
        return {
            results.COMPLIANCE: self._compliance.table(self._case.homes.household),
            results.BUSES: buses,
            results.BRANCHES: self._tally.branches(self._net, self._case.timeline.step_hours, by_branch),
        }

    def by_home(self, compliance: pd.DataFrame) -> dict[str, Any]:
        failed = ~compliance.complies.to_numpy().reshape(len(self._case.homes), -1)
        circuit = self._feeder.reference.circuit
        columns = {"impedance_ohm": impedance_ohm(circuit), "en50160_failed_weeks": failed.sum(axis=1)}
        if self._case.network and self._case.network.conductors:
            columns["between_phases"] = circuit.ports.gain[circuit.homes.port[circuit.homes.first[:-1]]] != 1
        return columns
