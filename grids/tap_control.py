"""Transformers that hold a voltage in a band, one position at a time.

A step starts from the last step's taps. While a voltage is outside its band, that transformer moves one position, and
the step is solved again with its inverters and its rule. So a tap stays where it is for as long as it can.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from grids.arrays import Bools, Complexes, Floats, Ints
from grids.flow.circuit import Circuit
from grids.flow.model import Model, Sparse, Taps

_READINGS: dict[str, Callable[..., Floats]] = {"mean": np.nanmean, "max": np.nanmax, "min": np.nanmin}


class Sensors:
    """What the regulators see on a circuit with one set of taps."""

    def __init__(self, circuit: Circuit) -> None:
        model, regulators = circuit.model, circuit.model.regulators
        self._gauges = _gauges(model) @ circuit.from_nodes
        controls = [each.control for each in regulators]
        is_read = np.array([[phase in each.phases for phase in "abc"] for each in controls])
        wired = model.is_wired[model.row_of_bus[[each.bus for each in controls]]]
        self._is_read = is_read & wired if model.phases == 3 else wired
        self._readings = {name: np.array([each.reading == name for each in controls]) for name in _READINGS}
        self._lowest, self._highest = np.array([(each.min_vm_pu, each.max_vm_pu) for each in controls]).T
        self._raising = np.array([each.raising for each in regulators])
        self._least, self._most = np.array([each.moves for each in regulators]).T - model.taps

    def outside_pu(self, voltage: Complexes) -> Floats:
        """By step and regulator: how far above its band the voltage is, or below if negative. `voltage` is by node."""
        by_phase = np.abs(self._gauges @ voltage.T).T.reshape(len(voltage), *self._is_read.shape)
        by_phase, vm_pu = np.where(self._is_read, by_phase, np.nan), np.empty(by_phase.shape[:2])
        for name, is_so in self._readings.items():
            if is_so.any():
                vm_pu[:, is_so] = _READINGS[name](by_phase[:, is_so], axis=2)
        outside_pu: Floats = vm_pu - np.clip(vm_pu, self._lowest, self._highest)
        return outside_pu

    def moves(self, outside_pu: Floats) -> Ints:
        """One position towards the band, where there is one."""
        return np.asarray(np.clip(-np.sign(outside_pu) * self._raising, self._least, self._most), dtype=np.int64)

    def are_in_band(self, voltage: Complexes) -> Bools:
        """By step."""
        return np.asarray(~self.outside_pu(voltage).any(axis=1))


def _gauges(model: Model) -> Sparse:
    """By regulator and phase: the voltage, less the drop that its line-drop compensator allows for."""
    rows = model.row_of_bus[[each.control.bus for each in model.regulators]]
    gauges = model.voltages[(rows[:, None] * model.phases + np.arange(model.phases)).ravel()]
    if not any(each.control.compensation_ohm for each in model.regulators):
        return gauges
    drops = scipy.sparse.lil_array((gauges.shape[0], model.currents.shape[0]), dtype=np.complex128)
    for nth, (regulator, branch) in enumerate(zip(model.regulators, model.regulated_branches, strict=True)):
        control, conductors = regulator.control, model.branches.conductors(branch, regulator.control.end)
        per_unit = control.compensation_ohm * model.base_kw * model.phases / (1000 * model.kv[rows[nth]] ** 2)
        wound = control.wound_phases if model.phases == 3 else "a"
        for conductor, phase in enumerate(wound, start=conductors.start):
            drops[nth * model.phases + "abc".index(phase), conductor] = per_unit
    return gauges + drops.tocsr() @ model.currents


class TapSearch:
    """The taps that one step tries. It ends at the best of them, if the next would be one that was tried before."""

    def __init__(self) -> None:
        self._outside_pu: dict[Taps, float] = {}
        self.has_hunted = self.is_at_limit = False

    def next_taps(self, taps: Taps, sensors: Sensors, voltage: Complexes) -> Taps:
        """The same, once they are final."""
        if self.has_hunted:
            return taps
        outside_pu = sensors.outside_pu(voltage[None])[0]
        moves, self._outside_pu[taps] = sensors.moves(outside_pu), float(np.abs(outside_pu).sum())
        self.is_at_limit = bool(outside_pu[moves == 0].any())
        following = tuple((taps + moves).tolist())
        if following != taps and following in self._outside_pu:
            self.has_hunted = True
            return min(self._outside_pu, key=self._outside_pu.__getitem__)
        return following
