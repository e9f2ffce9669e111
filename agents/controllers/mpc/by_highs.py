"""Plans by HiGHS, which take a thousand times as long as the exact solver's."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agents.arrays import Floats, Records
from agents.controllers.mpc import in_turn
from agents.controllers.mpc.filling import Terms
from agents.controllers.mpc.problem import LATE, Problem, cheapest_grid_kw, meter_cost_per_hour
from agents.controllers.mpc.step_cost import drawn_by_kwh
from agents.controllers.mpc.timing import timed_move_kw
from agents.devices import car
from agents.devices.heat_pump import Duty
from agents.flexible import LoadBlock

if TYPE_CHECKING:
    from agents.controllers.mpc import joint
    from agents.controllers.mpc.milp import Milp, Plan

_SAME_COST = 1e-7


class Household(NamedTuple):
    """Whose loads are planned, and from when: the first arguments of `in_turn`'s functions."""

    loads: LoadBlock
    number: int
    now: int
    forecast_days: int


class ByHighs:
    def __init__(self, counts: dict[str, int]) -> None:
        self._counts = counts
        self._milp: Milp | None = None

    def _solve(self, problem: Problem, loads: "joint.Loads | None" = None, *, uses_up: bool = False) -> "Plan | None":
        from agents.controllers.mpc.milp import Milp  # Pyomo is slow to import, and most runs never need it.

        self._milp = self._milp or Milp()
        plan = self._milp.solve(problem, loads, uses_up=uses_up)
        self._counts["mpc_unproven_plans"] += plan is not None and not plan.proven
        self._counts["mpc_failed_plans"] += plan is None
        return plan

    def move_kw(self, problem: Problem, timing: int, ranges: Floats, work: Floats) -> float:
        """The battery's first move, or NaN if HiGHS found no plan."""
        if (plan := self._solve(problem, uses_up=timing != LATE)) is None:
            return np.nan
        if timing == LATE:
            return float(plan.battery_kw[0])
        drawn_kwh = np.array([drawn_by_kwh(problem, battery_kw) for battery_kw in plan.battery_kw])
        return timed_move_kw(problem, timing, drawn_kwh, ranges, work)

    def plan_jointly(self, household: Household, problem: Problem, plans: in_turn.Plans, terms: Terms) -> None:
        """Replace the rules' requests by those of the joint plan. A round beside its battery then settles ties."""
        from agents.controllers.mpc import joint

        home, steps = in_turn.home_at(*household), len(problem.load_kw)
        requests = plans.requests[:steps]
        planned = ["ev_kw"] if home.charger["charging"] == car.BY_PLAN else []
        planned += Duty._fields if home.pump["is_planned"] else ()
        ruled_kw = _total_kw(requests) - sum(requests[name] for name in planned)
        loads = joint.loads_of(home, plans, problem)
        plan = self._solve(problem._replace(load_kw=problem.load_kw + ruled_kw), loads) if planned else None
        if plan is None or plan.requests is None:
            in_turn.improve(*household, problem, plans, terms)
            return
        for name in planned:
            requests[name] = plan.requests[name]
        plans.meter_kw[:steps] = problem.load_kw - problem.pv_kw + _total_kw(requests) + plan.battery_kw
        cheapest, least_cost = requests.copy(), _cost(problem, plans, terms)
        in_turn.improve(*household, problem, plans, terms._replace(trust=0.0, is_whole=True))
        if _cost(problem, plans, terms) > least_cost + _SAME_COST:  # as where buying is cheaper than selling
            requests[:] = cheapest


def _total_kw(requests: Records) -> Floats:
    total_kw: Floats = np.sum([requests[name] for name in ("ev_kw", *Duty._fields)], axis=0)
    return total_kw


def _cost(problem: Problem, plans: in_turn.Plans, terms: Terms) -> float:
    """Of the meter, with PV turned down where that pays."""
    cost = 0.0
    for step, meter_kw in enumerate(plans.meter_kw[: terms.end].tolist()):
        steered = (
            min(max(aim_kw, meter_kw), meter_kw + problem.pv_kw[step]) for aim_kw in cheapest_grid_kw(problem, step)
        )
        cost += min(meter_cost_per_hour(problem, step, grid_kw) for grid_kw in steered) * problem.step_hours
    return cost
