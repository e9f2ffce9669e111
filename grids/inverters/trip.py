"""Over-voltage protection: an inverter goes off when its mean voltage is too high, and comes back when it is not.

A three-phase inverter watches its highest phase.
"""

from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Floats, Ints


class Protection(NamedTuple):
    above_pu: Floats  # by home
    reconnect_below_pu: Floats
    mean_steps: float  # the length of the running mean
    wait_steps: int  # the least time off


class Trips:
    """Which inverters are off. `areas` numbers the parts of the network that barely affect each other, by home."""

    def __init__(self, protection: Protection, areas: Ints) -> None:
        self._protection, self._areas = protection, areas
        self._weights = np.minimum(np.arange(protection.mean_steps, 0, -1), 1)  # from this step backwards
        self._earlier = np.zeros((0, len(areas)))
        self._steps_off = np.zeros(len(areas), dtype=np.int64)
        self.is_off: Bools = np.zeros(len(areas), dtype=np.bool_)

    def _mean_pu(self, vm_pu: Floats) -> Floats:
        if not len(self._earlier):
            return vm_pu
        weights = self._weights[: 1 + len(self._earlier)]
        mean_pu: Floats = (weights[0] * vm_pu + weights[1:] @ self._earlier) / weights.sum()
        return mean_pu

    @property
    def is_calm(self) -> bool:
        """Whether nobody is off, and nobody can go off in steps that are `low_enough`."""
        return not self.is_off.any() and bool(self.low_enough(self._earlier).all())

    @property
    def needs_every_voltage(self) -> bool:
        return len(self._weights) > 1

    def low_enough(self, vm_pu: Floats) -> Bools:
        """For each step, a row of `vm_pu`."""
        return np.asarray((vm_pu < self._protection.above_pu).all(axis=1))

    def pass_calm_steps(self, vm_pu: Floats) -> None:
        """As `end_step` for each row."""
        kept = len(self._weights) - 1
        self._earlier = np.vstack([vm_pu[::-1][:kept], self._earlier])[:kept]

    def trip_worst(self, vm_pu: Floats, is_running: Bools) -> bool:
        """Switch off one inverter in each area, as that may save the others. Says whether there was any."""
        over_pu = self._mean_pu(vm_pu) - self._protection.above_pu
        (over,) = ((over_pu > 0) & is_running & ~self.is_off).nonzero()
        if not over.size:
            return False
        worst_first = over[np.argsort(-over_pu[over].round(12), kind="stable")]
        self.is_off[worst_first[np.unique(self._areas[worst_first], return_index=True)[1]]] = True
        return True

    def end_step(self, vm_pu: Floats) -> None:
        """Reconnect, for the next step, those that have waited and see a low enough voltage."""
        if self.is_off.any():
            self._reconnect(vm_pu)
        if len(self._weights) > 1 and not np.isnan(vm_pu).any():
            self._earlier = np.vstack([vm_pu, self._earlier[: len(self._weights) - 2]])

    def _reconnect(self, vm_pu: Floats) -> None:
        protection = self._protection
        self._steps_off = np.where(self.is_off, self._steps_off + 1, 0)
        is_safe = np.maximum(self._mean_pu(vm_pu), vm_pu) < protection.reconnect_below_pu
        self.is_off = self.is_off & ~(is_safe & (self._steps_off >= protection.wait_steps))
        self._steps_off[~self.is_off] = 0
