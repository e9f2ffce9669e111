"""The fixed point of `fast` for many steps at once.

As in `readout`, the step is the last axis and the innermost loop, and a complex number is kept as its two parts.
"""

from typing import NamedTuple

import numpy as np

from grids import EARTH
from grids.arrays import Bools, Complexes, Floats, Ints, aligned_zeros, inlined, kernel, squared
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
        self._change = aligned_zeros(len(circuit.open_voltage), 2, BATCH_STEPS)
        self._at_ports = aligned_zeros(len(circuit.own_power), 6, BATCH_STEPS)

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


# At each port: the power, the last round's voltage, and the voltage with no load.
_P, _Q, _REAL, _IMAG, _OPEN_REAL, _OPEN_IMAG = range(6)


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
    for first in range(0, len(rows), len(moving)):
        steps = min(len(moving), len(rows) - first)
        for port in range(len(at)):
            for step in range(steps):
                row = rows[first + step]
                unloaded = source_scale[row] * open_at_ports[port]
                at[port, _P, step], at[port, _Q, step] = power[row, port].real, power[row, port].imag
                at[port, _REAL, step], at[port, _IMAG, step] = at_ports[row, port].real, at_ports[row, port].imag
                at[port, _OPEN_REAL, step], at[port, _OPEN_IMAG, step] = unloaded.real, unloaded.imag
        for _ in range(_MAX_ROUNDS):
            _draw_currents(ports, at, steps, change)
            _substitute(pattern, factors, steps, change)
            if not _move(ports, change, steps, at, moving):
                break
        for step in range(steps):
            is_solved[rows[first + step]] = moving[step] == 0
        for port in range(len(at)):
            for step in range(steps):
                at_ports[rows[first + step], port] = complex(at[port, _REAL, step], at[port, _IMAG, step])
        for node in range(len(open_voltage)):
            for step in range(steps):
                row, moved = rows[first + step], complex(change[node, 0, step], change[node, 1, step])
                voltage[row, node] = source_scale[row] * open_voltage[node] + moved


@kernel
def _draw_currents(ports: Ports, at: Floats, steps: int, current: Floats) -> None:
    for node in range(len(current)):
        for step in range(steps):
            current[node, 0, step] = current[node, 1, step] = 0.0
    for port in range(len(at)):
        for side in range(1 if ports.minus[port] == EARTH else 2):
            node, gain = ports.minus[port] if side else ports.plus[port], (1 - 2 * side) * ports.gain[port]
            for step in range(steps):
                p, q = at[port, _P, step], at[port, _Q, step]
                real, imag = at[port, _REAL, step], at[port, _IMAG, step]
                scale = gain / (real * real + imag * imag)
                current[node, 0, step] += (p * real + q * imag) * scale
                current[node, 1, step] += (p * imag - q * real) * scale


@kernel
def _move(ports: Ports, change: Floats, steps: int, at: Floats, moving: Floats) -> bool:
    """Take the new voltages, count for each step the ports that still move, and say whether any does."""
    for step in range(steps):
        moving[step] = 0.0
    for port in range(len(at)):
        plus, minus, gain, back = ports.plus[port], ports.minus[port], ports.gain[port], ports.gain[port]
        if minus == EARTH:
            minus, back = plus, 0.0
        for step in range(steps):
            real = at[port, _OPEN_REAL, step] + (gain * change[plus, 0, step] - back * change[minus, 0, step])
            imag = at[port, _OPEN_IMAG, step] + (gain * change[plus, 1, step] - back * change[minus, 1, step])
            moved = squared(complex(real - at[port, _REAL, step], imag - at[port, _IMAG, step]))
            moving[step] += 0.0 if moved < TOLERANCE_PU**2 else 1.0  # NaN keeps moving
            at[port, _REAL, step], at[port, _IMAG, step] = real, imag
    total = 0.0
    for step in range(steps):
        total += moving[step]
    return total > 0


@kernel
def _substitute(pattern: Pattern, factors: Floats, steps: int, x: Floats) -> None:
    """As `sparse.substitute`."""
    size = len(x)
    for k in range(size):
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            _subtract(factors, size + 2 * entry, x, k, pattern.later[entry], steps)
    for k in range(size - 1, -1, -1):
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            _subtract(factors, size + 2 * entry + 1, x, pattern.later[entry], k, steps)
        a, b, c, d = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
        for step in range(steps):
            real, imag = x[k, 0, step], x[k, 1, step]
            x[k, 0, step], x[k, 1, step] = a * real + b * imag, c * real + d * imag


@inlined
def _subtract(factors: Floats, block: int, x: Floats, source: int, target: int, steps: int) -> None:
    a, b, c, d = factors[block, 0], factors[block, 1], factors[block, 2], factors[block, 3]
    for step in range(steps):
        real, imag = x[source, 0, step], x[source, 1, step]
        x[target, 0, step] -= a * real + b * imag
        x[target, 1, step] -= c * real + d * imag
