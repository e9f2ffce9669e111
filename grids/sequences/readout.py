"""From the solved nodes to the sequence voltages of every row, and the flow in every branch.

`grids.flow.readout` says how the arrays are laid out.
"""

from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, inlined, kernel, squared
from grids.flow.readout import HIGH, INFLOW_KW, LOSSES_KW, LOW, UNBALANCE, exported, larger
from grids.sequences.reduction import Expansion

_POWER, _SQUARED_CURRENT, _SQUARED_EXPORT = range(3)  # by end of a branch
_SIN_120 = np.sqrt(3) / 2


class SequenceReadout(NamedTuple):
    kept_rows: Ints
    nodes: Ints  # by kept row and phase
    expansion: Expansion
    open_voltage: Complexes  # positive sequence
    home_rows: Ints
    export_directions: Floats

    def spread(self, at_nodes: Complexes, source_scale: Floats, voltage: Floats) -> None:
        network = (self.kept_rows, self.nodes, self.expansion, self.open_voltage)
        _spread(*network, at_nodes, source_scale, self._by_row(voltage))

    def read(self, model: Any, voltage: Floats, steps: int, rows: Floats, homes: Floats, branches: Floats) -> None:
        voltage, ends = self._by_row(voltage), np.empty((len(model.branches.ends), 2, 3, voltage.shape[-1]))
        network = (model.branches.ends, model.readout_admittance, self.export_directions)
        if model.phases == 1:
            _read_balanced(voltage, steps, *network, rows, ends)
        else:
            _read_rows(voltage, steps, model.is_wired, rows)
            _read_homes(voltage, steps, self.home_rows, model.is_wired, rows, homes)
            _read_ends(voltage, steps, *network, ends)
        _read_branches(ends, steps, model.branches.percent_per_current, model.phases, model.base_kw, branches)

    def _by_row(self, voltage: Floats) -> Floats:
        return voltage.reshape(-1, self.nodes.shape[1], *voltage.shape[1:])


@inlined
def _at(voltage: Floats, row: int, sequence: int, step: int) -> complex:
    return complex(voltage[row, sequence, 0, step], voltage[row, sequence, 1, step])


@inlined
def _put(voltage: Floats, row: int, sequence: int, step: int, value: complex) -> None:
    voltage[row, sequence, 0, step], voltage[row, sequence, 1, step] = value.real, value.imag


@inlined
def _to_phases(positive: complex, negative: complex, zero: complex) -> tuple[complex, complex, complex]:
    both, across = positive + negative, positive - negative
    middle = complex(zero.real - 0.5 * both.real, zero.imag - 0.5 * both.imag)
    turned = complex(-_SIN_120 * across.imag, _SIN_120 * across.real)
    return zero + both, middle - turned, middle + turned


@kernel
def _spread(
    kept_rows: Ints,
    nodes: Ints,
    expansion: Expansion,
    open_voltage: Complexes,
    at_nodes: Complexes,
    source_scale: Floats,
    voltage: Floats,
) -> None:
    """Fill in `voltage`, by row and sequence, from `at_nodes`, which has a row per step."""
    steps = len(at_nodes)
    for nth in range(len(kept_rows)):
        row = kept_rows[nth]
        for step in range(steps):
            positive = at_nodes[step, nodes[nth, 0]]
            if nodes.shape[1] == 3:
                # Fortescue's transform is its own inverse, but for the order of its results and a factor of 3.
                b, c = at_nodes[step, nodes[nth, 1]], at_nodes[step, nodes[nth, 2]]
                zero, negative, positive = _to_phases(b, c, positive)
                positive *= 1 / 3
                _put(voltage, row, 1, step, negative * (1 / 3))
                _put(voltage, row, 2, step, zero * (1 / 3))
            _put(voltage, row, 0, step, positive - source_scale[step] * open_voltage[row])
    for nth in range(len(expansion.row)):
        row, one, other = expansion.row[nth], expansion.neighbours[nth, 0], expansion.neighbours[nth, 1]
        for sequence in range(nodes.shape[1]):
            first, second = expansion.weights[nth, sequence, 0], expansion.weights[nth, sequence, 1]
            for step in range(steps):
                change = first * _at(voltage, one, sequence, step) + second * _at(voltage, other, sequence, step)
                _put(voltage, row, sequence, step, change)
    for row in range(len(voltage)):
        real, imag = open_voltage[row].real, open_voltage[row].imag
        for step in range(steps):
            voltage[row, 0, 0, step] += source_scale[step] * real
            voltage[row, 0, 1, step] += source_scale[step] * imag


@kernel
def _read_balanced(
    voltage: Floats, steps: int, ends: Ints, admittance: Complexes, directions: Floats, by_row: Floats, by_end: Floats
) -> None:
    """`admittance` is by branch, end and sequence: per volt across the branch, and then per volt at its far end."""
    for row in range(len(voltage)):
        for step in range(steps):
            by_row[LOW, row, step] = by_row[HIGH, row, step] = np.sqrt(squared(_at(voltage, row, 0, step)))
    for branch in range(len(ends)):
        for end in range(2):
            near, far, direction = ends[branch, end], ends[branch, 1 - end], directions[branch] * (1 - 2 * end)
            across, beside = admittance[branch, end, 0, 0], admittance[branch, end, 0, 1]
            for step in range(steps):
                v, current = _terminal(across, beside, voltage, near, far, 0, step)
                power, squared_current, squared_export = _read_phase(v, current, direction)
                by_end[branch, end, _POWER, step] = power
                by_end[branch, end, _SQUARED_CURRENT, step] = squared_current
                by_end[branch, end, _SQUARED_EXPORT, step] = squared_export


@kernel
def _read_rows(voltage: Floats, steps: int, is_wired: Bools, by_row: Floats) -> None:
    """In three phases."""
    for row in range(len(voltage)):
        has_a, has_b, has_c = is_wired[row, 0], is_wired[row, 1], is_wired[row, 2]
        percent = 100.0 if has_a and has_b and has_c else np.nan
        for step in range(steps):
            positive, negative = _at(voltage, row, 0, step), _at(voltage, row, 1, step)
            va, vb, vc = _to_phases(positive, negative, _at(voltage, row, 2, step))
            a, b, c = squared(va), squared(vb), squared(vc)
            wired = a if has_a else (b if has_b else c)  # stands in for a phase that is not there
            b, c = b if has_b else wired, c if has_c else wired
            by_row[LOW, row, step] = np.sqrt(min(wired, min(b, c)))
            by_row[HIGH, row, step] = np.sqrt(max(wired, max(b, c)))
            by_row[UNBALANCE, row, step] = percent * np.sqrt(squared(negative) / squared(positive))


@kernel
def _read_homes(voltage: Floats, steps: int, home_rows: Ints, is_wired: Bools, by_row: Floats, by_home: Floats) -> None:
    """In three phases."""
    for home in range(len(home_rows)):
        row = home_rows[home]
        has_a, has_b, has_c = is_wired[row, 0], is_wired[row, 1], is_wired[row, 2]
        for step in range(steps):
            a, b, c = _to_phases(_at(voltage, row, 0, step), _at(voltage, row, 1, step), _at(voltage, row, 2, step))
            by_home[0, home, step] = np.sqrt(squared(a)) if has_a else np.nan
            by_home[1, home, step] = np.sqrt(squared(b)) if has_b else np.nan
            by_home[2, home, step] = np.sqrt(squared(c)) if has_c else np.nan
            by_home[3, home, step] = by_row[UNBALANCE, row, step]


@kernel
def _read_ends(
    voltage: Floats, steps: int, ends: Ints, admittance: Complexes, directions: Floats, by_end: Floats
) -> None:
    """In three phases: the power of all, and the currents of the worst. The arguments are as for `_read_balanced`."""
    for branch in range(len(ends)):
        for end in range(2):
            near, far, direction = ends[branch, end], ends[branch, 1 - end], directions[branch] * (1 - 2 * end)
            y = admittance[branch, end]
            across, beside = (y[0, 0], y[1, 0], y[2, 0]), (y[0, 1], y[1, 1], y[2, 1])
            for step in range(steps):
                v1, i1 = _terminal(across[0], beside[0], voltage, near, far, 0, step)
                v2, i2 = _terminal(across[1], beside[1], voltage, near, far, 1, step)
                v0, i0 = _terminal(across[2], beside[2], voltage, near, far, 2, step)
                (va, vb, vc), (ia, ib, ic) = _to_phases(v1, v2, v0), _to_phases(i1, i2, i0)
                a, b, c = _read_phase(va, ia, direction), _read_phase(vb, ib, direction), _read_phase(vc, ic, direction)
                by_end[branch, end, _POWER, step] = a[0] + b[0] + c[0]
                by_end[branch, end, _SQUARED_CURRENT, step] = max(a[1], max(b[1], c[1]))
                by_end[branch, end, _SQUARED_EXPORT, step] = max(a[2], max(b[2], c[2]))


@inlined
def _terminal(
    across: complex, beside: complex, voltage: Floats, near: int, far: int, sequence: int, step: int
) -> tuple[complex, complex]:
    """The voltage at one end of a branch, and the current into it. Subtracting first keeps a short line's digits."""
    here, there = _at(voltage, near, sequence, step), _at(voltage, far, sequence, step)
    return here, across * (here - there) + beside * there


@inlined
def _read_phase(v: complex, current: complex, export_direction: float) -> tuple[float, float, float]:
    """The power flowing in, the squared current, and the same again as far as it is export's."""
    power = v.real * current.real + v.imag * current.imag
    return power, squared(current), exported(current, power * export_direction)


@kernel
def _read_branches(by_end: Floats, steps: int, percent: Floats, phases: int, base_kw: float, by_branch: Floats) -> None:
    for branch in range(len(by_end)):
        first, second = percent[2 * branch * phases] ** 2, percent[(2 * branch + 1) * phases] ** 2
        for kind in range(2):  # LOADING from the squared current, and EXPORT_LOADING from the squared export
            for step in range(steps):
                front, back = by_end[branch, 0, 1 + kind, step], by_end[branch, 1, 1 + kind, step]
                by_branch[kind, branch, step] = np.sqrt(larger(front * first, back * second))
        for step in range(steps):
            front, back = by_end[branch, 0, _POWER, step], by_end[branch, 1, _POWER, step]
            by_branch[INFLOW_KW, branch, step] = front * base_kw
            by_branch[LOSSES_KW, branch, step] = (front + back) * base_kw
