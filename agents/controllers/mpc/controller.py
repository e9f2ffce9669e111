"""Have each home's plan solved in each step, and ask for its first move."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from agents import flexible
from agents.arrays import Floats, Ints, Record, Records, inlined, kernel
from agents.block import Block, ask, ask_all, asked_grid_kw
from agents.controllers.mpc import in_turn, peak_caps, peak_state
from agents.controllers.mpc.by_highs import ByHighs, Household
from agents.controllers.mpc.exact import MAX_BREAKPOINTS, first_move, whole_plan, workspace
from agents.controllers.mpc.horizon import Settings, Start, cut_problem
from agents.controllers.mpc.peak_caps import Peaks, Plan, pays_for_peaks
from agents.controllers.mpc.problem import LATE, Problem, best_curtailment_kw, greedy_kw
from agents.controllers.mpc.thresholds import quick_move_kw
from agents.controllers.mpc.timing import timed_move_kw
from agents.devices.heat_pump import Duty
from agents.flexible import FlexibleLoads, LoadBlock
from agents.homes import Homes
from agents.tariffs.marginal import MarginalPrices

_MIN_HOMES_PER_THREAD = 16  # fewer are done before another thread has woken
_KEPT_FUNCTIONS = 4  # room for a whole plan, in functions of the largest size; most are a thousandth of that
_UNTAKEN = -1
_BLOCK_WORK = 200_000_000  # plans times their steps squared: a few seconds at worst, which Ctrl-C must wait for

# A block that the feeder cuts short is offered again, but most homes are then where they expected to be. So each move
# is kept with the start that it was planned from.
_MOVE = np.dtype(
    [(name, float) for name in ("stored_kwh", "soh", "export_limit_kw", "peaks_kw")]
    + [(name, float) for name in ("battery_kw", "curtail_kw", "curtail_alone_kw")]
)
_LOAD_MOVE = np.dtype(
    [(name, float) for name in ("session", "charged_kwh", "indoor_c", "stored_kwh", "ev_kw", *Duty._fields)]
)


class Workspace(NamedTuple):
    """One thread's."""

    forecasts: Floats
    functions: Floats
    kept: Floats  # for `whole_plan`
    plans: Floats  # one, and the two bounds of its ties


class _Loads(NamedTuple):
    """One thread's view of the cars and heat pumps."""

    block: LoadBlock
    plans: in_turn.Plans
    known: Records
    moves: Records


def _thread_count(members: int) -> int:
    """NUMBA_NUM_THREADS, which is the number of cores unless the environment sets it, is the most."""
    threads: int = max(min(numba.config.NUMBA_NUM_THREADS, members // _MIN_HOMES_PER_THREAD), 1)
    return threads


class Mpc:
    reads_export_limit = True

    def __init__(
        self,
        homes: Homes,
        settings: Settings,
        loads: FlexibleLoads | None = None,
        peak_terms: peak_state.PeakTerms | None = None,
        marginal: MarginalPrices | None = None,
    ) -> None:
        homes, self._marginal = marginal.homes if marginal else homes, marginal
        self.counts = {"mpc_highs_fallbacks": 0, "mpc_unproven_plans": 0, "mpc_failed_plans": 0}
        self._homes, self.settings, self.members = homes, settings, settings.home
        self._loads, self._highs = loads if settings.has_loads.any() else None, ByHighs(self.counts)
        has_battery = homes.batteries["capacity_kwh"][settings.home] > 0
        pays_peaks = np.zeros(len(has_battery), np.bool_)
        self._peak_terms, self._peak_states = peak_terms, np.zeros((0, 0, 0))
        if peak_terms:
            pays_peaks = peak_terms.of_member[:, 0] != peak_state.NO_CHARGE
            self._peak_states = peak_state.initial_states(peak_terms)
        self.with_peaks = settings.home[pays_peaks]
        uses_highs = (~settings.exact & (settings.has_loads | has_battery)).any()
        # Where another controller runs the battery, the meter is not known until that has decided.
        is_stepwise = uses_highs or (pays_peaks & has_battery & ~settings.runs_inverter).any()
        self.most_steps = 1 if is_stepwise else max(_BLOCK_WORK // int((settings.horizon_steps**2).sum()), 2)
        members = len(settings.home)
        threads = _thread_count(members)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        # Each thread starts with its own share, then takes what the others have not reached.
        orders = (np.roll(np.arange(members), -thread * members // threads) for thread in range(threads))
        self._moves, self._first_move = np.zeros((0, members), _MOVE), 0  # a row per step, from this one
        self._load_moves = np.zeros((0, members), _LOAD_MOVE)
        self._is_timed = bool((settings.timing != LATE).any())
        longest = int(settings.horizon_steps.max())
        self._shares = [(order, self._workspace(), in_turn.empty_plans(longest)) for order in orders]
        self._needs_whole_horizon = False

    def _workspace(self) -> Workspace:
        steps = self.settings.horizon_steps.max()
        kept = np.zeros((_KEPT_FUNCTIONS * MAX_BREAKPOINTS if self._is_timed else 0, 3))
        return Workspace(np.zeros((5, steps)), workspace(), kept, np.zeros((3, steps)))

    def _peaks(self, space: Workspace) -> Peaks | None:
        """With a copy of the states."""
        if self._peak_terms is None:
            return None
        _, charges, width = self._peak_states.shape
        room = np.zeros(width), np.zeros((charges, 2)), np.zeros(self.settings.horizon_steps.max())
        return Peaks(self._peak_terms, self._peak_states.copy(), *room, space.functions)

    def read_meters(self, first_step: int, grid_kw: Floats) -> None:
        if self._peak_terms:
            peak_state.read_meters(self._peak_terms, self._peak_states, self.members, first_step, grid_kw)
        if self._marginal:
            self._marginal.read_meters(first_step, grid_kw)

    def decide(self, block: Block) -> int:
        """HiGHS is slow, so it is asked only for a block's first step, which is sure to count."""
        rows = len(block.pv_kw)
        if self._marginal:
            day_end = self._marginal.revise(block.first_step, int(self.settings.horizon_steps.max()))
            rows = min(rows, day_end - block.first_step)
        planned = self._plan(block, rows)
        if not self._needs_whole_horizon and (planned[self.settings.exact] < rows).any():
            self._needs_whole_horizon = True
            planned = self._plan(block, rows)
        for member in np.flatnonzero(planned == 0).tolist():
            self._ask_by_highs(block, member)
        return max(int(planned.min()), 1)

    def _plan(self, block: Block, rows: int) -> Ints:
        """For how many of the block's first `rows` steps each member's plans were found."""
        planned, known = np.full(len(self.members), _UNTAKEN), self._still_known(self._moves, block)
        known_loads = self._still_known(self._load_moves, block) if self._loads else self._load_moves
        self._moves, self._load_moves, self._first_move = known.copy(), known_loads.copy(), block.first_step

        def plan(order: Ints, space: Workspace, plans: in_turn.Plans) -> None:
            own, moves = block._replace(state=block.state.copy()), (known, self._moves)
            optional = (space.functions if self._needs_whole_horizon else None, space.kept if self._is_timed else None)
            loads = None
            if self._loads:
                loads = _Loads(self._loads.block.with_own_states(), plans, known_loads, self._load_moves)
            _plan(
                self._homes,
                self.settings,
                own,
                rows,
                *moves,
                planned,
                order,
                space,
                *optional,
                loads,
                self._peaks(space),
            )

        others = [self._pool.submit(plan, *share) for share in self._shares[1:]]
        plan(*self._shares[0])
        for other in others:
            other.result()
        return planned

    def _still_known(self, moves: Records, block: Block) -> Records:
        """From the block's first step to its last or beyond. A `soh` of 0 fits no start."""
        left = moves[block.first_step - self._first_move :]
        known = np.zeros((max(len(left), len(block.pv_kw)), len(self.members)), moves.dtype)
        known[: len(left)] = left
        return known

    def _ask_by_highs(self, block: Block, member: int) -> None:
        home, is_fixed = self.members[member], self._homes.limit_is_fixed
        state = block.state[home]
        start = Start(block.first_step, state["stored_kwh"], state["soh"], block.export_limit_kw[home])
        problem, capped = self.problem(member, start, has_caps=home in self.with_peaks), None
        loads = self._loads.block.with_own_states() if self._loads and self.settings.has_loads[member] else None
        if home in self.with_peaks and (peaks := self._peaks(self._shares[0][1])):
            capped = Plan(problem, peaks, self.settings, member, block.first_step)
            peak_caps.choose_levels(capped, peak_caps.Loads(loads, self._shares[0][2]) if loads else None)
        if loads:
            self._ask_for_loads(loads, block, member, problem)
        if capped:
            peak_caps.set_caps(capped)
        battery_kw, curtail_kw = self._move_by_highs_kw(member, problem) if problem.max_kwh else 0.0, 0.0
        if np.isnan(battery_kw):
            battery_kw = greedy_kw(problem, 0)
        else:
            battery_kw = peak_caps.with_reserve_kw(capped, self._homes, battery_kw) if capped else battery_kw
            curtail_kw = best_curtailment_kw(problem, battery_kw, is_fixed)
        asked = (battery_kw, curtail_kw, best_curtailment_kw(problem, 0.0, is_fixed))
        ask_all(block, np.array([home]), *(np.array([[kw]]) for kw in asked))

    def _ask_for_loads(self, loads: LoadBlock, block: Block, member: int, problem: Problem) -> None:
        """In the block's first step. Their plans are added to the problem's load."""
        settings, home, plans = self.settings, self.members[member], self._shares[0][2]
        household = Household(loads, home, block.first_step, settings.forecast_days[member])
        terms = in_turn.terms_of(problem, settings.timing[member], settings.runs_inverter[member])
        terms = terms._replace(is_whole=terms.is_whole or bool(len(problem.peak_cap_kw)))
        in_turn.foresee(*household, problem, plans)
        if settings.exact[member]:
            in_turn.improve(*household, problem, plans, terms)
        else:
            self._highs.plan_jointly(household, problem, plans, terms)
        in_turn.commit(loads, block, 0, home, problem, plans)
        ev_kw, *duty = plans.requests[0].tolist()
        flexible.ask(loads, block, 0, home, ev_kw, Duty(*duty))

    def problem(self, member: int, start: Start, *, has_caps: bool = False) -> Problem:
        """Valid until the next plan is made."""
        return cut_problem(self._homes, self.settings, member, start, self._shares[0][1].forecasts, has_caps)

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
        space = self._shares[0][1]
        self.counts["mpc_highs_fallbacks"] += bool(self.settings.exact[member])
        return self._highs.move_kw(problem, self.settings.timing[member], space.plans[1:], space.functions)


@kernel
def _plan(
    homes: Homes,
    settings: Settings,
    block: Block,
    rows: int,
    known: Records,
    moves: Records,
    planned: Ints,
    members: Ints,
    space: Workspace,
    for_whole_horizon: Floats | None,
    for_timing: Floats | None,
    loads: _Loads | None,
    peaks: Peaks | None,
) -> None:
    """Plan for `members`, and note in `planned` for how many steps that succeeded.

    The last four are room for the solvers that take longest to compile. numba leaves out one whose room is None.
    There is no lock on `planned`. Each thread has its own copy of the state, so two that take one member at once only
    write the same answers twice.
    """
    for member in members:
        if planned[member] != _UNTAKEN:
            continue
        home, timing, planned[member], row = settings.home[member], settings.timing[member], 0, 0
        while row < rows:
            start, move = _start(block, row, home), known[row, member]
            has_caps, peaks_kw = False, 0.0
            if peaks is not None:
                has_caps, peaks_kw = pays_for_peaks(peaks, member), peaks.states[member].sum()
            is_known = _fits(move, start) and move.peaks_kw == peaks_kw
            if loads is not None and not _loads_fit(loads.known[row, member], loads.block, home):
                is_known = False
            if not is_known:
                problem, move = (
                    cut_problem(homes, settings, member, start, space.forecasts, has_caps),
                    moves[row, member],
                )
                if peaks is not None and has_caps:
                    _choose_caps(Plan(problem, peaks, settings, member, start.step), loads)
                if loads is not None and not _plan_loads(loads, settings, block, row, member, problem):
                    break
                if peaks is not None and has_caps and settings.has_loads[member]:
                    peak_caps.set_caps(Plan(problem, peaks, settings, member, start.step))
                has_battery = problem.max_kwh > 0 and settings.runs_inverter[member]
                battery_kw = np.nan if has_battery else 0.0
                if has_battery and settings.exact[member] and timing == LATE:
                    battery_kw = quick_move_kw(problem, space.functions)
                    if for_whole_horizon is not None and np.isnan(battery_kw):
                        battery_kw = first_move(problem, for_whole_horizon)[0]
                elif for_timing is not None and has_battery and settings.exact[member]:
                    battery_kw = _timed_move_kw(problem, timing, space.functions, for_timing, space.plans)
                if np.isnan(battery_kw):
                    move.soh = 0.0  # the loads' move that is kept beside it is from another start
                    break
                if peaks is not None and has_caps:
                    plan = Plan(problem, peaks, settings, member, start.step)
                    battery_kw = peak_caps.with_reserve_kw(plan, homes, battery_kw)
                _keep(move, start, problem, battery_kw, homes.limit_is_fixed)
                move.peaks_kw = peaks_kw
                if not settings.runs_inverter[member]:
                    move.curtail_kw = move.curtail_alone_kw = 0.0
            if loads is not None:
                own = loads.known[row, member] if is_known else loads.moves[row, member]
                flexible.ask(loads.block, block, row, home, own.ev_kw, flexible.duty_of(own))
            ask(block, row, home, move.battery_kw, move.curtail_kw, move.curtail_alone_kw)
            if peaks is not None:
                peak_state.read_meter(peaks.terms, peaks.states, member, start.step, asked_grid_kw(block, row, home))
            row += 1
        planned[member] = row


@kernel
def _choose_caps(plan: Plan, loads: _Loads | None) -> None:
    if loads is None:
        peak_caps.choose_levels(plan, None)
    if loads is not None:
        peak_caps.choose_levels(plan, peak_caps.Loads(loads.block, loads.plans))


@kernel
def _plan_loads(loads: _Loads, settings: Settings, block: Block, row: int, member: int, problem: Problem) -> bool:
    """Keep their first move, and add their plans to the problem's load. False leaves that to HiGHS."""
    home, now, days = settings.home[member], block.first_step + row, settings.forecast_days[member]
    move, car, house = loads.moves[row, member], loads.block.cars[home], loads.block.heat_pumps[home]
    if settings.has_loads[member]:
        if not settings.exact[member]:
            return False
        if not len(problem.peak_cap_kw):  # or else they were planned as the caps were chosen
            terms = in_turn.terms_of(problem, settings.timing[member], settings.runs_inverter[member])
            in_turn.foresee(loads.block, home, now, days, problem, loads.plans)
            in_turn.improve(loads.block, home, now, days, problem, loads.plans, terms)
        in_turn.commit(loads.block, block, row, home, problem, loads.plans)
        flexible.write(move, loads.plans.requests[0].ev_kw, flexible.duty_of(loads.plans.requests[0]))
    move.session, move.charged_kwh = car.session, car.charged_kwh
    move.indoor_c, move.stored_kwh = house.indoor_c, house.stored_kwh
    return True


@inlined
def _loads_fit(move: Record, loads: LoadBlock, home: int) -> bool:
    car, house = loads.cars[home], loads.heat_pumps[home]
    is_same_car: bool = move.session == car.session and move.charged_kwh == car.charged_kwh
    return is_same_car and move.indoor_c == house.indoor_c and move.stored_kwh == house.stored_kwh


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
