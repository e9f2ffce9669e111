"""The three-phase flow against a hand calculation, the balanced flow and `runpp_3ph`."""

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from grids.distance import impedance_ohm
from grids.sources import NetworkError
from grids.three_phase import Assumption
from tests.grids.cases import PHASE_V
from tests.networks import Bench, one_line, two_stations, with_zero_sequence


@pytest.mark.parametrize("fast", [True, False])
def test_a_single_phase_load_by_hand(fast):
    # With 4 times 0.5 Ω in the zero sequence, phase and neutral are 0.5 Ω each. 20 A drops 10 V along both, and the
    # neutral's 10 V lifts the other phases. The negative sequence is a third of the phase's own drop.
    bench = Bench(with_zero_sequence(one_line()), ["b"], fast=fast)
    solution = bench.solve((PHASE_V - 20) * 20 / 1000)
    others_v = abs(PHASE_V * np.exp(2j * np.pi / 3) - 10)
    assert solution.vm_pu[0] * PHASE_V == approx(PHASE_V - 20, abs=1e-3)
    assert solution.results.homes[:3, 0] * PHASE_V == approx([others_v, PHASE_V - 20, others_v], abs=1e-3)
    unbalance = 100 * (10 / 3) / (PHASE_V - 10 / 3)
    expected = (1 - 20 / PHASE_V, others_v / PHASE_V, 20, np.nan, 0.4, PHASE_V / 50, unbalance)
    assert solution.reading == approx(expected, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(("phases", "ohm"), [(None, 0.5), (["abc"], 0.5), (["c"], 1.0)])
def test_a_single_phase_homes_electrical_distance_includes_the_neutral(phases, ohm):
    assert impedance_ohm(Bench(with_zero_sequence(one_line()), phases).reference.circuit) == approx([ohm], abs=1e-5)


def vector_group(name):
    def change(net):
        net.trafo["vector_group"], net.trafo["mag0_percent"] = name, 100.0

    return change


CHANGES = {
    "as built": lambda net: None,
    "meshed": lambda net: net.switch.__setitem__("closed", True),
    "a line out of service": lambda net: pp.create_line(net, 11, 13, 0.1, "NAYY 4x50 SE", in_service=False),
    "a transformer out of service": lambda net: pp.create_transformer(
        net, 0, 10, "0.4 MVA 20/0.4 kV", in_service=False
    ),
    "a second source": lambda net: pp.create_ext_grid(net, 1, vm_pu=1.021),
    "PV of its own": lambda net: pp.create_sgen(net, 12, 0.02, 0.004, type="PV", scaling=0.5),
    "storage": lambda net: pp.create_storage(net, 12, 0.01, 0.02),
    "a load in delta above": lambda net: pp.create_load(net, 1, 0.3, type="delta"),
    "an impedance": lambda net: pp.create_impedance(net, 11, 13, 0.3, 0.1, 0.5),
    "an island": lambda net: pp.create_load(net, pp.create_bus(net, 0.4, index=5), 0.001),
    "Dyn5": vector_group("Dyn5"),
    "YNyn": vector_group("YNyn"),
    "Yzn": vector_group("Yzn"),
}


def changed(change):
    net = two_stations()
    CHANGES[change](net)
    return net


@pytest.mark.parametrize("change", CHANGES)
def test_homes_on_all_three_phases_give_the_balanced_flow(change):
    balanced, unbalanced = Bench(changed(change)), Bench(changed(change), ["abc"], assumption=Assumption(4, 3))
    ours, expected = (bench.solve(np.arange(7.0) * 3, 4, 0.3) for bench in (unbalanced, balanced))
    assert_allclose(ours.vm_pu, expected.vm_pu, rtol=0, atol=1e-9)
    assert ours.reading[:6] == approx(expected.reading[:6], rel=1e-6)


@pytest.mark.parametrize("change", CHANGES)
def test_single_phase_homes_match_runpp_3ph(change):
    bench = Bench(changed(change), ["a", "b", "a", "abc", "c"], assumption=Assumption(4, 3))
    net, grid_kw = bench.net, np.array([6, -9, 2, 12, 5, -10, -3.0])
    solution = bench.solve(grid_kw.clip(min=0), (-grid_kw).clip(min=0))
    for bus, phases, kw in zip(bench.buses, bench.phases, grid_kw, strict=True):
        pp.create_asymmetric_load(net, bus, **{f"p_{phase}_mw": kw / 1000 / len(phases) for phase in phases})
    pp.runpp_3ph(net, numba=False)
    buses, reading = net.res_bus_3ph.loc[bench.buses], solution.reading
    assert_allclose(solution.results.homes[:3].T, buses.filter(regex="^vm_"), rtol=0, atol=2e-6)
    assert_allclose(solution.results.homes[3], buses.unbalance_percent, rtol=1e-3)
    assert solution.vm_pu[[0, 1, 3]] == approx(
        [buses.vm_a_pu[11], buses.vm_b_pu.iloc[1], buses.iloc[3, [0, 2, 4]].max()]
    )
    assert reading.line_loading_percent == approx(net.res_line_3ph.loading_percent.max(), rel=1e-4)
    assert reading.trafo_loading_percent == approx(net.res_trafo_3ph.loading_percent.max(), rel=1e-4)
    assert reading.losses_kw == approx(reading.supply_kw - 1000 * own_power_mw(net), abs=0.02)


def own_power_mw(net):
    """Of all loads, generators and shunts that have supply."""
    drawn = net.asymmetric_load.filter(regex="^p_").sum().sum() + net.load.p_mw.sum()
    return drawn - (net.sgen.p_mw * net.sgen.scaling).sum() + net.shunt.p_mw.sum()


def test_everything_that_three_phases_lack_is_named_at_once():
    net = with_zero_sequence(two_stations())
    net.line.loc[[2, 3], "r0_ohm_per_km"] = np.nan
    net.trafo.loc[1, "vector_group"] = "Yy0"
    pp.create_ward(net, 1, 0.1, 0, 0, 0)
    with pytest.raises(NetworkError) as error:
        Bench(net, ["a"])
    ward, lines, trafo = str(error.value).split("\n")
    assert ward.startswith("ward 0 is an element that is not supported")
    assert "line 2 (like line 3) has no zero-sequence data: r0_ohm_per_km. " in lines
    assert "trafo east (index 1) has the vector group Yy0" in trafo


def test_an_assumption_fills_only_the_gaps_and_says_so():
    net = with_zero_sequence(two_stations())
    net.line.loc[2, "r0_ohm_per_km"] = np.nan
    network = Bench(net, ["a"], assumption=Assumption(2, 2)).network
    assert (network.net.line.r0_ohm_per_km / net.line.r_ohm_per_km).tolist() == [4, 4, 2, 4, 4, 4, 4]
    assert [text for text in network.remarks.notices if "zero-sequence" in text] == [
        "1 rows of the line table lack zero-sequence data. Assumed: 2 times the resistance and 2 times the reactance."
    ]


@pytest.mark.parametrize("fast", [True, False])
def test_a_step_beyond_collapse_fails_and_does_not_spoil_the_next(fast):
    bench = Bench(with_zero_sequence(one_line()), ["a"], fast=fast)  # 1 Ω carries 13.3 kW at most
    assert [bench.solve(kw).converged for kw in (4, 14, 4)] == [True, False, True]


@pytest.mark.parametrize(
    ("group", "mag0_percent", "zero_percent"),
    [("Dzn0", 100.0, 0.5j), ("Yyn0", 8000.0, 0.1 * 0.5j + 40j), ("Yyn", 1e6, 0.1 * 0.5j + 5j)],
)
def test_a_single_phase_home_behind_a_yyn_or_dzn_sees_its_zero_sequence_impedance(group, mag0_percent, zero_percent):
    net = pp.create_empty_network()
    source, busbar = pp.create_bus(net, 20), pp.create_bus(net, 0.4)
    pp.create_ext_grid(net, source)
    zero = {
        "vk0_percent": 0.5,
        "vkr0_percent": 1e-6,
        "mag0_percent": mag0_percent,
        "mag0_rx": 0.0,
        "si0_hv_partial": 0.9,
    }
    pp.create_transformer_from_parameters(net, source, busbar, 0.1, 20, 0.4, 0, 4, 0, 0, vector_group=group, **zero)
    pp.create_load(net, busbar, 0.001)
    bench = Bench(net, ["a"], assumption=Assumption(4, 4))
    # One phase meets the mean of the three sequences' impedances, and 1% is 0.016 Ω.
    assert impedance_ohm(bench.reference.circuit) == approx([abs(2 * 4j + zero_percent) / 3 * 0.016], rel=1e-3)
    assert len(bench.network.remarks.warnings) == (mag0_percent == 1e6)
