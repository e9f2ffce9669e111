"""The dynamic programme against HiGHS, and its parts against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from agents.controllers.mpc import controller, milp
from agents.controllers.mpc.exact import first_move, workspace
from agents.controllers.mpc.piecewise import convolve, value
from agents.controllers.mpc.thresholds import quick_move_kw
from tests.agents.solvers import HIGHS
from tests.checks import by_step
from tests.plans import WORK, exact_plan, in_pyomo, problem, random_problem


def assert_optimal(whole):
    plan = exact_plan(whole)
    cost, breach = in_pyomo(HIGHS, whole, plan)
    best = HIGHS.solve(whole)
    assert best.proven
    assert breach < 1e-9
    assert cost == approx(best.cost, abs=1e-6)
    return plan[0, 0], best.battery_kw[0]


@pytest.mark.parametrize("seed", range(60))
def test_the_plan_is_feasible_and_costs_what_highs_proves_optimal(seed):
    exact_kw, highs_kw = assert_optimal(random_problem(seed, steps=(1, 2, 24, 48)[seed % 4]))
    assert exact_kw == approx(highs_kw, abs=1e-5)  # the tie rule is the same


@pytest.mark.parametrize(("year", "hour"), [(2022, 1000), (2022, 1876), (2022, 4740), (2024, 3010), (2024, 8300)])
def test_real_windows_with_repeated_hourly_prices(real_data, year, hour):
    buy = np.repeat(real_data.german_prices(year).to_numpy()[hour : hour + 12] / 1000, 4)
    load_kw = np.repeat(2 * real_data.london_homes().home_02.to_numpy()[2 * hour : 2 * hour + 24], 2)
    pv_kw = np.repeat(real_data.tenerife_pv().to_numpy()[hour : hour + 12] / 1000, 4)
    settings = {"step_hours": 0.25, "stored_kwh": 2, "efficiency": 0.95, "cycle_cost_per_kwh": 0.04, "standby_kw": 0.01}
    assert_optimal(problem(load_kw, pv_kw, buy, 0.08, **settings))


def test_a_buy_price_under_the_sell_price_is_exploited_in_turns_not_at_once():
    plan = exact_plan(problem([0, 0], 0, 0.02, 0.08))
    assert plan[:, 0].tolist() == approx([2.5, -2.5])


def test_energy_under_the_minimum_must_be_bought_before_any_can_be_used():
    plan = exact_plan(problem([0, 1], 0, [0.1, 0.5], 0.0, min_kwh=1))
    assert plan[:, 0].tolist() == approx([2, -1])


def test_a_battery_above_the_maximum_with_nowhere_to_discharge_waits():
    plan = exact_plan(problem([0, 0, 1], 0, [-0.1, -0.1, 0.5], 0.0, stored_kwh=6, export_limit_kw=0))
    assert plan[:, 0].tolist() == approx([0, 0, -1])


def test_the_check_in_pyomo_notices_a_broken_plan():
    whole = problem([1, 1], 0, 0.2, 0.0)
    assert in_pyomo(HIGHS, whole, np.array([[-1.0, 0, -1], [0, 0, -1]]))[1] == approx(1)


def function(start, pieces):
    widths, slopes = np.array(pieces, dtype=float).T
    x, y = start + np.cumsum([0, *widths]), np.cumsum([0, *(widths * slopes)])
    return np.column_stack([x, y, [*slopes, 0]])


pieces = st.lists(
    st.tuples(st.sampled_from([0.25, 0.5, 1]) | st.floats(0.01, 2), st.integers(-4, 4)), min_size=1, max_size=9
)


@given(pieces, pieces, st.floats(0, 0.45), st.floats(0.55, 1))
def test_convolving_any_two_functions_matches_brute_force(f_pieces, g_pieces, low_share, high_share):
    f, g = function(0.0, f_pieces), function(-1.0, g_pieces)
    low, high = np.interp([low_share, high_share], [0, 1], [f[0, 0] + g[0, 0], f[-1, 0] + g[-1, 0]])
    count = convolve(f, len(f) - 1, g, len(g) - 1, low, high, WORK[0], WORK[1:])
    for x in np.linspace(low, high, 101):
        u = np.clip([*g[:, 0], *(x - f[:, 0])], max(g[0, 0], x - f[-1, 0]), min(g[-1, 0], x - f[0, 0]))
        least = np.min(np.interp(x - u, f[:, 0], f[:, 1]) + np.interp(u, g[:, 0], g[:, 1]))
        assert value(WORK[0], count, x) == approx(least, abs=1e-9)


def test_a_small_workspace_gives_the_same_move_or_none():
    too_small = 0
    for seed in range(0, 30, 3):
        whole = random_problem(seed, 96)
        expected_kw = first_move(whole, WORK)[0]
        moves = np.array([first_move(whole, workspace(size))[0] for size in range(32, 200, 7)])
        assert set(moves[~np.isnan(moves)]) == {expected_kw}, seed
        too_small += np.isnan(moves).sum()
    assert too_small


def test_the_quick_move_is_that_of_the_whole_programme_and_settles_most_convex_plans():
    settled = 0
    for seed in range(1500):
        whole = random_problem(seed, (1, 2, 24, 96, 96)[seed % 5])
        whole = whole._replace(grid_charging=seed % 7 > 0, battery_export=seed % 11 > 0)
        if not np.isnan(quick_kw := quick_move_kw(whole, WORK)):
            assert quick_kw == approx(first_move(whole, WORK)[0], abs=1e-7), seed
            settled += 1
    assert settled > 750


@pytest.mark.parametrize(("stored_kwh", "battery_kw"), [(1, 1), (2.5, -0.5), (5, -1)])
def test_the_quick_move_keeps_what_two_dear_hours_need_whatever_follows(stored_kwh, battery_kw):
    """Free energy then fills the battery, so the hours in which buying is cheaper than selling change nothing now."""
    load_kw, pv_kw = [1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 9, 9, 0, 0]
    buy, sell = [0.2, 0.5, 0.5, 0.2, 0.2, 0.01, 0.01], [0, 0, 0, 0, 0, 0.08, 0.08]
    assert quick_move_kw(problem(load_kw, pv_kw, buy, sell, stored_kwh=stored_kwh), WORK) == approx(battery_kw)


def village(study, **keys):
    home = {
        "count": 3,
        "pv": {"kwp": 4},
        "battery": {"capacity_kwh": 9, "power_kw": 0.7},
        "controller": {"type": "mpc"} | keys.pop("controller", {}),
    } | keys
    prices = study.series(np.random.default_rng(0).uniform(-0.05, 0.4, 48), "EUR/kWh")
    return study.run(home, site={"latitude": 0, "longitude": 0}, tariffs={"spot": {"buy": prices, "sell": 0.08}})


def test_both_solvers_give_the_same_run(study):
    exact, highs = (village(study, controller={"solver": solver}) for solver in ("exact", "highs"))
    for column in ("battery_kw", "curtailed_kw"):
        assert_allclose(by_step(exact, column), by_step(highs, column), atol=1e-6)


def test_plans_too_large_for_the_exact_solver_go_to_highs_and_are_counted(study, monkeypatch):
    expected = village(study)
    monkeypatch.setattr(controller, "workspace", lambda: workspace(32))
    with pytest.warns(UserWarning, match="solved by HiGHS"):
        result = village(study)
    assert expected.summary["mpc_highs_fallbacks"] == 0 < result.summary["mpc_highs_fallbacks"]
    assert result.summary["bill"] == approx(expected.summary["bill"], abs=1e-6)


def test_a_plan_that_highs_cannot_make_is_counted_and_run_greedily(study, monkeypatch):
    monkeypatch.setattr(milp.Milp, "solve", lambda self, problem, loads, uses_up: None)
    with pytest.warns(UserWarning, match="72 MPC plans failed"):
        result = village(study, controller={"solver": "highs"})
    assert result.summary["bill"] == village(study, controller={"type": "greedy"}).summary["bill"]


def test_highs_says_when_it_stopped_without_a_proof():
    load_kw = np.random.default_rng(0).uniform(0.1, 0.6, 48)
    whole = problem(load_kw, 0, 0.01, 0.08, step_hours=0.25, efficiency=0.95)
    assert not milp.Milp(mip_max_nodes=1).solve(whole).proven


def test_threads_do_not_change_the_numbers(study, monkeypatch):
    runs = []
    for threads in (1, 3):
        monkeypatch.setattr(controller, "_thread_count", lambda members, threads=threads: threads)
        runs.append(village(study, count=40).timeseries)
    assert runs[0].equals(runs[1])
