"""Take a case through an episode, with one group's requests coming from outside.

Homes and feeder take the same halves of a step as in a run, but are called directly: the learner drives the loop.
"""

from typing import Any

import numpy as np

from agents.arrays import Floats, Ints
from agents.controllers.now import Now
from agents.controllers.own import ASKED, Own
from agents.fleet import Fleet, Outcome
from agents.usual_loads import usual_states, with_usual_loads
from cosim.learning.billing import EpisodeBill
from cosim.recording.load_log import deferred_kwh
from cosim.simulators.array_feeder import answer, reply_of
from grids.feeder import NetworkFeeder
from grids.limits import Limits, excesses
from grids.solutions import Solutions
from scenarios.building.case import Case

_UNSOLVED_EXCESS = 1000.0  # as bad as a voltage that is 1 pu past its limit
_OF_OUTCOME = ("load_kw", "pv_available_kw", "curtailed_kw", "battery_kw", "grid_kw")
_OF_LOADS = ("ev_kw", "heat_pump_kw", "dimmed_kw")
_LACKS = ("ev_unmet_kwh", "cold_degree_hours", "hot_water_unmet_kwh")


def own_controller_of(fleet: Fleet, home: int) -> Own:
    return next(each for each in fleet.controllers if isinstance(each, Own) and home in each.members)


class Episodes:
    """What all episodes of a case share. `members` have a controller of the user's kind, which is never asked."""

    def __init__(self, case: Case, members: Ints, first_steps: Ints, *, tests_limits: bool) -> None:
        """Testing the limits reads every bus and branch, which costs about as much as solving the step."""
        self.case, self.members = case, members
        homes, loads, feeder = case.fleet.homes, case.fleet.loads, case.feeder
        self._usual = with_usual_loads(homes, loads.equipment) if loads else homes
        self._states = usual_states(homes, loads.equipment, first_steps) if loads else {}
        self._overwritten: tuple[slice, Floats] = slice(0), self._usual.load_kw.values[:, :0]
        self.limits = None
        if tests_limits and case.limits and isinstance(feeder, NetworkFeeder):
            self.limits = case.limits.on(feeder.reference.circuit.model)

    def fleet_for(self, steps: range) -> Fleet:
        """Batteries have their starting charge. Cars and heat pumps are as their rules would have left them."""
        if self.case.fleet.loads:
            self._restore_loads(slice(steps.start, steps.stop + 1))
        fleet = self.case.fleet_anew(self._usual)
        fleet.start_at(steps.start)
        if fleet.loads:
            fleet.loads.cars[:], fleet.loads.heat_pumps[:] = self._states[steps.start]
        return fleet

    def _restore_loads(self, next_steps: slice) -> None:
        """An episode writes what its devices asked for into the loads that forecasts go by. This undoes it."""
        load_kw, (steps, kept_kw) = self._usual.load_kw.values, self._overwritten
        load_kw[:, steps] = kept_kw
        self._overwritten = next_steps, load_kw[:, next_steps].copy()


class Episode:
    now: Now

    def __init__(self, episodes: Episodes, steps: range) -> None:
        case, self._episodes, self.steps = episodes.case, episodes, steps
        self.requests: list[dict[str, Floats]] = []
        self._fleet, self._feeder = episodes.fleet_for(steps), case.feeder.anew()
        self._bill = EpisodeBill(case, steps.start, len(steps))
        self._learner = own_controller_of(self._fleet, episodes.members[0])
        self._others = [each for each in self._fleet.controllers if each is not self._learner]
        self._unasked = np.array(list(ASKED.values()))[:, None].repeat(len(episodes.members), axis=1)
        self._lacked = self._lacks()
        self._begin(self._feeder.unsolved.vm_pu, self._feeder.unsolved.export_limit_kw)

    @property
    def is_over(self) -> bool:
        return self._fleet.step == self.steps.stop

    @property
    def counts(self) -> dict[str, int]:
        return self._feeder.counts | self._fleet.counts

    def _begin(self, vm_pu: Floats, export_limit_kw: Floats) -> None:
        """The others decide first, as the MPC may plan this group's cars and heat pumps."""
        self._block = self._fleet.begin(vm_pu, export_limit_kw)
        if self._fleet.step < self._fleet.homes.steps:
            for controller in self._others:
                controller.decide(self._block)
        self.now = self._learner.look(self._block)

    def step(self, request: dict[str, Floats]) -> dict[str, Any]:
        """Returns what happened, and moves `now` on."""
        self.requests.append(request)
        asked = self._unasked.copy()
        for row, name in enumerate(ASKED):
            if name in request:
                asked[row] = request[name]
        self._learner.ask(self._block, asked)
        solutions = answer(self._feeder, self._fleet.offer_of(1))
        outcome = self._fleet.settle(reply_of(solutions))
        happened = {"time": self.now.time, **self._of_homes(outcome), **self._of_network(solutions)}
        self._begin(solutions.vm_pu[0], solutions.export_limit_kw[0])
        return happened

    def _of_homes(self, outcome: Outcome) -> dict[str, Floats]:
        members, loads = self._episodes.members, self._fleet.loads
        names = _OF_OUTCOME + _OF_LOADS if loads else _OF_OUTCOME
        found = {name: getattr(outcome, name)[0][members] for name in names}
        found["bill"] = self._bill.add(outcome)[members]
        if loads:
            before, self._lacked = self._lacked, self._lacks()
            found.update(zip(_LACKS, self._lacked - before, strict=True))
            found["deferred_kwh"] = (
                deferred_kwh(loads, self.steps.stop)[members] if self.is_over else np.zeros(len(members))
            )
        return found

    def _lacks(self) -> Floats:
        """The members' totals so far, with a row for each of `_LACKS`."""
        if not (loads := self._fleet.loads):
            return np.zeros(0)
        totals = loads.cars["unmet_kwh"], loads.heat_pumps["cold_degree_hours"], loads.heat_pumps["unmet_kwh"]
        return np.array(totals).take(self._episodes.members, axis=1)

    def _of_network(self, solutions: Solutions) -> dict[str, Any]:
        if self._episodes.case.network is None:
            return {}
        found = {"vm_pu": solutions.vm_pu[0][self._episodes.members], "converged": bool(solutions.converged[0])}
        if self._episodes.limits:
            found["excess"] = _excess(self._episodes.limits, solutions)
        return found


def _excess(limits: Limits, solutions: Solutions) -> float:
    if solutions.flow is None:
        return _UNSOLVED_EXCESS
    found = excesses(limits, solutions.flow.results().batch)
    return float(found.severity[found.broken].sum())
