"""Whole runs, rules and studies on OpenDSS models that are solved by conductor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim.cli import main
from tests.checks import by_step
from tests.models import HEAD, POLES, Original, model, opendss_pu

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


OVERHEAD = (
    HEAD
    + """new wiredata.thick gmrac=3.5 gmrunits=mm diam=9 radunits=mm rac=0.6 runits=km normamps=180
new wiredata.thin gmrac=2.5 gmrunits=mm diam=6 radunits=mm rac=1.2 runits=km normamps=60
new linegeometry.g nconds=4 nphases=4 reduce=no cond=1 wire=thick x=0 h=8 units=m
~ cond=2 wire=thick x=.4 h=8 cond=3 wire=thick x=.8 h=8 cond=4 wire=thin x=1.2 h=8
new linecode.big nphases=4 units=km normamps=300 rmatrix=[.25|.05 .25|.05 .05 .25|.05 .05 .05 .25]
~ xmatrix=[.75|.68 .75|.66 .68 .75|.68 .66 .68 .75]
new transformer.t buses=[sourcebus lv] conns=[delta wye] kvs=[11 .4] kvas=[100 100]
new line.l bus1=lv.1.2.3.0 bus2=b.1.2.3.4 geometry=g length=.2 units=km
new load.a bus1=b.1.4 phases=1 kv=.23
set voltagebases=[11 .4]
calcv
"""
)


def run_on(study, text, group=None, **keys):
    (study.folder / "master.dss").write_text(text)
    return study.run(group or homes(study), feeder={"source": "master.dss", "three_phase": True} | keys)


@pytest.mark.parametrize(
    ("more", "change", "rated_a"),
    [
        ("", None, 60),
        ("", {"parallel": 2}, 120),
        ("", {"std_type": "big"}, 300),
        ("edit line.l linecode=big length=.2 units=km", None, 300),
    ],
)
def test_a_line_of_four_wires_is_rated_by_its_thin_neutral_and_can_be_changed(study, more, change, rated_a):
    result = run_on(study, OVERHEAD + more, changes=[{"line": "l"} | change] if change else [])
    assert result.summary["audit"]["passed"]
    amperes = 8000 / (result.summary["vm_max_pu"] * 400 / 3**0.5)  # it exports 8 kW
    assert result.summary["line_loading_percent"] == approx(100 * amperes / rated_a, rel=0.01)


LIGHTING = "new transformer.l phases=1 windings=3 buses=[sourcebus.1 x.1.0 x.0.2] kvs=[6.351 .12 .12] kvas=[25 25 25]\n"
POWER = "new transformer.p phases=1 buses=[sourcebus.2 x.2.3] kvs=[6.351 .24] kvas=[15 15]\n"


@pytest.mark.parametrize("bank", [LIGHTING + POWER, POWER + LIGHTING], ids=["legs first", "legs last"])
def test_a_home_in_delta_on_a_high_leg_is_rated_240_v(study, bank):
    loads = "new load.leg bus1=x.1 phases=1 kv=.12\nnew load.delta bus1=x phases=3 conn=delta kv=.24"
    result = run_on(study, HEAD + bank + loads)
    original = Original(study.folder / "master.dss").solve(
        result.households.load_name, by_step(result, "grid_kw")[11], by_step(result, "grid_kvar")[11]
    )
    expected = [original.across_v("leg").max() / 120, original.across_v("delta").max() / 240]
    assert by_step(result, "vm_pu")[11].tolist() == approx(expected, abs=1e-6)


def test_half_a_centre_tapped_winding_has_half_the_rating_and_a_new_home_takes_both_legs(study):
    on_one_leg = run_on(study, HEAD + LIGHTING + "new load.leg bus1=x.1 phases=1 kv=.12")
    assert on_one_leg.summary["trafo_loading_percent"] == approx(100 * 8 / 12.5, rel=0.03)
    on_both = run_on(study, HEAD + LIGHTING, homes(study, buses=["x"]))
    assert on_both.households.phase.tolist() == ["ab"]
    assert on_both.summary["trafo_loading_percent"] == approx(100 * 8 / 25, rel=0.03)


@pytest.mark.parametrize(
    ("element", "drawn_kw"),
    [
        ("pvsystem.p pmpp=200 kva=200 irrad=0.6", -120),
        ("pvsystem.p pmpp=200 kva=200 irradiance=0.1", 0),  # below its cut-in
        ("storage.s kwrated=100 kva=100 kwhrated=400 %stored=50 state=charging %charge=50", 50),
    ],
)
def test_a_plant_that_is_kept_runs_as_the_model_sets_it(study, element, drawn_kw):
    step = run_on(study, f"{OVERHEAD}new {element} bus1=sourcebus kv=11").feeder.iloc[0]
    assert step.supply_kw - step.losses_kw - step.grid_kw == approx(drawn_kw, abs=1e-6)


@pytest.mark.parametrize(
    "control",
    [
        *(f"swtcontrol.s switchedobj=line.tie {keys}" for keys in ("state=open", "normal=open", "action=open")),
        "swtcontrol.s switchedobj=line.tie normal=open action=close",
        "swtcontrol.s switchedobj=line.tie action=open lock=yes",
        "fuse.f monitoredobj=line.tie ratedcurrent=999 state=[closed open closed]",
    ],
)
def test_a_tie_is_open_where_opendss_has_its_control_open_it(study, control):
    result = run_on(
        study, f"{model('untransposed')}new line.tie bus1=p0 bus2=p5 length=.02 units=km\nnew {control}\nsolve"
    )
    assert_allclose(*opendss_pu(result, study.folder / "master.dss", 11), rtol=0, atol=1e-6)


def test_a_regulators_lock_holds_and_its_voltage_limit_is_named(study):
    regulator = OVERHEAD + "new regcontrol.r transformer=t winding=2 vreg=115 band=2 ptratio=2 "
    with pytest.raises(cosim.InputError, match="locked by maxtapchange=0"):
        run_on(study, regulator + "maxtapchange=0", tap_control="own")
    assert "vlimit" in " ".join(run_on(study, regulator + "vlimit=120", tap_control="own").summary["warnings"])
