"""Tell quickly that a network cannot carry a set of powers. pandapower takes up to ten seconds to give up on them.

Up to the point of voltage collapse, each round of the fixed point in `fast` moves the voltages less than those before
it, however slowly. Past that point the rounds wander, and if they settle it is on voltages that no network has.
"""

import numpy as np

from grids.arrays import Complexes
from grids.flow.circuit import Circuit
from grids.flow.sparse import substitute

_SETTLED_PU = 1e-6
_WANDERING_PU = 0.05  # a move at the first check; even at the point of collapse it is about 0.001 pu by then
_ROUNDS_PER_CHECK = 20
_MAX_CHECKS = 100


class FixedPoint:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._to_nodes = circuit, circuit.to_ports.T

    def next_voltage(self, voltage: Complexes, power: Complexes, source_scale: float) -> Complexes:
        """By port: the voltage that follows from the currents which `power` injects at `voltage`."""
        circuit = self._circuit
        with np.errstate(all="ignore"):
            change = self._to_nodes @ (power / voltage).conj()
        substitute(circuit.pattern, circuit.factors, change)
        return np.asarray(source_scale * circuit.open_at_ports + circuit.to_ports @ change)

    def collapses(self, power: Complexes, source_scale: float) -> bool:
        voltage, last_move_pu = source_scale * self._circuit.open_at_ports, _WANDERING_PU
        for _ in range(_MAX_CHECKS):
            for _ in range(_ROUNDS_PER_CHECK):
                before, voltage = voltage, self.next_voltage(voltage, power, source_scale)
                move_pu = np.abs(voltage - before).max()
                if move_pu < _SETTLED_PU:
                    return False
            if not move_pu < last_move_pu:
                return True
            last_move_pu = move_pu
        return True
