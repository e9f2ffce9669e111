"""The exact MPC solver against HiGHS, on more problems than the tests have time for: `make agreement`."""

import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import cosim
from agents.controllers.mpc.exact import MAX_BREAKPOINTS, first_move
from agents.controllers.mpc.milp import Milp
from agents.controllers.mpc.problem import Problem
from benchmarks.cases import MPC, write_scenario
from benchmarks.reference import problem_at
from benchmarks.table import Table
from scenarios.building.case import Case, build_case
from tests.plans import WORK, exact_plan, in_pyomo, random_problem

_REAL_WINDOWS = 60


def main() -> int:
    table = Table()
    seeded = (random_problem(seed, steps=(24, 48, 72, 96)[seed % 4]) for seed in range(1000))
    _compare(table, "1,000 seeded problems", seeded, max_nodes=1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        for year, days in ((2022, 365), (2024, 366)):
            path = write_scenario(Path(folder, str(year)), MPC, start=f"{year}-01-01", days=days)
            for cycle_cost in (0.0, 0.04):
                overrides = {f"households.{group}.controller.cycle_cost_per_kwh": cycle_cost for group in (0, 1)}
                case = build_case(cosim.load_scenario(path, overrides))
                _every_window(table, f"{year}, cycling cost {cycle_cost:g}", case)
            steps = np.linspace(0, case.timeline.steps - 96, _REAL_WINDOWS).astype(int).tolist()
            _compare(table, f"{_REAL_WINDOWS} windows of {year}", (_window(case, step) for step in steps), 20_000)
    return table.status


def _window(case: Case, step: int) -> Problem:
    return problem_at(case, step, step % len(case.homes), np.random.default_rng(step).uniform(0.1, 0.9))


def _compare(table: Table, name: str, problems: Iterable[Problem], max_nodes: int) -> None:
    """Where HiGHS stops without a proof, the exact plan must still be no dearer than the best that it found."""
    milp = Milp(mip_max_nodes=max_nodes)
    gaps, breaches, unproven, non_convex = [], [], 0, 0
    for problem in problems:
        cost, breach = in_pyomo(milp, problem, exact_plan(problem))
        best = milp.solve(problem)
        assert best
        gaps.append(abs(cost - best.cost) if best.proven else max(cost - best.cost, 0))
        breaches.append(breach)
        unproven += not best.proven
        non_convex += bool((problem.buy_price < np.maximum(problem.sell_price, 0)).any())
    detail = f"{non_convex} non-convex; HiGHS left {unproven} unproven"
    table.at_most(f"{name}: difference in cost", max(gaps), 1e-6, detail)
    table.at_most(f"{name}: breach of a constraint", max(breaches), 1e-9)


def _every_window(table: Table, name: str, case: Case) -> None:
    breakpoints, seconds = [], []
    for step in range(case.timeline.steps):
        problem, tries = _window(case, step), []
        for _ in range(3):  # the least of three, so that the worst window is not just the worst interruption
            start = time.perf_counter()
            count = first_move(problem, WORK)[1]
            tries.append(time.perf_counter() - start)
        breakpoints.append(count)
        seconds.append(min(tries))
    detail = f"mean {np.mean(breakpoints):.0f}; mean {1e6 * np.mean(seconds):.0f} µs, worst {1e6 * max(seconds):.0f} µs"
    table.at_most(
        f"All {len(seconds):,} windows of {name}: breakpoints", max(breakpoints), MAX_BREAKPOINTS // 2, detail
    )


if __name__ == "__main__":
    sys.exit(main())
