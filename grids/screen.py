"""Prove, for far less than a power flow costs, that a step keeps every limit.

Every voltage and branch current is linear in the currents at the drawing nodes. With `U` for the voltages with no load,
a node's current `conj(S / V)` is close to `J = conj(S / U)`. If no node's `sum |Z| |J| / |U|` exceeds `r < 1/4`, the
power flow has one solution near `U`, and no voltage moves by more than the share `d = (1 - sqrt(1 - 4 r)) / 2`: Wang,
Bernstein, Le Boudec and Paolone (2018), doi:10.1109/TSG.2016.2572060. So each current lies within `d / (1 - d)` of its
`J`, and each limited quantity lies in a circle round its linear estimate. A step is cleared if no circle reaches a
limit.

Places that behave much alike share one gauge, whose circle is widened by the most that they can differ from it.
"""

import functools
from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Singles, kernel
from grids.flow.batch import Injections
from grids.flow.circuit import Circuit
from grids.flow.flow_results import BatchResults
from grids.limits import Limits

MAX_NODES = 160  # that draw power; with more, the screen's dense matrices cost as much as the power flow
_MARGIN = 2e-5  # in pu, or as a share of a rating: covers the rounding of single precision
_TYPICAL_KW = 2.0  # at each node. It only decides which places share a gauge
_FINE_PU, _ROUGH_PU = 0.001, 0.006  # how much their voltages may differ then
_LOADING_PER_PU = 100.0  # and their loadings, as a share of the rating


class _Gauges(NamedTuple):
    """A gauge's phasor is `unloaded * source_scale + J @ per_current`."""

    unloaded: Complexes
    per_current: Complexes  # a row per gauge
    unloaded_spread: Floats  # by how much the places that it stands for can differ from it
    spread: Floats
    lowest: Floats  # of those places' limits, the tightest
    highest: Floats


class Bounds(NamedTuple):
    """The least and the most size of each gauge's phasor, with a row per step. NaN where nothing can be proved.

    The first gauges are the voltages of the drawing nodes.
    """

    low: Singles
    high: Singles


class Screen:
    def __init__(
        self, circuit: Circuit, limits: Limits, max_rise_pu: float | None = None, shared_pu: float = _FINE_PU
    ) -> None:
        """`max_rise_pu` limits the rise of any low voltage over that with the homes' loads alone."""
        self.max_rise_pu, self._max_unbalance = max_rise_pu, limits.max_unbalance_percent / 100
        self._circuit, self._limits = circuit, limits
        kinds = _gauges(circuit, limits, shared_pu)
        self._ends = np.cumsum([len(each.unloaded) for each in kinds])
        gauges = _Gauges(*(np.concatenate(parts) for parts in zip(*kinds, strict=True)))
        self._open_voltage = open_voltage = circuit.balanced(circuit.model.open_voltage)[circuit.drawing_nodes]
        per_power = (gauges.per_current / open_voltage.conj()).T  # of conj(S)
        real, imag = per_power.real, per_power.imag
        self._linear = np.block([[real, imag], [imag, -real]]).astype(np.float32)
        self._absolute = np.hstack([np.abs(per_power), (gauges.spread / np.abs(open_voltage)).T]).astype(np.float32)
        self._by_gauge = np.array([gauges.unloaded.real, gauges.unloaded.imag, gauges.unloaded_spread], np.float32)
        self._open_pu = np.abs(open_voltage).astype(np.float32)
        self._lowest, self._highest = gauges.lowest.astype(np.float32), gauges.highest.astype(np.float32)

    @functools.cached_property
    def rough(self) -> "Screen":
        """With far fewer gauges, for a first look at all steps."""
        return Screen(self._circuit, self._limits, self.max_rise_pu, _ROUGH_PU)

    def bounds_at(self, injections: Injections, voltage: Complexes) -> Bounds:
        """Tighter ones, for steps whose voltages at the drawing nodes are known, and so their currents."""
        unloaded = np.outer(injections.source_scale, self._open_voltage)
        return self.bounds(injections._replace(power=injections.power * unloaded / voltage), is_exact=True)

    def bounds(self, injections: Injections, leeway_pu: Floats | None = None, *, is_exact: bool = False) -> Bounds:
        """With `leeway_pu`, they hold for any powers that are no further than that from the injections."""
        steps, nodes = injections.power.shape
        power, size = np.empty((steps, 2 * nodes), np.float32), np.empty((steps, nodes), np.float32)
        _split(injections.power, injections.source_scale, power, size)
        low, high = np.empty((2, steps, len(self._highest)), np.float32)
        scale = injections.source_scale.astype(np.float32)
        if leeway_pu is not None:
            leeway = leeway_pu.astype(np.float32) / scale[:, None]
            size += leeway
        _circles(power @ self._linear, size @ self._absolute, scale, self._open_pu, self._by_gauge, is_exact, low, high)
        if leeway_pu is not None:
            further = leeway @ self._absolute[:, : len(self._highest)]
            low -= further
            high += further
        return Bounds(low, high)

    def clears(self, bounds: Bounds, loads_alone: Bounds | None) -> Bools:
        """By step. `loads_alone` is needed with a `max_rise_pu`."""
        nodes, voltages, negatives, _ = self._ends
        is_cleared = np.empty(len(bounds.low), dtype=np.bool_)
        _clear(*bounds, self._lowest, self._highest, nodes, voltages, negatives, self._max_unbalance, is_cleared)
        if self.max_rise_pu:
            assert loads_alone
            rise_pu = bounds.high[:, nodes:voltages] - loads_alone.low[:, nodes:voltages]
            is_cleared &= (rise_pu < self.max_rise_pu).all(axis=1)
        return is_cleared


def _gauges(circuit: Circuit, limits: Limits, shared_pu: float) -> list[_Gauges]:
    """Of the drawing nodes, the voltages, the negative sequences and the loadings."""
    model, branches, drawing = circuit.model, circuit.model.branches, circuit.drawing_nodes
    open_voltage = circuit.balanced(model.open_voltage)
    # By row and sequence: a column for the voltage with no load, and one for each drawing node's current.
    results = BatchResults(circuit, 1 + len(drawing))
    results.spread(np.vstack([open_voltage, circuit.impedance]), np.append(1.0, np.zeros(len(drawing))))
    by_sequence = results.voltage[:, :, 0] + 1j * results.voltage[:, :, 1]
    typical_pu = _TYPICAL_KW / model.base_kw

    at_nodes = _turned(np.vstack([open_voltage, circuit.impedance]).T[drawing])
    unlimited = np.full(len(drawing), np.inf)
    is_limited = np.isfinite(limits.max_vm_pu) | model.is_low_voltage_bus
    row, phase = np.nonzero(is_limited[:, None] & model.is_wired)
    voltages = _turned((model.to_phases @ by_sequence)[row, phase])
    has_unbalance = is_limited & (model.is_wired.sum(axis=1) == 3) & np.isfinite(limits.max_unbalance_percent)
    negatives = by_sequence[has_unbalance, min(1, model.phases - 1)]

    branch, end = np.nonzero(np.isfinite(branches.percent_per_current))
    admittance = branches.admittance.reshape(-1, model.phases, 2, 2)[branch, :, end]
    currents = model.to_phases @ np.einsum("bse,besn->bsn", admittance, by_sequence[branches.ends[branch]])
    shares = currents * (branches.percent_per_current[branch, end] / 100 * (1 - 2 * end))[:, None, None]
    shares = shares.reshape(-1, shares.shape[-1])
    return [
        _shared(at_nodes, -unlimited, unlimited, -np.inf),
        _shared(voltages, limits.min_vm_pu[row], limits.max_vm_pu[row], shared_pu / typical_pu),
        _shared(negatives, *_between(len(negatives), np.inf), shared_pu / typical_pu),
        _shared(
            shares, *_between(len(shares), limits.max_loading_percent / 100), _LOADING_PER_PU * shared_pu / typical_pu
        ),
    ]


def _between(places: int, highest: float) -> tuple[Floats, Floats]:
    return np.full(places, -np.inf), np.full(places, highest)


def _turned(phasors: Complexes) -> Complexes:
    """So that each voltage is real with no load."""
    turned: Complexes = phasors * np.exp(-1j * np.angle(phasors[:, :1]))
    return turned


def _shared(phasors: Complexes, lowest: Floats, highest: Floats, tolerance: float) -> _Gauges:
    """One gauge for each set of places whose rows of `phasors` differ little. The most sensitive place leads it."""
    left = np.argsort(-np.abs(phasors[:, 1:]).sum(axis=1), kind="stable")
    leaders, spreads, limits = [], [], []
    while len(left):
        gaps = np.abs(phasors[left] - phasors[left[0]])
        is_near = (gaps[:, 1:].sum(axis=1) <= tolerance) & (gaps[:, 0] <= _FINE_PU)
        is_near[0] = True
        leaders.append(left[0])
        spreads.append(gaps[is_near].max(axis=0))
        limits.append((lowest[left[is_near]].max(), highest[left[is_near]].min()))
        left = left[~is_near]
    order = np.argsort(leaders)
    own, spread = phasors[np.array(leaders, dtype=np.int64)[order]], np.reshape(spreads, (-1, phasors.shape[1]))[order]
    return _Gauges(own[:, 0], own[:, 1:], spread[:, 0], spread[:, 1:], *np.reshape(limits, (-1, 2))[order].T)


@kernel
def _split(injected: Complexes, source_scale: Floats, power: Singles, size: Singles) -> None:
    """The active and reactive power side by side, and their size, all over the source's scale."""
    nodes = injected.shape[1]
    for step in range(len(injected)):
        share = 1 / source_scale[step]
        for node in range(nodes):
            p, q = np.float32(injected[step, node].real * share), np.float32(injected[step, node].imag * share)
            power[step, node], power[step, nodes + node], size[step, node] = p, q, np.sqrt(p * p + q * q)


@kernel
def _circles(
    linear: Singles,
    absolute: Singles,
    scale: Singles,
    open_pu: Singles,
    by_gauge: Singles,
    is_exact: bool,
    low: Singles,
    high: Singles,
) -> None:
    """The least size is taken along the real axis, which is tight for the voltages alone."""
    gauges = low.shape[1]
    for step in range(len(low)):
        r = 0.0
        for node in range(len(open_pu)):  # the first gauges
            r = max(r, absolute[step, node] / open_pu[node])
        d = (1 - np.sqrt(1 - 4 * (r / scale[step] + _MARGIN))) / 2  # NaN past a quarter
        d = 0.0 if is_exact else d  # the currents are then the true ones
        error, source, one, margin = np.float32(d / (1 - d)), scale[step], np.float32(1), np.float32(_MARGIN)
        for gauge in range(gauges):
            real = source * by_gauge[0, gauge] + linear[step, gauge]
            imag = source * by_gauge[1, gauge] + linear[step, gauges + gauge]
            spread = (one + error) * absolute[step, gauges + gauge] + source * by_gauge[2, gauge]
            radius = error * absolute[step, gauge] + spread + margin
            low[step, gauge], high[step, gauge] = real - radius, np.sqrt(real * real + imag * imag) + radius


@kernel
def _clear(
    low: Singles,
    high: Singles,
    lowest: Singles,
    highest: Singles,
    first_voltage: int,
    first_negative: int,
    first_loading: int,
    max_unbalance: float,
    is_cleared: Bools,
) -> None:
    for step in range(len(low)):
        doubts = 0
        for gauge in range(len(lowest)):
            doubts += not ((low[step, gauge] > lowest[gauge]) & (high[step, gauge] < highest[gauge]))
        positive_pu = np.inf  # the positive sequence is the mean of the phases, each turned to the real axis
        for gauge in range(first_voltage, first_negative):
            positive_pu = min(positive_pu, low[step, gauge])
        for gauge in range(first_negative, first_loading):
            doubts += not high[step, gauge] < max_unbalance * positive_pu
        is_cleared[step] = doubts == 0
