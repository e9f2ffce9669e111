"""A quick try at a step with inverter curves, for circuits with few nodes that draw power.

Between those nodes the network is one small dense matrix. A round applies the curves and then that matrix to the
voltages, and Anderson's method mixes the rounds so far to cancel the oscillation. That is a few times quicker than
Newton's method, but can fail on steep curves. Then `voltage_loop` takes over.
"""

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, compiled, kernel
from grids.flow.circuit import Circuit, Terminals
from grids.flow.fast import FastFlow
from grids.flow.sparse import factorise, substitute
from grids.inverters.curves import Inverters, respond

MAX_NODES = 160
_LOWEST_PU = 0.7  # the equations have a second solution near collapse, which mixing could find
_TOLERANCE_PU = 2e-12
_MAX_ROUNDS = 60
_MEMORY = 16
_FRESH_START_PU = 1e-3  # rounds far from the answer lie on other stretches of the curves, and would mislead

# Voltages and powers are vectors with the real parts first, so that every loop runs over plain numbers.
_VOLTAGE, _POWER, _IMAGE, _RESIDUAL, _LAST_IMAGE, _LAST_RESIDUAL, _OPEN = range(7)


class AndersonSolver:
    def __init__(self, circuit: Circuit, inverters: Inverters) -> None:
        nodes, factors = circuit.drawing_nodes, circuit.admittance.copy()
        factorise(circuit.pattern, factors)
        columns = (np.arange(circuit.nodes.size) == nodes[:, None]).astype(np.complex128)
        for column in columns:
            substitute(circuit.pattern, factors, column)
        impedance = np.stack([columns[:, nodes].real, columns[:, nodes].imag], axis=1)
        work = np.zeros((7, 2 * len(nodes)))
        open_voltage = circuit.balanced(circuit.model.open_voltage)[nodes]
        work[_OPEN] = np.concatenate([open_voltage.real, open_voltage.imag])
        homes = circuit.homes._replace(node=np.searchsorted(nodes, circuit.homes.node))
        history = np.zeros((2, _MEMORY, 2 * len(nodes)))
        powers = np.zeros((4, len(inverters.rating_kva)))
        self.output_kw, self.kvar, self._grid_kw, self._grid_kvar = powers
        self._fixed = (*homes, *inverters, nodes, np.ascontiguousarray(impedance), work, history, powers)

    def solve(self, flow: FastFlow, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats, awake: Bools) -> bool:
        """Say whether `output_kw` and `kvar` were found, and `flow` is solved for them."""
        state = (flow.voltage, flow.power_without_homes, flow.source_scale)
        is_found = _iterate(*self._fixed, *state, load_kw, load_kvar, wanted_kw, awake)
        return is_found and flow.solve(self._grid_kw, self._grid_kvar)  # which starts at the answer


@compiled(nogil=True, fastmath={"reassoc", "contract"}, _nrt=False)
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total


@kernel
def _add(to: Floats, factor: float, vector: Floats) -> None:
    for index in range(len(to)):
        to[index] += factor * vector[index]


@kernel
def _iterate(
    first: Ints,
    node: Ints,
    pu_per_kw: Floats,
    rating_kva: Floats,
    volt_watt: Floats,
    volt_var: Floats,
    cos_phi: Floats,
    max_output_kw: Floats,
    reactive_first: bool,
    nodes: Ints,
    impedance: Floats,
    work: Floats,
    history: Floats,
    powers: Floats,
    voltage: Complexes,
    other_power: Complexes,
    source_scale: float,
    load_kw: Floats,
    load_kvar: Floats,
    wanted_kw: Floats,
    awake: Bools,
) -> bool:
    homes, size, kept = Terminals(first, node, pu_per_kw), len(nodes), -1
    inverters = Inverters(rating_kva, volt_watt, volt_var, cos_phi, max_output_kw, reactive_first)
    v, image, residual, is_far = work[_VOLTAGE], work[_IMAGE], work[_RESIDUAL], True
    for nth, at in enumerate(nodes):
        v[nth], v[size + nth] = voltage[at].real, voltage[at].imag
    for _ in range(_MAX_ROUNDS):
        for nth, at in enumerate(nodes):
            work[_POWER, nth], work[_POWER, size + nth] = other_power[at].real, other_power[at].imag
        _add_homes(homes, inverters, load_kw, load_kvar, wanted_kw, awake, v, powers, work[_POWER])
        _through_network(impedance, v, work[_POWER], source_scale, work[_OPEN], image)
        for index in range(2 * size):
            residual[index] = image[index] - v[index]
        error_pu = np.sqrt(_dot(residual, residual))
        if error_pu < _TOLERANCE_PU:
            for nth in range(size):
                if v[nth] ** 2 + v[size + nth] ** 2 < _LOWEST_PU**2:
                    return False
            for nth, at in enumerate(nodes):
                voltage[at] = complex(v[nth], v[size + nth])
            return True
        if kept == _MEMORY or (is_far and error_pu < _FRESH_START_PU):
            kept, is_far = min(kept, 0), error_pu >= _FRESH_START_PU
        kept = _mix(work, history, kept)
    return False


@kernel
def _add_homes(
    homes: Terminals,
    inverters: Inverters,
    load_kw: Floats,
    load_kvar: Floats,
    wanted_kw: Floats,
    awake: Bools,
    v: Floats,
    by_home: Floats,
    power: Floats,
) -> None:
    size = len(v) // 2
    for home, pu_per_kw in enumerate(homes.pu_per_kw):
        kw, kvar, sum_pu = wanted_kw[home], 0.0, 0.0
        if awake[home] or kw > 0:
            for terminal in range(homes.first[home], homes.first[home + 1]):
                sum_pu += np.sqrt(v[homes.node[terminal]] ** 2 + v[size + homes.node[terminal]] ** 2)
            mean_pu = sum_pu / (homes.first[home + 1] - homes.first[home])
            kw, kvar, _, _ = respond(inverters, home, kw, awake[home], mean_pu)
        by_home[0, home], by_home[1, home] = kw, kvar
        by_home[2, home], by_home[3, home] = load_kw[home] - kw, load_kvar[home] + kvar
        for terminal in range(homes.first[home], homes.first[home + 1]):
            power[homes.node[terminal]] -= by_home[2, home] * pu_per_kw
            power[size + homes.node[terminal]] -= by_home[3, home] * pu_per_kw


@kernel
def _through_network(impedance: Floats, v: Floats, power: Floats, scale: float, open_v: Floats, image: Floats) -> None:
    size = len(impedance)
    real, imag = image[:size], image[size:]
    for index in range(2 * size):
        image[index] = scale * open_v[index]
    for nth in range(size):
        current = complex(power[nth], -power[size + nth]) * complex(v[nth], v[size + nth])
        current *= 1 / (v[nth] ** 2 + v[size + nth] ** 2)
        resistance, reactance = impedance[nth, 0], impedance[nth, 1]
        for other in range(size):
            real[other] += resistance[other] * current.real - reactance[other] * current.imag
            imag[other] += resistance[other] * current.imag + reactance[other] * current.real


@kernel
def _mix(work: Floats, history: Floats, kept: int) -> int:
    """Set the next voltage. `history` has changes of the residual, kept orthonormal, and the image's to match."""
    v, image, residual = work[_VOLTAGE], work[_IMAGE], work[_RESIDUAL]
    if kept >= 0:
        residual_change, image_change = history[0, kept], history[1, kept]
        for index in range(len(v)):
            residual_change[index] = residual[index] - work[_LAST_RESIDUAL, index]
            image_change[index] = image[index] - work[_LAST_IMAGE, index]
        for earlier in range(kept):
            share = _dot(history[0, earlier], residual_change)
            _add(residual_change, -share, history[0, earlier])
            _add(image_change, -share, history[1, earlier])
        scale = 1 / np.sqrt(_dot(residual_change, residual_change))
        for index in range(len(v)):
            residual_change[index] *= scale
            image_change[index] *= scale
    for index in range(len(v)):
        v[index] = work[_LAST_IMAGE, index] = image[index]
        work[_LAST_RESIDUAL, index] = residual[index]
    for earlier in range(kept + 1):
        _add(v, -_dot(history[0, earlier], residual), history[1, earlier])
    return kept + 1
