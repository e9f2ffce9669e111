"""pandapower networks as they come: what is mended, and which element is named when the power flow fails."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from grids.distance import impedance_ohm
from grids.sources import NetworkError
from grids.sources.pandapower_files import from_excel
from grids.three_phase import Assumption
from tests.grids.cases import put
from tests.networks import Bench, one_line, two_stations


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (
            lambda net: pp.create_load(net, 1, 900.0, name="works"),
            r"load works \(index 7\) is added, which has p_mw 900",
        ),
        (lambda net: put(net.line, 5, "c_nf_per_km", np.nan), "line 5 is added, which has .* c_nf_per_km nan"),
        (lambda net: put(net.trafo, 1, "pfe_kw", np.nan), r"trafo east \(index 1\) is added, which has .* pfe_kw nan"),
        (lambda net: put(net.ext_grid, 0, "vm_pu", np.nan), "Check each ext_grid's vm_pu"),
    ],
)
def test_a_network_that_fails_names_the_element_to_blame(spoil, said):
    net = two_stations()
    spoil(net)
    with pytest.raises(NetworkError, match=said):
        Bench(net)


def test_a_fault_outside_the_chosen_area_stops_nothing():
    net = two_stations()
    net.trafo.loc[1, "sn_mva"], net.line.loc[5, "r_ohm_per_km"] = 0.0, np.nan
    assert Bench(net, transformer="west").solve(1).converged


@pytest.mark.parametrize("phases", [None, ["a"]])
@pytest.mark.parametrize("length_km", [0.0, 1e-9])
def test_a_line_of_no_length_joins_its_ends_unless_it_is_switched_off(length_km, phases):
    direct = Bench(one_line(), phases, assumption=Assumption(4, 4)).solve(3).vm_pu
    net = one_line()
    net.load["bus"] = behind = pp.create_bus(net, 0.4)
    pp.create_line(net, 1, behind, length_km, "NAYY 4x50 SE", name="jumper")
    pp.create_switch(net, 0, pp.create_line(net, 0, behind, length_km, "NAYY 4x50 SE"), "l", closed=False)
    bench = Bench(net, phases, assumption=Assumption(4, 4))
    assert_allclose(bench.solve(3).vm_pu, direct, rtol=0, atol=1e-10)
    assert "join their ends: jumper (index 1), 2." in " ".join(bench.network.remarks.notices)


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


def test_a_workbook_with_sheets_of_geodata_opens_with_its_places(tmp_path):
    pp.to_excel(two_stations(), str(tmp_path / "net.xlsx"))
    with pd.ExcelWriter(tmp_path / "net.xlsx", mode="a", engine="openpyxl") as book:
        pd.DataFrame({"x": [5.5], "y": [7.5]}, [11]).to_excel(book, sheet_name="bus_geodata")
        pd.DataFrame({"x0": [5.0], "y0": [7.0]}).to_excel(book, sheet_name="line_geodata")
    net = from_excel(tmp_path / "net.xlsx")
    assert "[5.5, 7.5]" in net.bus.geo[11]
    assert_allclose(Bench(net).solve(3).vm_pu, Bench(two_stations()).solve(3).vm_pu, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("grid.json", '{"data": {"node": [{"id": 1, "u_rated": 400}]}}', "it is a power-grid-model file"),
        ("grid_EQ.xml", "<rdf:RDF/>", "CIM or CGMES file, which is not read. Convert it with pandapower.converter.cim"),
    ],
)
def test_another_format_is_refused_by_name(study, name, text, said):
    (study.folder / name).write_text(text)
    with pytest.raises(cosim.InputError, match=said):
        study.run(feeder={"source": name})
