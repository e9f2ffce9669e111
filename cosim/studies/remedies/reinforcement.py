"""The cheapest cables and transformers that hold the limits in the critical steps.

The linear model proposes, a power flow checks, and the model is made again round that network, until they agree. Then
each work is taken back or made smaller where the limits still hold. Splitting a feeder changes the paths, so each
place to split gets a search of its own.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from agents.arrays import Ints
from cosim.headlines.numbers import counted, listed
from cosim.studies.remedies.catalogue import Branch, Catalogue, Option
from cosim.studies.remedies.critical import Steps
from cosim.studies.remedies.design import Design, Work
from cosim.studies.remedies.linear import LinearModel, paths_from_source
from cosim.studies.remedies.snapshots import Snapshots

_MOST_ROUNDS = 12
_SLACKS = (0.0, 0.5)  # of severity. Once a choice holds, those that the model only just rejects are tried too
_DOUBT = 0.25  # the share of a change by which the linear model may err
_SPLITS_PER_FEEDER, _MOST_SPLITS = 6, 18
_WORTH_CHECKING = 1.1  # times the first estimate without a split, for one with it
_SPLITS_CHECKED = 3  # on a feeder
_FEW_WORKS = 20  # with more, each check is slow, and no single work matters much
_NOTABLY_CHEAPER = 0.995


class Split(NamedTuple):
    """A new cable from the busbar takes over all from `bus` on."""

    busbar: int
    bus: int
    opened: int  # the line that fed it
    km: float

    @property
    def name(self) -> str:
        return f"split_{self.bus}"


class Plan(NamedTuple):
    splits: tuple[Split, ...]
    options: list[Option]  # that are chosen
    holds: bool

    @property
    def cost(self) -> float:
        return sum(each.cost for each in self.options)


def reinforced(
    snapshots: Snapshots, catalogue: Catalogue, base: Design, steps: Steps, tables: tuple[str, ...]
) -> Design:
    """`base` with works on the branches of these tables. If none hold the limits, those that end the overloads."""
    search = _Search(snapshots, catalogue, base, steps, tables)
    best = search.plan(())
    estimates = {split: search.estimate((split,)) for split in (search.splits(best) if "line" in tables else [])}
    to_beat = _WORTH_CHECKING * search.estimate(())
    likeliest = sorted((split for split, cost in estimates.items() if cost < to_beat), key=estimates.__getitem__)
    tries_by_feeder = Counter[int | None]()
    for split in likeliest:
        feeder = search.feeder_of(split.bus)
        tries_by_feeder[feeder] += 1
        if tries_by_feeder[feeder] <= (_SPLITS_CHECKED if len(best.options) <= _FEW_WORKS else 1):
            plan = search.plan((*(each for each in best.splits if search.feeder_of(each.bus) != feeder), split))
            best = plan if plan.holds and (plan.cost < best.cost or not best.holds) else best
    design = search.design(best.splits, best.options)
    return design.plus(_in_words(design.works[len(base.works) :]), [])


def estimated_cost(snapshots: Snapshots, catalogue: Catalogue, base: Design, steps: Steps) -> float:
    """Of reinforcing `base`, by the linear model alone."""
    return _Search(snapshots, catalogue, base, steps, ("line", "trafo")).estimate(())


def checked_cost(snapshots: Snapshots, catalogue: Catalogue, base: Design, steps: Steps) -> float:
    """The same by power flows, without splitting a feeder."""
    plan = _Search(snapshots, catalogue, base, steps, ("line", "trafo")).plan(())
    return plan.cost if plan.holds else np.inf


def _in_words(works: tuple[Work, ...]) -> str:
    transformers, km = sum(work.element == "trafo" for work in works), sum(work.cable_km for work in works)
    lines = sum(work.element == "line" and work.quantity > 0 for work in works)
    words = [f"lay {1000 * km:,.0f} m of cable on {counted(lines, 'line')}"] if lines else []
    return listed(words + ([f"strengthen {counted(transformers, 'transformer')}"] if transformers else []))


class _Search:
    def __init__(
        self, snapshots: Snapshots, catalogue: Catalogue, base: Design, steps: Steps, tables: tuple[str, ...]
    ) -> None:
        self._snapshots, self._catalogue, self._base, self._steps = snapshots, catalogue, base, steps
        self._network, self._before = snapshots.network, paths_from_source(snapshots.network.net)
        branches = list(snapshots.profile(base, steps).loading_percent)
        self._options = {each: catalogue.options(each)[: None if each[0] in tables else 1] for each in branches}

    def feeder_of(self, bus: int) -> int | None:
        return self._network.positions[bus].feeder if bus in self._network.positions else None

    def design(self, splits: tuple[Split, ...], options: list[Option]) -> Design:
        snapshots, network, works = self._snapshots, self._network, [each.work for each in options if each.work]
        changes, values = [each.change for each in options if each.change], {}
        for split in splits:
            changes.append({"line": snapshots.written("line", split.opened), "in_service": False})
            ends, name = (self._before[split.bus][0], split.bus), network.name_of("line", split.opened)
            works.append(
                Work(f"Open it, as {split.name} takes over", "cable_per_km", 0.0, "line", split.opened, name, *ends)
            )
        if splits and network.three_phase:  # phases that are dealt out along each feeder would move
            homes = snapshots.case.homes
            values["feeder.home_phases"] = dict(zip(homes.household, homes.phase, strict=True))
        return self._base.plus("", works, values, changes)

    def _trial(self, splits: tuple[Split, ...]) -> "_Trial":
        opened = {("line", split.opened) for split in splits}
        branches = [branch for branch in self._options if branch not in opened]
        options = [self._options[branch] for branch in branches]
        options += [self._catalogue.new_cables(each.name, each.busbar, each.bus, each.km) for each in splits]
        return _Trial(self, self._snapshots, self._steps, splits, branches, options)

    def estimate(self, splits: tuple[Split, ...]) -> float:
        """Of the cost, by the linear model round the network with no other works."""
        trial = self._trial(splits)
        proposed = trial.model(trial.unchanged).cheapest([])
        return np.inf if proposed is None else trial.cost(proposed)

    def plan(self, splits: tuple[Split, ...]) -> Plan:
        trial = self._trial(splits)
        choice, failed, held = trial.unchanged, list[Ints](), list[Ints]()
        first_model = model = trial.model(choice)
        for slack in _SLACKS:
            for _ in range(_MOST_ROUNDS):
                proposed = model.cheapest(failed, slack)
                if proposed is None or (held and trial.cost(proposed) >= _NOTABLY_CHEAPER * trial.cost(held[-1])):
                    break
                (held if trial.holds(proposed) else failed).append(proposed)
                model = trial.model(proposed)
            if not held or len(trial.chosen(held[-1])) > _FEW_WORKS:
                break
        if not held:
            overloads = None if splits else first_model.cheapest([], holds_levels=False)
            return Plan(splits, trial.chosen(choice if overloads is None else overloads), False)
        return Plan(splits, trial.chosen(trial.with_lowest_losses(trial.pruned(held[-1]))), True)

    def splits(self, plan: Plan) -> list[Split]:
        """On the feeders with works, the dearest first, at places that a cheaper cable would reach."""
        per_km, cost_by_feeder = self._catalogue.least_per_km, dict[int, float]()
        if per_km is None:
            return []
        for option in plan.options:
            if (
                option.work
                and option.work.element == "line"
                and (feeder := self._feeder_of_work(option.work)) is not None
            ):
                cost_by_feeder[feeder] = cost_by_feeder.get(feeder, 0.0) + option.cost
        found = []
        for feeder in sorted(cost_by_feeder, key=lambda each: -cost_by_feeder[each]):
            own = [
                split
                for split in self._splits_of(feeder)
                if per_km * split.km < cost_by_feeder[feeder] or not plan.holds
            ]
            ranks = np.linspace(0, len(own) - 1, min(len(own), _SPLITS_PER_FEEDER)).round().astype(int)
            found += [own[rank] for rank in ranks]
        return found[:_MOST_SPLITS]

    def _feeder_of_work(self, work: Work) -> int | None:
        feeders = [self.feeder_of(bus) for bus in (work.bus, work.to_bus) if bus is not None]
        return next((each for each in feeders if each is not None), None)

    def _splits_of(self, feeder: int) -> list[Split]:
        """By distance. The part that is split off has from a fifth to four fifths of the feeder's homes."""
        positions, homes = self._network.positions, dict.fromkeys(self._before, 0)
        for bus in self._snapshots.case.homes.bus.tolist():
            while bus in self._before and self.feeder_of(bus) == feeder:
                homes[bus], bus = homes[bus] + 1, self._before[bus][0]
        busbar = next(before for before, branch in self._before.values() if branch == ("line", feeder))
        return sorted(
            (
                Split(busbar, bus, branch[1], round(positions[bus].distance_m / 1000, 6))
                for bus, (_, branch) in self._before.items()
                if 0.2 <= homes[bus] / max(*homes.values(), 1) <= 0.8 and branch[0] == "line"
                if self._network.wired_phases(bus) == "abc" and positions[bus].distance_m > 0
            ),
            key=lambda split: split.km,
        )


class _Trial:
    """The choices for one set of splits. Their cables' options come last."""

    def __init__(
        self,
        search: _Search,
        snapshots: Snapshots,
        steps: Steps,
        splits: tuple[Split, ...],
        branches: list[Branch],
        options: list[list[Option]],
    ) -> None:
        self._search, self._snapshots, self._steps = search, snapshots, steps
        self._splits, self._branches, self._options = splits, branches, options
        self.unchanged = np.zeros(len(options), np.int64)

    def chosen(self, choice: Ints) -> list[Option]:
        return [own[nth] for own, nth in zip(self._options, choice, strict=True) if own[nth].change]

    def cost(self, choice: Ints) -> float:
        return sum(each.cost for each in self.chosen(choice))

    def holds(self, choice: Ints) -> bool:
        return self._snapshots.outcome(self._search.design(self._splits, self.chosen(choice)), self._steps).holds

    def model(self, choice: Ints) -> LinearModel:
        design = self._search.design(self._splits, self.chosen(choice))
        profile, network = self._snapshots.profile(design, self._steps), self._snapshots.on(design).network
        assert network
        new = [("line", int(network.net.line.index[network.net.line.name == each.name][-1])) for each in self._splits]
        return LinearModel(network.net, profile, [*self._branches, *new], self._options, choice)

    def with_lowest_losses(self, choice: Ints) -> Ints:
        """Of equally dear transformers that hold. The linear model favours the largest, as it has no no-load losses."""
        changed = [nth for nth, (table, _) in enumerate(self._branches) if table == "trafo" and choice[nth]]
        if not changed:
            return choice
        profile = self._snapshots.profile(self._search.design(self._splits, self.chosen(choice)), self._steps)
        for branch in changed:
            own, present = self._options[branch], self._options[branch][choice[branch]]
            peak_mva = present.rating * float(np.nanmax(profile.loading_percent[self._branches[branch]])) / 100
            alike = [nth for nth, each in enumerate(own) if nth and each.cost == present.cost]
            for nth in sorted(alike, key=lambda nth: own[nth].mean_losses_kw(peak_mva)):
                other = np.where(np.arange(len(choice)) == branch, nth, choice)
                if nth == choice[branch] or self.holds(other):
                    choice = other
                    break
        return choice

    def pruned(self, choice: Ints) -> Ints:
        """Until no work can be left out or be cheaper. The linear model rules out what is far from holding."""
        while True:
            model = self.model(choice)
            cheaper = [
                (own[nth].cost - own[choice[branch]].cost, branch, nth)
                for branch, own in enumerate(self._options)
                if own[choice[branch]].change
                for nth in range(len(own))
                if own[nth].cost < own[choice[branch]].cost or not own[nth].change
            ]
            for _, branch, nth in sorted(cheaper):
                other = np.where(np.arange(len(choice)) == branch, nth, choice)
                if model.may_hold(other, branch, _DOUBT) and self.holds(other):
                    choice = other
                    break
            else:
                return choice
