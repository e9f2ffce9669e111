"""Cut each home's horizon out of its series, and have it solved."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel, kernel_part
from agents.controllers import Request, Situation
from agents.controllers.mpc.exact import MAX_BREAKPOINTS, first_move, whole_plan, workspace
from agents.controllers.mpc.problem import LATE, Problem, best_curtailment_kw, greedy_kw
from agents.controllers.mpc.step_cost import drawn_by_kwh
from agents.controllers.mpc.timing import timed_move_kw
from agents.devices.battery import present
from agents.forecasts import expect_load_and_pv, expect_price, forecast_end, known_until
from agents.homes import Homes

if TYPE_CHECKING:
    from agents.controllers.mpc.milp import Milp

_MIN_HOMES_PER_THREAD = 16  # fewer are done before another thread has woken
_KEPT_FUNCTIONS = 4  # room for a whole plan, in functions of the largest size; most are a thousandth of that
_EXCESS_COST_FACTOR = 100.0  # times the dearest price in sight, so that no saving is worth breaking the contract


class Settings(NamedTuple):
    """One entry per member."""

    home: Ints
    horizon_steps: Ints
    forecast_days: Ints
    cycle_cost_per_kwh: Floats
    terminal_value_per_kwh: Floats  # NaN takes it from the horizon's prices
    exact: Bools  # False sends every plan to HiGHS
    timing: Ints  # late for a home without a battery, which only chooses how much PV to give up
    grid_charging: Bools
    battery_export: Bools


class Workspace(NamedTuple):
    """One thread's."""

    forecasts: Floats
    functions: Floats
    kept: Floats  # for `whole_plan`
    plans: Floats  # one, and the two bounds of its ties


def _thread_count(members: int) -> int:
    """NUMBA_NUM_THREADS, which is the number of cores unless the environment sets it, is the most."""
    threads: int = max(min(numba.config.NUMBA_NUM_THREADS, members // _MIN_HOMES_PER_THREAD), 1)
    return threads


class Mpc:
    def __init__(self, homes: Homes, settings: Settings) -> None:
        self.counts = {"mpc_highs_fallbacks": 0, "mpc_unproven_plans": 0, "mpc_failed_plans": 0}
        self._homes, self.settings = homes, settings
        members = len(settings.home)
        threads = _thread_count(members)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        # Each thread starts with its own share, then takes what the others have not reached.
        orders = (np.roll(np.arange(members), -thread * members // threads) for thread in range(threads))
        self._shares = [(order, self.workspace()) for order in orders]
        self._milp: Milp | None = None
        # Plans that are not late need more code, which only a run that has them compiles.
        self._planners = [_plan_late] if (settings.timing == LATE).any() else []
        self._planners += [_plan_timed] if (settings.timing != LATE).any() else []

    def workspace(self) -> Workspace:
        steps, is_timed = self.settings.horizon_steps.max(), (self.settings.timing != LATE).any()
        kept = np.zeros((_KEPT_FUNCTIONS * MAX_BREAKPOINTS if is_timed else 0, 3))
        return Workspace(np.zeros((4, steps)), workspace(), kept, np.zeros((3, steps)))

    def decide(self, now: Situation, request: Request) -> None:
        common = (self._homes, self.settings, now, request, np.zeros(len(self.settings.home), dtype=np.bool_))
        unsolved = 0
        for planner in self._planners:
            others = [self._pool.submit(planner, *common, order, *space) for order, space in self._shares[1:]]
            order, space = self._shares[0]
            unsolved += planner(*common, order, *space) + sum(other.result() for other in others)
        if unsolved:
            for member in np.flatnonzero(np.isnan(request.battery_kw[self.settings.home])).tolist():
                problem, home = self.problem(member, now), self.settings.home[member]
                if _ask_for(self._move_by_highs_kw(member, problem), problem, self._homes, home, request):
                    request.battery_kw[home], request.curtail_kw[home] = greedy_kw(problem, 0), 0.0

    def problem(self, member: int, now: Situation) -> Problem:
        """Valid until the next plan is made."""
        return cut_problem(self._homes, self.settings, member, now, self._shares[0][1].forecasts)

    def move_kw(self, member: int, problem: Problem) -> float:
        """The battery's power in the first step of any one problem, by the member's solver and timing."""
        timing, space, battery_kw = self.settings.timing[member], self._shares[0][1], np.nan
        if self.settings.exact[member] and timing == LATE:
            battery_kw = first_move(problem, space.functions)[0]
        elif self.settings.exact[member]:
            battery_kw = _timed_move_kw(problem, timing, space.functions, space.kept, space.plans)
        if np.isnan(battery_kw):
            battery_kw = self._move_by_highs_kw(member, problem)
        return greedy_kw(problem, 0) if np.isnan(battery_kw) else battery_kw

    def _move_by_highs_kw(self, member: int, problem: Problem) -> float:
        """NaN if HiGHS found no plan."""
        from agents.controllers.mpc.milp import Milp  # Pyomo is slow to import, and most runs never need it.

        timing, space = self.settings.timing[member], self._shares[0][1]
        self._milp = self._milp or Milp()
        plan = self._milp.solve(problem, uses_up=timing != LATE)
        self.counts["mpc_highs_fallbacks"] += bool(self.settings.exact[member])
        self.counts["mpc_unproven_plans"] += plan is not None and not plan.proven
        self.counts["mpc_failed_plans"] += plan is None
        if plan is None:
            return np.nan
        if timing == LATE:
            return float(plan.battery_kw[0])
        drawn_kwh = np.array([drawn_by_kwh(problem, battery_kw) for battery_kw in plan.battery_kw])
        return timed_move_kw(problem, timing, drawn_kwh, space.plans[1:], space.functions)


@kernel
def _plan_late(
    homes: Homes,
    settings: Settings,
    now: Situation,
    request: Request,
    taken: Bools,
    members: Ints,
    forecasts: Floats,
    functions: Floats,
    kept: Floats,
    plans: Floats,
) -> int:
    """Fill in the requests of those `members` whose timing is late. Returns how many are left as NaN, for HiGHS.

    There is no lock on `taken`: two threads that take one member at once only write the same answer twice.
    """
    unsolved = 0
    for member in members:
        if settings.timing[member] == LATE and not taken[member]:
            taken[member] = True
            problem = cut_problem(homes, settings, member, now, forecasts)
            battery_kw = np.nan if problem.max_kwh else 0.0
            if problem.max_kwh and settings.exact[member]:
                battery_kw = first_move(problem, functions)[0]
            unsolved += _ask_for(battery_kw, problem, homes, settings.home[member], request)
    return unsolved


@kernel
def _plan_timed(
    homes: Homes,
    settings: Settings,
    now: Situation,
    request: Request,
    taken: Bools,
    members: Ints,
    forecasts: Floats,
    functions: Floats,
    kept: Floats,
    plans: Floats,
) -> int:
    """As `_plan_late`, for the other members."""
    unsolved = 0
    for member in members:
        timing = settings.timing[member]
        if timing != LATE and not taken[member]:
            taken[member] = True
            problem = cut_problem(homes, settings, member, now, forecasts)
            battery_kw = _timed_move_kw(problem, timing, functions, kept, plans) if settings.exact[member] else np.nan
            unsolved += _ask_for(battery_kw, problem, homes, settings.home[member], request)
    return unsolved


@kernel
def _timed_move_kw(problem: Problem, timing: int, functions: Floats, kept: Floats, plans: Floats) -> float:
    if not whole_plan(problem, functions, kept, plans[0]):
        return np.nan
    return timed_move_kw(problem, timing, plans[0], plans[1:], functions)


@kernel
def _ask_for(battery_kw: float, problem: Problem, homes: Homes, home: int, request: Request) -> bool:
    """Says whether the move is still to be found."""
    request.battery_kw[home] = battery_kw
    request.curtail_kw[home] = best_curtailment_kw(problem, battery_kw, homes.limit_is_fixed)
    request.curtail_alone_kw[home] = best_curtailment_kw(problem, 0.0, homes.limit_is_fixed)
    is_open: bool = np.isnan(battery_kw)
    return is_open


@kernel_part
def cut_problem(homes: Homes, settings: Settings, member: int, now: Situation, room: Floats) -> Problem:
    """One home's horizon. Its series are held in the four rows of `room`."""
    home, days, first = settings.home[member], settings.forecast_days[member], now.step
    end = forecast_end(homes, home, first + settings.horizon_steps[member], days)
    end = known_until(homes.sell_price, home, known_until(homes.buy_price, home, end))
    steps = end - first
    load_kw, pv_kw, buy_price, sell_price = room[0, :steps], room[1, :steps], room[2, :steps], room[3, :steps]
    expect_load_and_pv(homes, home, first, days, load_kw, pv_kw)
    expect_price(homes.buy_price, homes.buy_published, home, first, homes.step_hours, buy_price)
    expect_price(homes.sell_price, homes.sell_published, home, first, homes.step_hours, sell_price)
    battery = present(homes.batteries[home], now.stored_kwh[home], now.soh[home])
    cycle_cost = settings.cycle_cost_per_kwh[member]

    cheapest, dearest = np.inf, 0.0
    for step in range(steps):
        cheapest = min(cheapest, buy_price[step])
        dearest = max(dearest, max(abs(buy_price[step]), abs(sell_price[step])))
    terminal_value = settings.terminal_value_per_kwh[member]
    if np.isnan(terminal_value):
        # What a stored kWh saves at the least: worth filling with spare PV, but never worth buying for its own sake.
        terminal_value = max(cheapest * battery.efficiency - cycle_cost, 0.0)

    return Problem(
        load_kw,
        pv_kw,
        buy_price,
        sell_price,
        homes.step_hours,
        battery.stored_kwh,
        battery.floor_kwh,
        battery.max_kwh,
        battery.power_kw,
        battery.charge_kw,
        battery.power_kw,
        battery.efficiency,
        battery.standby_kw,
        now.export_limit_kw[home],
        homes.max_output_kw[home],
        homes.contract_kw[home],
        _EXCESS_COST_FACTOR * max(dearest, cycle_cost, terminal_value, 0.01),
        cycle_cost,
        terminal_value,
        settings.grid_charging[member],
        settings.battery_export[member],
        room[:0],
        room[:0],
    )
