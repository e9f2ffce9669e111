"""From the solved nodes to the voltage of every row and the flow in every branch."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

from grids.arrays import Bools, Complexes, Floats, Ints, kernel, squared
from grids.flow.circuit import Circuit
from grids.flow.model import Branches
from grids.flow.reduction import Expansion, expand

LOW, HIGH, UNBALANCE = range(3)  # of `Survey.rows`: the lowest and highest phase in pu, and the unbalance in percent
LOADING, EXPORT_LOADING, INFLOW_KW, LOSSES_KW = range(4)  # of `Survey.branches`
_BySequence = tuple[complex, complex, complex]
_SIN_120 = np.sqrt(3) / 2
# A current counts as export's in full once this share of it is active. A sudden switch would trap the rules' search.
_FADING_SHARE = 0.1
_UNMOVED = 1e-3  # of one home's power


class Reading(NamedTuple):
    """The state of the whole network. Voltages are those of the low-voltage buses; loadings are the highest."""

    vm_min_pu: float
    vm_max_pu: float
    line_loading_percent: float
    trafo_loading_percent: float
    losses_kw: float
    supply_kw: float  # from the external grid
    unbalance_percent: float  # negative over positive sequence; NaN in a balanced flow


class Survey:
    """The arrays are overwritten by each `read`.

    `EXPORT_LOADING` counts only the phases whose power flows the way that the homes' export pushes it. `homes` has
    phases a, b and c of each home's bus, and its unbalance.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, model = circuit, circuit.model
        self.voltage = np.zeros((len(model.kv), model.phases), dtype=np.complex128)  # by sequence
        self.rows = np.full((3, len(model.kv)), np.nan)
        self.branches = np.zeros((4, len(model.branches.ends)))
        self.homes = np.full((4, len(circuit.home_rows)), np.nan)
        self._fixed = (
            model.branches.ends,
            model.branches.admittance,
            _series_admittance(model.branches),
            model.branches.percent_per_current**2,
            model.branches.table,
            _export_directions(circuit),
            model.is_low_voltage_bus,
            model.shunt_conductance,
            circuit.home_rows,
            model.base_kw,
            self.voltage,
            self.rows,
            self.branches,
            self.homes,
        )

    def spread(self, at_nodes: Complexes, source_scale: float) -> None:
        """Fill in `voltage` from that of the circuit's nodes."""
        circuit = self._circuit
        kept = (circuit.kept_rows, circuit.nodes, at_nodes)
        _spread(*circuit.expansion, *kept, circuit.model.open_voltage, source_scale, self.voltage)

    def read(self, injected: Complexes) -> Reading:
        """Fill in the other arrays from `voltage`."""
        return Reading(*_read(*self._fixed, injected))


def _series_admittance(branches: Branches) -> Complexes:
    """By sequence; NaN for a branch that is more than that. Most are not, and one end then tells all."""
    series = branches.admittance[:, :, 0]
    is_plain = (branches.admittance == series[:, :, None] * [1, -1, -1, 1]).all(axis=(1, 2))
    return np.ascontiguousarray(np.where(is_plain[:, None], series, np.nan))


def _export_directions(circuit: Circuit) -> Floats:
    """1 if export sends power into a branch's from end, -1 if into its other end, and 0 if it does not get there."""
    model, branches = circuit.model, circuit.model.branches
    current = np.bincount(circuit.home_rows, minlength=len(model.kv)) / model.open_voltage.conj()
    change = spsolve(model.admittance[0].tocsc(), current)[branches.ends]
    flow = (model.open_voltage[branches.ends[:, 0]] * (branches.admittance[:, 0, :2] * change).sum(axis=1).conj()).real
    directions: Floats = np.sign(flow) * (np.abs(flow) > _UNMOVED)
    return directions


@kernel
def _to_phases(positive: complex, negative: complex, zero: complex) -> tuple[complex, complex, complex]:
    both, across = positive + negative, positive - negative
    middle = complex(zero.real - 0.5 * both.real, zero.imag - 0.5 * both.imag)
    turned = complex(-_SIN_120 * across.imag, _SIN_120 * across.real)
    return zero + both, middle - turned, middle + turned


@kernel
def _spread(
    removed: Ints,
    neighbours: Ints,
    weights: Complexes,
    kept_rows: Ints,
    nodes: Ints,
    at_nodes: Complexes,
    open_voltage: Complexes,
    source_scale: float,
    voltage: Complexes,
) -> None:
    for nth, row in enumerate(kept_rows):
        a = at_nodes[nodes[nth, 0]]
        if voltage.shape[1] == 3:
            # Fortescue's transform is its own inverse, but for the order of its results and a factor of 3.
            zero, negative, positive = _to_phases(at_nodes[nodes[nth, 1]], at_nodes[nodes[nth, 2]], a)
            a, voltage[row, 1], voltage[row, 2] = positive * (1 / 3), negative * (1 / 3), zero * (1 / 3)
        voltage[row, 0] = a - source_scale * open_voltage[row]
    expand(Expansion(removed, neighbours, weights), voltage)
    for row, v in enumerate(open_voltage):
        voltage[row, 0] += source_scale * v


@kernel
def _read(
    ends: Ints,
    admittance: Complexes,
    series: Complexes,
    squared_percent: Floats,
    table: Ints,
    export_direction: Floats,
    is_low_voltage: Bools,
    shunt_conductance: Floats,
    home_rows: Ints,
    base_kw: float,
    voltage: Complexes,
    by_row: Floats,
    by_branch: Floats,
    by_home: Floats,
    injected: Complexes,
) -> tuple[float, float, float, float, float, float, float]:
    phases = voltage.shape[1]
    lowest, highest, unbalance, drawn = np.inf, 0.0, 0.0, 0.0
    for row in range(len(voltage)):
        _read_row(voltage, row, by_row)
        drawn += phases * shunt_conductance[row] * squared(voltage[row, 0])
        if is_low_voltage[row]:
            lowest, highest = min(lowest, by_row[LOW, row]), max(highest, by_row[HIGH, row])
            unbalance = max(unbalance, by_row[UNBALANCE, row])
    for power in injected:
        drawn -= power.real
    if phases == 3:
        for home, row in enumerate(home_rows):
            for phase, v in enumerate(_to_phases(voltage[row, 0], voltage[row, 1], voltage[row, 2])):
                by_home[phase, home] = np.sqrt(squared(v))
            by_home[3, home] = by_row[UNBALANCE, row]

    line, trafo, losses_kw = -1.0, -1.0, 0.0
    for branch in range(len(ends)):
        start, end, direction = ends[branch, 0], ends[branch, 1], export_direction[branch]
        if np.isnan(series[branch, 0].real):
            inflow, most, exported = _read_end(
                voltage, start, _currents(admittance, branch, 0, voltage, ends), direction
            )
            back = _read_end(voltage, end, _currents(admittance, branch, 1, voltage, ends), -direction)
        else:
            currents, outflow = _series_currents(series, branch, voltage, start, end)
            inflow, most, exported = _read_end(voltage, start, currents, direction)
            back = -outflow, most, exported
        first, second = squared_percent[branch, 0], squared_percent[branch, 1]
        loading = by_branch[LOADING, branch] = np.sqrt(_larger(most * first, back[1] * second))
        by_branch[EXPORT_LOADING, branch] = np.sqrt(_larger(exported * first, back[2] * second))
        by_branch[INFLOW_KW, branch], by_branch[LOSSES_KW, branch] = inflow * base_kw, (inflow + back[0]) * base_kw
        losses_kw += by_branch[LOSSES_KW, branch]
        if table[branch] > 0:
            trafo = loading if loading > trafo else trafo
        else:
            line = loading if loading > line else line
    line, trafo = line if line >= 0 else np.nan, trafo if trafo >= 0 else np.nan
    return lowest, highest, line, trafo, losses_kw, losses_kw + drawn * base_kw, unbalance if phases == 3 else np.nan


@kernel
def _read_row(voltage: Complexes, row: int, by_row: Floats) -> None:
    if voltage.shape[1] == 1:
        by_row[LOW, row] = by_row[HIGH, row] = np.sqrt(squared(voltage[row, 0]))
        return
    a, b, c = _to_phases(voltage[row, 0], voltage[row, 1], voltage[row, 2])
    by_row[LOW, row] = np.sqrt(min(squared(a), squared(b), squared(c)))
    by_row[HIGH, row] = np.sqrt(max(squared(a), squared(b), squared(c)))
    by_row[UNBALANCE, row] = 100 * np.sqrt(squared(voltage[row, 1]) / squared(voltage[row, 0]))


@kernel
def _larger(a: float, b: float) -> float:
    """NaN only if both are."""
    return a if a > b or np.isnan(b) else b


@kernel
def _power(v: complex, current: complex) -> float:
    return v.real * current.real + v.imag * current.imag


@kernel
def _currents(admittance: Complexes, branch: int, end: int, voltage: Complexes, ends: Ints) -> _BySequence:
    """Into one end of a branch."""

    def of(sequence: int) -> complex:
        current: complex = (
            admittance[branch, sequence, 2 * end] * voltage[ends[branch, 0], sequence]
            + admittance[branch, sequence, 2 * end + 1] * voltage[ends[branch, 1], sequence]
        )
        return current

    return (of(0), of(1), of(2)) if voltage.shape[1] == 3 else (of(0), 0j, 0j)


@kernel
def _series_currents(series: Complexes, branch: int, v: Complexes, start: int, end: int) -> tuple[_BySequence, float]:
    """Through a plain branch, and the power that leaves it."""
    positive = series[branch, 0] * (v[start, 0] - v[end, 0])
    if v.shape[1] == 1:
        return (positive, 0j, 0j), _power(v[end, 0], positive)
    negative, zero = series[branch, 1] * (v[start, 1] - v[end, 1]), series[branch, 2] * (v[start, 2] - v[end, 2])
    outflow = _power(v[end, 0], positive) + _power(v[end, 1], negative) + _power(v[end, 2], zero)
    return (positive, negative, zero), 3 * outflow


@kernel
def _read_phase(v: complex, current: complex, export_direction: float) -> tuple[float, float, float]:
    """The power flowing in, the squared current, and the same again as far as it is export's."""
    power = _power(v, current)
    exported = max(power * export_direction, 0.0) * (1 / _FADING_SHARE)
    return power, squared(current), min(squared(current), exported * exported)


@kernel
def _read_end(voltage: Complexes, row: int, currents: _BySequence, direction: float) -> tuple[float, float, float]:
    """As `_read_phase`, with the power of all phases and the currents of the worst."""
    if voltage.shape[1] == 1:
        return _read_phase(voltage[row, 0], currents[0], direction)
    v, i = _to_phases(voltage[row, 0], voltage[row, 1], voltage[row, 2]), _to_phases(*currents)
    a, b, c = _read_phase(v[0], i[0], direction), _read_phase(v[1], i[1], direction), _read_phase(v[2], i[2], direction)
    return a[0] + b[0] + c[0], max(a[1], b[1], c[1]), max(a[2], b[2], c[2])
