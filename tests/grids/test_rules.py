"""The rules that watch the network, and over-voltage trips."""

import functools

import numpy as np
import pandapower as pp
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from grids.inverters.curves import make_inverters
from grids.inverters.trip import Protection
from grids.sources.built_in import BUILT_IN
from tests.grids.cases import RULES, under
from tests.networks import Bench, one_line, two_stations

EXACT = [name for name in RULES if name != "disconnect"]


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize(("max_percent", "kw", "is_thermal"), [(100, 27.648, False), (20, 14.456, True)])
def test_one_home_exports_up_to_the_nearer_limit(name, max_percent, kw, is_thermal, fast):
    # 1.08 pu takes 432 V * 32 V / 0.5 Ω. 20 A takes √3 * 400 V * 20 A, and 3 * 0.5 Ω * (20 A)² for the losses.
    solution = under(Bench(one_line(), fast=fast), name, max_percent=max_percent).solve(2, 60)
    assert kw - 0.01 < solution.allowed_kw[0] - 2 <= kw + 0.001
    assert (solution.is_thermal[0], solution.limits_held) == (is_thermal, True)


def in_a_row():
    """Two homes, after 0.25 Ω and after 0.5 Ω."""
    net = one_line(r_ohm=0.25)
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 0.4), 1.0, 0.25, 1e-6, 0.0, 0.1)
    pp.create_load(net, 2, 0.001)
    return Bench(net)


def test_each_way_of_sharing_keeps_its_shape():
    pv_kw, kva = np.array([30.0, 40.0]), np.array([1.0, 3.0])
    export = {name: under(in_a_row(), name, kva=kva).solve(0, pv_kw).allowed_kw.copy() for name in RULES}
    assert export["equal"][0] == export["equal"][1]
    assert export["proportional"][1] == approx(3 * export["proportional"][0])
    assert export["reduce"][1] == approx(4 / 3 * export["reduce"][0])
    assert export["disconnect"].tolist() == [30, 0]
    # With 432 V at the far home and V at the near one, (V - 400) / 0.25 = 30,000 / V + (432 - V) / 0.25.
    near_v = max(np.roots([8, -4 * 832, -30_000]))
    assert export["max_export"] == approx([30, 432 * (432 - near_v) / 250], abs=0.01)


def test_max_export_is_the_optimum_that_scipy_finds_on_the_full_flow():
    bench, free = (Bench(BUILT_IN["cigre_lv"](), slack_vm_pu=1.03) for _ in range(2))
    pv_kw = np.random.default_rng(0).uniform(30, 70, bench.count)
    ours = under(bench, "max_export", 1.06, 35).solve(0, pv_kw)
    assert ours.is_thermal.any()

    def room(kw):
        results = free.solve(0, kw).results
        return np.nan_to_num(np.concatenate([1000 * (1.06 - results.rows[1]), 35 - results.branches[0]]))

    bounds, limits = [(0, kw) for kw in pv_kw], {"type": "ineq", "fun": room}
    best = scipy.optimize.minimize(
        lambda kw: -kw.sum(), pv_kw / 4, bounds=bounds, constraints=limits, options={"eps": 1e-4}
    )
    assert best.success
    assert ours.allowed_kw.sum() == approx(-best.fun, rel=2e-3)


@pytest.mark.parametrize("name", RULES)
def test_trouble_in_one_transformers_area_curtails_nobody_in_another(name):
    solution = under(Bench(two_stations(), slack_vm_pu=1.03), name).solve(0, 20)
    assert (solution.allowed_kw[:5] < 20).any()
    assert solution.allowed_kw[5:].tolist() == [20, 20]


def test_with_the_scope_of_a_feeder_the_short_feeders_are_spared():
    bench = Bench(BUILT_IN["kerber_landnetz_freileitung_2"](), slack_vm_pu=1.05)
    feeders = np.array([bench.network.positions[bus].feeder for bus in bench.buses])
    for by_feeder, curtailed in ((False, 2), (True, 1)):
        allowed_kw = under(bench, "equal", 1.07, 200, by_feeder=by_feeder).solve(0, 12).allowed_kw
        assert len(set(feeders[allowed_kw < 12])) == curtailed


@pytest.mark.parametrize("name", EXACT)
def test_a_medium_voltage_line_is_held_by_the_homes_behind_it(name):
    net = two_stations()
    net.line.loc[6, ["max_i_ka", "c_nf_per_km"]] = 0.0005, 0.0
    solution = under(Bench(net), name, max_vm_pu=1.2).solve(0, 20)
    assert solution.reading.line_loading_percent == approx(100, abs=0.011)
    assert solution.allowed_kw[5:].sum() < 25
    assert solution.is_thermal[solution.allowed_kw < 20].all()


@pytest.mark.parametrize("name", RULES)
def test_a_source_above_the_limit_stops_all_export_and_is_reported(name):
    bench = under(Bench(two_stations(), slack_vm_pu=1.07), name)
    solution = bench.solve(1, 5)
    assert (solution.allowed_kw[:5] <= 1).all()
    assert (solution.limits_held, bench.feeder.counts["unmet_limit_steps"]) == (False, 1)


@pytest.mark.parametrize("name", RULES)
def test_an_overload_by_import_is_reported_and_curtails_nobody(name):
    bench = under(in_a_row(), name, max_percent=10)
    solution = bench.solve(np.array([20, 0]), np.array([0, 3]))
    assert (solution.allowed_kw.tolist(), solution.limits_held) == ([0, 3], False)


@pytest.mark.parametrize("name", EXACT)
def test_an_export_that_the_network_could_never_carry_is_still_brought_to_the_limit(name):
    solution = under(Bench(one_line(r_ohm=0.5, x_ohm=0.5)), name).solve(0, 900)
    assert solution.vm_pu[0] == approx(1.08, abs=1.1e-5)


@functools.cache
def weak(name):
    return Bench(BUILT_IN[name](), "own" if name.startswith("ieee") else None, slack_vm_pu=1.03)


@given(
    st.sampled_from(["kerber_extrem_landnetz_kabel", "kerber_dorfnetz", "cigre_lv", "ieee_european_lv"]),
    st.sampled_from([1.05, 1.07, 1.1]),
    st.sampled_from([40, 100]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 1000),
)
def test_limits_hold_and_nothing_is_curtailed_unless_one_binds(name, max_vm_pu, max_percent, curves, by_feeder, seed):
    bench, chance = weak(name), np.random.default_rng(seed)
    kva = chance.uniform(2, 20, bench.count)
    inverters = make_inverters(kva, [[1.06, 1], [1.1, 0]], [[1.02, 0], [1.08, -0.3]]) if curves else None
    load_kw, pv_kw = chance.uniform(0, 1, bench.count), kva * chance.choice([0, 0.5, 0.9], bench.count)
    export_kw, free_kw = {}, bench.equip(inverters=inverters).solve(load_kw, pv_kw).allowed_kw.copy()
    for rule in RULES:
        solution = under(bench, rule, max_vm_pu, max_percent, kva, by_feeder, inverters=inverters).solve(load_kw, pv_kw)
        reading, export_kw[rule] = solution.reading, (solution.allowed_kw - load_kw).clip(min=0).sum()
        room_pu, room_percent = max_vm_pu - reading.vm_max_pu, max_percent - max(reading[2:4])
        assert min(room_pu, room_percent) >= 0
        if rule in EXACT and (solution.allowed_kw < free_kw - 1e-6).any():
            assert room_pu <= 1e-5 or room_percent <= 0.01
        assert not any(bench.feeder.counts.values())
    assert export_kw["max_export"] >= export_kw["equal"] * (1 - 1e-3)


def protected(bench, above_pu=1.08, below_pu=None, mean_steps=1.0, wait_steps=1):
    voltages = (np.full(bench.count, pu) for pu in (above_pu, below_pu or above_pu))
    return bench.equip(protection=Protection(*voltages, mean_steps, wait_steps))


def test_the_home_with_the_highest_voltage_trips_first_and_saves_its_neighbour():
    solution = protected(in_a_row()).solve(0, 35)  # both would be above 1.08 pu
    assert (solution.allowed_kw.tolist(), solution.is_tripped.tolist()) == ([35, 0], [False, True])


def test_a_trip_waits_for_the_mean_and_reconnects_after_its_time_off():
    # 27.648 kW makes 1.08 pu, so the mean of five steps passes 1.06 at the fourth.
    bench = protected(Bench(one_line()), 1.06, mean_steps=5, wait_steps=3)
    is_off = [bench.solve(0, kw).is_tripped[0] for kw in [0] * 5 + [27.648] * 9]
    assert "".join(".x"[bool(off)] for off in is_off) == "........xxx..."


def test_it_stays_off_while_the_voltage_is_above_that_for_reconnection():
    bench = protected(Bench(one_line(vm_pu=1.05)), 1.08, 1.04)
    assert [bench.solve(load, pv).allowed_kw[0] for load, pv in ((0, 20), (0, 1), (10, 1), (10, 1))] == [0, 0, 0, 1]
