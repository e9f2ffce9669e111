"""Between which two conductors a bus or a home has each of its voltages, and what 1 pu is there."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from grids import EARTH
from grids.arrays import Complexes, Ints
from grids.conductors.readout import Voltmeters
from grids.conductors.selection import Selection
from grids.flow.model import Port
from grids.sources.opendss.conductors import Hookup
from grids.sources.opendss.tracing import NEUTRAL

Readings = list[Port | None]  # a, b and c to the neutral; or ab, bc and ca
_BETWEEN = ("ab", "bc", "ca")
_PLAUSIBLE_PU = (0.65, 1.5)  # with no load, over the source's voltage


class Ports:
    """Their nodes are the model's unknowns."""

    def __init__(self, selection: Selection, unknown_of_node: Ints, open_voltage: Complexes, source_pu: float) -> None:
        self._selection, self._conductors, self._source_pu = selection, selection.conductors, source_pu
        self._unknown, self._voltage = [*unknown_of_node.tolist(), EARTH], [*open_voltage.tolist(), 0j]

    def between(self, one: int, other: int) -> Port:
        """Of two nodes. Two phases are √3 times a phase's voltage apart.

        The legs of a split phase are twice a leg's voltage apart, and so is a delta's high leg from either. That lies
        at a right angle to them.
        """
        conductors = self._conductors
        one, other = (one, other) if conductors.is_phase(one) else (other, one)
        plus, minus = self._unknown[one], self._unknown[other]
        if not conductors.is_phase(other):
            return Port(plus, minus)
        degrees = abs(math.degrees(cmath.phase(self._voltage[plus] * self._voltage[minus].conjugate())))
        has_legs = conductors.bus_of_node[one] not in self._selection.between_phases
        is_high_leg = conductors.bus_of_node[one] in conductors.legs and abs(degrees - 90) < 15
        return Port(plus, minus, 1 / 2 if has_legs and (degrees > 155 or is_high_leg) else 1 / math.sqrt(3))

    def open_pu(self, port: Port) -> float:
        return float(abs(self._voltage[port.plus] - self._voltage[port.minus]) * port.gain)

    def is_plausible(self, port: Port) -> bool:
        return _PLAUSIBLE_PU[0] < self.open_pu(port) / self._source_pu < _PLAUSIBLE_PU[1]

    def at_bus(self, bus: int, *, is_between: bool) -> Readings:
        nodes = {NEUTRAL: EARTH} | self._conductors.at_bus.get(bus, {})
        pairs = zip("abc", "bca" if is_between else NEUTRAL * 3, strict=True)
        return [
            self.between(nodes[one], nodes[other]) if one in nodes and other in nodes else None for one, other in pairs
        ]

    def of_hookup(self, hookup: Hookup) -> dict[int, Port]:
        """By their place among a home's readings."""
        ports, conductors = dict[int, Port](), self._conductors
        for pair in hookup.pairs:
            phases = {conductors.labels[node] for node in pair if conductors.is_phase(node)}
            names = _BETWEEN if len(phases) == 2 else "abc"
            place = next((nth for nth, name in enumerate(names) if set(name) == phases), 0)
            ports[place if place not in ports else min({0, 1, 2, 3} - ports.keys())] = self.between(*pair)
        return ports

    def of_home(self, bus: int, hookup: Hookup) -> Readings:
        own, is_between = self.of_hookup(hookup), all(map(self._conductors.is_phase, hookup.pairs[0]))
        others = [
            port if port and self.is_plausible(port) else None for port in self.at_bus(bus, is_between=is_between)
        ]
        return [own.get(place, port) for place, port in enumerate(others)]


def voltmeters(places: Sequence[Readings]) -> Voltmeters:
    table = np.array([[port or Port(0, EARTH, math.nan) for port in own] for own in places]).reshape(-1, 3, 3)
    plus, minus, gain = table[..., 0].astype(np.int64), table[..., 1].astype(np.int64), table[..., 2].copy()
    return Voltmeters(plus, np.where(minus == EARTH, plus, minus), gain, np.where(minus == EARTH, 0.0, gain))
