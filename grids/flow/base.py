"""What the fast power flow and the reference solvers share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Floats
from grids.flow.circuit import Circuit, inject
from grids.flow.flow_results import FlowResults, Reading


class Conditions(NamedTuple):
    """What changes from step to step, besides the homes: for one step, or with a row for each of several."""

    source_scale: Any  # times each source's voltage in the network
    drawn_kw: Floats  # at the circuit's other connections
    drawn_kvar: Floats


class Flow(ABC):
    """The arrays and the reading belong to the last `solve`, and mean nothing if it failed."""

    precision_pu: float

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self._results = circuit, FlowResults(circuit)
        self._is_read = False
        self.voltage = circuit.open_voltage.copy()  # by node
        self.at_ports = circuit.idle_at_ports.copy()  # their voltages, from which the next solve starts
        self.power = np.zeros_like(self.at_ports)  # injected at the ports
        self.vm_pu = np.zeros(len(circuit.home_rows))  # of each home's highest phase
        self.power_without_homes, self.source_scale = circuit.own_power.copy(), 1.0

    def set_conditions(self, conditions: Conditions) -> None:
        self.source_scale, circuit = conditions.source_scale, self.circuit
        inject(circuit.others, conditions.drawn_kw, conditions.drawn_kvar, circuit.own_power, self.power_without_homes)

    def solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        """Solve for these meter powers, and say whether that succeeded."""
        self._is_read = False
        return self._solve(grid_kw, grid_kvar)

    @abstractmethod
    def read(self) -> Reading:
        """This and `results` look at the whole network, which costs more than solving. So they wait to be asked."""

    def results(self) -> FlowResults:
        if not self._is_read:
            self._spread()
            self._results.batch.read()
            self._is_read = True
        return self._results

    @abstractmethod
    def _solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool: ...

    @abstractmethod
    def _spread(self) -> None:
        """Fill in the results' voltage."""
