"""Power flow as a fixed point on the admittance matrix, which is factorised once.

Each round takes the currents that the powers draw at the present voltages, and solves `Y V = I` for the next ones.
The error shrinks at each round by about the share of the voltage that is dropped, so a few rounds reach rounding.
"""

import numpy as np

from grids.arrays import Complexes, Floats, Ints, kernel
from grids.flow import Reading
from grids.flow.circuit import Branches, Circuit, Nodes
from grids.flow.sparse import Pattern, factorise, substitute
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


class FastFlow:
    precision_pu = _TOLERANCE_PU

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        nodes = circuit.nodes
        self._factors = nodes.admittance.copy()
        factorise(circuit.pattern, self._factors)
        self.voltage = nodes.idle_voltage.copy()
        self.vm_pu = np.zeros(len(nodes.of_home))
        self._power, self._next = np.zeros((2, len(self.voltage)), dtype=np.complex128)
        # The slacks' voltages are fixed, so the power that they supply is linear in the other voltages.
        self._supply = circuit.slack_admittance.T @ nodes.idle_voltage[circuit.slack_nodes].conj()

    def solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        pattern, nodes = self._circuit[:2]
        return _solve(
            pattern, nodes, self._factors, grid_kw, grid_kvar, self._power, self._next, self.voltage, self.vm_pu
        )

    def reading(self) -> Reading:
        circuit = self._circuit
        return Reading(
            *_read(
                circuit.branches,
                circuit.low_voltage_nodes,
                circuit.slack_nodes,
                self._supply,
                self._power,
                self.voltage,
                circuit.nodes.base_kw,
            )
        )


@kernel
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def inject(nodes: Nodes, grid_kw: Floats, grid_kvar: Floats, power: Complexes) -> None:
    """Fill in the power injected at each node."""
    for node in range(len(power)):
        power[node] = nodes.idle_power[node]
    per_kw = 1 / nodes.base_kw
    for home, node in enumerate(nodes.of_home):
        power[node] -= complex(grid_kw[home] * per_kw, grid_kvar[home] * per_kw)


@kernel
def _solve(
    pattern: Pattern,
    nodes: Nodes,
    factors: Floats,
    grid_kw: Floats,
    grid_kvar: Floats,
    power: Complexes,
    after: Complexes,
    voltage: Complexes,
    vm_pu: Floats,
) -> bool:
    inject(nodes, grid_kw, grid_kvar, power)
    for _ in range(_MAX_ROUNDS):
        for node, v in enumerate(voltage):
            after[node] = v if nodes.fixed[node] else power[node].conjugate() * v * (1 / squared(v))
        substitute(pattern, factors, after)
        moving = 0
        for node in range(len(voltage)):
            moving += not squared(after[node] - voltage[node]) < _TOLERANCE_PU**2  # NaN keeps moving
            voltage[node] = after[node]
        if not moving:
            for home, node in enumerate(nodes.of_home):
                vm_pu[home] = np.sqrt(squared(voltage[node]))
            return True
    for node in range(len(voltage)):
        voltage[node] = nodes.idle_voltage[node]  # the next solve must not start from a diverged state
    return False


@kernel
def _read(
    branches: Branches,
    low_voltage_nodes: Ints,
    slack_nodes: Ints,
    supply: Complexes,
    power: Complexes,
    voltage: Complexes,
    base_kw: float,
) -> tuple[float, float, float, float, float, float]:
    lowest, highest = np.inf, 0.0
    for node in low_voltage_nodes:
        lowest, highest = min(lowest, squared(voltage[node])), max(highest, squared(voltage[node]))
    supplied = 0.0
    for node in range(len(voltage)):
        supplied += (supply[node] * voltage[node]).real
    for node in slack_nodes:
        supplied -= power[node].real

    line = trafo = -1.0  # squared loadings; the root of -1 is the NaN that says there is no such branch
    losses = 0.0
    for branch in range(len(branches.ends)):
        v_from, v_to = voltage[branches.ends[branch, 0]], voltage[branches.ends[branch, 1]]
        for end, v in enumerate((v_from, v_to)):
            current = branches.admittance[branch, 2 * end] * v_from + branches.admittance[branch, 2 * end + 1] * v_to
            losses += (v * current.conjugate()).real
            loading = squared(current) * branches.percent_per_current[branch, end] ** 2
            if branches.is_transformer[branch]:
                trafo = loading if loading > trafo else trafo
            else:
                line = loading if loading > line else line
    return np.sqrt(lowest), np.sqrt(highest), np.sqrt(line), np.sqrt(trafo), losses * base_kw, supplied * base_kw
