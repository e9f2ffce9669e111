"""Cut each home's horizon out of its series, and have it solved."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel, kernel_part
from agents.battery import present
from agents.controllers import Request, Situation
from agents.controllers.mpc.exact import first_move, workspace
from agents.controllers.mpc.problem import Problem, best_curtailment_kw, greedy_kw
from agents.forecasts import expect_load_and_pv, expect_price, forecast_end, known_until
from agents.homes import Homes

if TYPE_CHECKING:
    from agents.controllers.mpc.milp import Milp

_MIN_HOMES_PER_THREAD = 16  # fewer are done before another thread has woken
_EXCESS_COST_FACTOR = 100.0  # times the dearest price in sight, so that no saving is worth breaking the contract


class Settings(NamedTuple):
    """One entry per member."""

    home: Ints
    horizon_steps: Ints
    forecast_days: Ints
    cycle_cost_per_kwh: Floats
    terminal_value_per_kwh: Floats  # NaN takes it from the horizon's prices
    exact: Bools  # False sends every plan to HiGHS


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
        self._shares = [(order, self.room(), workspace()) for order in orders]
        self._milp: Milp | None = None

    def room(self) -> Floats:
        """For the forecasts of one plan."""
        return np.zeros((4, self.settings.horizon_steps.max()))

    def decide(self, now: Situation, request: Request) -> None:
        common = (self._homes, self.settings, now, request, np.zeros(len(self.settings.home), dtype=np.bool_))
        others = [self._pool.submit(_plan_exactly, *common, *share) for share in self._shares[1:]]
        unsolved = _plan_exactly(*common, *self._shares[0]) + sum(other.result() for other in others)
        if unsolved:
            for member in np.flatnonzero(np.isnan(request.battery_kw[self.settings.home])):
                self._plan_with_highs(int(member), now, request)

    def _plan_with_highs(self, member: int, now: Situation, request: Request) -> None:
        from agents.controllers.mpc.milp import Milp  # Pyomo is slow to import, and most runs never need it.

        settings = self.settings
        problem = cut_problem(self._homes, settings, member, now, self.room())
        self._milp = self._milp or Milp()
        plan = self._milp.solve(problem)
        self.counts["mpc_highs_fallbacks"] += bool(settings.exact[member])
        self.counts["mpc_unproven_plans"] += plan is not None and not plan.proven
        self.counts["mpc_failed_plans"] += plan is None
        home = settings.home[member]
        if plan is None:
            request.battery_kw[home], request.curtail_kw[home] = greedy_kw(problem), 0.0
        else:
            request.battery_kw[home] = plan.battery_kw[0]
            request.curtail_kw[home] = best_curtailment_kw(problem, plan.battery_kw[0], self._homes.limit_is_fixed)


@kernel
def _plan_exactly(
    homes: Homes,
    settings: Settings,
    now: Situation,
    request: Request,
    taken: Bools,
    members: Ints,
    room: Floats,
    work: Floats,
) -> int:
    """Fill in the requests of `members`. Returns how many are left as NaN, for HiGHS.

    There is no lock on `taken`: two threads that take one member at once only write the same answer twice.
    """
    unsolved = 0
    for member in members:
        if taken[member]:
            continue
        taken[member] = True
        home, battery_kw = settings.home[member], np.nan
        if settings.exact[member]:
            problem = cut_problem(homes, settings, member, now, room)
            battery_kw = first_move(problem, work)[0]
            request.curtail_kw[home] = best_curtailment_kw(problem, battery_kw, homes.limit_is_fixed)
        request.battery_kw[home] = battery_kw
        unsolved += np.isnan(battery_kw)
    return unsolved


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
    battery = present(homes.batteries, home, now.stored_kwh[home], now.soh[home])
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
    )
