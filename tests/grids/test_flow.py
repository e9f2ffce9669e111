"""The fast power flow against pandapower, and against a hand calculation."""

import numpy as np
import pandapower as pp
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from grids.flow.sparse import analyse, factorise, substitute
from grids.sequences.model import unsupported
from grids.sources.built_in import BUILT_IN
from tests.networks import Bench, one_line, two_stations


def assert_matches_runpp(net):
    assert not unsupported(net)
    bench = Bench(net)
    net, buses = bench.net, bench.buses
    loads, chance = pp.create_loads(net, buses, p_mw=0.0), np.random.default_rng(0)
    for most_pv_kw in (0, 8):
        load_kw, pv_kw = chance.uniform(0, 3, len(buses)), chance.uniform(0, most_pv_kw, len(buses))
        solution = bench.solve(load_kw, pv_kw, 0.3)
        net.load.loc[loads, "p_mw"], net.load.loc[loads, "q_mvar"] = (load_kw - pv_kw) / 1000, 0.3 * load_kw / 1000
        pp.runpp(net, numba=False)
        assert_allclose(solution.vm_pu, net.res_bus.vm_pu[buses], rtol=0, atol=1e-6)
        reading, low_pu = solution.reading, net.res_bus.vm_pu[net.bus.vn_kv < 1]
        assert (reading.vm_min_pu, reading.vm_max_pu) == approx((low_pu.min(), low_pu.max()), abs=1e-6)
        assert reading.line_loading_percent == approx(net.res_line.loading_percent.max(), rel=1e-4)
        assert reading.trafo_loading_percent == approx(net.res_trafo.loading_percent.max(), rel=1e-4, nan_ok=True)
        assert reading.losses_kw == approx(-1000 * net.res_bus.p_mw.sum(), rel=1e-4)
        assert reading.supply_kw == approx(1000 * net.res_ext_grid.p_mw.sum(), rel=1e-4)
    assert bench.feeder.counts == {"failed_steps": 0, "pandapower_fallback_steps": 0}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_feeder_matches_pandapower(name):
    assert_matches_runpp(BUILT_IN[name]())


def close_the_tie(net):
    net.switch.loc[0, "closed"] = True


CHANGES = {
    "as built": lambda net: None,
    "meshed across both transformers": close_the_tie,
    "a second source": lambda net: pp.create_ext_grid(net, 1, vm_pu=1.021),
    "a line out of service": lambda net: pp.create_line(net, 11, 13, 0.1, "NAYY 4x50 SE", in_service=False),
    "an open transformer": lambda net: (close_the_tie(net), pp.create_switch(net, 20, 1, "t", closed=False)),
    "a line shorted by a switch": lambda net: pp.create_switch(net, 10, 11, "b"),
    "constant generation": lambda net: pp.create_sgen(net, 12, 0.02, 0.004),
    "load at the source": lambda net: pp.create_loads(net, [0, 1], p_mw=0.3),
    "an impedance": lambda net: pp.create_impedance(net, 11, 13, 0.3, 0.1, 0.5),
    "an island": lambda net: pp.create_load(net, pp.create_bus(net, 0.4, index=5), 0.001),
}


@pytest.mark.parametrize("change", CHANGES)
def test_meshes_switches_taps_and_several_transformers_match_pandapower(change):
    net = two_stations()
    CHANGES[change](net)
    assert_matches_runpp(net)


@pytest.mark.parametrize(
    "add",
    [
        lambda net: pp.create_gen(net, 12, 0.005, vm_pu=1.04),
        lambda net: pp.create_load(net, 1, 0.2, const_z_p_percent=50),
    ],
)
def test_what_the_fast_flow_cannot_represent_is_left_to_pandapower(add):
    net = two_stations()
    add(net)
    assert unsupported(net)
    assert Bench(net, fast=False).solve(1.0).converged


@pytest.mark.parametrize("fast", [True, False])
def test_one_resistive_line_by_hand(fast):
    # 360 V at the end of 0.5 Ω means 40 V dropped, 28.8 kW delivered, 3.2 kW lost and 46.19 A.
    solution = Bench(one_line(), fast=fast).solve(28.8)
    assert solution.vm_pu[0] == approx(0.9, abs=1e-8)
    assert solution.reading == approx((0.9, 1.0, 80 / np.sqrt(3), np.nan, 3.2, 32.0, np.nan), nan_ok=True)


@pytest.mark.parametrize("fast", [True, False])
def test_a_load_beyond_collapse_has_no_voltage_and_does_not_spoil_the_next_step(fast):
    bench = Bench(one_line(), fast=fast)  # the line carries 80 kW at most
    voltages = [bench.solve(kw).vm_pu[0] for kw in (28.8, 81.0, 28.8)]
    assert voltages == approx([0.9, np.nan, 0.9], nan_ok=True)
    assert bench.feeder.counts["failed_steps"] == 1


def test_a_step_too_close_to_collapse_for_the_fixed_point_is_solved_by_pandapower():
    bench = Bench(one_line())
    assert bench.solve(79.968).vm_pu[0] == approx(0.51)
    assert bench.feeder.counts == {"failed_steps": 0, "pandapower_fallback_steps": 1}


def test_the_factors_of_a_whole_town_stay_sparse():
    circuit = Bench(BUILT_IN["schutterwald"]()).reference.circuit
    assert len(circuit.pattern.later) < 1.2 * len(circuit.open_voltage)


@given(st.integers(1, 30), st.floats(0, 0.5), st.integers(0, 1000))
def test_the_sparse_solver_matches_numpy(size, density, seed):
    chance = np.random.default_rng(seed)
    matrix = (chance.normal(size=(size, size, 2)) @ [1, 1j]) * (chance.random((size, size)) < density)
    matrix += np.diag(2 * np.abs(matrix).sum(axis=1) + 1)
    right = chance.normal(size=(size, 2)) @ [1, 1j]
    node, pattern, blocks = analyse(scipy.sparse.coo_array(matrix))
    x = right[np.argsort(node)]
    factorise(pattern, blocks, size)
    substitute(pattern, blocks, x)
    assert_allclose(x[node], np.linalg.solve(matrix, right), atol=1e-12)
