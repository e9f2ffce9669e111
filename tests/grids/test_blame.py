"""pandapower networks as they come: what is mended, and which element is named when the power flow fails."""

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

from grids.sources import NetworkError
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
