"""From the solved nodes to the voltage of every conductor, and the flow in every branch.

`grids.flow.readout` says how the arrays are laid out.
"""

from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, inlined, kernel, squared
from grids.flow.readout import EXPORT_LOADING, HIGH, INFLOW_KW, LOADING, LOSSES_KW, LOW, UNBALANCE, exported

_TURN = np.exp(2j * np.pi / 3)
_REAL, _IMAG, _END_POWER = range(3)  # of the conductor's current, and of the end that is being read


class Voltmeters(NamedTuple):
    """By place and phase. Each reads `gain` times the voltage of `plus`, less `back` times that of `minus`."""

    plus: Ints
    minus: Ints
    gain: Floats
    back: Floats


class Expansion(NamedTuple):
    """The change of voltage of each unknown that is taken out is a weighted sum of later ones'."""

    unknown: Ints  # in the order of elimination, with the kept ones last
    first: Ints  # of each one's entries
    later: Ints
    weight: Complexes


class ConductorReadout(NamedTuple):
    expansion: Expansion
    open_voltage: Complexes
    at_rows: Voltmeters  # a phase that is not there repeats another
    at_homes: Voltmeters  # there, its gain is NaN
    home_rows: Ints
    export_directions: Floats

    def spread(self, at_nodes: Complexes, source_scale: Floats, voltage: Floats) -> None:
        _spread(self.expansion, self.open_voltage, at_nodes, source_scale, voltage)

    def read(self, model: Any, voltage: Floats, steps: int, rows: Floats, homes: Floats, branches: Floats) -> None:
        _read_rows(voltage, steps, self.at_rows, model.is_wired, rows)
        _read_homes(voltage, steps, self.at_homes, self.home_rows, rows, homes)
        currents, own = model.currents, model.branches
        conductors = (own.first, model.unknown_of_conductor, model.is_neutral, own.percent_per_current)
        entries = currents.indptr.astype(np.int64, copy=False), currents.indices.astype(np.int64, copy=False)
        flows = (*entries, currents.data, self.export_directions, model.base_kw, np.empty((3, voltage.shape[-1])))
        arguments = (voltage, steps, *conductors, *flows, branches)
        _read_branches(*arguments)


@inlined
def _at(voltage: Floats, unknown: int, step: int) -> complex:
    return complex(voltage[unknown, 0, step], voltage[unknown, 1, step])


@inlined
def _measured(voltage: Floats, meter: tuple[int, int, float, float], step: int) -> complex:
    plus, minus, gain, back = meter
    return complex(
        gain * voltage[plus, 0, step] - back * voltage[minus, 0, step],
        gain * voltage[plus, 1, step] - back * voltage[minus, 1, step],
    )


@inlined
def _meter(meters: Voltmeters, place: int, phase: int) -> tuple[int, int, float, float]:
    return meters.plus[place, phase], meters.minus[place, phase], meters.gain[place, phase], meters.back[place, phase]


@kernel
def _spread(
    expansion: Expansion, open_voltage: Complexes, at_nodes: Complexes, source_scale: Floats, voltage: Floats
) -> None:
    steps, removed = len(at_nodes), len(expansion.first) - 1
    for node in range(at_nodes.shape[1]):
        unknown = expansion.unknown[removed + node]
        for step in range(steps):
            change = at_nodes[step, node] - source_scale[step] * open_voltage[unknown]
            voltage[unknown, 0, step], voltage[unknown, 1, step] = change.real, change.imag
    for nth in range(removed - 1, -1, -1):
        unknown = expansion.unknown[nth]
        for step in range(steps):
            voltage[unknown, 0, step] = voltage[unknown, 1, step] = 0.0
        for entry in range(expansion.first[nth], expansion.first[nth + 1]):
            later, weight = expansion.later[entry], expansion.weight[entry]
            for step in range(steps):
                change = weight * _at(voltage, later, step)
                voltage[unknown, 0, step] += change.real
                voltage[unknown, 1, step] += change.imag
    for unknown in range(len(voltage)):
        real, imag = open_voltage[unknown].real, open_voltage[unknown].imag
        for step in range(steps):
            voltage[unknown, 0, step] += source_scale[step] * real
            voltage[unknown, 1, step] += source_scale[step] * imag


@kernel
def _read_rows(voltage: Floats, steps: int, meters: Voltmeters, is_wired: Bools, by_row: Floats) -> None:
    """The negative sequence is the smaller of the two that turn, as a winding may reverse the order of the phases."""
    for row in range(len(is_wired)):
        percent = 100.0 if is_wired[row, 0] and is_wired[row, 1] and is_wired[row, 2] else np.nan
        at_a, at_b, at_c = _meter(meters, row, 0), _meter(meters, row, 1), _meter(meters, row, 2)
        for step in range(steps):
            a, b, c = _measured(voltage, at_a, step), _measured(voltage, at_b, step), _measured(voltage, at_c, step)
            by_row[LOW, row, step] = np.sqrt(min(squared(a), min(squared(b), squared(c))))
            by_row[HIGH, row, step] = np.sqrt(max(squared(a), max(squared(b), squared(c))))
            one = squared(a + _TURN * b + _TURN.conjugate() * c)
            other = squared(a + _TURN.conjugate() * b + _TURN * c)
            by_row[UNBALANCE, row, step] = percent * np.sqrt(min(one, other) / max(one, other))


@kernel
def _read_homes(
    voltage: Floats, steps: int, meters: Voltmeters, home_rows: Ints, by_row: Floats, by_home: Floats
) -> None:
    for home in range(len(home_rows)):
        for phase in range(3):
            meter = _meter(meters, home, phase)
            for step in range(steps):
                by_home[phase, home, step] = np.sqrt(squared(_measured(voltage, meter, step)))
        for step in range(steps):
            by_home[3, home, step] = by_row[UNBALANCE, home_rows[home], step]


@kernel
def _read_branches(
    voltage: Floats,
    steps: int,
    first_conductor: Ints,
    unknown_of_conductor: Ints,
    is_neutral: Bools,
    percent_per_current: Floats,
    first_entry: Ints,
    unknown_of_entry: Ints,
    admittance: Complexes,
    export_directions: Floats,
    base_kw: float,
    work: Floats,
    by_branch: Floats,
) -> None:
    """The loadings are kept squared until the end. A neutral's current is export's if its branch's power is."""
    for branch in range(len(export_directions)):
        unknown_loading = np.nan
        for step in range(steps):
            by_branch[LOADING, branch, step] = by_branch[EXPORT_LOADING, branch, step] = 0.0
        for end in range(2):
            direction = export_directions[branch] * (1 - 2 * end)
            for step in range(steps):
                work[_END_POWER, step] = 0.0
            for conductor in range(first_conductor[2 * branch + end], first_conductor[2 * branch + end + 1]):
                _current(voltage, steps, first_entry, unknown_of_entry, admittance, conductor, work)
                unknown, percent, whole = unknown_of_conductor[conductor], 0.0, is_neutral[conductor]
                if percent_per_current[conductor] > 0:
                    percent, unknown_loading = percent_per_current[conductor] ** 2, 0.0
                for step in range(steps):
                    current = complex(work[_REAL, step], work[_IMAG, step])
                    power = voltage[unknown, 0, step] * current.real + voltage[unknown, 1, step] * current.imag
                    work[_END_POWER, step] += power
                    of_export = exported(current, direction * (work[_END_POWER, step] if whole else power))
                    by_branch[LOADING, branch, step] = max(by_branch[LOADING, branch, step], percent * squared(current))
                    by_branch[EXPORT_LOADING, branch, step] = max(
                        by_branch[EXPORT_LOADING, branch, step], percent * of_export
                    )
            for step in range(steps):
                by_branch[LOSSES_KW if end else INFLOW_KW, branch, step] = work[_END_POWER, step] * base_kw
        for step in range(steps):
            by_branch[LOSSES_KW, branch, step] += by_branch[INFLOW_KW, branch, step]
            by_branch[LOADING, branch, step] = np.sqrt(by_branch[LOADING, branch, step]) + unknown_loading
            by_branch[EXPORT_LOADING, branch, step] = np.sqrt(by_branch[EXPORT_LOADING, branch, step]) + unknown_loading


@inlined
def _current(
    voltage: Floats, steps: int, first: Ints, unknowns: Ints, admittance: Complexes, conductor: int, work: Floats
) -> None:
    for step in range(steps):
        work[_REAL, step] = work[_IMAG, step] = 0.0
    for entry in range(first[conductor], first[conductor + 1]):
        unknown, siemens = unknowns[entry], admittance[entry]
        for step in range(steps):
            current = siemens * _at(voltage, unknown, step)
            work[_REAL, step] += current.real
            work[_IMAG, step] += current.imag
