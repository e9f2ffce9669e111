"""Which homes have which equipment, at each uptake of each placement."""

import math

import numpy as np

from scenarios.case import Case
from scenarios.cohorts import Cohort, all_groups
from scenarios.neighbourhood import Neighbourhood
from scenarios.schema.controllers import GreedyController
from scenarios.schema.households import Group

_STREAM = 50_160  # keeps the orders apart from the seed's other draws


class Uptake:
    """Homes with PV that does not spread keep it. All others adopt in turn, and until then have no new equipment."""

    def __init__(self, around: Neighbourhood, written: Case) -> None:
        scenario = self._scenario = around.scenario
        *self._groups, (self._other_key, self._other) = all_groups(scenario).items()
        self._spreading = self._choose()
        self._own = np.full(len(written.homes), -1)  # each home's group before it adopts; -1 is `other`
        sizes = np.zeros(len(self._groups))
        for cohort in around.cohorts:
            if cohort.key != self._other_key:
                number = int(cohort.key[1])
                sizes[number] = len(cohort.homes)
                self._own[cohort.homes] = -1 if number in self._spreading else number
        is_spread = written.homes.group.isin([self._groups[number][1].name for number in self._spreading])
        self._free = np.flatnonzero(is_spread | (written.homes.kwp == 0))
        self._turns = _in_turn(self._spreading, sizes[self._spreading].tolist(), len(self._free))
        self.has_batteries = any(self._groups[number][1].battery for number in self._spreading)
        names = ", ".join(str(self._groups[number][1].name) for number in self._spreading)
        self.notices = [
            f"{len(self._free)} of the {len(self._own)} homes take the equipment of {names}, in random orders."
        ]
        if any(self._groups[number][1].pv.profile == "synthetic" for number in self._spreading):  # type: ignore[union-attr]
            self.notices.append("Their PV is synthetic, under the same clouds.")

    def _choose(self) -> list[int]:
        scenario, named = self._scenario, self._scenario.hosting.groups
        with_pv = [number for number, group in enumerate(scenario.households) if group.pv]
        for position, name in enumerate(named or []):
            if name not in [scenario.households[number].name for number in with_pv]:
                raise scenario._origin.error(
                    ("hosting", "groups", position), f"is {name}, which has no PV. Add `pv` to it."
                )
        if not with_pv:
            raise scenario._origin.error(("households",), "has no group with PV to spread. Add `pv` to one.")
        if named:
            return [number for number in with_pv if scenario.households[number].name in named]
        return [number for number in with_pv if not scenario.households[number].buses] or with_pv

    def levels(self) -> list[int]:
        """The numbers of adopters to try first."""
        step = max(math.floor(self._scenario.hosting.uptake_step * len(self._own) + 0.5), 1)
        return [*range(0, len(self._free), step), len(self._free)]

    def adopters(self, placement: int, count: int) -> tuple[int, ...]:
        """Each home's group, by its number. A placement's adopters stay adopters as the count rises."""
        groups = self._own.copy()
        order = np.random.default_rng([self._scenario.seed, _STREAM, placement]).permutation(self._free)
        groups[order[:count]] = self._turns[:count]
        return tuple(groups.tolist())

    def cohorts(self, groups: tuple[int, ...], *, batteries: bool) -> list[Cohort]:
        cohorts = []
        for number in sorted(set(groups)):
            key, group = self._groups[number] if number >= 0 else (self._other_key, self._other)
            if number in self._spreading and not batteries:
                group = _without_battery(group)
            cohorts.append(Cohort(group, key, np.flatnonzero(np.array(groups) == number)))
        return cohorts


def _without_battery(group: Group) -> Group:
    return group.model_copy(update={"battery": None, "controller": GreedyController()})


def _in_turn(groups: list[int], sizes: list[float], count: int) -> list[int]:
    """An order in which every beginning has the groups as nearly as may be in the ratio of their sizes."""
    sizes = sizes if any(sizes) else [1.0] * len(groups)
    turns = [
        ((nth + 0.5) / size, group) for group, size in zip(groups, sizes, strict=True) if size for nth in range(count)
    ]
    return [group for _, group in sorted(turns)[:count]]
