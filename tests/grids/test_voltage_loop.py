import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from grids.inverters.curves import make_inverters
from grids.sources.built_in import BUILT_IN
from tests.networks import Bench, one_line

VOLT_WATT = [[1.06, 1], [1.10, 0]]
NO_FAILURES = {"failed_steps": 0, "pandapower_fallback_steps": 0}


def with_curves(bench, rating_kva, *curves, **more):
    return bench.equip(inverters=make_inverters(np.full(bench.count, float(rating_kva)), *curves, **more))


@pytest.mark.parametrize("fast", [True, False])
def test_one_home_settles_where_line_and_curve_cross(fast):
    # Through 0.5 Ω, 1.08 pu takes 432 V * 32 V / 0.5 Ω = 27.648 kW, which is half of the rating.
    solution = with_curves(Bench(one_line(), fast=fast), 55.296, VOLT_WATT).solve(pv_kw=50)
    assert (solution.vm_pu[0], solution.allowed_kw[0]) == approx((1.08, 27.648), abs=1e-6)


@pytest.mark.parametrize("fast", [True, False])
def test_volt_var_settles_where_line_and_curve_cross(fast):
    # Through a reactance of 0.5 Ω, 1.05 pu under a source at 1.06 takes 420 V * 4 V / 0.5 Ω = 3.36 kvar.
    bench = Bench(one_line(r_ohm=0, x_ohm=0.5, vm_pu=1.06), fast=fast)
    inverters = make_inverters(np.array([16.8]), volt_var=[[1.02, 0], [1.08, -0.4]])
    solution = bench.equip(inverters=inverters, reactive_when_idle=True).solve()
    assert (solution.vm_pu[0], solution.inverter_kvar[0]) == approx((1.05, 3.36), abs=1e-6)
    assert bench.equip(inverters=inverters).solve().inverter_kvar[0] == 0


@pytest.mark.parametrize(
    ("pv_kw", "reactive_first", "expected"),
    [(10, True, (8, 6)), (7, True, (7, 6)), (9.6, False, (9.6, 2.8)), (-9.6, True, (-9.6, 2.8))],
)
def test_at_the_kva_limit_one_power_gives_way(pv_kw, reactive_first, expected):
    bench = Bench(one_line(r_ohm=0.001, vm_pu=1.09))
    with_curves(bench, 10, None, [[1.02, 0], [1.08, -0.6]], reactive_first=reactive_first)
    solution = bench.solve(pv_kw=pv_kw)
    assert (solution.allowed_kw[0], solution.inverter_kvar[0]) == approx(expected)


@pytest.mark.parametrize(("pv_kw", "kw", "power_factor"), [(4, 4, 1), (7.5, 7.5, 0.95), (10, 110 / 12, 11 / 12)])
def test_cos_phi_falls_with_the_output_until_the_kva_limit(pv_kw, kw, power_factor):
    solution = with_curves(Bench(one_line()), 10, None, None, [[0.5, 1], [1, 0.9]]).solve(pv_kw=pv_kw)
    assert solution.allowed_kw[0] == approx(kw)
    assert solution.inverter_kvar[0] == approx(kw * np.tan(np.arccos(power_factor)))


def test_an_output_that_the_network_could_never_carry_is_still_brought_on_to_the_curve():
    bench = with_curves(Bench(one_line(r_ohm=0.5, x_ohm=0.5)), 900, VOLT_WATT)
    solution = bench.solve(pv_kw=900)
    assert solution.allowed_kw[0] == approx(900 * (1.10 - solution.vm_pu[0]) / 0.04, abs=1e-5)
    assert bench.feeder.counts == NO_FAILURES


def test_a_voltage_loop_that_does_not_settle_is_a_failed_step(monkeypatch):
    monkeypatch.setattr("grids.inverters.voltage_loop._MAX_ROUNDS", 1)
    bench = with_curves(Bench(one_line()), 50, VOLT_WATT)
    solution = bench.solve(pv_kw=50)
    assert (solution.converged, bench.feeder.counts["failed_steps"]) == (False, 1)
    assert np.isnan([*solution.vm_pu, *solution.reading]).all()


@functools.cache
def weak(name):
    return Bench(BUILT_IN[name](), ["a", "b", "abc", "c", "a"] if name.startswith("ieee") else None, slack_vm_pu=1.04)


WEAK = ["kerber_extrem_landnetz_freileitung", "dickert_long_overhead_worse", "cigre_lv", "ieee_european_lv"]


def mean_pu(bench, solution):
    """Of each home's own phases."""
    if not bench.network.three_phase:
        return solution.vm_pu
    is_own = [[phase in own for own in bench.phases] for phase in "abc"]
    return np.average(solution.results.homes[:3], axis=0, weights=is_own)


def days(bench, rating_kva, seed):
    chance = np.random.default_rng(seed)
    for sun in (1.0, *chance.random(5)):
        wanted_kw = sun * rating_kva * chance.choice([-0.1, 0, 1, 1, 1], bench.count)
        yield wanted_kw, bench.solve(chance.gamma(1, 0.5, bench.count), wanted_kw, 0.3)
    assert bench.feeder.counts == NO_FAILURES


@given(
    st.sampled_from(WEAK),
    st.lists(st.tuples(st.sampled_from([1e-5, 1e-3, 0.02]), st.floats(0, 1)), min_size=2, max_size=5),
    st.sampled_from([5, 15, 40]),
    st.integers(0, 1000),
)
def test_any_falling_curve_is_met_on_weak_feeders(name, stretches, rating_kva, seed):
    widths, shares = zip(*stretches, strict=True)
    points = np.column_stack([1.05 + np.cumsum(widths), sorted([1, *shares[1:-1], 0], reverse=True)])
    for wanted_kw, solution in days(with_curves(weak(name), rating_kva, points), rating_kva, seed):
        on_curve_kw = np.minimum(wanted_kw, rating_kva * np.interp(mean_pu(weak(name), solution), *points.T))
        assert_allclose(solution.allowed_kw, on_curve_kw, atol=1e-7 + 1e-11 * rating_kva / min(widths))


@given(st.sampled_from(WEAK), st.sampled_from([1e-3, 0.02, 0.06]), st.sampled_from([5, 15]), st.integers(0, 1000))
def test_volt_var_volt_watt_and_the_kva_limit_are_met_together(name, width, rating_kva, seed):
    volt_var = np.array([[0.92, 0.44], [0.98, 0], [1.03, 0], [1.03 + width, -0.6]])
    for wanted_kw, solution in days(with_curves(weak(name), rating_kva, VOLT_WATT, volt_var), rating_kva, seed):
        vm_pu = mean_pu(weak(name), solution)
        kvar = -rating_kva * np.interp(vm_pu, *volt_var.T) * (wanted_kw != 0)
        most_kw = np.minimum(np.sqrt(rating_kva**2 - kvar**2), rating_kva * np.interp(vm_pu, [1.06, 1.1], [1, 0]))
        assert_allclose(solution.inverter_kvar, kvar, atol=1e-6)
        assert_allclose(solution.allowed_kw, np.minimum(wanted_kw, most_kw), atol=1e-6)
