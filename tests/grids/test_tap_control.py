"""Regulated transformers, against pandapower's controller and OpenDSS's regulator."""

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pandapower.control import ContinuousTapControl, DiscreteTapControl
from pytest import approx

import cosim
from tests.checks import by_step
from tests.models import Original, model, opendss_pu
from tests.networks import one_line, two_stations

BAND = {"min_vm_pu": 0.99, "max_vm_pu": 1.02}
SOURCE_PU = [1.0, 0.99, 0.97, 0.95, 0.96, 0.99, 1.02, 1.05, 1.07, 1.08, 1.06, 1.03] * 2
PV_KW = [0] * 6 + [3, 8, 14, 18, 20, 20, 18, 14, 8, 3] + [0] * 8


def village(tap_side="hv", step_percent=1.5):
    net = pp.create_empty_network()
    source, busbar, end = pp.create_bus(net, 20), pp.create_bus(net, 0.4), pp.create_bus(net, 0.4)
    pp.create_ext_grid(net, source)
    taps = {"tap_side": tap_side, "tap_neutral": 1, "tap_min": -4, "tap_max": 6, "tap_step_percent": step_percent}
    pp.create_transformer_from_parameters(
        net, source, busbar, 0.1, 20, 0.4, 1.5, 4, 0.3, 0.4, 150, tap_pos=2, tap_changer_type="Ratio", **taps
    )
    pp.create_line(net, busbar, end, 0.2, "NAYY 4x50 SE")
    pp.create_loads(net, [busbar, end, end], 0.001)
    return net


def day(study, feeder, *, pv_kw=PV_KW, **keys):
    homes = {"load": study.series([4] * 24), "pv": study.series(pv_kw) | {"kwp": 20}}
    return study.run(homes, feeder={"slack_vm_pu": study.series(SOURCE_PU, "pu")} | feeder, **keys)


def by_pandapower(net, result):
    """Each step's taps and homes' voltages, with the run's meter powers and the network's controllers."""
    taps, vm_pu = [], []
    for source_pu, kw, kvar in zip(SOURCE_PU, by_step(result, "grid_kw"), by_step(result, "grid_kvar"), strict=True):
        net.ext_grid["vm_pu"], net.load["p_mw"], net.load["q_mvar"] = source_pu, kw / 1000, kvar / 1000
        pp.runpp(net, numba=False, run_control=True, tolerance_mva=1e-10)
        taps.append(net.trafo.tap_pos.tolist())
        vm_pu.append(net.res_bus.vm_pu[net.load.bus].tolist())
    return np.array(taps), np.array(vm_pu)


@pytest.mark.parametrize(("side", "step_percent"), [("hv", 1.5), ("lv", 1.5), ("hv", -2.0)])
def test_a_day_has_the_taps_and_voltages_of_discrete_tap_control(study, side, step_percent):
    net = village(side, step_percent)
    result = day(study, study.feeder(net, tap_control=BAND))
    DiscreteTapControl(net, 0, 0.99, 1.02)
    taps, vm_pu = by_pandapower(net, result)
    assert result.feeder.tap_pos.tolist() == taps[:, 0].tolist()
    assert_allclose(by_step(result, "vm_pu"), vm_pu, rtol=0, atol=1e-8)
    operations = np.abs(np.diff([2, *taps[:, 0]])).sum()
    assert result.summary["tap_operations"] == result.branches.tap_operations.sum() == operations > 10
    assert result.summary["audit"]["passed"]


def test_a_files_own_controllers_each_hold_their_band_to_the_last_tap(study):
    net = two_stations()
    DiscreteTapControl(net, 0, 0.99, 1.02)
    DiscreteTapControl(net, 1, 1.0, 1.03)
    result = day(study, study.feeder(net, tap_control="own"))
    taps, vm_pu = by_pandapower(net, result)
    assert result.feeder[["tap_pos_0", "tap_pos_1"]].to_numpy().tolist() == taps.tolist()
    assert_allclose(by_step(result, "vm_pu"), vm_pu, rtol=0, atol=1e-8)
    assert result.summary["tap_limit_steps"] > 0


def test_a_continuous_controller_holds_half_a_step_round_its_aim(study):
    net = village()
    ContinuousTapControl(net, 0, 1.01, tol=0.001)
    busbar_pu = by_step(day(study, study.feeder(net, tap_control="own")), "vm_pu")[:, 0]
    assert np.abs(busbar_pu - 1.01).max() <= 0.0085


@pytest.mark.parametrize(
    "keys", [{"inverter": {"standard": "ieee1547_b"}}, {"curtailment": {"rule": "envelope", "max_vm_pu": 1.03}}]
)
@pytest.mark.parametrize("solver", ["fast", pytest.param("pandapower", marks=pytest.mark.slow)])
def test_the_band_holds_together_with_curves_and_rules(study, keys, solver):
    net = village()
    result = day(study, study.feeder(net, tap_control=BAND, solver=solver), **keys)
    vm_pu = by_step(result, "vm_pu")
    assert 0.99 <= vm_pu[:, 0].min() < vm_pu[:, 0].max() <= 1.02
    assert result.timeseries.curtailed_kw.sum() + np.abs(result.timeseries.get("inverter_kvar", 0)).sum() > 1
    net.ext_grid["vm_pu"], net.trafo["tap_pos"] = SOURCE_PU[10], result.feeder.tap_pos[10]
    net.load["p_mw"], net.load["q_mvar"] = (by_step(result, name)[10] / 1000 for name in ("grid_kw", "grid_kvar"))
    pp.runpp(net, numba=False)
    assert_allclose(vm_pu[10], net.res_bus.vm_pu[net.load.bus], rtol=0, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("group", ["Dyn", "YNyn", "Yzn"])
@pytest.mark.parametrize("side", ["hv", "lv"])
def test_in_three_phases_the_mean_is_held_and_runpp_3ph_agrees(study, group, side):
    net = village(side)
    net.trafo["vector_group"], net.trafo["mag0_percent"] = group, 100.0
    result = day(
        study, study.feeder(net, tap_control=BAND, three_phase=True, zero_sequence={}), pv_kw=np.array(PV_KW) / 2
    )
    busbar_pu = np.mean([by_step(result, f"vm_{phase}_pu")[:, 0] for phase in "abc"], axis=0)
    assert 0.99 <= busbar_pu.min() < busbar_pu.max() <= 1.02
    assert (result.summary["audit"]["passed"], result.feeder.tap_pos.nunique() > 3) == (True, True)


def test_a_band_narrower_than_a_step_ends_at_the_nearest_tap_and_stays_there(study):
    # Idle, the taps give 1 / 1.015 = 0.985, 1.000 and 1 / 0.985 = 1.015 pu.
    feeder = study.feeder(village(), tap_control={"min_vm_pu": 1.003, "max_vm_pu": 1.006})
    result = study.run({"load": study.series([0] * 24)}, feeder=feeder)
    assert result.feeder.tap_pos.tolist() == [1] * 24
    assert (result.summary["tap_operations"], result.summary["tap_hunting_steps"]) == (1, 24)
    assert "narrower than one position" in " ".join(result.summary["warnings"])


def test_a_transformer_without_taps_gets_nine_positions_and_a_band_may_be_in_volts(study):
    net = village()
    net.trafo[["tap_side", "tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_pos"]] = None
    feeder = study.feeder(net, tap_control={"min_vm_pu": "228 V", "max_vm_pu": "236 V"}, slack_vm_pu=1.08)
    result = study.run({"load": study.series([0] * 24)}, feeder=feeder)
    assert (result.feeder.tap_pos[0], result.timeseries.vm_pu[0]) == (3, approx(1.08 / 1.075, abs=1e-4))
    assert "with 9 positions of 2.5%" in " ".join(result.summary["notices"])


@pytest.mark.parametrize(("kind", "back"), [("four wires", 4), ("split phase", 0)])
def test_an_opendss_transformer_is_regulated_by_conductor(study, kind, back):
    (study.folder / "model.dss").write_text(model(kind) + f"new load.busbar phases=1 bus1=p0.1.{back} kv=0.23")
    result = day(study, {"source": "model.dss", "tap_control": BAND}, pv_kw=np.array(PV_KW) / 4)
    busbar = result.buses.set_index("name").loc["p0"]
    assert 0.985 < busbar.vm_min_pu < busbar.vm_max_pu < 1.025  # the mean of its phases is held
    for step in (3, 9):
        source = f"edit vsource.source pu={SOURCE_PU[step] * 11 / result.buses.vn_kv.max()}"
        tap = f"edit transformer.t wdg=1 tap={1 + 0.00625 * result.feeder.tap_pos[step]}"
        assert_allclose(*opendss_pu(result, study.folder / "model.dss", step, source, tap), rtol=0, atol=1e-7)
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize("three_phase", [False, True])
def test_an_opendss_regulator_with_line_drop_compensation_has_no_cause_to_move_from_our_taps(study, three_phase):
    regulator = "new regcontrol.r transformer=t winding=2 vreg=118 band=2 ptratio=2 ctprim=200 r=6 x=2 ptphase=2\n"
    text = model("untransposed").replace("phases=1 kv=0.23", "kv=0.4")
    for phase in "123":
        text = text.replace(f".{phase}.0\n", "\n")
    (study.folder / "model.dss").write_text(text + regulator)
    result = day(
        study, {"source": "model.dss", "tap_control": "own", "three_phase": three_phase}, pv_kw=np.array(PV_KW) / 2
    )
    original, names = Original(study.folder / "model.dss", "set controlmode=static"), result.households.load_name
    for step, (kw, kvar) in enumerate(zip(by_step(result, "grid_kw"), by_step(result, "grid_kvar"), strict=True)):
        tap = 1 + 0.00625 * result.feeder.tap_pos[step]
        original.dss.Text.Command(f"edit vsource.source pu={SOURCE_PU[step]}")
        original.dss.Text.Command(f"edit transformer.t wdg=2 tap={tap}")
        original.solve(names, kw, kvar).dss.Transformers.Wdg(2)
        assert original.dss.Transformers.Tap() == approx(tap, abs=1e-9 if three_phase else 0.007)
    assert result.feeder.tap_pos.nunique() > 5


@pytest.mark.parametrize(
    ("net", "tap_control", "said"),
    [
        (one_line, BAND, "no transformer down to low voltage"),
        (village, "own", "finds no regulated transformer"),
        (village, BAND | {"transformers": ["north"]}, "names trafo 'north', and the network has no such trafo"),
        (village, {"min_vm_pu": 1.02, "max_vm_pu": 0.99}, "leaves no band"),
        (village, {"min_vm_pu": "395 V", "max_vm_pu": "410 V"}, "a busbar is rated 231 V"),
    ],
)
def test_a_regulation_that_cannot_work_is_refused(study, net, tap_control, said):
    with pytest.raises(cosim.InputError, match=said):
        study.run(feeder=study.feeder(net(), tap_control=tap_control))
