"""Prove, for far less than a power flow costs, that a step keeps every limit.

Every voltage and branch current is linear in the currents at the ports. With `U` for the voltages with no load,
a port's current `conj(S / V)` is close to `J = conj(S / U)`. If no port's `sum |Z| |J| / |U|` exceeds `r < 1/4`, the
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

MAX_PORTS = 160  # with more, the screen's dense matrices cost as much as the power flow
_MARGIN = 2e-5  # in pu, or as a share of a rating: covers the rounding of single precision
_TYPICAL_KW = 2.0  # at each port. It only decides which places share a gauge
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

    The first gauges are the voltages of the ports.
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
        self._open_voltage = open_voltage = circuit.open_at_ports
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
        """Tighter ones, for steps whose voltages at the ports are known, and so their currents."""
        unloaded = np.outer(injections.source_scale, self._open_voltage)
        return self.bounds(injections._replace(power=injections.power * unloaded / voltage), is_exact=True)

    def bounds(self, injections: Injections, leeway_pu: Floats | None = None, *, is_exact: bool = False) -> Bounds:
        """With `leeway_pu`, they hold for any powers that are no further than that from the injections."""
        steps, ports = injections.power.shape
        power, size = np.empty((steps, 2 * ports), np.float32), np.empty((steps, ports), np.float32)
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
        ports, voltages, negatives, _ = self._ends
        is_cleared = np.empty(len(bounds.low), dtype=np.bool_)
        _clear(*bounds, self._lowest, self._highest, ports, voltages, negatives, self._max_unbalance, is_cleared)
        if self.max_rise_pu:
            assert loads_alone
            rise_pu = bounds.high[:, ports:voltages] - loads_alone.low[:, ports:voltages]
            is_cleared &= (rise_pu < self.max_rise_pu).all(axis=1)
        return is_cleared


def _gauges(circuit: Circuit, limits: Limits, shared_pu: float) -> list[_Gauges]:
    """Of the ports, the voltages, the negative sequences and the loadings."""
    model, branches, ports = circuit.model, circuit.model.branches, len(circuit.own_power)
    # Each phasor has a column for the voltage with no load, and one for each port's current.
    at_nodes, results = np.vstack([circuit.open_voltage, circuit.impedance]), BatchResults(circuit, 1 + ports)
    results.spread(at_nodes, np.append(1.0, np.zeros(ports)))
    by_phase, typical_pu = results.phase_voltages(), _TYPICAL_KW / model.base_kw

    at_ports, unlimited = _turned(circuit.to_ports @ at_nodes.T), np.full(ports, np.inf)
    is_limited = np.isfinite(limits.max_vm_pu) | model.is_low_voltage_bus
    row, phase = np.nonzero(is_limited[:, None] & model.is_wired)
    voltages = _turned(by_phase[row, phase])
    has_unbalance = is_limited & (model.is_wired.sum(axis=1) == 3) & np.isfinite(limits.max_unbalance_percent)
    negatives = _negative_sequence(by_phase[has_unbalance]) if model.phases == 3 else voltages[:0]

    end = np.repeat(np.arange(len(branches.first) - 1) % 2, np.diff(branches.first))
    rated = np.flatnonzero(np.isfinite(branches.percent_per_current))
    shares = results.phasors(model.currents[rated]) * (branches.percent_per_current / 100 * (1 - 2 * end))[rated, None]
    return [
        _shared(at_ports, -unlimited, unlimited, -np.inf),
        _shared(voltages, limits.min_vm_pu[row], limits.max_vm_pu[row], shared_pu / typical_pu),
        _shared(negatives, *_between(len(negatives), np.inf), shared_pu / typical_pu),
        _shared(
            shares, *_between(len(shares), limits.max_loading_percent / 100), _LOADING_PER_PU * shared_pu / typical_pu
        ),
    ]


def _negative_sequence(by_phase: Complexes) -> Complexes:
    """The smaller of the two that turn, as a winding may reverse the order of the phases."""
    turns = np.exp(2j * np.pi / 3 * np.outer([-1, 1], np.arange(3))) / 3
    one, other = (turns @ by_phase).transpose(1, 0, 2)
    negatives: Complexes = np.where(np.abs(one[:, :1]) < np.abs(other[:, :1]), one, other)
    return negatives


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
    ports = injected.shape[1]
    for step in range(len(injected)):
        share = 1 / source_scale[step]
        for port in range(ports):
            p, q = np.float32(injected[step, port].real * share), np.float32(injected[step, port].imag * share)
            power[step, port], power[step, ports + port], size[step, port] = p, q, np.sqrt(p * p + q * q)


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
        for port in range(len(open_pu)):  # the first gauges
            r = max(r, absolute[step, port] / open_pu[port])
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
