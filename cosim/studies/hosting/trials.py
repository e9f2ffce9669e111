"""Try a feeder's uptakes: by a preview where that proves enough, and else by a run."""

import functools
import gc
from typing import NamedTuple

from cosim.studies.hosting.inspector import Breach, Inspector
from cosim.studies.hosting.preview import Preview, Undisturbed
from cosim.studies.hosting.uptake import Uptake
from cosim.studies.hosting.verdict import CURTAILMENT, Verdict, judge
from grids.feeder import NetworkFeeder
from scenarios.building.case import Case
from scenarios.building.limits import stated_limits
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.schema.scenario import Scenario

Run = tuple[bool, tuple[int, ...]]  # with batteries or not, and the adopters


class Capacity(NamedTuple):
    adopters: int
    held: Verdict | None  # of the last uptake before the first breach, if there is one before it
    breach: Breach | None
    runs: dict[Run, Verdict]  # that were made


class Trials:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.neighbourhood = scenario, Neighbourhood(scenario)
        self.uptake, self.limits = Uptake(self.neighbourhood), stated_limits(self.neighbourhood, "hosting")
        self.notices = list(self.neighbourhood.log.notices)
        self._verdict = functools.cache(self._run)
        self._inspector: Inspector | None = None
        self._nobody: Undisturbed | None = None
        self._everybody: tuple[bool, Undisturbed] | None = None

    def capacity(self, placement: int, *, batteries: bool) -> Capacity:
        """No uptake is passed over unless it is proved to hold: on three phases, more PV can mend what less broke."""
        runs: dict[Run, Verdict] = {}

        def verdict(count: int) -> Verdict:
            run = batteries, self.uptake.adopters(placement, count)
            runs[run] = self._verdict(*run)
            return runs[run]

        count = self._first_in_doubt(placement, batteries=batteries)
        while not (found := verdict(count)).breach:
            if count == self.uptake.free_homes:
                return Capacity(count, found, None, runs)
            count += 1
        while count and (before := verdict(count - 1)).breach:  # a run has the last word, if rounding misled a preview
            count, found = count - 1, before
        return Capacity(max(count - 1, 0), verdict(count - 1) if count else None, found.breach, runs)

    def _run(self, batteries: bool, adopters: tuple[int, ...]) -> Verdict:
        gc.collect()  # the last run's arrays hang in its world's cycles of references
        case = self.uptake.case(adopters, batteries=batteries)
        inspector = self._inspector_for(case)
        is_screened = self._can_screen(case, inspector)
        found = judge(case, inspector, is_screened=is_screened)
        if is_screened and found.breach and found.breach.limit == CURTAILMENT:
            return judge(self.uptake.case(adopters, batteries=batteries), inspector, is_screened=True, names_place=True)
        return found

    def _inspector_for(self, case: Case) -> Inspector:
        assert isinstance(case.feeder, NetworkFeeder)
        if self._inspector is None or self._inspector.circuit is not case.feeder.reference.circuit:
            self._inspector = Inspector(case, case.feeder, self.limits)
        return self._inspector

    @staticmethod
    def _can_screen(case: Case, inspector: Inspector) -> bool:
        """A controller that is asked step by step may read the voltage, or let one home answer another."""
        return inspector.screen is not None and not case.fleet.is_stepwise

    def _first_in_doubt(self, placement: int, *, batteries: bool) -> int:
        if self.uptake.moves_phases:
            return 0
        order = self.uptake.adopters(placement, self.uptake.free_homes)
        case = self.uptake.case(order, batteries=batteries)
        inspector = self._inspector_for(case)
        changes_loads = self.uptake.equipment != ["pv"]
        if (
            not self._can_screen(case, inspector)
            or case.devices
            or self.neighbourhood.cars.has_reshuffled
            or (changes_loads and self.scenario.hosting.max_rise_pu)
        ):
            return 0
        if self._nobody is None:
            nobody = self.uptake.case((), batteries=True)
            if nobody.fleet.is_stepwise:
                return 0
            self._nobody = Undisturbed(nobody)
        # Placements differ in the order alone, unless that decides who gets which equipment.
        if (
            self._everybody is None
            or self._everybody[0] != batteries
            or not self._everybody[1].case.homes.equals(case.homes)
        ):
            self._everybody = batteries, Undisturbed(case)
        return Preview(self._nobody, self._everybody[1], order, inspector).first_in_doubt()
