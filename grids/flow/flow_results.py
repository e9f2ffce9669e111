"""The voltage of every row and the flow in every branch, in one solved step or in a batch of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, kernel
from grids.flow import readout
from grids.flow.circuit import Circuit
from grids.flow.readout import HIGH, LOADING, LOSSES_KW, LOW, UNBALANCE, larger

BATCH_STEPS = 32  # enough to fill the processor's vectors, and few enough to stay in its cache


class Reading(NamedTuple):
    """The state of the whole network. Voltages are those of the low-voltage buses; loadings are the highest."""

    vm_min_pu: float
    vm_max_pu: float
    line_loading_percent: float
    trafo_loading_percent: float
    losses_kw: float
    supply_kw: float  # from the external grid
    unbalance_percent: float  # negative over positive sequence; NaN in a balanced flow


class States(NamedTuple):
    """Solved steps, a row each, from which everything else follows."""

    voltage: Complexes  # by node
    source_scale: Floats
    injected_pu: Floats  # the active power at all nodes together

    def of(self, rows: Ints | slice) -> "States":
        return States(self.voltage[rows], self.source_scale[rows], self.injected_pu[rows])


class BatchResults:
    """The last axis of each array is the step, and `read` overwrites its first `steps` entries.

    `readout` names the first axis of `rows` and `branches`. `EXPORT_LOADING` counts only the phases whose power flows
    the way that the homes' export pushes it. `homes` has phases a, b and c of each home's bus, and its unbalance. A
    phase that does not reach a bus is NaN and counts in no extreme, and the unbalance of such a bus is NaN.
    """

    def __init__(self, circuit: Circuit, most_steps: int = BATCH_STEPS) -> None:
        self.circuit, model, branches = circuit, circuit.model, circuit.model.branches
        self.steps, self._most_steps = most_steps, most_steps
        self.voltage = np.zeros((len(model.kv), model.phases, 2, most_steps))  # by sequence; real and imaginary
        self.rows = np.full((3, len(model.kv), most_steps), np.nan)
        self.branches = np.zeros((4, len(branches.ends), most_steps))
        self.homes = np.full((4, len(circuit.home_rows), most_steps), np.nan)
        self._ends = np.zeros((len(branches.ends), 2, 3, most_steps))
        own, mutual = branches.admittance[:, :, [0, 3]], branches.admittance[:, :, [1, 2]]
        self._admittance = np.ascontiguousarray(np.stack([own, own + mutual], axis=-1).transpose(0, 2, 1, 3))
        self._squared_percent = branches.percent_per_current**2

    def each_batch(self, states: States, rows: Ints) -> Iterator[Ints]:
        """Work through these rows of `states`, and yield those that the arrays hold."""
        for first in range(0, len(rows), self._most_steps):
            batch = rows[first : first + self._most_steps]
            self.spread(states.voltage[batch], states.source_scale[batch])
            self.read()
            yield batch

    def spread(self, at_nodes: Complexes, source_scale: Floats) -> None:
        """Fill in `voltage` from that of the circuit's nodes, which has a row per step."""
        circuit, self.steps = self.circuit, len(at_nodes)
        network = (circuit.kept_rows, circuit.nodes, circuit.expansion, circuit.model.open_voltage)
        readout.spread(*network, at_nodes, source_scale, self.voltage)

    def read(self) -> None:
        """Fill in the other arrays from `voltage`."""
        circuit, model, voltage, steps = self.circuit, self.circuit.model, self.voltage, self.steps
        branches = (model.branches.ends, self._admittance, circuit.export_directions)
        if model.phases == 1:
            readout.read_balanced(voltage, steps, *branches, self.rows, self._ends)
        else:
            readout.read_rows(voltage, steps, model.is_wired, self.rows)
            readout.read_homes(voltage, steps, circuit.home_rows, model.is_wired, self.rows, self.homes)
            readout.read_ends(voltage, steps, *branches, self._ends)
        readout.read_branches(self._ends, self.steps, self._squared_percent, model.base_kw, self.branches)

    def readings(self, injected_pu: Floats) -> Floats:
        """A row per step, and a column per field of `Reading`."""
        model, steps = self.circuit.model, self.steps
        totals = np.full((len(Reading._fields), self._most_steps), np.nan)
        totals[_LOWEST], totals[_LOSSES], totals[_SUPPLY] = np.inf, 0.0, 0.0
        _total_rows(self.rows, self.voltage, steps, model.is_low_voltage_bus, model.shunt_conductance, totals)
        _total_branches(self.branches, steps, model.branches.table, totals)
        totals = totals[:, :steps]
        totals[_SUPPLY] = totals[_LOSSES] + (totals[_SUPPLY] - injected_pu) * model.base_kw
        return totals.T

    def phase_voltages_pu(self) -> Floats:
        """By row, step and phase."""
        by_sequence = self.voltage[:, :, 0, : self.steps] + 1j * self.voltage[:, :, 1, : self.steps]
        sizes: Floats = np.abs(by_sequence.transpose(0, 2, 1) @ self.circuit.model.to_phases.T)
        return sizes


class FlowResults:
    """A batch of one step, without that axis."""

    def __init__(self, circuit: Circuit) -> None:
        self.batch = batch = BatchResults(circuit, 1)
        self.voltage: Complexes = batch.voltage[..., 0].view(np.complex128)[..., 0]
        self.rows, self.branches, self.homes = batch.rows[..., 0], batch.branches[..., 0], batch.homes[..., 0]


_LOWEST, _HIGHEST, _LINE, _TRAFO, _LOSSES, _SUPPLY, _UNBALANCE = range(len(Reading._fields))


@kernel
def _total_rows(
    rows: Floats, voltage: Floats, steps: int, is_low_voltage: Bools, shunt_conductance: Floats, totals: Floats
) -> None:
    """The supply gets only what the shunts draw, in pu."""
    for row in range(len(voltage)):
        conductance = voltage.shape[1] * shunt_conductance[row]
        if conductance:
            for step in range(steps):
                real, imag = voltage[row, 0, 0, step], voltage[row, 0, 1, step]
                totals[_SUPPLY, step] += conductance * (real * real + imag * imag)
        if is_low_voltage[row]:
            for step in range(steps):
                totals[_LOWEST, step] = min(totals[_LOWEST, step], rows[LOW, row, step])
                totals[_HIGHEST, step] = larger(totals[_HIGHEST, step], rows[HIGH, row, step])
                totals[_UNBALANCE, step] = larger(totals[_UNBALANCE, step], rows[UNBALANCE, row, step])


@kernel
def _total_branches(branches: Floats, steps: int, table: Ints, totals: Floats) -> None:
    for branch in range(len(table)):
        kind = _TRAFO if table[branch] > 0 else _LINE
        for step in range(steps):
            totals[kind, step] = larger(totals[kind, step], branches[LOADING, branch, step])
            totals[_LOSSES, step] += branches[LOSSES_KW, branch, step]
