"""Changes to a network and the cutting out of an area, against the same network edited by hand."""

import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from scenarios.building.case import build_case
from tests.grids.cases import MODEL, put
from tests.models import Original
from tests.networks import two_stations

LOAD_KW = 6.0


def solved(study, feeder):
    """The homes' voltages while each draws the same."""
    case = build_case(cosim.load_scenario(study.write(feeder=feeder)))
    load_kw = 0 * case.homes.kwp.to_numpy() + LOAD_KW
    return case.feeder.solve(0, load_kw, 0 * load_kw, 0 * load_kw, 0 * load_kw)


def by_pandapower(net):
    net.load["p_mw"] = net.load.p_mw.where(net.load.p_mw == 0, LOAD_KW / 1000)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return net.res_bus.vm_pu[net.load.bus[net.load.p_mw > 0]]


CABLE = "NAYY 4x150 SE"


@pytest.mark.parametrize(
    ("change", "by_hand"),
    [
        ({"trafo": "west", "tap_pos": 1}, lambda net: put(net.trafo, 0, "tap_pos", 1)),
        ({"trafo": 0, "parallel": 2}, lambda net: put(net.trafo, 0, "parallel", 2)),
        (
            {"trafo": 0, "std_type": "0.63 MVA 20/0.4 kV"},
            lambda net: pp.change_std_type(net, 0, "0.63 MVA 20/0.4 kV", "trafo"),
        ),
        ({"line": 1, "std_type": CABLE}, lambda net: pp.change_std_type(net, 1, CABLE)),
        ({"line": 5, "parallel": 3}, lambda net: put(net.line, 5, "parallel", 3)),
        ({"line": 3, "in_service": False}, lambda net: put(net.line, 3, "in_service", False)),
        ({"switch": 0, "closed": True}, lambda net: put(net.switch, 0, "closed", True)),
        (
            {"from_bus": 10, "to_bus": 12, "length_km": 0.2, "std_type": CABLE},
            lambda net: pp.create_line(net, 10, 12, 0.2, CABLE),
        ),
    ],
)
def test_a_change_gives_the_network_that_pandapower_builds(study, change, by_hand):
    net = two_stations()
    solution, before_pu = solved(study, study.feeder(net, changes=[change])), by_pandapower(net).to_numpy()
    by_hand(net)
    assert_allclose(solution.vm_pu, by_pandapower(net), rtol=0, atol=1e-9)
    assert abs(solution.vm_pu - before_pu).max() > 1e-4
    assert solution.reading.line_loading_percent == approx(net.res_line.loading_percent.max())
    assert solution.reading.trafo_loading_percent == approx(net.res_trafo.loading_percent.max())


MORE = (
    "new linecode.thick nphases=3 r1=0.12 x1=0.07 r0=0.5 x0=0.3 units=km normamps=400\n"
    "new line.spare 1 end linecode=cable length=100 units=m enabled=no\n"
    "new line.tie 2 end linecode=cable length=100 units=m\n"
)
AS_CABLE = "r1=0.208 x1=0.08 r0=0.832 x0=0.32 c1=261 c0=261 units=km"


@pytest.mark.parametrize(
    ("change", "by_hand"),
    [
        ({"trafo": "T", "tap_pos": -4}, "edit transformer.t wdg=1 tap=0.975"),
        ({"trafo": 0, "parallel": 2}, "new transformer.u like=t %imag=0.5 buses=[sourcebus 1]"),
        (
            {"trafo": 0, "std_type": "0.4 MVA 20/0.4 kV"},
            "edit transformer.t kvas=[400 400] xhl=5.82832 %loadloss=1.425 %noloadloss=0.3375 %imag=0",
        ),
        ({"line": "main", "std_type": "Thick"}, "edit line.main linecode=thick"),
        ({"line": 0, "std_type": CABLE}, f"disable line.main\nnew line.m 1 2 length=0.3 {AS_CABLE}"),
        ({"line": "main", "parallel": 2}, "new line.beside 1 2 linecode=cable length=300 units=m"),
        ({"switch": "tie", "closed": False}, "disable line.tie"),
        ({"switch": "spare", "closed": True}, "enable line.spare"),
        (
            {"from_bus": 1, "to_bus": "End", "length_km": 0.2, "std_type": CABLE},
            f"new line.n 1 end length=0.2 {AS_CABLE}",
        ),
    ],
)
def test_a_change_to_an_opendss_model_gives_the_circuit_that_opendss_builds(study, change, by_hand):
    (study.folder / "model.dss").write_text(MODEL + MORE)
    (study.folder / "edited.dss").write_text(MODEL + MORE + by_hand)
    solution = solved(study, {"source": "model.dss", "three_phase": True, "changes": [change]})
    theirs_pu = {}
    for name in ("model", "edited"):
        original = Original(study.folder / f"{name}.dss").solve(["one", "two", "three"], [LOAD_KW] * 3, [0] * 3)
        theirs_pu[name] = [original.across_v(load).max() * 3**0.5 / 400 for load in ("one", "two", "three")]
    assert_allclose(solution.vm_pu, theirs_pu["edited"], rtol=0, atol=1e-7)
    assert abs(solution.vm_pu - theirs_pu["model"]).max() > 1e-4


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"line": 99, "parallel": 2}, r"feeder.changes\[0\] names line 99, and the network has no such line"),
        ({"line": 1, "std_type": "NAYY 4x151"}, "which is not known. Choose from: NAYY"),
        ({"line": 6, "std_type": CABLE}, "puts the low-voltage cable NAYY 4x150 SE at 20 kV"),
        ({"trafo": 0, "std_type": "0.4 MVA 10/0.4 kV"}, "of 10/0.4 kV between buses of 20 and 0.4 kV"),
        ({"trafo": 0, "tap_pos": 3}, "the taps go from -2 to 2"),
        ({"from_bus": 1, "to_bus": 12, "length_km": 1, "std_type": CABLE}, "joins a bus of 20 kV to one of 0.4 kV"),
        ({"from_bus": 10, "to_bus": 12}, "a new line without length_km or std_type"),
        ({"line": 1, "tap_pos": 1}, "tap_pos does not go with line"),
        ({"line": 1, "trafo": 1}, "must name one line, trafo or switch"),
        ({"switch": 1}, "changes nothing. Add closed"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(study, change, said):
    with pytest.raises(cosim.InputError, match=said):
        solved(study, study.feeder(two_stations(), changes=[change]))


def test_an_area_with_the_impedance_above_it_is_the_whole_network_with_no_other_load(study):
    net = two_stations()
    net.line.loc[6, "length_km"] = 30.0
    pp.create_load(net, 1, 2.0)
    kept, stiff = (solved(study, study.feeder(net, transformer="east", upstream=way)) for way in ("impedance", "stiff"))
    net.load.loc[net.load.bus < 20, "p_mw"] = 0.0
    assert_allclose(kept.vm_pu, by_pandapower(net), rtol=0, atol=1e-7)
    assert abs(kept.vm_pu - stiff.vm_pu).min() > 0.01


FARM = (
    "new line.spur sourcebus.1.2 far.1.2 phases=2 length=9 units=km\n"
    "new transformer.farm phases=1 buses=[far.1.2 farm.1] kvs=[20 0.23] kvas=[25 25] %noloadloss=0\n"
    "new load.farm phases=1 bus1=farm.1 kv=0.23\nnew isource.odd bus1=farm.1 phases=1 amps=0\n"
)


@pytest.mark.parametrize("three_phase", [False, True])
def test_an_unsupported_element_outside_the_area_stops_nothing(study, three_phase):
    (study.folder / "model.dss").write_text(MODEL + FARM)
    with pytest.raises(cosim.InputError, match="has an element of class 'isource'"):
        solved(study, {"source": "model.dss"})
    result = study.run(feeder={"source": "model.dss", "transformer": "t", "three_phase": three_phase})
    assert (result.summary["homes"], result.summary["three_phase"]) == (3, three_phase)
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize("upstream", ["stiff", "impedance"])
def test_an_opendss_area_by_conductor(study, upstream):
    (study.folder / "model.dss").write_text(MODEL + FARM)
    solution = solved(study, {"source": "model.dss", "transformer": "t", "three_phase": True, "upstream": upstream})
    source = ["edit vsource.source pu=1 mvasc3=1e9 mvasc1=1e9"] if upstream == "stiff" else []
    original = Original(study.folder / "model.dss", *source).solve(
        ["one", "two", "three", "farm"], [LOAD_KW] * 3 + [0], [0] * 4
    )
    assert_allclose(
        solution.vm_pu,
        [original.across_v(each).max() * 3**0.5 / 400 for each in ("one", "two", "three")],
        rtol=0,
        atol=1e-7,
    )


def test_a_name_that_a_spreadsheet_made_a_number_is_the_same_in_changes_and_results(study):
    net = two_stations()
    net.line["name"] = [501.0, 502.0, 503.0, 504.0, 505.0, 506.0, None]
    result = study.run(feeder=study.feeder(net, changes=[{"line": "502", "parallel": 2}]))
    assert pp.from_json(str(result.folder / "network.json")).line.parallel.tolist() == [1, 2, 1, 1, 1, 1, 1]
    assert "502" in result.branches.name.tolist()
