"""Which homes have which equipment, at each uptake of each placement."""

import numpy as np
import pandas as pd

from agents.arrays import Ints
from scenarios.building.case import Case, equip
from scenarios.building.cohorts import Cohort, all_groups
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.schema.controllers import GreedyController
from scenarios.schema.households import Group

_STREAM = 50_160  # keeps the orders apart from the seed's other draws
_OTHER = -1  # among the groups' numbers


class Uptake:
    """Homes with PV that does not spread keep it. All others adopt in turn, and until then have no new equipment.

    An adopter keeps its load, its phase unless its new group sets one, and its battery unless that group brings one.
    """

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self._neighbourhood, self._scenario = neighbourhood, neighbourhood.scenario
        self._groups = list(all_groups(self._scenario).items())
        self._spreading = self._choose()
        self.spreading = [self._groups[number][1] for number in self._spreading]
        self._own = np.full(len(neighbourhood.points), _OTHER)  # each home's group before it adopts
        self._own_phases: dict[int, str] = {}
        sizes = dict.fromkeys(self._spreading, 0)
        for group, key, homes in neighbourhood.cohorts:
            number = int(key[1]) if key[0] == "households" else _OTHER
            if number in sizes:
                sizes[number] = len(homes)
            else:
                self._own[homes] = number
            if group.phase != "auto" and (group.buses or number not in sizes):
                self._own_phases |= dict.fromkeys(homes.tolist(), group.phase)
        equip(neighbourhood, neighbourhood.cohorts, for_hosting=True)  # so that bad input is found before the first run
        self._homes = self.case((), batteries=True).homes
        self._free = np.flatnonzero(self._homes.kwp == 0)
        self.free_homes = len(self._free)
        self.with_pv = self._homes[self._homes.kwp > 0]  # before any adopts
        # Of two groups whose turn it is, the larger plant goes first, which errs on the safe side.
        ranked = sorted(sizes, key=lambda number: _largest_first(self._groups[number][1]))
        self._turns = _in_turn(ranked, [sizes[number] for number in ranked], self.free_homes)
        self.has_batteries = any(group.battery for group in self.spreading)
        is_three_phase = bool(neighbourhood.network and neighbourhood.network.three_phase)
        self.moves_phases = is_three_phase and any(_moves_homes(group) for group in self.spreading)
        names = ", ".join(str(group.name) for group in self.spreading)
        self.notices = [
            f"{self.free_homes} of the {len(self._own)} homes take the equipment of {names}, in random orders."
        ]
        if any(group.pv and group.pv.profile == "synthetic" for group in self.spreading):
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

    def adopters(self, placement: int, count: int) -> tuple[int, ...]:
        """The first homes of a placement, in their order."""
        order = np.random.default_rng([self._scenario.seed, _STREAM, placement]).permutation(self._free)
        return tuple(order[:count].tolist())

    def case(self, adopters: tuple[int, ...], *, batteries: bool) -> Case:
        stays = np.setdiff1d(np.arange(len(self._own)), adopters)
        cohorts = [self._cohort(number, stays[self._own[stays] == number]) for number in np.unique(self._own[stays])]
        phases = dict(self._own_phases)
        by_groups: dict[tuple[int, int], list[int]] = {}
        for turn, home in enumerate(adopters):
            new, old = self._turns[turn], self._own[home]
            by_groups.setdefault((new, old if self._groups[old][1].battery else _OTHER), []).append(home)
            if _moves_homes(self._groups[new][1]):
                phases.pop(home, None)
        for (new, old), homes in by_groups.items():
            group = _adopted(self._groups[new][1], self._groups[old][1], batteries=batteries)
            cohorts.append(self._cohort(new, np.array(homes))._replace(group=group))
        return equip(self._neighbourhood, cohorts, for_hosting=True, own_phases=phases)

    def _cohort(self, number: int, homes: Ints) -> Cohort:
        key, group = self._groups[number]
        return Cohort(group, key, homes)

    def orders(self, placements: int) -> pd.DataFrame:
        """A row per placement and adopter, so that `cosim run` can repeat any uptake."""
        groups = [self._groups[number][1] for number in self._turns]
        parts = []
        for placement in range(1, placements + 1):
            homes = self._homes.iloc[list(self.adopters(placement, self.free_homes))]
            phases = [
                new.phase if _moves_homes(new) and home not in self._neighbourhood.fixed_phases else own
                for new, home, own in zip(groups, homes.index, homes.phase, strict=True)
            ]
            columns = {"placement": placement, "turn": np.arange(len(homes)) + 1, "household": homes.household}
            columns |= {"bus": homes.bus, "phase": phases, "group": [group.name for group in groups]}
            parts.append(pd.DataFrame(columns | {"bus_name": homes.bus_name}))
        return pd.concat(parts, ignore_index=True)


def _moves_homes(group: Group) -> bool:
    """The phase of a group with `buses` is that of the homes there, and not a rule for new plants."""
    return group.phase != "auto" and not group.buses


def _adopted(new: Group, old: Group, *, batteries: bool) -> Group:
    changes: dict[str, object] = {} if _moves_homes(new) else {"phase": "auto"}
    if old.battery and not (batteries and new.battery):
        changes |= {name: getattr(old, name) for name in ("battery", "controller", "tariff", "contract_kw")}
    elif new.battery and not batteries:
        changes |= {"battery": None, "controller": GreedyController()}
    return new.model_copy(update=changes)


def _largest_first(group: Group) -> tuple[float, float, str]:
    kwp, capacity_kwh = (group.pv and group.pv.kwp) or 0.0, group.battery.capacity_kwh if group.battery else 0.0
    return -kwp, capacity_kwh, str(group.name)


def _in_turn(groups: list[int], sizes: list[int], count: int) -> list[int]:
    """An order in which every beginning has the groups as nearly as may be in the ratio of their sizes."""
    sizes = sizes if any(sizes) else [1] * len(groups)
    turns = [((nth + 0.5) / size, rank) for rank, size in enumerate(sizes) if size for nth in range(count)]
    return [groups[rank] for _, rank in sorted(turns)[:count]]
