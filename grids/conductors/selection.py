"""The part of an OpenDSS circuit that a prepared network uses, and how homes are connected to it."""

import cmath
import functools
import math
from collections.abc import Iterator

from grids import EARTH, topology
from grids.flow.model import Connections
from grids.sources import Net
from grids.sources.opendss.conductors import Conductors, Hookup, Part, Supply
from grids.sources.opendss.convert import ELEMENT_TABLES
from grids.sources.opendss.tracing import NEUTRAL

FLOATING_OHM = 1e8
_DEGREES = {"a": 0, "b": -120, "c": 120}


class Selection:
    def __init__(self, net: Net, conductors: Conductors) -> None:
        self.net, self.conductors, self.supplied = net, conductors, topology.supplied_buses(net)
        self.between_phases = set(net.bus.index[net.bus.between_phases.isin([True])])
        self._grids_pu: dict[int, float] = net.ext_grid[net.ext_grid.in_service].set_index("bus").vm_pu.to_dict()

    @functools.cached_property
    def parts(self) -> list[Part]:
        rows = {table: set(self.net[table].index) for table in ELEMENT_TABLES}
        kept = (part for part in self.conductors.parts if part.row in rows[part.table])
        return [part for part in kept if not self.supplied.isdisjoint(part.buses)]

    @functools.cached_property
    def floating_nodes(self) -> list[int]:
        """Those that nothing supplies. Each is earthed by `FLOATING_OHM`, or it might have no voltage to solve for."""
        return sorted({node for part in self.parts for node in part.nodes if not self.conductors.labels[node]})

    @property
    def supplies(self) -> list[tuple[Supply, float]]:
        """Each with the factor by which the scenario sets its voltage."""
        in_use = [each for each in self.conductors.supplies if each.bus in self._grids_pu]
        return [(each, self._grids_pu[each.bus] / each.vm_pu) for each in in_use]

    @property
    def stiff_volts(self) -> dict[int, complex]:
        """By node, where the network above an area is cut off."""
        conductors, volts = self.conductors, {}
        for bus in sorted(self._grids_pu.keys() - {each.bus for each in conductors.supplies}):
            for label, node in conductors.at_bus[bus].items():
                if node != EARTH:
                    size = 0 if label == NEUTRAL else self._grids_pu[bus] * conductors.rated_v[node]
                    volts[node] = cmath.rect(size, math.radians(_DEGREES.get(label, 0)))
        return volts

    def own_powers(self) -> Iterator[tuple[Hookup, complex]]:
        """The network's loads and generators that are kept, each with the kVA that it draws."""
        for table, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
            rows = self.net[table][self.net[table].in_service & self.net[table].bus.isin(self.supplied)]
            mva = rows.filter(regex="^p_._mw").sum(axis=1) + 1j * rows.filter(regex="^q_._mvar").sum(axis=1)
            for row, power in mva.items():
                yield self.conductors.hookups[table, row], 1000 * sign * power

    def hookups(self, connections: Connections) -> list[Hookup]:
        loads = connections.loads or [None] * len(connections.buses)
        return [self._hookup(*each) for each in zip(connections.buses, connections.phases, loads, strict=True)]

    def _hookup(self, bus: int, phases: str, load: int | None) -> Hookup:
        if load is not None and (own := self.conductors.hookups["asymmetric_load", load]).phases == phases:
            return own
        at_bus = self.conductors.at_bus[bus]
        nodes = tuple(at_bus[phase] for phase in phases if phase in at_bus)
        if bus in self.between_phases:
            return Hookup(nodes, 1 if len(nodes) == 2 else 3, True, phases)
        return Hookup((*nodes, at_bus.get(NEUTRAL, EARTH)), len(nodes), False, phases)
