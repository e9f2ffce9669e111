"""What changes in the network from step to step, besides the homes' meters."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Floats, Ints
from grids.flow.base import Conditions


class OwnPhases(NamedTuple):
    """Devices that are on other phases than their homes.

    A home's meter draws all its power on the home's phases. So each of these has two further connections, which draw
    its power on its own phases and give it back on the home's. They come last, in that order.
    """

    device: Ints
    home: Ints
    kw: Floats  # by step and device, as last noted


class Surroundings(NamedTuple):
    """The network's own loads and generators each draw their peak times a row of `shapes`."""

    source_scale: Floats  # by step
    shapes: Floats  # a column per step
    kw: Floats
    kw_shape: Ints
    kvar: Floats
    kvar_shape: Ints
    own_phases: OwnPhases | None = None

    @staticmethod
    def steady(steps: int) -> "Surroundings":
        none, nobody = np.zeros(0), np.zeros(0, dtype=np.int64)
        return Surroundings(np.ones(steps), np.zeros((0, steps)), none, nobody, none, nobody)

    def note_devices(self, steps: Ints | int, devices_kw: Floats) -> None:
        """`devices_kw` is by kind of device and home, and for several steps by step first."""
        if own := self.own_phases:
            own.kw[steps] = devices_kw[..., own.device, own.home]

    def at(self, step: int) -> Conditions:
        now = self.shapes[:, step]
        drawn = self.kw * now[self.kw_shape], self.kvar * now[self.kvar_shape]
        return Conditions(self.source_scale[step], *self._with_devices(step, *drawn))

    def in_steps(self, steps: Ints) -> Conditions:
        """With a row per step."""
        shapes = self.shapes[:, steps].T
        kw, kvar = shapes.take(self.kw_shape, axis=1), shapes.take(self.kvar_shape, axis=1)
        return Conditions(self.source_scale[steps], *self._with_devices(steps, self.kw * kw, self.kvar * kvar))

    def _with_devices(self, steps: Ints | int, kw: Floats, kvar: Floats) -> tuple[Floats, Floats]:
        if self.own_phases is None:
            return kw, kvar
        moved_kw = self.own_phases.kw[steps]
        none = np.zeros_like(moved_kw)
        return np.concatenate([kw, moved_kw, -moved_kw], axis=-1), np.concatenate([kvar, none, none], axis=-1)
