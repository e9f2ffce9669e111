"""Power flow as a fixed point on the admittance matrix, which is factorised once.

Each round takes the currents that the powers draw at the present voltages, and solves `Y dV = I` for the next ones.
The error shrinks at each round by about the share of the voltage that is dropped, so a few rounds reach rounding.
"""

import numpy as np

from grids.arrays import Complexes, Floats, Ints, kernel, squared
from grids.flow.base import Flow
from grids.flow.circuit import Circuit, Ports, Terminals, across, feed, highest_phase, inject
from grids.flow.flow_results import Reading
from grids.flow.sparse import Pattern, substitute

TOLERANCE_PU = 1e-11
_MAX_ROUNDS = 200


class FastFlow(Flow):
    precision_pu = TOLERANCE_PU

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        network = (*circuit.pattern, circuit.factors, *circuit.ports, circuit.open_voltage, circuit.open_at_ports)
        state = (self.power_without_homes, self.power, self.voltage, self.at_ports, self.vm_pu)
        self._fixed = (*network, *circuit.homes, *state)  # numba takes plain arrays in much faster than named tuples

    def _solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        if _iterate(*self._fixed, self.source_scale, grid_kw, grid_kvar):
            return True
        self.at_ports[:] = self.circuit.idle_at_ports  # the next solve must not start from divergence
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
    plus: Ints,
    minus: Ints,
    gain: Floats,
    open_voltage: Complexes,
    open_at_ports: Complexes,
    first_terminal: Ints,
    port_of_terminal: Ints,
    pu_per_kw: Floats,
    power_without_homes: Complexes,
    power: Complexes,
    voltage: Complexes,
    at_ports: Complexes,
    vm_pu: Floats,
    source_scale: float,
    grid_kw: Floats,
    grid_kvar: Floats,
) -> bool:
    homes, ports = Terminals(first_terminal, port_of_terminal, pu_per_kw), Ports(plus, minus, gain)
    inject(homes, grid_kw, grid_kvar, power_without_homes, power)
    change = voltage  # until the end
    for _ in range(_MAX_ROUNDS):
        for node in range(len(change)):
            change[node] = 0
        for port in range(len(power)):
            feed(ports, port, power[port].conjugate() * at_ports[port] * (1 / squared(at_ports[port])), change)
        substitute(Pattern(first, later, updates), factors, change)
        moving = 0
        for port in range(len(power)):
            after = source_scale * open_at_ports[port] + across(ports, port, change)
            moving += not squared(after - at_ports[port]) < TOLERANCE_PU**2  # NaN keeps moving
            at_ports[port] = after
        if not moving:
            for node in range(len(voltage)):
                voltage[node] = source_scale * open_voltage[node] + change[node]
            highest_phase(homes, at_ports, vm_pu)
            return True
    return False
