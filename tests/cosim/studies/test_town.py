"""`cosim run --workers`: a network in parts."""

import pandapower as pp
import pandas as pd
import pytest
from pandapower.networks import create_kerber_landnetz_freileitung_1 as village
from pandapower.toolbox import merge_nets
from pandas.testing import assert_frame_equal
from pytest import approx

import cosim
from cosim.cli import main

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("keys", [{"curtailment": {"rule": "envelope"}}, {"inverter": {"standard": "vde4105"}}])
def test_a_town_in_parts_gives_the_results_of_one_run(study, keys):
    net = village()
    for _ in range(2):
        net = merge_nets(net, village(), validate=False, net2_reindex_log_level=None)
    ends = net.load.bus.iloc[[12, 25]].tolist()
    pp.create_switch(net, ends[1], pp.create_line(net, *ends, 0.2, "NAYY 4x50 SE"), "l", closed=False)
    pp.to_json(net, study.folder / "town.json")
    hours = pd.date_range("2024-01-01", periods=24, freq="h")
    pd.DataFrame({f"{kw} kW": kw / 10 for kw in range(1, 6)}, hours).to_csv(study.folder / "loads.csv")
    home = {"share": 0.4, "pv": study.series([0] * 8 + [25] * 8 + [0] * 8)}
    storage = home | {"battery": "A2", "controller": "precharge", "load": {"habits": 1}}
    feeder = {"source": "town.json", "slack_vm_pu": 1.05}
    path = study.write(home | {"load": {"file": "loads.csv"}}, storage, feeder=feeder, **keys)
    assert main(["run", str(path), "--workers", "2", "--out", str(study.folder / "out")]) == 0
    parts, whole = cosim.load_results(study.folder / "out"), cosim.run(path)
    assert "The network was run in 3 independent parts." in parts.summary["notices"]
    for name in ("households", "feeder", "timeseries", "compliance", "buses", "branches"):
        assert_frame_equal(getattr(parts, name), getattr(whole, name), atol=1e-3, rtol=1e-4, check_like=True)
    figures = {key: value for key, value in whole.summary.items() if isinstance(value, int | float)}
    assert {key: parts.summary[key] for key in figures} == approx(figures, rel=1e-4, abs=1e-3)
    assert parts.summary["audit"]["passed"]
