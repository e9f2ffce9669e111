"""A power flow by another program, which audits the fast one and takes the steps that it cannot solve."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from grids.arrays import Complexes, Floats
from grids.flow.base import Flow
from grids.flow.circuit import Circuit, connect, highest_phase, inject
from grids.flow.collapse import FixedPoint
from grids.flow.model import Connections, Model, Taps


class ReferenceFlow(Flow):
    program: str
    doubts: Sequence[str] = ()  # that its model gives cause for
    is_circuit_exact = True  # or else the network has elements that only the program can solve

    def __init__(self, model: Model, homes: Connections, others: Connections) -> None:
        self.homes, self.others = homes, others
        self._use(connect(model, homes, others))

    def _use(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._fixed_point, self._unknowns = FixedPoint(circuit), circuit.model.open_voltage

    def with_phases(self, phases: Sequence[str]) -> Self:
        """The same with the homes on other phases, which needs no new model of the network."""
        other = copy.copy(self)
        other.homes = self.homes._replace(phases=phases)
        other._use(connect(self.circuit.model, other.homes, self.others))
        other._part_from_original()
        return other

    def with_taps(self, taps: Taps) -> Self:
        """Of a flow with the saved taps. Both use one copy of the network, in turn."""
        if taps == self.circuit.model.taps:
            return self
        other = copy.copy(self)
        other._use(self.circuit.with_taps(taps))
        return other

    def _solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        circuit = self.circuit
        inject(circuit.homes, grid_kw, grid_kvar, self.power_without_homes, self.power)
        if self.is_circuit_exact and self._fixed_point.collapses(self.power, self.source_scale):
            return False
        if (unknowns := self._ask(grid_kw, grid_kvar)) is None:
            return False
        self._unknowns, self.voltage[:] = unknowns, circuit.to_nodes @ unknowns
        self.at_ports[:] = circuit.to_ports @ self.voltage
        highest_phase(circuit.homes, self.at_ports, self.vm_pu)
        return True

    def _spread(self) -> None:
        self._results.voltage[:] = self._unknowns

    @abstractmethod
    def _ask(self, grid_kw: Floats, grid_kvar: Floats) -> Complexes | None:
        """The model's unknowns as the program finds them, if it does."""

    @abstractmethod
    def _part_from_original(self) -> None:
        """Give a copy a network of its own."""
