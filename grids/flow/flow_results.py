"""The voltage of every row and the flow in every branch, in one solved step or in a batch of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, kernel
from grids.flow.circuit import Circuit
from grids.flow.model import Sparse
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
    injected_pu: Floats  # the active power at all ports together
    taps: Ints  # by regulator

    def of(self, rows: Ints | slice) -> "States":
        return States(self.voltage[rows], self.source_scale[rows], self.injected_pu[rows], self.taps[rows])


class BatchResults:
    """The last axis of each array is the step, and `read` overwrites its first `steps` entries.

    `readout` names the first axis of `rows` and `branches`. `EXPORT_LOADING` counts only the phases whose power flows
    the way that the homes' export pushes it. `homes` has phases a, b and c of each home's bus, and its unbalance. A
    phase that does not reach a bus is NaN and counts in no extreme, and the unbalance of such a bus is NaN.
    """

    def __init__(self, circuit: Circuit, most_steps: int = BATCH_STEPS) -> None:
        self.circuit, self.model = circuit, circuit.model  # the latter with the taps of the steps that are held
        self.steps, self._most_steps, model = most_steps, most_steps, circuit.model
        self.voltage = np.zeros((len(model.open_voltage), 2, most_steps))  # of the unknowns; real and imaginary
        self.rows = np.full((3, len(model.kv), most_steps), np.nan)
        self.branches = np.zeros((4, len(model.branches.ends), most_steps))
        self.homes = np.full((4, len(circuit.home_rows), most_steps), np.nan)

    def each_batch(self, states: States, rows: Ints) -> Iterator[Ints]:
        """Work through these rows of `states`, and yield those that the arrays hold. They share their taps."""
        runs = [rows]
        if self.model.regulators:
            runs = np.split(rows, np.flatnonzero(np.diff(states.taps[rows], axis=0).any(axis=1)) + 1)
        for run in runs:
            for first in range(0, len(run), self._most_steps):
                batch = run[first : first + self._most_steps]
                self.model = self.model.with_taps(tuple(states.taps[batch[0]].tolist()))
                self.spread(states.voltage[batch], states.source_scale[batch])
                self.read()
                yield batch

    def spread(self, at_nodes: Complexes, source_scale: Floats) -> None:
        """Fill in `voltage` from that of the circuit's nodes, which has a row per step."""
        self.steps = len(at_nodes)
        self.circuit.readout.spread(at_nodes, source_scale, self.voltage)

    def read(self) -> None:
        """Fill in the other arrays from `voltage`."""
        self.circuit.readout.read(self.model, self.voltage, self.steps, self.rows, self.homes, self.branches)

    def readings(self, injected_pu: Floats) -> Floats:
        """A row per step, and a column per field of `Reading`."""
        model, steps = self.model, self.steps
        totals = np.full((len(Reading._fields), self._most_steps), np.nan)
        totals[_LOWEST], totals[_LOSSES], totals[_SUPPLY] = np.inf, 0.0, 0.0
        _total_rows(self.rows, self.voltage, steps, model.is_low_voltage_bus, model.shunt_conductance, totals)
        _total_branches(self.branches, steps, model.branches.table, totals)
        totals = totals[:, :steps]
        totals[_SUPPLY] = totals[_LOSSES] + (totals[_SUPPLY] - injected_pu) * model.base_kw
        return totals.T

    def phasors(self, gauges: Sparse) -> Complexes:
        """What each row of `gauges` makes of the unknowns, with a column per step."""
        return np.asarray(gauges @ (self.voltage[:, 0, : self.steps] + 1j * self.voltage[:, 1, : self.steps]))

    def phase_voltages(self) -> Complexes:
        """By row, phase and step."""
        return self.phasors(self.circuit.model.voltages).reshape(-1, self.model.phases, self.steps)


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
    for unknown, conductance in enumerate(shunt_conductance):
        if conductance:
            for step in range(steps):
                real, imag = voltage[unknown, 0, step], voltage[unknown, 1, step]
                totals[_SUPPLY, step] += conductance * (real * real + imag * imag)
    for row in range(len(is_low_voltage)):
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
