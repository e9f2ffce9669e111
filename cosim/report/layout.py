"""Where to draw each bus: at its coordinates, or else in a single-line diagram."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from cosim.results.stored_network import Wiring

Point = tuple[float, float]
_LEAST_PLACED_SHARE = 0.8  # of the buses, for the rest to be put beside their neighbours
_SOURCE = "source"


class Layout(NamedTuple):
    places: dict[int, Point]  # of the supplied buses
    is_geographic: bool

    def route(self, start: int, end: int) -> list[Point]:
        """The diagram's branches drop to their lane and then run along it."""
        a, b = self.places[start], self.places[end]
        if self.is_geographic or a[1] == b[1]:
            return [a, b]
        return [a, (a[0], b[1]) if a[1] > b[1] else (b[0], a[1]), b]

    def middle(self, start: int, end: int) -> Point:
        """Of the route's last stretch."""
        a, b = self.route(start, end)[-2:]
        return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2


def lay_out(wiring: Wiring) -> Layout:
    graph = nx.Graph([(_SOURCE, bus) for bus in wiring.sources])
    graph.add_edges_from((link.start, link.end) for link in wiring.links if link.is_closed)
    tree = nx.bfs_tree(graph, _SOURCE)
    buses = wiring.buses.loc[[bus for bus in tree if bus != _SOURCE], ["x", "y"]]
    known = buses.dropna()
    if len(known) < _LEAST_PLACED_SHARE * len(buses) or len(known.drop_duplicates()) <= len(known) / 2:
        return Layout(_single_line(tree), is_geographic=False)
    is_in_degrees = known.y.abs().max() < 90 and np.ptp(known.to_numpy(), axis=0).max() < 1
    stretch = math.cos(math.radians(known.y.mean())) if is_in_degrees else 1.0
    places = {bus: ((x - known.x.iloc[0]) * stretch, y - known.y.iloc[0]) for bus, x, y in known.itertuples()}
    if len(known) < len(buses):
        nearest = nx.multi_source_dijkstra_path(graph.subgraph(buses.index), set(places))
        places = {bus: places[path[0]] for bus, path in nearest.items()}
    return Layout(places, is_geographic=True)


def _single_line(tree: Any) -> dict[int, Point]:
    """networkx's breadth-first tree, drawn without crossings. Its own layouts tangle a feeder, or take minutes.

    From each bus, the longest path runs on to the right. The others take the first lane below that is free along their
    whole length, those from the far end first, so that a branch's drop to its lane passes nothing.
    """
    length: dict[Any, int] = {}
    for bus in reversed(list(tree)):
        length[bus] = 1 + max((length[child] for child in tree[bus]), default=0)
    places, last_lane = {}, defaultdict[int, int](int)  # by column; a path has a bus in every second one
    waiting = [(bus, -1) for bus in reversed(list(tree[_SOURCE]))]
    while waiting:
        bus, drop = waiting.pop()
        columns = range(drop, drop + 2 * length[bus])
        lane = 1 + max(last_lane[column] for column in columns)
        last_lane.update(dict.fromkeys(columns, lane))
        for column in columns[1::2]:
            places[bus] = (float(column), float(-lane))
            *sides, bus = sorted(tree[bus], key=length.__getitem__) or [None]
            waiting += [(side, column) for side in reversed(sides)]
    return places
