"""Which home gets which column of a load or PV file.

A column that bears a load's or a bus's name goes there. The others are dealt out in an order that does not depend on
the groups' sizes, so that a home keeps its column when those change.
"""

from collections import Counter
from typing import Literal

import numpy as np

from agents.arrays import Ints
from grids.network import Network
from scenarios.building.cohorts import Cohort, all_groups
from scenarios.building.names import Names, some_of
from scenarios.building.placement import Placement
from scenarios.errors import Key
from scenarios.log import Log
from scenarios.readers.units import without_unit
from scenarios.schema.households import Group
from scenarios.schema.scenario import OTHER, Scenario

Series = Literal["load", "pv"]


class Dealer:
    """Homes are numbered as in the whole scenario."""

    def __init__(
        self, scenario: Scenario, network: Network | None, placement: Placement, cohorts: list[Cohort]
    ) -> None:
        self._groups, self._cohorts, self._points = all_groups(scenario), cohorts, placement.points
        self._bus_names = network.bus_names if network else {}
        self._homes = sum(len(cohort.homes) for cohort in cohorts)
        # Homes that are not drawn at random count backwards from the last column.
        self._rank = np.zeros(self._homes, dtype=np.int64)
        self._rank[placement.drawn] = np.arange(len(placement.drawn))
        placed = np.setdiff1d(np.arange(self._homes), placement.drawn)
        self._rank[placed] = -1 - np.arange(len(placed))
        self._is_drawn = bool(placement.drawn)

    def most_columns(self, key: Key, series: Series) -> int:
        """How many homes share the file."""
        sharers = self._sharers(key, series)
        return max(sum(len(cohort.homes) for cohort in self._cohorts if cohort.key in sharers), 1)

    def deal(self, key: Key, series: Series, homes: Ints, places: Ints, names: list[str]) -> Ints:
        """The column of each of `homes`, whose `places` count through their group."""
        named = self._by_name(names)
        spare = np.setdiff1d(np.arange(len(names)), list(named.values()))
        spare = spare if len(spare) else np.arange(len(names))
        in_turn = spare[self._turns(key, series, homes, places, len(spare)) % len(spare)]
        return np.array(
            [named.get(home, column) for home, column in zip(homes.tolist(), in_turn.tolist(), strict=True)]
        )

    def tell(self, key: Key, series: Series, names: list[str], log: Log) -> None:
        """Say how the file's columns are used, by all groups that share it."""
        if len(names) == 1:
            return
        sharers, file = self._sharers(key, series), getattr(self._groups[key], series).file
        cohorts = [cohort for cohort in self._cohorts if cohort.key in sharers]
        dealt = [self.deal(each.key, series, each.homes, np.arange(len(each.homes)), names) for each in cohorts]
        uses, named = Counter(np.concatenate([[], *dealt]).astype(int).tolist()), self._by_name(names)
        others = [home for cohort in cohorts for home in cohort.homes.tolist() if home not in named]
        if named and others:
            log.warn(
                f"{file}: {len(named):,} columns go to the loads or buses of their names, but "
                f"{len(others):,} homes have none, and get another."
            )
        elif named:
            log.notice(f"{file}: its columns go to the loads or buses of their names.")
        elif self._points and self._groups[key].buses is None:
            log.notice(
                f"{file}: no column bears a load's or bus's name, so they are dealt out in turn. To put each meter on "
                "its own bus, use `customers`."
            )
        if twice := [names[nth] for nth, count in sorted(uses.items()) if count > 1]:
            log.notice(f"{file}: these columns are used for several homes: {some_of(twice)}.")
        if unused := [name for nth, name in enumerate(names) if nth not in uses]:
            log.notice(f"{file}: these columns go to no home: {some_of(unused)}.")

    def _sharers(self, key: Key, series: Series) -> dict[Key, Group]:
        """The groups that deal from the same columns. One with `habits` deals for itself."""

        def columns(group: Group) -> tuple[str | None, ...] | None:
            keys = getattr(group, series)
            return keys and (keys.file, keys.sheet, keys.column)

        own = self._groups[key]
        if own.load.habits is not None:
            return {key: own}
        return {
            at: group
            for at, group in self._groups.items()
            if columns(group) == columns(own) and group.load.habits is None
        }

    def _turns(self, key: Key, series: Series, homes: Ints, places: Ints, columns: int) -> Ints:
        group = self._groups[key]
        sharers = self._sharers(key, "load" if group.load.file else series)  # so that load and PV stay in pairs
        by_buses = all(each.buses for each in sharers.values())
        if group.load.habits is not None or by_buses or not self._is_drawn:
            earlier = list(sharers)[: list(sharers).index(key)]
            return places + sum(len(cohort.homes) for cohort in self._cohorts if cohort.key in earlier)
        is_for_everyone = (OTHER,) in sharers or any(_takes_the_rest(each) for each in sharers.values())
        return homes if is_for_everyone or columns >= self._homes else self._rank[homes]

    def _by_name(self, names: list[str]) -> dict[int, int]:
        """Columns by home. Numbered columns may meet a few numbered buses by chance, so those count only if most do."""
        columns = Names("column", {nth: without_unit(name).strip() for nth, name in enumerate(names)})
        named: dict[int, int] = {}
        for own_names in ([each.name for each in self._points], [self._bus_names[each.bus] for each in self._points]):
            taken = set(named.values())
            for home, name in enumerate(own_names):
                if home not in named and (free := [nth for nth in columns.find(name) if nth not in taken]):
                    named[home] = free[0]
                    taken.add(free[0])
        is_chance = all(names[nth].strip().isdecimal() for nth in named.values()) and len(named) < 0.8 * min(
            len(names), len(self._points)
        )
        return {} if is_chance or len(names) == 1 else named


def _takes_the_rest(group: Group) -> bool:
    return group.share is None and group.count is None and group.buses is None
