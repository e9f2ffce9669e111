"""From the solved nodes to the voltage of every row and the flow in every branch."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

from grids.arrays import Bools, Complexes, Floats, Ints, kernel, squared
from grids.flow.circuit import Circuit
from grids.flow.model import Branches
from grids.flow.reduction import Expansion, expand

LOW, HIGH, UNBALANCE = range(
    3
)  # of `FlowResults.rows`: the lowest and highest phase in pu, and the unbalance in percent
LOADING, EXPORT_LOADING, INFLOW_KW, LOSSES_KW = range(4)  # of `FlowResults.branches`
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


class Layout(NamedTuple):
    """What the kernels need to know of the network."""

    expansion: Expansion
    kept_rows: Ints
    nodes: Ints
    open_voltage: Complexes
    ends: Ints
    admittance: Complexes
    series: Complexes
    squared_percent: Floats
    table: Ints
    export_direction: Floats
    is_low_voltage: Bools
    is_wired: Bools
    shunt_conductance: Floats
    home_rows: Ints
    base_kw: float


class FlowResults:
    """The arrays are overwritten by each `read`.

    `EXPORT_LOADING` counts only the phases whose power flows the way that the homes' export pushes it. `homes` has
    phases a, b and c of each home's bus, and its unbalance. A phase that does not reach a bus is NaN and counts in no
    extreme, and the unbalance of such a bus is NaN.
    """

    def __init__(self, circuit: Circuit) -> None:
        model, branches = circuit.model, circuit.model.branches
        self.voltage = np.zeros((len(model.kv), model.phases), dtype=np.complex128)  # by sequence
        self.rows = np.full((3, len(model.kv)), np.nan)
        self.branches = np.zeros((4, len(branches.ends)))
        self.homes = np.full((4, len(circuit.home_rows)), np.nan)
        self.layout = Layout(
            circuit.expansion,
            circuit.kept_rows,
            circuit.nodes,
            model.open_voltage,
            branches.ends,
            branches.admittance,
            _series_admittance(branches),
            branches.percent_per_current**2,
            branches.table,
            _export_directions(circuit),
            model.is_low_voltage_bus,
            model.is_wired,
            model.shunt_conductance,
            circuit.home_rows,
            model.base_kw,
        )

    def spread(self, at_nodes: Complexes, source_scale: float) -> None:
        """Fill in `voltage` from that of the circuit's nodes."""
        spread(self.layout, at_nodes, source_scale, self.voltage)

    def read(self, injected: Complexes) -> Reading:
        """Fill in the other arrays from `voltage`."""
        return Reading(*read(self.layout, self.voltage, injected, self.rows, self.branches, self.homes))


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
def spread(layout: Layout, at_nodes: Complexes, source_scale: float, voltage: Complexes) -> None:
    nodes, open_voltage = layout.nodes, layout.open_voltage
    for nth, row in enumerate(layout.kept_rows):
        a = at_nodes[nodes[nth, 0]]
        if voltage.shape[1] == 3:
            # Fortescue's transform is its own inverse, but for the order of its results and a factor of 3.
            zero, negative, positive = _to_phases(at_nodes[nodes[nth, 1]], at_nodes[nodes[nth, 2]], a)
            a, voltage[row, 1], voltage[row, 2] = positive * (1 / 3), negative * (1 / 3), zero * (1 / 3)
        voltage[row, 0] = a - source_scale * open_voltage[row]
    expand(layout.expansion, voltage)
    for row, v in enumerate(open_voltage):
        voltage[row, 0] += source_scale * v


@kernel
def read(
    layout: Layout, voltage: Complexes, injected: Complexes, by_row: Floats, by_branch: Floats, by_home: Floats
) -> tuple[float, float, float, float, float, float, float]:
    """The fields of a `Reading`."""
    phases = voltage.shape[1]
    lowest, highest, unbalance, drawn = np.inf, 0.0, np.nan, 0.0
    for row in range(len(voltage)):
        _read_row(voltage, layout.is_wired, row, by_row)
        drawn += phases * layout.shunt_conductance[row] * squared(voltage[row, 0])
        if layout.is_low_voltage[row]:
            lowest, highest = min(lowest, by_row[LOW, row]), max(highest, by_row[HIGH, row])
            unbalance = _larger(unbalance, by_row[UNBALANCE, row])
    for power in injected:
        drawn -= power.real
    if phases == 3:
        for home, row in enumerate(layout.home_rows):
            for phase, v in enumerate(_to_phases(voltage[row, 0], voltage[row, 1], voltage[row, 2])):
                by_home[phase, home] = np.sqrt(squared(v)) if layout.is_wired[row, phase] else np.nan
            by_home[3, home] = by_row[UNBALANCE, row]

    line, trafo, losses_kw = np.nan, np.nan, 0.0
    for branch, table in enumerate(layout.table):
        _read_branch(layout, branch, voltage, by_branch)
        losses_kw += by_branch[LOSSES_KW, branch]
        if table > 0:
            trafo = _larger(trafo, by_branch[LOADING, branch])
        else:
            line = _larger(line, by_branch[LOADING, branch])
    supply_kw = losses_kw + drawn * layout.base_kw
    return lowest, highest, line, trafo, losses_kw, supply_kw, unbalance


@kernel
def _read_branch(layout: Layout, branch: int, voltage: Complexes, by_branch: Floats) -> None:
    ends, direction = layout.ends, layout.export_direction[branch]
    start, end = ends[branch, 0], ends[branch, 1]
    if np.isnan(layout.series[branch, 0].real):
        front = _read_end(voltage, start, _currents(layout.admittance, branch, 0, voltage, ends), direction)
        back = _read_end(voltage, end, _currents(layout.admittance, branch, 1, voltage, ends), -direction)
    else:
        currents, outflow = _series_currents(layout.series, branch, voltage, start, end)
        front = _read_end(voltage, start, currents, direction)
        back = -outflow, front[1], front[2]
    first, second = layout.squared_percent[branch, 0], layout.squared_percent[branch, 1]
    by_branch[LOADING, branch] = np.sqrt(_larger(front[1] * first, back[1] * second))
    by_branch[EXPORT_LOADING, branch] = np.sqrt(_larger(front[2] * first, back[2] * second))
    by_branch[INFLOW_KW, branch] = front[0] * layout.base_kw
    by_branch[LOSSES_KW, branch] = (front[0] + back[0]) * layout.base_kw


@kernel
def _read_row(voltage: Complexes, is_wired: Bools, row: int, by_row: Floats) -> None:
    if voltage.shape[1] == 1:
        by_row[LOW, row] = by_row[HIGH, row] = np.sqrt(squared(voltage[row, 0]))
        return
    lowest, highest, wired = np.inf, 0.0, 0
    for phase, v in enumerate(_to_phases(voltage[row, 0], voltage[row, 1], voltage[row, 2])):
        if is_wired[row, phase]:
            lowest, highest, wired = min(lowest, squared(v)), max(highest, squared(v)), wired + 1
    by_row[LOW, row], by_row[HIGH, row] = np.sqrt(lowest), np.sqrt(highest)
    if wired == 3:
        by_row[UNBALANCE, row] = 100 * np.sqrt(squared(voltage[row, 1]) / squared(voltage[row, 0]))
    else:
        by_row[UNBALANCE, row] = np.nan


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
