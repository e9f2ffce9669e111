"""Find the powers at which every inverter's curves and the network agree on the voltage.

Feeding voltages back into the curves oscillates as soon as a curve is steep. Instead, each round solves the power
flow, linearises the network there, and solves the curves exactly against that linear network by Newton's method. A
step that would jump over a steep stretch is cut to end just inside it, where the next step sees that stretch's slope.
"""

from typing import NamedTuple

import numpy as np

from grids import EARTH
from grids.arrays import Bools, Complexes, Floats, kernel, squared
from grids.flow.base import Flow
from grids.flow.circuit import Circuit, Ports, Terminals, across, feed
from grids.flow.fast import FastFlow
from grids.flow.sparse import Pattern, block_at, factorise, substitute
from grids.inverters.anderson import MAX_PORTS, AndersonSolver
from grids.inverters.curves import Inverters, respond

_TOLERANCE_KW = 1e-8
_MAX_ROUNDS = 40
_MAX_RETREATS = 16
_MAX_NEWTON_STEPS = 500


class _Guess(NamedTuple):
    """By home, and the last two by terminal."""

    wanted_kw: Floats
    awake: Bools
    output_kw: Floats
    kvar: Floats
    output_step_kw: Floats
    kvar_step: Floats
    vm_pu: Floats
    vm_step_pu: Floats


class VoltageLoop:
    def __init__(self, circuit: Circuit, inverters: Inverters) -> None:
        self._circuit, self._inverters = circuit, inverters
        homes, terminals = len(inverters.rating_kva), len(circuit.homes.port)
        asleep = np.zeros(homes, dtype=np.bool_)
        self._guess = _Guess(np.zeros(homes), asleep, *np.zeros((4, homes)), *np.zeros((2, terminals)))
        self._anderson = AndersonSolver(circuit, inverters) if len(circuit.own_power) <= MAX_PORTS else None
        self._jacobian = np.zeros_like(circuit.admittance)
        self._by_port = np.zeros((2, len(circuit.own_power)), dtype=np.complex128)
        self._change = np.zeros_like(circuit.open_voltage)

    def solve(
        self, flow: Flow, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats, awake: Bools, *, may_retreat: bool
    ) -> tuple[Floats, Floats] | None:
        """The outputs and the kvar absorbed, with `flow` solved for them; or None if none were found.

        To retreat is to go back, from powers that the network cannot carry, halfway to the last that it could.
        """
        circuit, guess, anderson = self._circuit, self._guess, self._anderson
        if anderson and isinstance(flow, FastFlow) and anderson.solve(flow, load_kw, load_kvar, wanted_kw, awake):
            return anderson.output_kw, anderson.kvar
        curves = (circuit.homes, self._inverters, guess)
        guess.wanted_kw[:], guess.awake[:] = wanted_kw, awake
        _start(*curves, flow.at_ports)  # the last step's, which is usually close
        solvable, retreats = None, 0
        for _ in range(_MAX_ROUNDS):
            if flow.solve(load_kw - guess.output_kw, load_kvar + guess.kvar):
                if _agrees(*curves, flow.at_ports, flow.precision_pu):
                    return guess.output_kw, guess.kvar
                solvable = guess.output_kw.copy(), guess.kvar.copy()
                network = (circuit.pattern, circuit.admittance, circuit.ports, flow.at_ports, flow.power)
                _solve_linearised(*network, *curves, self._jacobian, self._by_port, self._change)
            elif may_retreat and retreats < _MAX_RETREATS:
                # Powers that the curves would never allow can be more than the network carries.
                safe = solvable or (np.minimum(wanted_kw, load_kw), np.zeros_like(wanted_kw))
                if np.array_equal((guess.output_kw, guess.kvar), safe):
                    break
                for power, safe_power in zip((guess.output_kw, guess.kvar), safe, strict=True):
                    power[:] = (power + safe_power) / 2 if solvable else safe_power
                retreats += 1
            else:
                break
        flow.at_ports[:] = circuit.idle_at_ports
        return None

    def outputs_kw(self, wanted_kw: Floats, awake: Bools, voltage: Complexes) -> Floats:
        """What the curves would allow at these voltages of the ports."""
        homes, outputs_kw = self._circuit.homes, np.empty_like(wanted_kw)
        _outputs(homes, self._inverters, wanted_kw, awake, np.abs(voltage[homes.port]), outputs_kw)
        return outputs_kw


@kernel
def _mean_of_phases(homes: Terminals, home: int, by_terminal: Floats) -> float:
    total = 0.0
    for terminal in range(homes.first[home], homes.first[home + 1]):
        total += by_terminal[terminal]
    mean: float = total / (homes.first[home + 1] - homes.first[home])
    return mean


@kernel
def _outputs(
    homes: Terminals, inverters: Inverters, wanted_kw: Floats, awake: Bools, vm_pu: Floats, outputs_kw: Floats
) -> None:
    for home in range(len(outputs_kw)):
        mean_pu = _mean_of_phases(homes, home, vm_pu)
        outputs_kw[home] = respond(inverters, home, wanted_kw[home], awake[home], mean_pu)[0]


@kernel
def _response(
    homes: Terminals, inverters: Inverters, guess: _Guess, home: int, length: float
) -> tuple[float, float, float, float]:
    """What the curves give, `length` along the step. They follow the mean of the home's phases."""
    vm_pu = _mean_of_phases(homes, home, guess.vm_pu)
    if length:
        vm_pu += length * _mean_of_phases(homes, home, guess.vm_step_pu)
    return respond(inverters, home, guess.wanted_kw[home], guess.awake[home], vm_pu)


@kernel
def _follow_curves(homes: Terminals, inverters: Inverters, guess: _Guess) -> None:
    for home in range(len(guess.kvar)):
        guess.output_kw[home], guess.kvar[home] = _response(homes, inverters, guess, home, 0.0)[:2]


@kernel
def _on_curves(homes: Terminals, inverters: Inverters, guess: _Guess, precision_pu: float) -> bool:
    agreed = True
    for home in range(len(guess.kvar)):
        kw, kvar, kw_slope, kvar_slope = _response(homes, inverters, guess, home, 0.0)
        agreed &= abs(kw - guess.output_kw[home]) <= _TOLERANCE_KW + abs(kw_slope) * precision_pu
        agreed &= abs(kvar - guess.kvar[home]) <= _TOLERANCE_KW + abs(kvar_slope) * precision_pu
    return agreed


@kernel
def _agrees(homes: Terminals, inverters: Inverters, guess: _Guess, voltage: Complexes, precision_pu: float) -> bool:
    """Take `voltage` as the guess's, and say whether its powers are what the curves give there."""
    for terminal, port in enumerate(homes.port):
        guess.vm_pu[terminal] = np.sqrt(squared(voltage[port]))
    return _on_curves(homes, inverters, guess, precision_pu)


@kernel
def _start(homes: Terminals, inverters: Inverters, guess: _Guess, voltage: Complexes) -> None:
    _agrees(homes, inverters, guess, voltage, 0.0)
    _follow_curves(homes, inverters, guess)


@kernel
def _solve_linearised(
    pattern: Pattern,
    admittance: Floats,
    ports: Ports,
    voltage: Complexes,
    power: Complexes,
    homes: Terminals,
    inverters: Inverters,
    guess: _Guess,
    jacobian: Floats,
    by_port: Complexes,
    change: Complexes,
) -> None:
    """Move the guess to where the curves meet the network as linearised at `voltage`, and move that along too."""
    pull, per_voltage = by_port[0], by_port[1]
    for port, v in enumerate(voltage):
        per_voltage[port] = v * (1 / squared(v))  # current per unit of active power
        pull[port] = power[port].conjugate() * per_voltage[port] * per_voltage[port]
    for _ in range(_MAX_NEWTON_STEPS):
        _newton_step(pattern, admittance, ports, pull, per_voltage, homes, inverters, guess, jacobian, change)
        length = _step_length(homes, inverters, guess)
        for home in range(len(guess.kvar)):
            guess.output_kw[home] += length * guess.output_step_kw[home]
            guess.kvar[home] += length * guess.kvar_step[home]
        for terminal in range(len(guess.vm_pu)):
            guess.vm_pu[terminal] += length * guess.vm_step_pu[terminal]
        for port in range(len(voltage)):
            voltage[port] += length * across(ports, port, change)
        if _on_curves(homes, inverters, guess, 1e-13):
            break
    _follow_curves(homes, inverters, guess)


@kernel
def _newton_step(
    pattern: Pattern,
    admittance: Floats,
    ports: Ports,
    pull: Complexes,
    per_voltage: Complexes,
    homes: Terminals,
    inverters: Inverters,
    guess: _Guess,
    jacobian: Floats,
    change: Complexes,
) -> None:
    """Solve `Y dV + pull conj(dV) = per_voltage conj(dS)`, where each home's dS follows the tangents of its curves."""
    for block in range(len(jacobian)):
        for part in range(4):
            jacobian[block, part] = admittance[block, part]
    for node in range(len(change)):
        change[node] = 0
    for port, c in enumerate(pull):
        _add(jacobian, pattern, ports, port, port, c, complex(1, 0))
        _add(jacobian, pattern, ports, port, port, complex(c.imag, -c.real), complex(0, 1))
    for home, pu_per_kw in enumerate(homes.pu_per_kw):
        kw, kvar, kw_slope, kvar_slope = _response(homes, inverters, guess, home, 0.0)
        gap = complex(kw - guess.output_kw[home], kvar - guess.kvar[home])
        first, end = homes.first[home], homes.first[home + 1]
        for terminal in range(first, end):
            port = homes.port[terminal]
            feed(ports, port, per_voltage[port] * gap * pu_per_kw, change)
            if kw_slope or kvar_slope:
                current = per_voltage[port] * complex(kw_slope, kvar_slope) * (pu_per_kw / (end - first))
                for sensed in range(first, end):  # each phase has its share in the mean
                    at = homes.port[sensed]
                    _add(jacobian, pattern, ports, port, at, -current, _direction(per_voltage[at]))
    factorise(pattern, jacobian, len(change))
    substitute(pattern, jacobian, change)
    for terminal, port in enumerate(homes.port):
        guess.vm_step_pu[terminal] = (_direction(per_voltage[port]).conjugate() * across(ports, port, change)).real
    for home in range(len(guess.kvar)):
        kw, kvar, kw_slope, kvar_slope = _response(homes, inverters, guess, home, 0.0)
        step_pu = _mean_of_phases(homes, home, guess.vm_step_pu)
        guess.output_step_kw[home] = kw - guess.output_kw[home] + kw_slope * step_pu
        guess.kvar_step[home] = kvar - guess.kvar[home] + kvar_slope * step_pu


@kernel
def _direction(z: complex) -> complex:
    direction: complex = z * (1 / np.sqrt(squared(z)))
    return direction


@kernel
def _add(
    blocks: Floats, pattern: Pattern, ports: Ports, port: int, sensed: int, current: complex, along: complex
) -> None:
    """Add the blocks that give `current` at `port` for each unit by which the voltage at `sensed` moves `along`."""
    for side in range(1 if ports.minus[port] == EARTH else 2):
        for sensed_side in range(1 if ports.minus[sensed] == EARTH else 2):
            row = ports.minus[port] if side else ports.plus[port]
            block = block_at(pattern, row, ports.minus[sensed] if sensed_side else ports.plus[sensed])
            gain = ports.gain[port] * ports.gain[sensed] * (1 if side == sensed_side else -1)
            blocks[block, 0] += gain * current.real * along.real
            blocks[block, 1] += gain * current.real * along.imag
            blocks[block, 2] += gain * current.imag * along.real
            blocks[block, 3] += gain * current.imag * along.imag


@kernel
def _distance_kva(homes: Terminals, inverters: Inverters, guess: _Guess, length: float) -> float:
    """From the curves, `length` along the step."""
    total = 0.0
    for home in range(len(guess.kvar)):
        kw, kvar = _response(homes, inverters, guess, home, length)[:2]
        total += (guess.output_kw[home] + length * guess.output_step_kw[home] - kw) ** 2
        total += (guess.kvar[home] + length * guess.kvar_step[home] - kvar) ** 2
    distance: float = np.sqrt(total)
    return distance


@kernel
def _step_length(homes: Terminals, inverters: Inverters, guess: _Guess) -> float:
    """Up to the first bend, the distance falls in proportion. Go on until a bend has cost half of that gain."""
    start = _distance_kva(homes, inverters, guess, 0.0)
    if _distance_kva(homes, inverters, guess, 1.0) <= 0.75 * start:
        return 1.0
    short, long = 0.0, 1.0
    for _ in range(50):
        length = (short + long) / 2
        gain = (1 - _distance_kva(homes, inverters, guess, length) / start) / length
        if 0.25 <= gain <= 0.75:
            break
        short, long = (length, long) if gain > 0.75 else (short, length)
    return length
