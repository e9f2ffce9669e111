"""The fixed point of `fast` for many steps at once.

As in `readout`, the step is the last axis and the innermost loop, and a complex number is kept as its two parts.
A short batch is filled up with its last step, as loops of a fixed length run about twice as fast.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from grids import EARTH
from grids.arrays import Bools, Complexes, Floats, Ints, aligned_zeros, kernel, squared
from grids.flow.base import Conditions
from grids.flow.circuit import Circuit, Ports, Terminals
from grids.flow.fast import TOLERANCE_PU
from grids.flow.flow_results import BATCH_STEPS
from grids.flow.sparse import Pattern

_MAX_ROUNDS = 40  # a step that needs more is near collapse, and is left to be solved alone


class Injections(NamedTuple):
    """A row per step."""

    power: Complexes  # at each of the circuit's ports
    source_scale: Floats

    def of(self, rows: Ints | slice) -> "Injections":
        return Injections(self.power[rows], self.source_scale[rows])


def without_homes(circuit: Circuit, conditions: Conditions | None, steps: int) -> Injections:
    """`conditions` have a row per step."""
    power = circuit.own_power[None].repeat(steps, axis=0)
    if conditions is None:
        return Injections(power, np.ones(steps))
    _draw(circuit.others, conditions.drawn_kw, conditions.drawn_kvar, power)
    return Injections(power, np.asarray(conditions.source_scale))


def with_homes(circuit: Circuit, others: Injections, grid_kw: Floats, grid_kvar: Floats) -> Injections:
    power = others.power.copy()
    _draw(circuit.homes, grid_kw, grid_kvar, power)
    return Injections(power, others.source_scale)


class BatchFlow:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._moving = circuit, np.zeros(BATCH_STEPS)
        self._change = aligned_zeros(len(circuit.open_voltage), 2 * BATCH_STEPS)
        self._at_ports = aligned_zeros(len(circuit.own_power), 6 * BATCH_STEPS)

    def unloaded(self, source_scale: Floats) -> Complexes:
        """The voltage at the ports with no load, in each step."""
        return np.outer(source_scale, self._circuit.open_at_ports)

    def solve(
        self, injections: Injections, rows: Ints, at_ports: Complexes, voltage: Complexes, is_solved: Bools
    ) -> None:
        """Fill in these rows of the last three. The search starts from `at_ports`."""
        circuit, work = self._circuit, (self._change, self._at_ports, self._moving)
        network = (circuit.pattern, circuit.factors, circuit.ports, circuit.open_voltage, circuit.open_at_ports)
        _solve(*network, *work, *injections, rows, at_ports, voltage, is_solved)


@kernel
def _draw(terminals: Terminals, drawn_kw: Floats, drawn_kvar: Floats, power: Complexes) -> None:
    for step in range(len(power)):
        for connection in range(len(terminals.pu_per_kw)):
            pu_per_kw = terminals.pu_per_kw[connection]
            drawn = complex(drawn_kw[step, connection] * pu_per_kw, drawn_kvar[step, connection] * pu_per_kw)
            for terminal in range(terminals.first[connection], terminals.first[connection + 1]):
                power[step, terminals.port[terminal]] -= drawn


# Where each part starts in a port's row: the last round's voltage, the power, and the voltage with no load.
# A node's row has the first two.
_REAL, _IMAG, _P, _Q, _OPEN_REAL, _OPEN_IMAG = range(0, 6 * BATCH_STEPS, BATCH_STEPS)
_fused = partial(kernel, fastmath={"contract"})


@kernel
def _solve(
    pattern: Pattern,
    factors: Floats,
    ports: Ports,
    open_voltage: Complexes,
    open_at_ports: Complexes,
    change: Floats,
    at: Floats,
    moving: Floats,
    power: Complexes,
    source_scale: Floats,
    rows: Ints,
    at_ports: Complexes,
    voltage: Complexes,
    is_solved: Bools,
) -> None:
    for first in range(0, len(rows), BATCH_STEPS):
        batch = rows[first : first + BATCH_STEPS]
        for port in range(len(at)):
            for step in range(BATCH_STEPS):
                row = batch[min(step, len(batch) - 1)]
                unloaded, start = source_scale[row] * open_at_ports[port], at_ports[row, port]
                at[port, _P + step], at[port, _Q + step] = power[row, port].real, power[row, port].imag
                at[port, _REAL + step], at[port, _IMAG + step] = start.real, start.imag
                at[port, _OPEN_REAL + step], at[port, _OPEN_IMAG + step] = unloaded.real, unloaded.imag
        for _ in range(_MAX_ROUNDS):
            _draw_currents(ports, at, change)
            _substitute(pattern, factors, change)
            if not _move(ports, change, at, moving):
                break
        for step, row in enumerate(batch):
            is_solved[row] = moving[step] == 0
        for port in range(len(at)):
            for step, row in enumerate(batch):
                at_ports[row, port] = complex(at[port, _REAL + step], at[port, _IMAG + step])
        for node in range(len(open_voltage)):
            for step, row in enumerate(batch):
                moved = complex(change[node, _REAL + step], change[node, _IMAG + step])
                voltage[row, node] = source_scale[row] * open_voltage[node] + moved


@_fused
def _draw_currents(ports: Ports, at: Floats, current: Floats) -> None:
    for node in range(len(current)):
        for place in range(2 * BATCH_STEPS):
            current[node, place] = 0.0
    for port in range(len(at)):
        for side in range(1 if ports.minus[port] == EARTH else 2):
            own, into = at[port], current[ports.minus[port] if side else ports.plus[port]]
            gain = (1 - 2 * side) * ports.gain[port]
            for step in range(BATCH_STEPS):
                p, q, real, imag = own[_P + step], own[_Q + step], own[_REAL + step], own[_IMAG + step]
                scale = gain / (real * real + imag * imag)
                into[_REAL + step] += (p * real + q * imag) * scale
                into[_IMAG + step] += (p * imag - q * real) * scale


@_fused
def _move(ports: Ports, change: Floats, at: Floats, moving: Floats) -> bool:
    """Take the new voltages, count for each step the ports that still move, and say whether any does."""
    for step in range(BATCH_STEPS):
        moving[step] = 0.0
    for port in range(len(at)):
        is_earthed, gain = ports.minus[port] == EARTH, ports.gain[port]
        own, plus, back = at[port], change[ports.plus[port]], 0.0 if is_earthed else gain
        minus = plus if is_earthed else change[ports.minus[port]]
        for step in range(BATCH_STEPS):
            real = own[_OPEN_REAL + step] + (gain * plus[_REAL + step] - back * minus[_REAL + step])
            imag = own[_OPEN_IMAG + step] + (gain * plus[_IMAG + step] - back * minus[_IMAG + step])
            moved = squared(complex(real - own[_REAL + step], imag - own[_IMAG + step]))
            moving[step] += 0.0 if moved < TOLERANCE_PU**2 else 1.0  # NaN keeps moving
            own[_REAL + step], own[_IMAG + step] = real, imag
    total = 0.0
    for step in range(BATCH_STEPS):
        total += moving[step]
    return total > 0


@_fused
def _substitute(pattern: Pattern, factors: Floats, x: Floats) -> None:
    """As `sparse.substitute`, for blocks that are complex numbers."""
    size = len(x)
    for k in range(size):
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            _subtract(factors[size + 2 * entry], x[k], x[pattern.later[entry]])
    for k in range(size - 1, -1, -1):
        own, a, b = x[k], factors[k, 0], factors[k, 2]
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            _subtract(factors[size + 2 * entry + 1], x[pattern.later[entry]], own)
        for step in range(BATCH_STEPS):
            real, imag = own[_REAL + step], own[_IMAG + step]
            own[_REAL + step], own[_IMAG + step] = a * real - b * imag, b * real + a * imag


@partial(_fused, forceinline=True)
def _subtract(block: Floats, source: Floats, target: Floats) -> None:
    a, b = block[0], block[2]
    for step in range(BATCH_STEPS):
        real, imag = source[_REAL + step], source[_IMAG + step]
        target[_REAL + step] = target[_REAL + step] - a * real + b * imag
        target[_IMAG + step] = target[_IMAG + step] - b * real - a * imag
