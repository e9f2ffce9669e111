import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from grids.feeder import NetworkFeeder
from grids.inverter import VoltWatt
from grids.network import prepare
from grids.sources import BUILT_IN
from tests.networks import one_line


def with_curve(network, points, rating_kw, fast=True):
    count = len(network.points)
    curve = VoltWatt(*np.array(points, dtype=float).T.copy(), np.full(count, float(rating_kw)))
    return NetworkFeeder(np.full(count, np.inf), network.net, np.array(network.points), curve, fast=fast)


@pytest.mark.parametrize("fast", [True, False])
def test_one_home_settles_where_line_and_curve_cross(fast):
    # Through 0.5 Ω, 1.08 pu takes 432 V * 32 V / 0.5 Ω = 27.648 kW, which is half of the rating.
    feeder = with_curve(prepare(one_line()), [[1.06, 1], [1.10, 0]], 55.296, fast)
    solution = feeder.solve(np.zeros(1), np.zeros(1), np.array([50.0]))
    assert (solution.vm_pu[0], solution.allowed_kw[0]) == approx((1.08, 27.648), abs=1e-6)


def test_an_output_that_the_network_could_never_carry_is_still_brought_on_to_the_curve():
    feeder = with_curve(prepare(one_line(r_ohm=0.5, x_ohm=0.5)), [[1.06, 1], [1.10, 0]], 900)
    solution = feeder.solve(np.zeros(1), np.zeros(1), np.array([900.0]))
    assert solution.allowed_kw[0] == approx(900 * (1.10 - solution.vm_pu[0]) / 0.04, abs=1e-5)
    assert feeder.counts == {"failed_steps": 0, "pandapower_fallback_steps": 0}


def test_a_voltage_loop_that_does_not_settle_is_a_failed_step(monkeypatch):
    monkeypatch.setattr("grids.voltage_loop._MAX_ROUNDS", 1)
    feeder = with_curve(prepare(one_line()), [[1.06, 1], [1.10, 0]], 50)
    solution = feeder.solve(np.zeros(1), np.zeros(1), np.array([50.0]))
    assert (solution.converged, feeder.counts["failed_steps"]) == (False, 1)
    assert np.isnan([*solution.vm_pu, *solution.reading]).all()


@functools.cache
def weak(name):
    return prepare(BUILT_IN[name](), slack_vm_pu=1.04)


@given(
    st.sampled_from(["kerber_extrem_landnetz_freileitung", "dickert_long_overhead_worse", "cigre_lv"]),
    st.lists(st.tuples(st.sampled_from([1e-5, 1e-3, 0.02]), st.floats(0, 1)), min_size=2, max_size=5),
    st.sampled_from([5, 15, 40]),
    st.integers(0, 1000),
)
def test_any_falling_curve_is_met_on_weak_feeders(name, stretches, rating_kw, seed):
    widths, shares = zip(*stretches, strict=True)
    points = np.column_stack([1.05 + np.cumsum(widths), sorted([1, *shares[1:-1], 0], reverse=True)])
    feeder, chance = with_curve(weak(name), points, rating_kw), np.random.default_rng(seed)
    count = len(feeder.export_limit_kw)
    for sun in (1.0, *chance.random(5)):
        load_kw, wanted_kw = chance.gamma(1, 0.5, count), sun * rating_kw * chance.choice([-0.1, 0, 1, 1, 1], count)
        solution = feeder.solve(load_kw, 0.3 * load_kw, wanted_kw)
        on_curve_kw = np.minimum(wanted_kw, rating_kw * np.interp(solution.vm_pu, *points.T))
        assert_allclose(solution.allowed_kw, on_curve_kw, atol=1e-7 + 1e-11 * rating_kw / min(widths))
    assert feeder.counts == {"failed_steps": 0, "pandapower_fallback_steps": 0}
