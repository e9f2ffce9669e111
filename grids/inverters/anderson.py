"""A quick try at a step with inverter curves, for circuits with few ports.

Between those ports the network is one small dense matrix. A round applies the curves and then that matrix to the
voltages, and Anderson's method mixes the rounds so far to cancel the oscillation. That is a few times quicker than
Newton's method, but can fail on steep curves. Then `voltage_loop` takes over.
"""

from functools import partial
from typing import Any

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, inlined, kernel, squared
from grids.flow.batch import Injections
from grids.flow.circuit import Circuit, Terminals
from grids.flow.fast import FastFlow
from grids.inverters.curves import Inverters, respond
from grids.inverters.steps import Asked, Powers

MAX_PORTS = 160
_LOWEST_PU = 0.7  # the equations have a second solution near collapse, which mixing could find
_TOLERANCE_PU = 2e-12
_MAX_ROUNDS = 60
_MEMORY = 16
_FRESH_START_PU = 1e-3  # rounds far from the answer lie on other stretches of the curves, and would mislead

# Voltages and powers are vectors with the real parts first, so that every loop runs over plain numbers.
_VOLTAGE, _POWER, _IMAGE, _RESIDUAL, _LAST_IMAGE, _LAST_RESIDUAL, _OPEN = range(7)
_ONE_ROW, _NO_ROWS = np.zeros(1, dtype=np.int64), np.zeros((0, 0))


class AndersonSolver:
    def __init__(self, circuit: Circuit, inverters: Inverters) -> None:
        between, open_voltage = circuit.impedance @ circuit.to_ports.T, circuit.open_at_ports
        impedance = np.ascontiguousarray(np.stack([between.real, between.imag], axis=1))
        work, history = np.zeros((7, 2 * len(between))), np.zeros((2, _MEMORY, 2 * len(between)))
        work[_OPEN] = np.concatenate([open_voltage.real, open_voltage.imag])
        self._fixed: tuple[Any, ...] = (*circuit.homes, *inverters, impedance, work, history)
        self.output_kw, self.kvar = np.zeros((2, len(inverters.rating_kva)))
        self._one_step = Powers(self.output_kw[None], self.kvar[None])

    def solve(self, flow: FastFlow, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats, awake: Bools) -> bool:
        """Say whether `output_kw` and `kvar` were found, and `flow` is solved for them."""
        others = Injections(flow.power_without_homes[None], np.array([flow.source_scale]))
        asked = Asked(load_kw[None], load_kvar[None], wanted_kw[None], awake[None])
        voltage = flow.at_ports.copy()
        if not len(self.solve_steps(others, asked, _ONE_ROW, voltage[None], self._one_step)):
            return False
        flow.at_ports[:] = voltage  # so that it starts at the answer
        return flow.solve(load_kw - self.output_kw, load_kvar + self.kvar)

    def solve_steps(
        self,
        others: Injections,
        asked: Asked,
        rows: Ints,
        voltage: Complexes,
        powers: Powers,
        least_kw: Floats | None = None,
    ) -> Ints:
        """Fill in these rows of `voltage` and `powers`, and return those that were found. It starts from `voltage`.

        It stops after a row in which an output is below `least_kw`.
        """
        is_found, least_kw = np.zeros(len(rows), dtype=np.bool_), _NO_ROWS if least_kw is None else least_kw
        arguments = (*self._fixed, *others, *asked, rows, voltage, *powers, least_kw, is_found)
        _solve_steps(*arguments)
        return rows[is_found]


@partial(kernel, fastmath={"reassoc", "contract"})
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
def _solve_steps(
    first: Ints,
    port: Ints,
    pu_per_kw: Floats,
    rating_kva: Floats,
    volt_watt: Floats,
    volt_var: Floats,
    cos_phi: Floats,
    max_output_kw: Floats,
    reactive_first: bool,
    impedance: Floats,
    work: Floats,
    history: Floats,
    other_power: Complexes,
    source_scale: Floats,
    load_kw: Floats,
    load_kvar: Floats,
    wanted_kw: Floats,
    awake: Bools,
    rows: Ints,
    voltage: Complexes,
    output_kw: Floats,
    kvar: Floats,
    least_kw: Floats,
    is_found: Bools,
) -> None:
    homes, asked = Terminals(first, port, pu_per_kw), Asked(load_kw, load_kvar, wanted_kw, awake)
    inverters = Inverters(rating_kva, volt_watt, volt_var, cos_phi, max_output_kw, reactive_first)
    v, image, residual, size = work[_VOLTAGE], work[_IMAGE], work[_RESIDUAL], len(impedance)
    for nth in range(len(rows)):
        row, kept, is_far = rows[nth], -1, True
        for at in range(size):
            v[at], v[size + at] = voltage[row, at].real, voltage[row, at].imag
        for _ in range(_MAX_ROUNDS):
            for at in range(size):
                work[_POWER, at], work[_POWER, size + at] = other_power[row, at].real, other_power[row, at].imag
            _add_homes(homes, inverters, asked, row, v, output_kw, kvar, work[_POWER])
            _through_network(impedance, v, work[_POWER], source_scale[row], work[_OPEN], image)
            for index in range(2 * size):
                residual[index] = image[index] - v[index]
            error_pu = np.sqrt(_dot(residual, residual))
            if error_pu < _TOLERANCE_PU:
                is_found[nth] = _take(v, voltage[row])
                break
            if kept == _MEMORY or (is_far and error_pu < _FRESH_START_PU):
                kept, is_far = min(kept, 0), error_pu >= _FRESH_START_PU
            kept = _mix(work, history, kept)
        if is_found[nth] and len(least_kw):
            for home in range(len(pu_per_kw)):
                if output_kw[row, home] < least_kw[row, home]:
                    return


@kernel
def _take(v: Floats, voltage: Complexes) -> bool:
    """Copy the answer, and say whether it is the one that a network runs at."""
    is_high = True
    for at in range(len(voltage)):
        voltage[at] = complex(v[at], v[len(voltage) + at])
        is_high &= squared(voltage[at]) >= _LOWEST_PU**2
    return is_high


@inlined
def _add_homes(
    homes: Terminals,
    inverters: Inverters,
    asked: Asked,
    row: int,
    v: Floats,
    output_kw: Floats,
    inverter_kvar: Floats,
    power: Floats,
) -> None:
    size = len(v) // 2
    for home in range(len(homes.pu_per_kw)):
        kw, kvar, sum_pu, awake = asked.wanted_kw[row, home], 0.0, 0.0, asked.awake[row, home]
        if awake or kw > 0:
            for terminal in range(homes.first[home], homes.first[home + 1]):
                sum_pu += np.sqrt(v[homes.port[terminal]] ** 2 + v[size + homes.port[terminal]] ** 2)
            kw, kvar, _, _ = respond(inverters, home, kw, awake, sum_pu / (homes.first[home + 1] - homes.first[home]))
        output_kw[row, home], inverter_kvar[row, home] = kw, kvar
        drawn_kw, drawn_kvar = asked.load_kw[row, home] - kw, asked.load_kvar[row, home] + kvar
        for terminal in range(homes.first[home], homes.first[home + 1]):
            power[homes.port[terminal]] -= drawn_kw * homes.pu_per_kw[home]
            power[size + homes.port[terminal]] -= drawn_kvar * homes.pu_per_kw[home]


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
