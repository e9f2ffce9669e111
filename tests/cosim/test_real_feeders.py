"""Whole runs on real feeders, against their published solutions and against OpenDSS."""

import shutil

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from grids.sources import Remarks
from grids.sources.built_in import BUILT_IN
from grids.sources.opendss import from_opendss
from tests.checks import assert_replays, by_step
from tests.models import opendss_pu
from tests.networks import Bench
from tests.opendss import WithInverters, compiled

pytestmark = pytest.mark.slow

IEEE = "feeders/ieee_european_lv"
PHASE_V = 416 / np.sqrt(3)
BY_PHASE = ["vm_a_pu", "vm_b_pu", "vm_c_pu"]


@pytest.fixture
def master(real_data):
    return real_data.FOLDER / IEEE / "opendss/Master.dss"


def published_loads_kw(master):
    profiles = master.parent / "Daily_1min_100profiles"
    return np.column_stack([np.loadtxt(profiles / f"load_profile_{number}.txt") for number in range(1, 56)])


def as_file(study, kw, step):
    time = pd.date_range("2024-01-01T00:00Z", periods=len(kw), freq=step, name="time")
    pd.DataFrame(kw, time).add_prefix("home").to_csv(study.folder / "loads.csv")
    return {"file": "loads.csv", "unit": "kW"}


@pytest.mark.parametrize("imported", [False, True])
def test_every_bus_of_the_ieee_feeder_matches_the_three_published_snapshots(master, imported):
    net = from_opendss(master, lambda path: path.read_text(), Remarks()) if imported else BUILT_IN["ieee_european_lv"]()
    bench, loads_kw = Bench(net, "own"), published_loads_kw(master)
    model = bench.reference.circuit.model
    for minute in (1, 566, 1440):
        published = pd.read_excel(master.parent.parent / f"published/snapshot_minute_{minute}.xlsx")
        buses = [0 if str(name).strip() == "SOURCEBUS" else int(name) for name in published.iloc[:, 0]]
        expected_pu = published.iloc[:, [3, 7, 11]].to_numpy() / (published.iloc[:, [1]].to_numpy() * 1000 / np.sqrt(3))
        results = bench.solve(loads_kw[minute - 1], kvar_per_kw=np.tan(np.arccos(0.95))).results
        ours_pu = np.abs(results.batch.phase_voltages()[..., 0])[model.row_of_bus[buses]]
        assert len(buses) == 907
        assert_allclose(ours_pu, expected_pu, rtol=0, atol=2e-5)


@pytest.mark.parametrize("imported", [False, True])
def test_loads_1_32_and_53_of_the_ieee_feeder_match_the_published_day(study, master, imported):
    feeder = {"source": str(master) if imported else "ieee_european_lv", "three_phase": True}
    homes = {"load": as_file(study, published_loads_kw(master), "1min")}
    result = study.run(homes, feeder=feeder, time={"step": "1min"})
    published = pd.read_excel(master.parent.parent / "published/day_loads_1_32_53.xlsx", sheet_name=None)
    for number in (1, 32, 53):
        expected_pu = published[f"Load #{number}"].iloc[:, 2] / PHASE_V
        assert_allclose(by_step(result, "vm_pu")[:, number - 1], expected_pu, rtol=0, atol=2e-5)
    assert result.households.loc[[0, 31, 52], ["bus", "phase"]].to_numpy().tolist() == [
        [34, "a"],
        [614, "c"],
        [899, "b"],
    ]
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize("name", "ADFGJ")
def test_the_csiro_networks_match_opendss_under_unbalanced_load(study, real_data, name):
    master = real_data.FOLDER / f"feeders/csiro/{name}/Master.dss"
    dss, chance = compiled(master), np.random.default_rng(0)
    count = dss.Loads.Count()
    load = as_file(study, chance.uniform(0, 4, (24, count)), "1h")
    exporting = {"share": 0.5, "phase": "a", "load": load, "pv": study.series([4] * 24) | {"kwp": 4}}
    groups = [exporting, {"share": 0.3, "phase": "b", "load": load}, {"load": load}]
    result = study.run(*groups, feeder={"source": str(master), "three_phase": True})

    buses = result.buses.set_index("bus").name[result.households.bus].tolist()
    meters = result.timeseries.iloc[:count]
    dss.Text.Command("batchedit load..* enabled=no")
    for bus, phase, meter in zip(buses, result.households.phase, meters.itertuples(), strict=True):
        where = f"phases=3 bus1={bus} kv=0.433" if phase == "abc" else f"phases=1 bus1={bus}.{ord(phase) - 96} kv=0.25"
        powers = f"kw={meter.grid_kw} kvar={meter.grid_kvar}"
        dss.Text.Command(f"new load.{meter.household} {where} {powers} vminpu=0.5 vmaxpu=1.5")
    dss.Text.Command("solve tolerance=1e-10 maxiterations=200")
    assert dss.Solution.Converged()
    for bus, ours_pu in zip(buses, meters[BY_PHASE].to_numpy(), strict=True):
        dss.Circuit.SetActiveBus(bus)
        theirs_pu = np.array(dss.Bus.VMagAngle()[::2])[np.argsort(dss.Bus.Nodes())] / (433 / np.sqrt(3))
        assert_allclose(ours_pu, theirs_pu, rtol=0, atol=2e-6)
    assert np.ptp(meters[BY_PHASE].to_numpy(), axis=1).max() > 0.005
    assert result.feeder.losses_kw[0] == approx(dss.Circuit.Losses()[0] / 1000, rel=5e-3)  # ours has the source's too
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize("kva", [5, 8])
def test_a_days_curtailment_under_volt_var_and_volt_watt_matches_invcontrol(study, master, kva):
    loads_kw = published_loads_kw(master).reshape(96, 15, 55).mean(axis=1)
    pv_kw = kva * np.sin(np.pi * np.clip((np.arange(96) - 20) / 60, 0, 1)).round(9)
    homes = {"load": as_file(study, loads_kw, "15min"), "pv": study.series(pv_kw, step="15min") | {"kwp": kva}}
    feeder = {"source": "ieee_european_lv", "three_phase": True}
    result = study.run(homes, feeder=feeder, inverter={"standard": "ieee1547_b"}, time={"step": "15min"})

    opendss, curtailed_kwh = WithInverters(master, kva, loads_kw, np.tile(pv_kw[:, None], 55), tight=True), 0
    for available_kw in pv_kw:
        opendss.step()
        curtailed_kwh += (available_kw - opendss.outputs_kw()) / 4
    assert curtailed_kwh.sum() > 100
    assert result.summary["curtailed_voltage_kwh"] == approx(curtailed_kwh.sum(), rel=1e-3)
    assert_allclose(result.households.curtailed_kwh, curtailed_kwh, rtol=0, atol=0.02)


@pytest.mark.parametrize("version", ["1.6.1", "2.10.1"])
def test_a_network_of_five_voltage_levels_from_an_old_pandapower_runs_whole_and_by_area(study, real_data, version):
    feeder = {"source": str(real_data.FOLDER / f"feeders/old_pandapower/example_{version}.json")}
    whole, area = study.run(feeder=feeder), study.run(feeder=feeder | {"transformer": "MV-LV-Trafo"})
    assert (len(whole.buses), whole.summary["homes"], area.summary["homes"]) == (57, 12, 12)
    assert (whole.summary["feeder_solver"], area.summary["feeder_solver"]) == ("pandapower", "fast")
    assert whole.summary["failed_steps"] == 0
    assert_replays(whole, [18])
    loadings = whole.branches.groupby(whole.branches.element != "line").loading_percent.max()
    assert loadings.tolist() == approx([whole.summary[f"{kind}_loading_percent"] for kind in ("line", "trafo")])


@pytest.mark.parametrize(
    ("master", "homes"),
    [
        ("csiro/O/Master.dss", 83),
        ("csiro/T/Master.dss", 2),
        ("melbourne_street/LVcircuit-master.txt", 31),
        ("melbourne_envelopes/Master.txt", 114),
        ("melbourne_mv_lv/Network_3_Urban_HPK11.dss", 5275),
        ("smart_ds/Master.dss", 29),
    ],
)
def test_a_published_model_opens_unedited_and_has_opendss_voltages(study, real_data, master, homes):
    source = original = real_data.FOLDER / "feeders" / master
    if "smart_ds" in master:  # OpenDSS needs the files of its load shapes, which are left out
        original = shutil.copytree(source.parent, study.folder / "model", copy_function=shutil.copyfile) / source.name
        for shapes in original.parent.glob("*Shapes.dss"):
            shapes.write_text("\n".join(line.partition(" npts")[0] for line in shapes.read_text().splitlines()))
    groups = [{"share": 0.4, "pv": study.series([5] * 24) | {"kwp": 5}}, {"load": study.series([1.5] * 24)}]
    result = study.run(*groups, feeder={"source": str(source), "three_phase": True})
    ours_pu, theirs_pu = opendss_pu(result, original, 12)
    assert len(ours_pu) == homes
    assert_allclose(ours_pu, theirs_pu, rtol=0, atol=1e-6)
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_pylovos_grid_with_a_line_of_no_length_has_pandapowers_voltages(study, real_data, suffix):
    folder = real_data.FOLDER / "feeders/pylovo"
    result = study.run({"load": study.series([2] * 24)}, feeder={"source": str(folder / f"grid1_landnetz.{suffix}")})
    net = pp.from_json(str(folder / "grid1_landnetz.json"))
    net.line["length_km"] = net.line.length_km.clip(lower=1e-6)
    meters = result.timeseries.iloc[:100]
    net.load = net.load.assign(
        p_mw=meters.grid_kw.to_numpy() / 1000, q_mvar=meters.grid_kvar.to_numpy() / 1000, scaling=1.0
    )
    pp.runpp(net, numba=False)
    assert_allclose(meters.vm_pu, net.res_bus.vm_pu[net.load.bus], rtol=0, atol=1e-6)
