"""Follow each conductor from the sources, to tell which phase it is, and at what voltage its bus is rated.

A node's number says little: a service line may take node 2 of a pole to node 1 of a house, and its neutral to node 2.
So a conductor is named at the winding or source that feeds it. A zone is all that lines join without a transformer.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from grids.sources.opendss.elements import Element, Node, Power, Source, Transformer, Winding

NEUTRAL = "n"
_NEAR_BASE = 0.15
_HIGHEST_BETWEEN_KV = 0.3  # homes that are all between the phases of a star are on 3 x 230 V, or the like


class Traced(NamedTuple):
    labels: dict[Node, str]  # a, b, c or NEUTRAL. A node that nothing supplies has none
    kv: dict[str, float]  # by bus; between phases, as if there were three
    between_phases: set[str]  # the buses that supply their homes so
    legs: dict[str, str]  # by bus of a split phase: the labels of its two legs
    earthed: set[str]  # the buses whose current can return through the earth

    def phase_of(self, node: Node) -> str:
        """Empty for a neutral, the earth, or a node without supply."""
        return self.labels.get(node, "").replace(NEUTRAL, "")


def pairs_of(nodes: Sequence[int], phases: int, *, is_delta: bool) -> list[tuple[int, int]]:
    """The nodes between which each phase of a load lies."""
    if is_delta or phases == 1:
        return [(nodes[phase], nodes[(phase + 1) % len(nodes)]) for phase in range(phases)]
    return [(nodes[phase], nodes[-1]) for phase in range(phases)]


def _phases_of(windings: list[Winding], labels: dict[Node, str]) -> str:
    found = {labels.get((each.bus, number), NEUTRAL) for each in windings for number in each.nodes}
    return "".join(sorted(found - {NEUTRAL}))


class _Joined:
    """Gives the same key for all that these pairs join, directly or not."""

    def __init__(self, pairs: Sequence[Sequence[Hashable]]) -> None:
        numbers: dict[Hashable, int] = {}
        ends = np.array([numbers.setdefault(each, len(numbers)) for pair in pairs for each in pair], dtype=np.int64)
        graph = scipy.sparse.coo_array((np.ones(len(pairs)), (ends[::2], ends[1::2])), shape=(len(numbers),) * 2)
        self._keys: dict[Hashable, Hashable] = dict(zip(numbers, connected_components(graph)[1].tolist(), strict=True))

    def __getitem__(self, member: Hashable) -> Hashable:
        return self._keys.get(member, member)


class Tracer:
    def __init__(self, links: Sequence[Element]) -> None:
        """`links` are the lines, reactors and capacitors."""
        self._buses, wires = {bus for link in links for bus in link.buses}, []
        self._nodes, self._labels, earthing = set[Node](), dict[Hashable, str](), list[Node]()
        for link in links:
            for conductor, numbers in enumerate(zip(link.nodes[0], link.nodes[-1], strict=True)):
                ends = [node for node in zip((link.buses[0], link.buses[-1]), numbers, strict=True) if node[1]]
                self._nodes.update(ends)
                if conductor in link.open_conductors:
                    continue
                if len(ends) == 2 and (link.kind == "line" or not link.is_shunt):
                    wires.append(ends)
                elif len(ends) == 1 and (link.kind == "line" or (link.kind == "reactor" and link.phases == 1)):
                    earthing += ends
        self._wires, self._zones = _Joined(wires), _Joined([(link.buses[0], link.buses[-1]) for link in links])
        self._earthed_wires = {self._wires[node] for node in earthing}

    def trace(
        self, sources: list[Source], transformers: list[Transformer], loads: list[Power], bases_kv: list[float]
    ) -> Traced:
        for source in sources:
            self._name(source.winding)
        waiting = [each for each in transformers if each.is_closed]
        while reached := [each for each in waiting if any(map(self._is_supplied, each.windings))]:
            names = {each.name for each in reached}
            waiting = [each for each in waiting if each.name not in names]
            for winding in (winding for each in reached for winding in each.windings):
                self._name(winding)
        self._labels = dict.fromkeys(self._earthed_wires, NEUTRAL) | self._labels
        feeding = [each.winding for each in sources]
        sides = [sorted(each.windings, key=self.three_phase_kv) for each in transformers]
        lows = [low for each in sides for low in each[:-1]]
        feeding += sorted(lows, key=lambda low: self._star_of(low) is None)  # a high-leg delta is rated by its legs
        windings = feeding + [each[-1] for each in sides]
        self._nodes.update((each.bus, number) for each in windings for number in each.nodes if number)
        labels = {node: self._labels[wire] for node in self._nodes if (wire := self._wires[node]) in self._labels}
        kv = self._ratings_kv(windings, bases_kv)
        between, earthed = self._between_phases(feeding, loads, labels, kv), self._earthed(windings)
        zone_of = {
            bus: self._zones[bus]
            for bus in self._buses.union((each.bus for each in windings), (each.buses[0] for each in loads))
        }
        legs = {self._zones[each.legs[0].bus]: _phases_of(each.legs, labels) for each in transformers if each.legs}
        lowest_kv = min(kv.values())  # for an island, which the diagnosis will name
        return Traced(
            labels,
            {bus: kv.get(zone, lowest_kv) for bus, zone in zone_of.items()},
            {bus for bus, zone in zone_of.items() if zone in between},
            {bus: legs[zone] for bus, zone in zone_of.items() if zone in legs},
            {bus for bus, zone in zone_of.items() if zone in earthed},
        )

    def three_phase_kv(self, winding: Winding) -> float:
        """The voltage between phases of the network that it belongs to."""
        has_star = winding.phases == 1 and self._star_of(winding) is not None
        return winding.kv * math.sqrt(3) if has_star else winding.kv

    def _star_of(self, winding: Winding) -> int | None:
        """The number of its node that is no phase."""
        if winding.phases > 1:
            return None if winding.is_delta else winding.nodes[-1]
        if numbered := [number for number in reversed(winding.nodes) if number not in (1, 2, 3)]:
            return numbered[0]
        earthed = [number for number in winding.nodes if self._wires[winding.bus, number] in self._earthed_wires]
        return earthed[0] if len(earthed) == 1 else None

    def _is_supplied(self, winding: Winding) -> bool:
        return any(self._labels.get(self._wires[winding.bus, each], NEUTRAL) != NEUTRAL for each in winding.nodes)

    def _name(self, winding: Winding) -> None:
        star = self._star_of(winding)
        for place, number in enumerate(winding.nodes[:3] if winding.is_delta else winding.nodes):
            if number:
                label = NEUTRAL if number == star else "abc"[number - 1 if number <= 3 else place % 3]
                self._labels.setdefault(self._wires[winding.bus, number], label)

    def _ratings_kv(self, windings: list[Winding], bases_kv: list[float]) -> dict[Hashable, float]:
        """By zone: that of its first winding, or the nearest of the model's voltage bases."""
        kv: dict[Hashable, float] = {}
        for winding in windings:
            rated_kv = self.three_phase_kv(winding)
            near = [base for base in bases_kv if abs(base / rated_kv - 1) < _NEAR_BASE] or [rated_kv]
            kv.setdefault(self._zones[winding.bus], min(near, key=lambda base: abs(base - rated_kv)))
        return kv

    def _between_phases(
        self, feeding: list[Winding], loads: list[Power], labels: dict[Node, str], kv: dict[Hashable, float]
    ) -> set[Hashable]:
        stars = [each for each in feeding if self._star_of(each) is not None]
        zones = {self._zones[each.bus] for each in feeding} - {self._zones[each.bus] for each in stars}
        between, to_neutral = set[Hashable](), set[Hashable]()
        for load in loads:
            for pair in pairs_of(load.nodes[0], load.phases, is_delta=load.is_delta):
                is_between = all(labels.get((load.buses[0], number), NEUTRAL) != NEUTRAL for number in pair)
                (between if is_between else to_neutral).add(self._zones[load.buses[0]])
        of_three = {self._zones[each.bus] for each in stars if each.phases > 1}
        return (zones | {zone for zone in between & of_three if kv[zone] < _HIGHEST_BETWEEN_KV}) - to_neutral

    def _earthed(self, windings: list[Winding]) -> set[Hashable]:
        zones = set()
        for winding in windings:
            star = self._star_of(winding)
            is_wired = star is not None and (not star or self._wires[winding.bus, star] in self._earthed_wires)
            is_at_a_corner = winding.is_delta and 0 in winding.nodes[: min(winding.phases + 1, 3)]
            if is_wired or is_at_a_corner or winding.is_earthed:
                zones.add(self._zones[winding.bus])
        return zones
