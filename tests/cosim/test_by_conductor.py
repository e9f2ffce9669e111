"""Whole runs, rules and studies on OpenDSS models that are solved by conductor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim.cli import main
from tests.checks import by_step
from tests.models import POLES, Original, model, opendss_pu

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PV_KW = [0] * 8 + [2, 5, 8, 9, 9, 8, 5, 2] + [0] * 8


def homes(study, **keys):
    return {"load": study.series([1] * 24), "pv": study.series(PV_KW) | {"kwp": 9}} | keys


def feeder(study, kind, more="", **keys):
    (study.folder / "master.txt").write_text(model(kind) + more)
    return {"source": "master.txt", "three_phase": True} | keys


def test_the_neutrals_voltage_and_current_are_opendss(study):
    result = study.run(homes(study), feeder=feeder(study, "four wires") | {"three_phase": False})
    assert "solved by conductor" in " ".join(result.summary["notices"])
    names, step = result.households.load_name, 11
    original = Original(study.folder / "master.txt").solve(
        names, by_step(result, "grid_kw")[step], by_step(result, "grid_kvar")[step]
    )
    volts = [abs(original.phasors("Voltages", f"load.{name}")[-1]) for name in names]
    amperes = {
        name: np.abs(original.phasors("Currents", f"line.{name}")[[3, 7]]).max()
        for name in original.dss.Lines.AllNames()
    }
    assert_allclose(by_step(result, "neutral_v")[step], volts, rtol=1e-6)
    lines = result.branches.query("element == 'line'").set_index("name")
    assert lines.neutral_a.to_dict() == approx(amperes, rel=1e-6)
    assert result.buses.set_index("bus").neutral_v[result.households.bus].tolist() == approx(volts, rel=1e-6)
    assert result.summary["neutral_a"] == result.feeder.neutral_a[step] >= max(amperes.values()) - 1e-6
    assert (result.summary["audit"]["program"], result.summary["audit"]["passed"]) == ("OpenDSS", True)
    assert "Current in a neutral" in (result.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "keys", [{}, {"transformer": "t", "slack_vm_pu": 1.03, "changes": [{"line": "l1", "parallel": 2}]}]
)
def test_the_stored_script_replays_a_step_and_runs_nothing_else(study, keys):
    more = "export voltages\nnew pvsystem.roof bus1=p2 kv=0.4 pmpp=9 kva=9\nnew load.works bus1=sourcebus kv=11 kw=900"
    moved = homes(study, count=2, phase="ab")
    result = study.run(moved, homes(study), feeder=feeder(study, "four wires", more, **keys))
    script, names = result.folder / "network.dss", result.households.opendss_load
    assert "export" not in script.read_text()
    replay = Original(script).solve(names, by_step(result, "grid_kw")[11], by_step(result, "grid_kvar")[11])
    assert_allclose(
        by_step(result, "vm_pu")[11], [replay.across_v(name).max() * 3**0.5 / 400 for name in names], atol=1e-7, rtol=0
    )


def test_on_three_times_230_v_limits_curves_and_phases_are_between_phases(study):
    keys = {"limits": {"nominal_v": 230}, "inverter": {"volt_watt": [["235 V", 1], ["245 V", 0]]}}
    result = study.run(homes(study, phase="b"), feeder=feeder(study, "3 x 230 V, unearthed"), **keys)
    assert (set(result.households.phase), result.households.between_phases.all()) == ({"bc"}, True)
    assert (result.summary["limits"]["rated_v"], result.summary["limits"]["max_vm_pu"]) == approx((230, 1.1))
    volts, output_kw = 230 * by_step(result, "vm_pu")[11], 1 - by_step(result, "grid_kw")[11]
    assert_allclose(output_kw, 9 * np.interp(volts, [235, 245], [1, 0]), rtol=0, atol=1e-6)
    assert output_kw.min() < 6
    assert_allclose(by_step(result, "vm_b_pu"), by_step(result, "vm_pu"), rtol=0, atol=1e-9)
    assert_allclose(result.compliance.vm_max_pu, by_step(result, "vm_pu").max(axis=0), rtol=0, atol=1e-9)


RULES = [
    {"rule": "envelope"},
    {"rule": "envelope", "sharing": "max_export"},
    {"rule": "madeira_2020", "action": "reduce"},
    {"rule": "madeira_2020", "action": "disconnect"},
]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "kind",
    [
        "four wires",
        pytest.param("3 x 230 V, unearthed", marks=pytest.mark.slow),
        pytest.param("split phase", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize(
    ("column", "limit"), [("vm_max_pu", {"max_vm_pu": 1.02}), ("loading_percent", {"max_loading_percent": 15})]
)
def test_every_rule_holds_its_limit(study, kind, rule, column, limit):
    group = homes(study, load=study.series([0.2] * 24))
    result, highest = study.run(group, feeder=feeder(study, kind), curtailment=rule | limit), next(iter(limit.values()))
    assert result.summary["unmet_limit_steps"] == 0
    worst = result.feeder.filter(like=column).max(axis=1)
    assert worst.max() <= highest + 1e-9
    if rule.get("action") != "disconnect":
        assert worst[11] == approx(highest, rel=1e-3)
    assert result.summary["curtailed_kwh"] > 1
    assert_allclose(*opendss_pu(result, study.folder / "master.txt", 11), rtol=0, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"tap_control": {"min_vm_pu": 1.0, "max_vm_pu": 1.01}}])
@pytest.mark.parametrize("kind", ["four wires", "3 x 230 V, unearthed"])
def test_hosting_capacity_is_the_last_uptake_whose_run_keeps_the_limits(study, kind, more):
    keys = {"feeder": feeder(study, kind, **more), "limits": {"max_vm_pu": 1.027, "max_unbalance_percent": 9}}
    keys |= {"other": {"load": study.series([1] * 24)}}
    path = study.write(homes(study), hosting={"placements": 1}, **keys)
    assert main(["hosting-capacity", str(path), "--workers", "1", "--out", str(study.folder / "out")]) == 0
    capacity = cosim.load_study(study.folder / "out").table.pv_homes[0]
    order = pd.read_csv(study.folder / "out/hosting_orders.csv").bus.tolist()
    kept = [
        study.run(homes(study, buses=order[:count]), **keys).summary["vm_max_pu"] <= 1.027
        for count in range(1, capacity + 2)
    ]
    assert kept == [True] * capacity + [False]
    assert capacity < POLES


@pytest.mark.slow
def test_a_model_with_two_sources_runs_in_parts_with_the_same_results(study):
    other = model("untransposed").partition("new transformer")[2].replace("sourcebus", "second")
    for old, new in ((".t ", ".u "), ("=p", "=q"), (" p0", " q0"), ("line.", "line.x"), ("load.", "load.x")):
        other = other.replace(old, new)
    more = f"new vsource.second bus1=second basekv=11 pu=1.04\nnew transformer{other}"
    path = study.write(
        homes(study), feeder=feeder(study, "four wires", more, tap_control={"min_vm_pu": 1, "max_vm_pu": 1.02})
    )
    assert main(["run", str(path), "--workers", "2", "--out", str(study.folder / "parts")]) == 0
    whole, parts = cosim.run(path), cosim.load_results(study.folder / "parts")
    assert "2 independent parts" in " ".join(parts.summary["notices"])
    for table in ("feeder", "timeseries", "households", "branches"):
        pd.testing.assert_frame_equal(
            getattr(parts, table), getattr(whole, table), check_like=True, check_dtype=False, atol=1e-7
        )
    assert (parts.folder / "network.dss").read_text() == (whole.folder / "network.dss").read_text()
    assert parts.summary["audit"]["passed"]
