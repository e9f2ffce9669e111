"""What changes in the network from step to step, besides the homes."""

from typing import NamedTuple

from grids.arrays import Floats, Ints
from grids.flow.base import Conditions


class Surroundings(NamedTuple):
    """The network's own loads and generators each draw their peak times a row of `shapes`."""

    source_scale: Floats  # by step
    shapes: Floats  # a column per step
    kw: Floats
    kw_shape: Ints
    kvar: Floats
    kvar_shape: Ints

    def at(self, step: int) -> Conditions:
        now = self.shapes[:, step]
        return Conditions(self.source_scale[step], self.kw * now[self.kw_shape], self.kvar * now[self.kvar_shape])

    def in_steps(self, steps: Ints) -> Conditions:
        """With a row per step."""
        shapes = self.shapes[:, steps].T
        kw, kvar = shapes.take(self.kw_shape, axis=1), shapes.take(self.kvar_shape, axis=1)
        return Conditions(self.source_scale[steps], self.kw * kw, self.kvar * kvar)
