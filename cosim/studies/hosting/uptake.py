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
_RATINGS = {"pv": "kwp", "ev": "charger_kw", "heat_pump": "heat_kw"}  # what may spread, and its column
_OTHER = -1  # among the groups' numbers


class Uptake:
    """Homes whose equipment does not spread keep it. Those that lack any that does adopt in turn.

    An adopter keeps its load, its phase unless its new group sets one, its battery unless that group brings one, and
    any PV, car or heat pump that it has.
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
        self.equipment = [kind for kind in _RATINGS if any(getattr(group, kind) for group in self.spreading)]
        self._has = (
            self._homes.reindex(columns=list(_RATINGS.values()), fill_value=0).set_axis(list(_RATINGS), axis=1) > 0
        )
        self._free = np.flatnonzero(~self._has[self.equipment].all(axis=1))
        self.free_homes = len(self._free)
        self.with_pv = self._homes[self._homes.kwp > 0]  # before any adopts
        # Of two groups whose turn it is, the larger plant goes first, which errs on the safe side.
        ranked = sorted(sizes, key=lambda number: _largest_first(self._groups[number][1]))
        self._turns = _in_turn(ranked, [sizes[number] for number in ranked], self.free_homes)
        self.has_batteries = any(group.battery for group in self.spreading)
        is_three_phase = bool(neighbourhood.network and neighbourhood.network.three_phase)
        self.moves_phases = is_three_phase and any(_moves_homes(group) for group in self.spreading)
        names = " or ".join(f"group {group.name}" for group in self.spreading)
        self.notices = [
            f"{self.free_homes} of the {len(self._own)} homes take the equipment of {names}, in random orders."
        ]
        if any(group.pv and group.pv.profile == "synthetic" for group in self.spreading):
            self.notices.append("The added PV is synthetic, under the same clouds.")

    def _choose(self) -> list[int]:
        scenario, named = self._scenario, self._scenario.hosting.groups
        groups = scenario.households
        equipped = [number for number, group in enumerate(groups) if group.pv or group.has_flexible_loads]
        for position, name in enumerate(named or []):
            if name not in [groups[number].name for number in equipped]:
                problem = f"is {name}, which has no PV, car or heat pump. Add `pv`, `ev` or `heat_pump` to it."
                raise scenario._origin.error(("hosting", "groups", position), problem)
        if not equipped:
            problem = "has no group with PV, cars or heat pumps to spread. Add `pv`, `ev` or `heat_pump` to one."
            raise scenario._origin.error(("households",), problem)
        if named:
            return [number for number in equipped if groups[number].name in named]
        return [number for number in equipped if not groups[number].buses] or equipped

    def adopters(self, placement: int, count: int) -> tuple[int, ...]:
        """The first homes of a placement, in their order."""
        order = np.random.default_rng([self._scenario.seed, _STREAM, placement]).permutation(self._free)
        return tuple(order[:count].tolist())

    def case(self, adopters: tuple[int, ...], *, batteries: bool) -> Case:
        stays = np.setdiff1d(np.arange(len(self._own)), adopters)
        cohorts = [self._cohort(number, stays[self._own[stays] == number]) for number in np.unique(self._own[stays])]
        phases = dict(self._own_phases)
        by_groups: dict[tuple[int, int, bool], list[int]] = {}
        has_pv = self._has.pv.to_numpy() if adopters else np.zeros(0, dtype=np.bool_)
        for turn, home in enumerate(adopters):
            new, old = self._turns[turn], self._own[home]
            former = self._groups[old][1]
            keeps_some = former.battery or former.pv or former.has_flexible_loads
            by_groups.setdefault((new, old if keeps_some else _OTHER, bool(has_pv[home])), []).append(home)
            if _moves_homes(self._groups[new][1]):
                phases.pop(home, None)
        for (new, old, keeps_pv), homes in by_groups.items():
            group = _adopted(self._groups[new][1], self._groups[old][1], batteries=batteries, keeps_pv=keeps_pv)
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


def _adopted(new: Group, old: Group, *, batteries: bool, keeps_pv: bool) -> Group:
    """A customer's own PV belongs to no group, so `keeps_pv` says whether the home has any."""
    changes: dict[str, object] = {} if _moves_homes(new) else {"phase": "auto"}
    if old.battery and not (batteries and new.battery):
        changes |= {name: getattr(old, name) for name in ("battery", "controller", "tariff", "contract_kw")}
    elif new.battery and not batteries:
        changes |= {"battery": None} if new.plans_loads else {"battery": None, "controller": GreedyController()}
    changes |= {"pv": old.pv} if keeps_pv else {}
    changes |= {kind: getattr(old, kind) for kind in ("ev", "heat_pump") if getattr(old, kind)}
    return new.model_copy(update=changes)


def _largest_first(group: Group) -> tuple[float, float, float, str]:
    kwp, capacity_kwh = (group.pv and group.pv.kwp) or 0.0, group.battery.capacity_kwh if group.battery else 0.0
    drawn_kw = (group.ev.charger_kw if group.ev else 0.0) + ((group.heat_pump and group.heat_pump.heat_kw) or 0.0)
    return -kwp, -drawn_kw, capacity_kwh, str(group.name)


def _in_turn(groups: list[int], sizes: list[int], count: int) -> list[int]:
    """An order in which every beginning has the groups as nearly as may be in the ratio of their sizes."""
    sizes = sizes if any(sizes) else [1] * len(groups)
    turns = [((nth + 0.5) / size, rank) for rank, size in enumerate(sizes) if size for nth in range(count)]
    return [groups[rank] for _, rank in sorted(turns)[:count]]
