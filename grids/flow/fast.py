"""Power flow as a fixed point on the admittance matrix, which is factorised once.

Each round takes the currents that the powers draw at the present voltages, and solves `Y dV = I` for the next ones.
The error shrinks at each round by about the share of the voltage that is dropped, so a few rounds reach rounding.
"""

import numpy as np

from grids.arrays import Complexes, Floats, Ints, kernel, squared
from grids.flow.base import Flow
from grids.flow.circuit import Circuit, Terminals, highest_phase, inject
from grids.flow.flow_results import Reading
from grids.flow.sparse import Pattern, substitute
from grids.sources import Net

TOLERANCE_PU = 1e-11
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
    precision_pu = TOLERANCE_PU

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        network = (
            *circuit.pattern,
            circuit.factors,
            circuit.drawing_nodes,
            circuit.balanced(circuit.model.open_voltage),
        )
        state = (self.power_without_homes, self.power, np.zeros_like(self.voltage), self.voltage, self.vm_pu)
        self._fixed = (*network, *circuit.homes, *state)  # numba takes plain arrays in much faster than named tuples

    def _solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        if _iterate(*self._fixed, self.source_scale, grid_kw, grid_kvar):
            return True
        circuit = self.circuit
        self.voltage[:] = circuit.balanced(circuit.model.idle_voltage)  # the next solve must not start from divergence
        return False

    def _spread(self) -> None:
        self._results.batch.spread(self.voltage[None], np.array([self.source_scale]))

    def read(self) -> Reading:
        return Reading(*self.results().batch.readings(self.power.real.sum())[0].tolist())


@kernel
def _iterate(
    first: Ints,
    later: Ints,
    updates: Ints,
    factors: Floats,
    drawing_nodes: Ints,
    open_voltage: Complexes,
    first_terminal: Ints,
    node_of_terminal: Ints,
    pu_per_kw: Floats,
    power_without_homes: Complexes,
    power: Complexes,
    change: Complexes,
    voltage: Complexes,
    vm_pu: Floats,
    source_scale: float,
    grid_kw: Floats,
    grid_kvar: Floats,
) -> bool:
    homes = Terminals(first_terminal, node_of_terminal, pu_per_kw)
    inject(homes, grid_kw, grid_kvar, power_without_homes, power)
    for _ in range(_MAX_ROUNDS):
        for node in range(len(change)):
            change[node] = 0
        for node in drawing_nodes:
            change[node] = power[node].conjugate() * voltage[node] * (1 / squared(voltage[node]))
        substitute(Pattern(first, later, updates), factors, change)
        moving = 0
        for node in drawing_nodes:  # the others follow from these
            after = source_scale * open_voltage[node] + change[node]
            moving += not squared(after - voltage[node]) < TOLERANCE_PU**2  # NaN keeps moving
        for node in range(len(voltage)):
            voltage[node] = source_scale * open_voltage[node] + change[node]
        if not moving:
            highest_phase(homes, voltage, vm_pu)
            return True
    return False
