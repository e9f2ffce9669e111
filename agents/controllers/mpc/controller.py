"""Have each home's plan solved in each step, and ask for its first move."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from agents.arrays import Floats, Ints, Record, Records, inlined, kernel
from agents.block import Block, ask, ask_all
from agents.controllers.mpc.exact import MAX_BREAKPOINTS, first_move, whole_plan, workspace
from agents.controllers.mpc.horizon import Settings, Start, cut_problem
from agents.controllers.mpc.problem import LATE, Problem, best_curtailment_kw, greedy_kw
from agents.controllers.mpc.step_cost import drawn_by_kwh
from agents.controllers.mpc.thresholds import quick_move_kw
from agents.controllers.mpc.timing import timed_move_kw
from agents.homes import Homes

if TYPE_CHECKING:
    from agents.controllers.mpc.milp import Milp

_MIN_HOMES_PER_THREAD = 16  # fewer are done before another thread has woken
_KEPT_FUNCTIONS = 4  # room for a whole plan, in functions of the largest size; most are a thousandth of that
_UNTAKEN = -1
_BLOCK_WORK = 200_000_000  # plans times their steps squared: a few seconds at worst, which Ctrl-C must wait for

# A block that the feeder cuts short is offered again, but most homes are then where they expected to be. So each move
# is kept with the start that it was planned from.
_MOVE = np.dtype(
    [(name, float) for name in ("stored_kwh", "soh", "export_limit_kw", "battery_kw", "curtail_kw", "curtail_alone_kw")]
)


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
    reads_export_limit = True

    def __init__(self, homes: Homes, settings: Settings) -> None:
        self.counts = {"mpc_highs_fallbacks": 0, "mpc_unproven_plans": 0, "mpc_failed_plans": 0}
        self._homes, self.settings, self.members = homes, settings, settings.home
        uses_highs = (~settings.exact & (homes.batteries["capacity_kwh"][settings.home] > 0)).any()
        self.most_steps = 1 if uses_highs else max(_BLOCK_WORK // int((settings.horizon_steps**2).sum()), 2)
        members = len(settings.home)
        threads = _thread_count(members)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        # Each thread starts with its own share, then takes what the others have not reached.
        orders = (np.roll(np.arange(members), -thread * members // threads) for thread in range(threads))
        self._milp: Milp | None = None
        self._moves, self._first_move = np.zeros((0, members), _MOVE), 0  # a row per step, from this one
        self._is_timed = bool((settings.timing != LATE).any())
        self._shares = [(order, self._workspace()) for order in orders]
        self._needs_whole_horizon = False

    def _workspace(self) -> Workspace:
        steps = self.settings.horizon_steps.max()
        kept = np.zeros((_KEPT_FUNCTIONS * MAX_BREAKPOINTS if self._is_timed else 0, 3))
        return Workspace(np.zeros((4, steps)), workspace(), kept, np.zeros((3, steps)))

    def decide(self, block: Block) -> int:
        """HiGHS is slow, so it is asked only for a block's first step, which is sure to count."""
        planned = self._plan(block)
        if not self._needs_whole_horizon and (planned[self.settings.exact] < len(block.pv_kw)).any():
            self._needs_whole_horizon = True
            planned = self._plan(block)
        for member in np.flatnonzero(planned == 0).tolist():
            self._ask_by_highs(block, member)
        return max(int(planned.min()), 1)

    def _plan(self, block: Block) -> Ints:
        """For how many steps each member's plans were found."""
        planned, known = np.full(len(self.members), _UNTAKEN), self._known_moves(block)
        self._moves, self._first_move = known.copy(), block.first_step

        def plan(order: Ints, space: Workspace) -> None:
            own, moves = block._replace(state=block.state.copy()), (known, self._moves)
            optional = (space.functions if self._needs_whole_horizon else None, space.kept if self._is_timed else None)
            _plan(self._homes, self.settings, own, *moves, planned, order, space, *optional)

        others = [self._pool.submit(plan, *share) for share in self._shares[1:]]
        plan(*self._shares[0])
        for other in others:
            other.result()
        return planned

    def _known_moves(self, block: Block) -> Records:
        """From the block's first step to its last or beyond. A `soh` of 0 fits no start."""
        left = self._moves[block.first_step - self._first_move :]
        known = np.zeros((max(len(left), len(block.pv_kw)), len(self.members)), _MOVE)
        known[: len(left)] = left
        return known

    def _ask_by_highs(self, block: Block, member: int) -> None:
        home, is_fixed = self.members[member], self._homes.limit_is_fixed
        state = block.state[home]
        problem = self.problem(
            member, Start(block.first_step, state["stored_kwh"], state["soh"], block.export_limit_kw[home])
        )
        battery_kw, curtail_kw = self._move_by_highs_kw(member, problem), 0.0
        if np.isnan(battery_kw):
            battery_kw = greedy_kw(problem, 0)
        else:
            curtail_kw = best_curtailment_kw(problem, battery_kw, is_fixed)
        asked = (battery_kw, curtail_kw, best_curtailment_kw(problem, 0.0, is_fixed))
        ask_all(block, np.array([home]), *(np.array([[kw]]) for kw in asked))

    def problem(self, member: int, start: Start) -> Problem:
        """Valid until the next plan is made."""
        return cut_problem(self._homes, self.settings, member, start, self._shares[0][1].forecasts)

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
def _plan(
    homes: Homes,
    settings: Settings,
    block: Block,
    known: Records,
    moves: Records,
    planned: Ints,
    members: Ints,
    space: Workspace,
    for_whole_horizon: Floats | None,
    for_timing: Floats | None,
) -> None:
    """Plan for `members`, and note in `planned` for how many steps that succeeded.

    The last two are room for the solvers that take longest to compile. numba leaves out a solver whose room is None.
    There is no lock on `planned`. Each thread has its own copy of the state, so two that take one member at once only
    write the same answers twice.
    """
    for member in members:
        if planned[member] != _UNTAKEN:
            continue
        home, timing, planned[member], row = settings.home[member], settings.timing[member], 0, 0
        while row < len(block.pv_kw):
            start, move = _start(block, row, home), known[row, member]
            if not _fits(move, start):
                problem, move = cut_problem(homes, settings, member, start, space.forecasts), moves[row, member]
                battery_kw = np.nan if problem.max_kwh else 0.0
                if problem.max_kwh and settings.exact[member] and timing == LATE:
                    battery_kw = quick_move_kw(problem, space.functions)
                    if for_whole_horizon is not None and np.isnan(battery_kw):
                        battery_kw = first_move(problem, for_whole_horizon)[0]
                elif for_timing is not None and problem.max_kwh and settings.exact[member]:
                    battery_kw = _timed_move_kw(problem, timing, space.functions, for_timing, space.plans)
                if np.isnan(battery_kw):
                    break
                _keep(move, start, problem, battery_kw, homes.limit_is_fixed)
            ask(block, row, home, move.battery_kw, move.curtail_kw, move.curtail_alone_kw)
            row += 1
        planned[member] = row


@inlined
def _start(block: Block, row: int, home: int) -> Start:
    state = block.state[home]
    return Start(block.first_step + row, state.stored_kwh, state.soh, block.export_limit_kw[home])


@inlined
def _fits(move: Record, start: Start) -> bool:
    is_same_battery: bool = move.stored_kwh == start.stored_kwh and move.soh == start.soh
    return is_same_battery and move.export_limit_kw == start.export_limit_kw


@inlined
def _keep(move: Record, start: Start, problem: Problem, battery_kw: float, limit_is_fixed: bool) -> None:
    move.stored_kwh, move.soh, move.export_limit_kw = start.stored_kwh, start.soh, start.export_limit_kw
    move.battery_kw, move.curtail_kw = battery_kw, best_curtailment_kw(problem, battery_kw, limit_is_fixed)
    move.curtail_alone_kw = best_curtailment_kw(problem, 0.0, limit_is_fixed)


@kernel
def _timed_move_kw(problem: Problem, timing: int, functions: Floats, kept: Floats, plans: Floats) -> float:
    if not whole_plan(problem, functions, kept, plans[0]):
        return np.nan
    return timed_move_kw(problem, timing, plans[0], plans[1:], functions)
