"""Power flow as a fixed point on the admittance matrix, which is factorised once.

Each round takes the currents that the powers draw at the present voltages, and solves `Y dV = I` for the next ones.
The error shrinks at each round by about the share of the voltage that is dropped, so a few rounds reach rounding.
"""

import numpy as np

from grids.arrays import Complexes, Floats, kernel, squared
from grids.flow.base import Flow
from grids.flow.circuit import Circuit, Terminals, inject
from grids.flow.sparse import Pattern, factorise, substitute
from grids.flow.survey import Reading
from grids.sources import Net

_TOLERANCE_PU = 1e-11
_MAX_ROUNDS = 200
# Everything else is a constant admittance or a constant power, which pandapower has put into the circuit.
_UNSUPPORTED = ("gen", "trafo3w", "xward", "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")


def unsupported(net: Net) -> list[str]:
    """What `net` has that only pandapower can solve."""
    found = [table for table in _UNSUPPORTED if table in net and len(net[table]) and net[table].in_service.any()]
    if net.load[net.load.in_service].filter(regex="^const_[zi]_").to_numpy(dtype=float).any():
        found.append("voltage-dependent load")
    return found


class FastFlow(Flow):
    precision_pu = _TOLERANCE_PU

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._factors = circuit.admittance.copy()
        factorise(circuit.pattern, self._factors)
        self._open_voltage, self._change = circuit.balanced(circuit.model.open_voltage), np.zeros_like(self.voltage)

    def solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        circuit = self.circuit
        inject(circuit.homes, grid_kw, grid_kvar, self._without_homes, self.power)
        network = (circuit.pattern, self._factors, self._open_voltage, self._source_scale)
        if _solve(*network, self.power, self._change, self.voltage):
            highest_phase(circuit.homes, self.voltage, self.vm_pu)
            return True
        self.voltage[:] = circuit.balanced(circuit.model.idle_voltage)  # the next solve must not start from divergence
        return False

    def read(self) -> Reading:
        self.survey.spread(self.voltage, self._source_scale)
        return self.survey.read(self.power)


@kernel
def highest_phase(homes: Terminals, voltage: Complexes, vm_pu: Floats) -> None:
    for home in range(len(vm_pu)):
        highest = 0.0
        for terminal in range(homes.first[home], homes.first[home + 1]):
            highest = max(highest, squared(voltage[homes.node[terminal]]))
        vm_pu[home] = np.sqrt(highest)


@kernel
def _solve(
    pattern: Pattern,
    factors: Floats,
    open_voltage: Complexes,
    source_scale: float,
    power: Complexes,
    change: Complexes,
    voltage: Complexes,
) -> bool:
    for _ in range(_MAX_ROUNDS):
        for node, v in enumerate(voltage):
            change[node] = power[node].conjugate() * v * (1 / squared(v))
        substitute(pattern, factors, change)
        moving = 0
        for node in range(len(voltage)):
            after = source_scale * open_voltage[node] + change[node]
            moving += not squared(after - voltage[node]) < _TOLERANCE_PU**2  # NaN keeps moving
            voltage[node] = after
        if not moving:
            return True
    return False
