"""Buses that only one or two phases reach, against OpenDSS; and a network with no lines at all."""

import numpy as np
import opendssdirect
import pandapower as pp
import pytest
from pytest import approx

from tests.grids.cases import PHASE_V
from tests.networks import with_zero_sequence

MODEL = """
set defaultbasefrequency=50
new circuit.village basekv=11
new transformer.t buses=[sourcebus busbar] conns=[delta wye] kvs=[11 0.4] kvas=[250 250] xhl=4 %loadloss=1
new line.main bus1=busbar bus2=pole r1=0.3 x1=0.08 r0=1.2 x0=0.3 c1=0 c0=0 length=0.1 units=km
new line.drop phases=1 bus1=pole.1 bus2=house.1 r1=2 x1=0.1 r0=2 x0=0.1 c1=0 c0=0 length=0.1 units=km
new line.pair phases=2 bus1=pole.2.3 bus2=barn.2.3 r1=2 x1=0.1 r0=2 x0=0.1 c1=0 c0=0 length=0.1 units=km
new line.spare bus1=house bus2=shed r1=2 x1=0.1 r0=2 x0=0.1 c1=0 c0=0 length=0.01 units=km
new load.house phases=1 bus1=house.1 kv=0.23 kw=-15 pf=1 vminpu=0.5 vmaxpu=1.5
"""


def run(study, **keys):
    (study.folder / "village.dss").write_text(MODEL)
    home = {"load": study.series([0] * 24), "pv": study.series([15] * 24) | {"kwp": 15}}
    feeder = {"source": "village.dss", "three_phase": True} | keys.pop("feeder", {})
    return study.run(home, feeder=feeder, **keys)


@pytest.mark.parametrize("solver", ["fast", "pandapower"])
def test_a_bus_without_three_phases_has_no_unbalance_and_only_its_own_voltages(study, solver):
    dss = opendssdirect.NewContext()
    for line in [*MODEL.replace("new line.spare", "! ").strip().splitlines(), "solve tolerance=1e-10"]:
        dss.Text.Command(line)
    theirs_pu = {}
    for bus in ("house", "barn", "pole"):
        dss.Circuit.SetActiveBus(bus)
        theirs_pu[bus] = np.array(dss.Bus.VMagAngle()[::2]) / PHASE_V
    _, positive, negative = dss.Bus.SeqVoltages()

    result = run(study, feeder={"solver": solver})
    buses, step = result.buses.set_index("name"), result.timeseries.iloc[0]
    for bus, vm_pu in (theirs_pu | {"shed": theirs_pu["house"]}).items():
        assert (buses.vm_min_pu[bus], buses.vm_max_pu[bus]) == approx((vm_pu.min(), vm_pu.max()), abs=1e-5)
    assert buses.unbalance_percent[["house", "barn", "shed"]].isna().all()
    assert result.summary["unbalance_percent"] == approx(100 * negative / positive, rel=1e-3)
    assert step.vm_a_pu == approx(theirs_pu["house"][0], abs=1e-5)
    assert step[["vm_b_pu", "vm_c_pu", "unbalance_percent"]].isna().all()
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize(
    "rule", [{"rule": "envelope", "sharing": "max_export"}, {"rule": "madeira_2020", "action": "reduce"}]
)
def test_a_rule_holds_the_one_phase_that_is_there(study, rule):
    result = run(study, curtailment=rule | {"max_vm_pu": 1.04})
    assert result.timeseries.vm_pu[0] == approx(1.04, abs=2e-5)


@pytest.mark.parametrize("three_phase", [False, True])
def test_a_home_at_the_transformer_needs_no_line(study, three_phase):
    net = pp.create_empty_network()
    source, busbar = pp.create_bus(net, 20), pp.create_bus(net, 0.4)
    pp.create_ext_grid(net, source)
    pp.create_transformer_from_parameters(net, source, busbar, 0.1, 20, 0.4, 1, 4, 0, 0)
    pp.create_load(net, busbar, 0.001)
    home = {"phase": "abc", "load": study.series([0] * 24), "pv": study.series([10] * 24) | {"kwp": 10}}
    result = study.run(home, feeder=study.feeder(with_zero_sequence(net), three_phase=three_phase))
    assert result.summary["vm_max_pu"] == approx(1.001, abs=2e-5)  # a tenth of the rating through 1% of resistance
    assert (result.summary["line_loading_percent"], result.summary["audit"]["passed"]) == (None, True)
    assert result.figures
