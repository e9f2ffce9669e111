"""The cheapest options for all branches at once, in a linear model round one solved network.

A bus's voltage is the sum of the drops on its path from the source. An option scales its branch's drop by the ratio of
the impedances, and its loading by that of the ratings. The model is exact for the network that it was made from.
"""

import networkx as nx
import numpy as np
from pandapower.topology import create_nxgraph
from scipy import sparse

from agents.arrays import Bools, Floats, Ints
from cosim.studies.remedies.catalogue import Branch, Option
from cosim.studies.remedies.programme import Programme, Rule
from cosim.studies.remedies.snapshots import Profile
from grids import topology
from grids.limits import OVERVOLTAGE, SEVERITY, TOO_UNBALANCED
from grids.sources import Net

_INSIDE = 1e-3  # of severity, for the solver's tolerances
_ROWS_AT_ONCE, _MOST_ROUNDS = 10, 40
_PER_UNIT_LAID = 0.01  # so that even a line of no length is left alone if it can be
_FOR_LOW_LOSSES = 0.01  # the most by which an option counts as cheaper, so that losses decide between equals


def paths_from_source(net: Net) -> dict[int, tuple[int, Branch]]:
    """By supplied bus: the bus before it on its shortest path, and what joins the two. Nearer ones come first."""
    graph, before = create_nxgraph(net, include_dclines=False), {}
    _, paths = nx.multi_source_dijkstra(graph, sorted(topology.slack_buses(net)))
    for bus, path in sorted(paths.items(), key=lambda pair: len(pair[1])):
        if len(path) > 1:
            edges = graph[path[-2]][bus]
            table, index = min(edges, key=lambda key: edges[key]["weight"])
            before[int(bus)] = int(path[-2]), (table, int(index))
    return before


class LinearModel:
    """A choice has the number of an option for each of `branches`."""

    def __init__(
        self, net: Net, profile: Profile, branches: list[Branch], options: list[list[Option]], choice: Ints
    ) -> None:
        self._profile, self._sizes = profile, np.array([len(each) for each in options])
        self._first = np.append(0, self._sizes.cumsum())[:-1]
        self._branch = np.repeat(np.arange(len(branches)), self._sizes)  # by option, as are the next
        flat, present = [each for own in options for each in own], (self._first + choice)[self._branch]
        impedance, rating = np.array([(each.impedance, each.rating) for each in flat]).T
        self._growth = impedance / impedance[present] - 1
        self._strength = np.column_stack([-impedance, rating])
        peaks = np.nan_to_num([np.fmax.reduce(profile.loading_percent.get(each, np.zeros(1))) for each in branches])
        with np.errstate(invalid="ignore"):
            loading = peaks[self._branch] * np.nan_to_num(rating[present] / rating, nan=1.0)
        self._overload = loading - profile.max_loading_percent
        self._own_change = np.abs(loading - peaks[self._branch])
        self._paths, self._drops = self._along_paths(net, branches)
        drop = np.abs(self._drops[:, :-1]).max(axis=(1, 2))[self._branch]
        current = peaks[self._branch] * np.nan_to_num(rating[present], posinf=0.0)
        spared = np.maximum(drop * current * (impedance[self._first][self._branch] - impedance) / impedance[present], 0)
        self._cost = np.array([each.cost + _PER_UNIT_LAID * each.units for each in flat])
        self._cost *= 1 - _FOR_LOW_LOSSES * spared / (spared.max() or 1.0)
        weights = SEVERITY[[*[OVERVOLTAGE] * (profile.levels.shape[1] - 1), TOO_UNBALANCED]]
        self._weights = weights[:, None]

    def _along_paths(self, net: Net, branches: list[Branch]) -> tuple[sparse.csr_array, Floats]:
        """By bus and branch, whether it is on the path; and by branch, level and step, what it adds."""
        profile, number = self._profile, {branch: nth for nth, branch in enumerate(branches)}
        place, moved = (
            {bus: nth for nth, bus in enumerate(profile.buses.tolist())},
            profile.levels - profile.idle_levels,
        )
        on_path: dict[int, list[int]] = {}
        drops = np.zeros((len(branches), *moved.shape[1:]))
        for bus, (before, branch) in paths_from_source(net).items():
            on_path[bus] = on_path.get(before, []) + ([number[branch]] if branch in number else [])
            if branch in number and bus in place and before in place:
                drops[number[branch]] = np.nan_to_num(moved[place[bus]] - np.nan_to_num(moved[place[before]]))
        pairs = [(place[bus], nth) for bus, own in on_path.items() if bus in place for nth in own]
        rows, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(place), len(branches))), drops

    def _shares(self, choice: Ints) -> Floats:
        return np.bincount(self._first + choice, minlength=len(self._cost)).astype(np.float64)

    def _excess(self, shares: Floats) -> Floats:
        """With this share of each option: the severity, by side of the band, bus, level and step."""
        profile, changes = (
            self._profile,
            self._drops * np.add.reduceat(shares * self._growth, self._first)[:, None, None],
        )
        levels = profile.levels + (self._paths @ changes.reshape(len(changes), -1)).reshape(profile.levels.shape)
        sides = np.array([levels - profile.highest[..., None], profile.lowest[..., None] - levels]) * self._weights
        return np.asarray(np.fmax(sides, -np.inf))

    def may_hold(self, choice: Ints, branch: int, doubt: float) -> bool:
        """For a choice that differs in this branch, if the model errs by this share of that change."""
        option = self._first[branch] + choice[branch]
        shift = np.abs(self._drops[branch] * self._growth[option] * self._weights).max()
        is_light = self._overload[option] <= doubt * self._own_change[option]
        return bool(is_light and self._excess(self._shares(choice)).max() <= doubt * shift)

    def cheapest(self, failed: list[Ints], slack: float = 0.0, *, holds_levels: bool = True) -> Ints | None:
        """None if none holds within this severity. It must be stronger somewhere than each of those that `failed`."""
        is_allowed = self._overload <= slack * (self._own_change > 0)
        if not holds_levels:  # where nothing is enough, it takes the highest rating
            is_allowed |= self._overload == np.minimum.reduceat(self._overload, self._first)[self._branch]
        programme = Programme(self._cost, self._first, is_allowed)
        for each in failed:
            programme.add(Rule(-self._is_stronger_than(each).astype(np.float64), -1.0))
        for is_whole in (False, True):
            if is_whole:
                programme.require_whole_options()
            for _ in range(_MOST_ROUNDS):
                if (shares := programme.solve()) is None:
                    return None
                if not holds_levels or not (rules := self._broken_rules(shares, slack)):
                    break
                for rule in rules:
                    programme.add(rule)
        assert shares is not None
        return np.asarray(np.flatnonzero(shares > 0.5) - self._first)

    def _is_stronger_than(self, choice: Ints) -> Bools:
        return np.asarray((self._strength > self._strength[(self._first + choice)[self._branch]]).any(axis=1))

    def _broken_rules(self, shares: Floats, slack: float) -> list[Rule]:
        """The worst of each bus, for some of the buses that break a limit. A model with all would be far too large."""
        excess, rules = self._excess(shares).transpose(1, 0, 2, 3), []
        by_bus = excess.reshape(len(excess), -1).max(axis=1) - slack
        broken = np.argsort(-by_bus, kind="stable")[: (by_bus > 0).sum()]
        for bus in broken[:: max(len(broken) // _ROWS_AT_ONCE, 1)].tolist():
            side, level, step = np.unravel_index(excess[bus].argmax(), excess[bus].shape)
            drops = self._paths[[bus]].toarray()[0] * self._drops[:, level, step]
            row = (1 - 2 * side) * self._weights[level, 0] * drops[self._branch] * self._growth
            rules.append(Rule(row, row @ shares - by_bus[bus] - _INSIDE))
        return rules
