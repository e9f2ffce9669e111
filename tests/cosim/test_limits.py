"""One set of limits behind rules, verdicts and studies. Through 0.5 Ω, a home at U volts exports 6 U (U - U0) watts."""

import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim
from cosim.cli import main
from tests.conftest import Study
from tests.cosim.report.cases import FLAT, KW_AT, exporter, line_feeder, opening, report
from tests.networks import one_line, two_stations


def rated_433(study, **keys):
    """1 pu is 250 V. 4.554 kW lift it to 253 V, and 7.65 kW to 255 V."""
    net = one_line()
    net.bus.vn_kv, net.line.max_i_ka = 0.25 * np.sqrt(3), 1.0
    return study.feeder(net, **keys)


def test_a_network_rated_433_v_is_warned_of_until_the_supply_is_named(study):
    keys = {"feeder": rated_433(study), "tariffs": FLAT}
    summary = study.run(exporter(study, {11: 7.65}), **keys).summary
    assert summary["limits_kept"]
    assert (
        "rated 433 V, so 1 pu is 250 V and the voltage limit is 275 V. The usual limit is 253 V"
        in summary["warnings"][0]
    )
    assert study.run(exporter(study, {11: 7.65}), limits={"nominal_v": 250}, **keys).summary["warnings"] == []


@pytest.mark.parametrize(
    ("limits", "feeder"), [({"nominal_v": 230}, {}), ({"max_vm_pu": "253 V"}, {}), ({}, {"en50160_nominal_v": 230})]
)
@pytest.mark.slow
def test_the_verdict_the_rule_and_every_study_hold_253_v(study, limits, feeder):
    keys = {"feeder": rated_433(study, **feeder), "limits": limits, "tariffs": FLAT, "hosting": {"placements": 1}}
    variants = {"free": {}, "held": {"curtailment.rule": "envelope"}}
    path, out = str(study.write(exporter(study, {11: 7.65}), variants=variants, **keys)), study.folder / "out"
    for command in (["compare"], ["sweep", "--vary", "curtailment.rule=none,envelope"]):
        assert main([command[0], path, *command[1:], "--out", str(out / command[0]), "--workers", "1"]) == 0
        table = cosim.load_study(out / command[0]).table
        assert table[["limits_kept", "overvoltage_steps"]].to_numpy().tolist() == [[0, 1], [1, 0]]
        assert table.export_kwh.tolist() == approx([7.65, 4.554], abs=0.005)
        assert "Voltage was above 253.0 V (1.012 pu) in " in report(out / command[0])
    assert "The feeder broke its limits on voltage." in report(out / "compare/variants/1-free")
    assert main(["hosting-capacity", path, "--out", str(out / "hosting")]) == 0
    assert pd.read_csv(out / "hosting/hosting.csv").loc[0, ["pv_homes", "limit"]].tolist() == [0, "overvoltage"]


@settings(max_examples=6)
@given(st.sampled_from([220, 230, 240]), st.integers(1055, 1100), st.sampled_from(["none", "envelope", "madeira_2020"]))
def test_per_unit_and_volts_give_the_same_run(tmp_path_factory, nominal_v, per_mille, rule):
    study = Study(tmp_path_factory.mktemp("volts"))
    home = exporter(study, dict(enumerate(np.linspace(0, 60, 24))))
    keys = {"feeder": line_feeder(study), "curtailment": {"rule": rule}, "tariffs": FLAT}
    in_pu, in_volts = (
        study.run(home, limits={"nominal_v": nominal_v, "max_vm_pu": limit}, **keys).summary
        for limit in (per_mille / 1000, f"{nominal_v * per_mille / 1000:.3f} V")
    )
    assert in_pu["curtailed_kwh"] > 0 or in_pu["overvoltage_steps"] > 0
    for name in ("curtailed_kwh", "vm_max_pu", "overvoltage_steps", "limits_kept", "bill"):
        assert in_volts[name] == approx(in_pu[name], abs=1e-9)


def test_a_limit_in_volts_holds_at_buses_of_different_ratings(study):
    """The east's 1.0 pu is 250 V, and the west's 231 V."""
    net = two_stations()
    net.ext_grid.vm_pu, net.trafo.tap_pos = 1.02, 0
    net.bus.loc[[20, 21, 22], "vn_kv"] = net.trafo.loc[1, "vn_lv_kv"] = 0.433
    net.switch, net.line = net.switch.drop(0), net.line.drop(4)
    result = study.run({"load": study.series([0] * 24)}, feeder=study.feeder(net), limits={"nominal_v": 230})
    assert result.summary["vm_max_pu"] < 1.03 < result.summary["limits"]["max_vm_pu"]
    assert result.summary["overvoltage_steps"] == 24
    said = opening(result)
    assert re.search(r"for 24 h, and reached 255.\d V \(1.02\d\d pu\) at bus 2\d, whose limit is 253.0 V", said)
    assert "buses are rated 400 and 433 V" in said


def test_a_released_key_overrides_for_its_own_use_and_a_looser_one_is_warned_of(study):
    rule = {"rule": "envelope", "max_vm_pu": 1.12}
    summary = study.run(exporter(study, {11: 60}), feeder=line_feeder(study), curtailment=rule, tariffs=FLAT).summary
    assert (summary["export_kwh"], summary["limits_kept"]) == (approx(KW_AT[1.12], abs=0.005), False)
    assert "curtailment.max_vm_pu allows 258.7 V, but `limits`" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("limits", "said"),
    [({"nominal_v": 400}, "rated 231 V from phase to neutral"), ({"max_vm_pu": "220 V", "min_vm_pu": 1.0}, "no band")],
)
def test_limits_that_cannot_be_meant_are_refused(study, limits, said):
    with pytest.raises(cosim.InputError, match=said):
        study.run(feeder=line_feeder(study), limits=limits)


@pytest.mark.parametrize(
    ("vm_pu", "complies"), [(1.155, False), (1.101, False), (1.099, True), (0.86, True), (0.84, False)]
)
def test_en_50160_allows_no_mean_above_10_or_below_15_percent(study, vm_pu, complies):
    """An hour a day is 4.2% of the week."""
    export_kw = 320 * vm_pu * (vm_pu - 1) * (np.arange(1008) % 144 < 6)
    home = {
        name: study.series(np.maximum(sign * export_kw, 0), step="10min") for name, sign in (("pv", 1), ("load", -1))
    }
    home["load"]["power_factor"] = 1
    result = study.run(home, feeder=line_feeder(study), time={"days": 7, "step": "10min"})
    assert result.compliance[["complies", "indicative"]].to_numpy().tolist() == [[complies, False]]
    assert (result.summary["en50160_failed_homes"], result.summary["en50160_indicative"]) == (not complies, False)


def test_a_study_marks_en_50160_as_indicative(study, capsys):
    path = study.write(exporter(study, {11: 1}), feeder=line_feeder(study), variants={"a": {}})
    assert main(["compare", str(path), "--out", str(study.folder / "out")]) == 0
    assert "EN 50160 (indicative)" in capsys.readouterr().out
    assert "Every variant kept EN 50160 (indicative) and the limits of 207.8 to 254.0 V" in report(study.folder / "out")


@settings(max_examples=4)
@given(st.permutations([0, 1, 2]))
def test_the_order_of_groups_on_their_own_buses_does_not_matter(tmp_path_factory, order):
    study = Study(tmp_path_factory.mktemp("order"))
    groups = [
        {"name": "a", "buses": [12, 22], "pv": {"kwp": 40}, "battery": "B3", "controller": "mpc"},
        {"name": "b", "buses": [13], "pv": {"kwp": 60}, "battery": "A2"},
        {"name": "c", "buses": [21], "load": {"annual_kwh": 9000}},
    ]
    keys = {"feeder": study.feeder(two_stations()), "site": {"latitude": 0, "longitude": 0}, "tariffs": FLAT}
    keys |= {"curtailment": {"rule": "envelope"}, "limits": {"max_vm_pu": 1.06}}
    first, second = (study.run(*(groups[nth] for nth in each), **keys) for each in ([2, 1, 0], order))
    assert first.summary["curtailed_kwh"] > 0
    pd.testing.assert_frame_equal(first.households, second.households, atol=1e-9)


@pytest.mark.parametrize("three_phase", [False, True])
@pytest.mark.parametrize("kind", ["line", "coupler", "coupler with impedance"])
def test_an_overloaded_switch_is_warned_of(study, kind, three_phase):
    """16.8 kW at 1.05 pu are 23.1 A."""
    net = one_line()
    net.load.bus = pp.create_bus(net, 0.4)
    pp.create_switch(
        net, 1, 2, "b", z_ohm=1e-3 if "impedance" in kind else 0, in_ka=np.nan if kind == "line" else 0.016
    )
    pp.create_switch(net, 0, 0, "l", in_ka=0.016 if kind == "line" else 0.025)
    home = exporter(study, {10: 1, 11: KW_AT[1.05]}) | {"phase": "abc"}
    feeder = study.feeder(net, three_phase=three_phase, zero_sequence={})
    (warning,) = study.run(home, feeder=feeder, tariffs=FLAT).summary["warnings"]
    assert warning.endswith(
        f": switch {int(kind == 'line')} carries up to 23 A against its 16 A, and too much for 1 h."
    )


def test_a_limit_in_volts_names_the_supply_for_en_50160_or_is_warned_of(study):
    keys = {"feeder": rated_433(study), "tariffs": FLAT}
    usual, odd = (
        study.run(exporter(study, {11: 7.65}), limits={"max_vm_pu": v}, **keys).summary for v in ("253 V", "252 V")
    )
    assert (usual["en50160_failed_homes"], usual["warnings"]) == (1, [])
    assert "1 pu is 250 V and EN 50160 is judged around that" in odd["warnings"][0]


@pytest.mark.parametrize(("above", "warnings"), [(1.1, 1), ("253 V", 0)])
def test_inverter_settings_in_per_unit_of_another_voltage_than_the_supplys_are_warned_of(study, above, warnings):
    keys = {"feeder": rated_433(study), "tariffs": FLAT, "limits": {"nominal_v": 230}}
    summary = study.run(exporter(study, {11: 1}), inverter={"trip": {"above": above}}, **keys).summary
    assert ["give them in volts" in text for text in summary["warnings"]] == [True] * warnings


def test_a_comparison_says_when_variants_are_judged_by_other_limits(study):
    variants = {"today": {}, "derated": {"limits": {"max_loading_percent": 80}}}
    path = study.write(feeder=line_feeder(study), limits={"max_vm_pu": 1.06}, variants=variants)
    assert main(["compare", str(path), "--out", str(study.folder / "out")]) == 0
    assert "derated is judged by other limits than today: 207.8 to 254.0 V" in report(study.folder / "out")
