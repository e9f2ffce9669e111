"""A tap counts as it was saved. With nothing drawn, n steps of 2.5% on the high side give 1 / (1 + 0.025 n) pu."""

import pandapower as pp
import pytest
from pytest import approx

from grids.sources.pandapower_files import from_excel, from_json
from tests.checks import assert_replays
from tests.networks import Bench

TAP = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 2.5, "tap_pos": -2}


def station(**tap):
    net = pp.create_empty_network()
    source, busbar, end = pp.create_bus(net, 20), *pp.create_buses(net, 2, 0.4)
    pp.create_ext_grid(net, source)
    pp.create_transformer_from_parameters(net, source, busbar, 0.4, 20, 0.4, 1, 4, 0, 0)
    for column, value in (TAP | tap).items():
        net.trafo[column] = value
    pp.create_line_from_parameters(net, busbar, end, 0.1, 0.2, 0.08, 0, 0.27)
    pp.create_load(net, end, 0.001)
    return net


def idle_pu(net, **options):
    bench = Bench(net, **options)
    return bench.solve().vm_pu[0], bench.network.remarks


@pytest.mark.parametrize(
    ("tap", "expected_pu"),
    [
        ({}, 1 / 0.95),
        ({"tap_changer_type": "nan"}, 1 / 0.95),
        ({"tap_changer_type": "ratio"}, 1 / 0.95),
        ({"tap_side": "lv"}, 0.95),
        ({"tap_neutral": 3, "tap_pos": 4, "tap_max": 5}, 1 / 1.025),
        ({"tap_pos": 0} | {key.replace("tap", "tap2"): value for key, value in TAP.items()}, 1 / 0.95),
    ],
)
def test_a_tap_without_a_type_is_applied_with_a_notice(tap, expected_pu):
    vm_pu, remarks = idle_pu(station(**tap))
    assert vm_pu == approx(expected_pu)
    assert any("is applied" in notice for notice in remarks.notices)
    assert remarks.warnings == []


@pytest.mark.parametrize(("tap", "expected_pu"), [({"tap_changer_type": "Ratio"}, 1 / 0.95), ({"tap_pos": 0}, 1)])
def test_nothing_is_said_of_a_tap_that_pandapower_gets_right(tap, expected_pu):
    vm_pu, remarks = idle_pu(station(**tap))
    assert vm_pu == approx(expected_pu)
    assert not any("tap" in line for line in remarks.notices + remarks.warnings)


@pytest.mark.parametrize(
    ("column", "value"),
    [("tap_side", None), ("tap_step_percent", 0.0), ("tap_neutral", float("nan")), ("tap_changer_type", "Tabular")],
)
def test_a_tap_that_cannot_be_applied_gets_a_warning_that_names_what_it_lacks(column, value):
    vm_pu, remarks = idle_pu(station(**{column: value}))
    assert vm_pu == approx(1)
    assert "trafo 0 (at -2) cannot be applied" in remarks.warnings[0]
    assert f"Give it a {column}" in remarks.warnings[0]


def test_a_tap_beyond_its_range_is_applied_with_a_warning():
    vm_pu, remarks = idle_pu(station(tap_pos=-4))
    assert vm_pu == approx(1 / 0.9)
    assert "outside tap_min to tap_max" in remarks.warnings[0]


@pytest.mark.parametrize("at_star_point", [False, True])
@pytest.mark.parametrize(("side", "expected_pu"), [("hv", 1 / 0.95), ("lv", 0.95)])
def test_a_three_winding_transformers_tap_is_applied(side, expected_pu, at_star_point):
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv) for kv in (20, 10, 0.4)]
    pp.create_ext_grid(net, buses[0])
    tap = TAP | {"tap_side": side, "tap_at_star_point": at_star_point}
    pp.create_transformer3w_from_parameters(net, *buses, 20, 10, 0.4, 1, 1, 1, 6, 6, 6, 1, 1, 1, 0, 0, **tap)
    pp.create_load(net, buses[2], 0.001)
    assert idle_pu(net, fast=False)[0] == approx(expected_pu)


def test_so_is_one_in_a_workbook_or_in_an_area_that_is_cut_out(tmp_path):
    pp.to_excel(station(), str(tmp_path / "net.xlsx"))
    assert idle_pu(from_excel(tmp_path / "net.xlsx"), transformer=0)[0] == approx(1 / 0.95)


@pytest.mark.parametrize("version", ["1.6.1", "2.10.1"])
def test_so_is_one_in_a_file_from_an_old_pandapower(real_data, version):
    text, found_pu = (real_data.FOLDER / f"feeders/old_pandapower/example_{version}.json").read_text(), []
    for steps in (0, -2):
        net = from_json(text)
        (row,) = net.trafo.index[net.trafo.name == "MV-LV-Trafo"]
        net.trafo.loc[row, "tap_pos"] = net.trafo.tap_neutral[row] + steps
        found_pu.append(idle_pu(net, transformer="MV-LV-Trafo")[0])
    assert found_pu[1] / found_pu[0] == approx(1 / (1 - 2 * net.trafo.tap_step_percent[row] / 100), abs=2e-4)


def test_the_stored_network_replays_with_the_tap(study):
    result = study.run({"load": study.series([0] + [3] * 23)}, feeder=study.feeder(station()))
    assert result.timeseries.vm_pu[0] == approx(1 / 0.95)
    assert_replays(result, [1])


@pytest.mark.slow
def test_simbenchs_tap_is_applied():
    pytest.importorskip("simbench")
    from grids.sources.simbench import from_simbench

    net, _ = from_simbench("1-LV-urban6--2-sw")  # saved one step down
    source_pu = net.ext_grid.vm_pu.iloc[0]
    assert idle_pu(net, has_shapes=True)[0] == approx(source_pu / 0.975, abs=2e-4)  # less the no-load current's drop
