"""Steps that have no solution. pandapower is slow to find that out, so its runs are counted."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from grids.flow.fast import FastFlow
from grids.inverters.curves import make_inverters
from tests.grids.cases import RULES, under
from tests.networks import Bench, one_line, with_zero_sequence
from tests.opendss import VOLT_VAR, VOLT_WATT

CURVES = {"none": None, "volt_var": (None, VOLT_VAR), "both": (VOLT_WATT, VOLT_VAR)}


def street(homes=6):
    net = pp.create_empty_network()
    buses = pp.create_buses(net, homes + 1, 0.4)
    pp.create_ext_grid(net, buses[0])
    pp.create_lines_from_parameters(net, buses[:-1], buses[1:], 0.3 / homes, 0.64, 0.08, 0, 0.2)
    pp.create_loads(net, buses[1:], 0.001)
    return with_zero_sequence(net)


@pytest.fixture(scope="module")
def bench():
    return Bench(street(), ["a", "b", "c"])


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def count(*arguments, **keys):
        calls.append(None)
        return original(*arguments, **keys)

    monkeypatch.setattr(owner, name, count)
    return calls


def equipped(bench, rule, curves, rating_kva):
    inverters = make_inverters(rating_kva, *CURVES[curves]) if CURVES[curves] else None
    return under(bench, rule, inverters=inverters) if rule else bench.equip(inverters=inverters)


@pytest.mark.parametrize("curves", CURVES)
@pytest.mark.parametrize("rule", [None, *RULES])
def test_a_false_reading_of_5_mw_is_one_failed_step_that_pandapower_never_sees(bench, monkeypatch, rule, curves):
    equipped(bench, rule, curves, np.full(6, 8.0))
    runs = counted(monkeypatch, pp, "runpp_3ph")
    solved = [bench.solve(np.array([1, 1, 1, 1, 1, kw]), 6).converged for kw in (1, 5000, 1)]
    assert (solved, bench.feeder.counts["failed_steps"], len(runs)) == ([True, False, True], 1, 0)


def test_nor_does_it_as_the_only_solver(monkeypatch):
    bench = Bench(street(), ["a", "b", "c"], fast=False)
    runs = counted(monkeypatch, pp, "runpp_3ph")
    assert (bench.solve(np.array([1, 1, 1, 1, 1, 5000])).converged, len(runs)) == (False, 0)


@pytest.mark.parametrize("curves", CURVES)
@pytest.mark.parametrize("rule", RULES)
def test_a_step_that_less_export_solves_is_found_without_pandapower(bench, monkeypatch, rule, curves):
    pv_kw = np.array([3.0, 3, 3, 3, 3, 5000])
    equipped(bench, rule, curves, pv_kw)
    runs = counted(monkeypatch, pp, "runpp_3ph")
    solution = bench.solve(1, pv_kw)
    assert (solution.converged, solution.limits_held) == (True, True)
    assert solution.allowed_kw.sum() > 6  # more than the homes' own load
    assert not runs


def test_disconnection_finds_the_few_plants_to_blame_without_trying_each(monkeypatch):
    bench = under(Bench(street(64)), "disconnect", max_vm_pu=1.5, max_percent=1e4)
    solves, pv_kw = counted(monkeypatch, FastFlow, "solve"), np.array([1.0] * 61 + [1e5] * 3)
    assert bench.solve(0, pv_kw).allowed_kw.tolist() == [1] * 61 + [0] * 3
    assert not bench.solve(np.array([0] * 63 + [5000]), 1).converged
    assert len(solves) < 20


def test_a_load_just_short_of_collapse_is_still_solved_under_a_rule_and_a_curve():
    bench = equipped(Bench(one_line()), "equal", "both", np.zeros(1))  # 79.968 kW is 204 V times 196 V over 0.5 Ω
    assert bench.solve(79.968).vm_pu[0] == approx(0.51)
