"""Balanced power flow: `reference` asks pandapower, and `fast` solves the same equations in compiled code."""

from typing import NamedTuple, Protocol

from grids.arrays import Complexes, Floats


class Reading(NamedTuple):
    """The state of the whole network. Voltages are those of the low-voltage buses; loadings are the highest."""

    vm_min_pu: float
    vm_max_pu: float
    line_loading_percent: float
    trafo_loading_percent: float
    losses_kw: float
    supply_kw: float  # from the external grid


class Flow(Protocol):
    """The arrays and the reading belong to the last `solve`, and mean nothing if it failed."""

    precision_pu: float
    voltage: Complexes  # by node of the circuit
    vm_pu: Floats  # by home

    def solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        """Solve for these meter powers, and say whether that succeeded."""

    def reading(self) -> Reading: ...
