"""Find the outputs at which every inverter's curve and the network agree on the voltage.

Feeding voltages back into the curves oscillates as soon as a curve is steep. Instead, each round solves the power
flow, linearises the network there, and solves the curves exactly against that linear network. That inner problem is
close to minimising a convex potential whose gradient is each output less what its curve allows. So Newton's method
solves it, with a line search to stop it from jumping to and fro over a steep stretch.
"""

from typing import NamedTuple

import numpy as np

from grids.arrays import Complexes, Floats, kernel
from grids.flow import Flow
from grids.flow.circuit import Circuit, Nodes
from grids.flow.fast import inject, squared
from grids.flow.sparse import Pattern, factorise, substitute
from grids.inverter import VoltWatt, output_at

_TOLERANCE_KW = 1e-8
_MAX_ROUNDS = 40
_MAX_RETREATS = 6
_MAX_NEWTON_STEPS = 500


class _Guess(NamedTuple):
    """By home."""

    wanted_kw: Floats
    output_kw: Floats
    vm_pu: Floats
    output_step_kw: Floats
    vm_step_pu: Floats


class VoltageLoop:
    def __init__(self, circuit: Circuit, curve: VoltWatt) -> None:
        self._pattern, self._nodes, self._curve = circuit.pattern, circuit.nodes, curve
        self._guess = _Guess(*np.zeros((len(_Guess._fields), len(curve.rating_kw))))
        self._jacobian = np.zeros_like(circuit.nodes.admittance)
        self._work = np.zeros((3, len(circuit.nodes.fixed)), dtype=np.complex128)

    def solve(self, flow: Flow, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats) -> Floats | None:
        """The outputs, with `flow` solved for them; or None if none were found."""
        curve, guess = self._curve, self._guess
        guess.wanted_kw[:] = wanted_kw
        _follow_curves(curve, guess)  # at the last step's voltages, which are usually close
        solvable_kw, retreats = None, 0
        for _ in range(_MAX_ROUNDS):
            grid_kw = load_kw - guess.output_kw
            if flow.solve(grid_kw, load_kvar):
                if _on_curves(curve, guess, flow.vm_pu, flow.precision_pu):
                    return guess.output_kw
                solvable_kw = guess.output_kw.copy()
                network = (self._pattern, self._nodes, flow.voltage, grid_kw, load_kvar)
                _solve_linearised(*network, curve, guess, self._jacobian, self._work)
            elif retreats < _MAX_RETREATS:
                # Outputs that the curves would never allow can be more than the network carries.
                safe_kw = np.minimum(wanted_kw, load_kw) if solvable_kw is None else solvable_kw
                if np.array_equal(guess.output_kw, safe_kw):
                    break
                guess.output_kw[:] = safe_kw if solvable_kw is None else (guess.output_kw + safe_kw) / 2
                retreats += 1
            else:
                break
        guess.vm_pu[:] = 0.0
        return None


@kernel
def _follow_curves(curve: VoltWatt, guess: _Guess) -> None:
    for home, wanted_kw in enumerate(guess.wanted_kw):
        guess.output_kw[home] = output_at(curve, home, wanted_kw, guess.vm_pu[home])[0]


@kernel
def _on_curves(curve: VoltWatt, guess: _Guess, vm_pu: Floats, precision_pu: float) -> bool:
    """Take `vm_pu` as the guess's voltages, and say whether its outputs are what the curves allow there."""
    agreed = True
    for home, wanted_kw in enumerate(guess.wanted_kw):
        guess.vm_pu[home] = vm_pu[home]
        allowed_kw, fall = output_at(curve, home, wanted_kw, vm_pu[home])
        agreed &= abs(allowed_kw - guess.output_kw[home]) <= _TOLERANCE_KW + fall * precision_pu
    return agreed


@kernel
def _solve_linearised(
    pattern: Pattern,
    nodes: Nodes,
    voltage: Complexes,
    grid_kw: Floats,
    grid_kvar: Floats,
    curve: VoltWatt,
    guess: _Guess,
    jacobian: Floats,
    work: Complexes,
) -> None:
    """Move the guess to where the curves meet the network as linearised at `voltage`."""
    pull, per_voltage, change = work[0], work[1], work[2]
    inject(nodes, grid_kw, grid_kvar, pull)
    for node, v in enumerate(voltage):
        per_voltage[node] = 0 if nodes.fixed[node] else v * (1 / squared(v))  # current per unit of active power
        pull[node] = pull[node].conjugate() * per_voltage[node] * per_voltage[node]
    for _ in range(_MAX_NEWTON_STEPS):
        _newton_step(pattern, nodes, pull, per_voltage, curve, guess, jacobian, change)
        length = _step_length(curve, guess)
        for home in range(len(guess.vm_pu)):
            guess.output_kw[home] += length * guess.output_step_kw[home]
            guess.vm_pu[home] += length * guess.vm_step_pu[home]
        if _on_curves(curve, guess, guess.vm_pu, 1e-13):
            break
    _follow_curves(curve, guess)


@kernel
def _newton_step(
    pattern: Pattern,
    nodes: Nodes,
    pull: Complexes,
    per_voltage: Complexes,
    curve: VoltWatt,
    guess: _Guess,
    jacobian: Floats,
    change: Complexes,
) -> None:
    """Solve `Y dV + pull conj(dV) = per_voltage dP`, where each home's dP follows the tangent of its curve."""
    for block in range(len(jacobian)):
        for part in range(4):
            jacobian[block, part] = nodes.admittance[block, part]
    for node, c in enumerate(pull):
        _add(jacobian, node, c.real, c.imag, -c.real)
        change[node] = 0
    per_kw = 1 / nodes.base_kw
    for home, node in enumerate(nodes.of_home):
        allowed_kw, fall = output_at(curve, home, guess.wanted_kw[home], guess.vm_pu[home])
        guess.output_step_kw[home], guess.vm_step_pu[home] = allowed_kw - guess.output_kw[home], fall
        w = per_voltage[node]
        change[node] += w * (guess.output_step_kw[home] * per_kw)
        if fall > 0 and not nodes.fixed[node]:
            stiffness = fall * per_kw / np.sqrt(squared(w))
            _add(jacobian, node, stiffness * w.real * w.real, stiffness * w.real * w.imag, stiffness * w.imag * w.imag)
    factorise(pattern, jacobian)
    substitute(pattern, jacobian, change)
    for home, node in enumerate(nodes.of_home):
        w, fall = per_voltage[node], guess.vm_step_pu[home]
        rise_pu = 0.0 if nodes.fixed[node] else (w.conjugate() * change[node]).real / np.sqrt(squared(w))
        guess.vm_step_pu[home] = rise_pu
        guess.output_step_kw[home] -= fall * rise_pu


@kernel
def _add(blocks: Floats, block: int, top: float, across: float, bottom: float) -> None:
    """Add a symmetric block."""
    blocks[block, 0] += top
    blocks[block, 1] += across
    blocks[block, 2] += across
    blocks[block, 3] += bottom


@kernel
def _potential_slope(curve: VoltWatt, guess: _Guess, length: float) -> float:
    slope = 0.0
    for home, rise_pu in enumerate(guess.vm_step_pu):
        allowed_kw = output_at(curve, home, guess.wanted_kw[home], guess.vm_pu[home] + length * rise_pu)[0]
        slope += rise_pu * (guess.output_kw[home] + length * guess.output_step_kw[home] - allowed_kw)
    return slope


@kernel
def _step_length(curve: VoltWatt, guess: _Guess) -> float:
    """The share of the Newton step at which the potential has about stopped falling, by bisection."""
    start = _potential_slope(curve, guess, 0.0)
    if start >= 0 or _potential_slope(curve, guess, 1.0) <= -1e-6 * start:
        return 1.0
    short, long = 0.0, 1.0
    for _ in range(40):
        length = (short + long) / 2
        slope = _potential_slope(curve, guess, length)
        if abs(slope) <= -0.1 * start:
            break
        short, long = (length, long) if slope < 0 else (short, length)
    return length
