import random

import pandapower as pp
import pytest
from pytest import approx

from grids.preparing import prepare
from grids.sources import NetworkError
from grids.sources.built_in import BUILT_IN
from tests.networks import one_line, two_stations


def test_each_bus_gets_its_transformer_feeder_and_shortest_distance():
    positions = prepare(two_stations()).positions
    assert positions[10] == (0, None, 0)
    assert positions[11] == approx((0, 0, 100))
    assert positions[14] == approx((0, 3, 50))  # through the closed switch
    assert positions[12].distance_m == approx(300)
    assert positions[22] == approx((1, 5, 300))  # not through the open one


def test_a_bus_behind_an_open_switch_has_no_position():
    net = two_stations()
    net.switch.loc[1, "closed"] = False
    network = prepare(net)
    assert {point.bus for point in network.points} - set(network.positions) == {14}


@pytest.mark.parametrize("choice", [1, "east"])
def test_one_transformers_area_is_cut_out_and_given_a_source(choice):
    network = prepare(two_stations(), transformer=choice, slack_vm_pu=1.01)
    assert ([point.bus for point in network.points], network.net.bus.index.tolist()) == ([21, 22], [1, 20, 21, 22])
    assert network.net.ext_grid[["bus", "vm_pu"]].to_numpy().tolist() == [[1, 1.01]]
    assert any("stiff source" in notice for notice in network.remarks.notices)


@pytest.mark.parametrize(("keep", "rows", "said"), [(False, 0, "removed"), (True, 1, "kept")])
def test_the_networks_own_generation_is_never_silently_kept_or_dropped(keep, rows, said):
    net = two_stations()
    pp.create_sgen(net, 12, 0.01)
    pp.create_storage(net, 12, 0.01, 0.02)
    network = prepare(net, keep_generation=keep)
    for table in ("sgen", "storage"):
        assert len(network.net[table]) == rows
        assert any(f"{table} table are {said}" in notice for notice in network.remarks.notices)


def test_a_medium_voltage_load_stays_and_does_not_become_a_home():
    net = two_stations()
    pp.create_load(net, 1, 0.8)
    network = prepare(net)
    assert (len(network.points), network.net.load.p_mw.tolist()) == (7, [0.8])


def test_a_kerber_network_is_the_same_every_time_and_leaves_random_alone():
    random.seed(5)
    first, second = (BUILT_IN["kerber_landnetz_kabel_1"]().line.std_type.tolist() for _ in range(2))
    assert first == second
    assert random.random() == random.Random(5).random()


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [("load", "bus", 77), ("line", "to_bus", 77), ("line", "length_km", -1), ("line", "r_ohm_per_km", float("nan"))],
)
def test_a_row_that_pandapower_would_fail_on_is_named(table, column, value):
    net = two_stations()
    net[table].loc[2, column] = value
    with pytest.raises(NetworkError, match=f"^{table} 2 "):
        prepare(net)


def test_a_line_without_a_rating_is_said_to_have_no_loading(study):
    net = two_stations()
    net.line.loc[2, "max_i_ka"] = 0
    summary = study.run(feeder=study.feeder(net)).summary
    assert "such as line 2, have no max_i_ka" in summary["notices"][0]
    assert summary["audit"]["passed"]
    assert summary["line_loading_percent"] < 100


def test_a_network_without_a_source_is_refused():
    net = one_line()
    net.ext_grid["in_service"] = False
    with pytest.raises(NetworkError, match="no ext_grid"):
        prepare(net)
