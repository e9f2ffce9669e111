"""`cosim hosting-capacity`."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from tests.cosim.report.cases import report
from tests.networks import one_line, with_zero_sequence

pytestmark = pytest.mark.slow


def ten_homes(study, **keys):
    """All at the end of 0.5 Ω, which takes 27.648 kW to 1.08 pu and 35.2 kW to 1.10."""
    net = with_zero_sequence(one_line())
    pp.create_loads(net, [1] * 9, p_mw=0.001)
    return study.feeder(net, **keys)


def hosting(study, *groups, feeder=None, load_kw=0, **keys):
    load, pv = study.series([load_kw] * 24), study.series([0] * 12 + [5] + [0] * 11) | {"kwp": 5}
    homes = [{"load": load, "pv": pv} | group for group in groups or [{"count": 1}]]
    keys["hosting"] = {"placements": 2} | keys.get("hosting", {})
    path = study.write(*homes, feeder=ten_homes(study, **feeder or {}), other={"load": load}, **keys)
    assert main(["hosting-capacity", str(path), "--out", str(study.folder / "out"), "--overwrite"]) == 0
    return pd.read_csv(study.folder / "out/hosting.csv"), json.loads((study.folder / "out/summary.json").read_text())


@pytest.mark.parametrize(
    ("keys", "homes", "limit", "element", "index"),
    [
        ({}, 7, "overvoltage", "bus", 1),
        ({"hosting": {"max_vm_pu": 1.08}}, 5, "overvoltage", "bus", 1),
        ({"hosting": {"max_loading_percent": 20}}, 2, "loading", "line", 0),  # 14.456 kW
        ({"hosting": {"max_rise_pu": 0.05}}, 3, "voltage rise", "bus", 1),  # 16.8 kW
        # 27.648 kW is 92% of six homes' PV, and 79% of seven's.
        ({"curtailment": {"rule": "envelope", "max_vm_pu": 1.08}}, 5, "curtailment", "bus", 1),
        (
            {"curtailment": {"rule": "envelope", "max_vm_pu": 1.08}, "hosting": {"tolerated_curtailment_share": 0.2}},
            *(6, "curtailment", "bus", 1),
        ),
        ({"curtailment": {"rule": "export_cap", "limit_kw": 4}}, 8, "overvoltage", "bus", 1),
    ],
)
def test_the_capacity_and_the_limit_that_binds_by_hand(study, keys, homes, limit, element, index):
    table, summary = hosting(study, **keys)
    columns = ["pv_homes", "kwp", "limit", "element", "index"]
    assert table[columns].to_numpy().tolist() == [[homes, 5 * homes, limit, element, index]] * 2
    assert summary["cases"][0]["uptake"]["p50"] == homes / 10


def test_a_limit_may_be_broken_for_a_share_of_the_time(study, capsys):
    table, _ = hosting(study, hosting={"tolerated_time_share": 1 / 24})
    assert table[["pv_homes", "limit"]].to_numpy().tolist() == [[10, "none"]] * 2
    assert "The study ran out of homes, so that is not the feeder's capacity" in capsys.readouterr().out


def test_batteries_raise_the_capacity_on_the_same_placements(study):
    table, _ = hosting(study, {"count": 1, "battery": {"capacity_kwh": 10, "power_kw": 1.2}})
    assert table.groupby("case").pv_homes.max().to_dict() == {"with batteries": 9, "without batteries": 7}


def test_groups_spread_in_the_ratio_of_their_sizes_and_placed_pv_stays(study):
    large = study.series([0] * 12 + [10] + [0] * 11) | {"kwp": 10}
    table, _ = hosting(study, {"buses": [1]}, {"count": 2}, {"count": 1, "pv": large})
    assert table.loc[0, ["pv_homes", "kwp"]].tolist() == [5, 5 + (5 + 10 + 5 + 5)]  # the next has 10


def test_a_feeder_that_its_loads_overload_has_no_capacity(study):
    table, summary = hosting(study, load_kw=4)
    assert table.loc[0, ["pv_homes", "limit", "holds_at_all"]].tolist() == [0, "undervoltage", False]
    assert "broken before any PV" in summary["warnings"][0]


def test_single_phase_pv_is_stopped_by_unbalance_and_placements_differ_but_repeat(study):
    keys = {"feeder": {"three_phase": True}, "hosting": {"placements": 6, "uptake_step": 0.1, "max_vm_pu": 1.3}}
    table, summary = hosting(study, **keys)
    assert "unbalance" in set(table.limit)
    assert table.pv_homes.nunique() > 1
    assert (summary["cases"][0]["pv_homes"]["p5"], summary["cases"][0]["pv_homes"]["p95"]) == (
        min(table.pv_homes),
        max(table.pv_homes),
    )
    pd.testing.assert_frame_equal(hosting(study, **keys)[0], table)


@pytest.mark.parametrize(("has_feeder", "said"), [(True, "no group with PV"), (False, "feeder is missing")])
def test_a_scenario_without_pv_or_a_feeder_is_refused(study, capsys, has_feeder, said):
    path = study.write({}, **({"feeder": ten_homes(study)} if has_feeder else {}))
    assert main(["hosting-capacity", str(path), "--out", str(study.folder / "out")]) == 2
    assert said in capsys.readouterr().err
    assert not (study.folder / "out").exists()


def test_the_shipped_example_hosts_more_with_batteries(tmp_path):
    assert main(["hosting-capacity", "hosting_capacity", "--out", str(tmp_path), "--set", "hosting.placements=1"]) == 0
    with_batteries, without = pd.read_csv(tmp_path / "hosting.csv").pv_homes
    assert with_batteries > without > 0


def street(study, homes=9):
    """A home every 60 m, in three phases."""
    net = one_line()
    net.line, net.load = net.line.iloc[:0], net.load.iloc[:0]
    pp.create_buses(net, homes - 1, vn_kv=0.4)
    pp.create_lines(net, range(homes), range(1, homes + 1), 0.06, "NAYY 4x50 SE")
    pp.create_loads(net, range(1, homes + 1), p_mw=0.001)
    return study.feeder(with_zero_sequence(net), three_phase=True)


def test_the_capacity_is_what_runs_of_every_uptake_give_though_more_pv_mends_a_breach(study):
    load = study.series(np.random.default_rng(0).uniform(0, 0.5, 24))
    home = {"load": load, "pv": study.series([0] * 12 + [7] + [0] * 11) | {"kwp": 7}}
    keys = {"feeder": street(study), "other": {"load": load}, "limits": {"max_vm_pu": 1.097}}
    path = study.write(home, hosting={"placements": 3, "uptake_step": 1}, **keys)
    assert main(["hosting-capacity", str(path), "--out", str(study.folder / "out")]) == 0
    orders, table = (pd.read_csv(study.folder / f"out/{name}.csv") for name in ("hosting_orders", "hosting"))
    assert study.run(home, **keys).summary["limits_kept"]  # with PV on every home
    assert (table.pv_homes < 9).sum() >= 2
    for placement, capacity in zip(table.placement, table.pv_homes, strict=True):
        buses = orders.bus[orders.placement == placement].tolist()
        kept = [
            study.run(home | {"buses": buses[: n + 1]}, **keys).summary["limits_kept"]
            for n in range(min(capacity + 1, 9))
        ]
        assert kept == ([True] * capacity + [False])[:9]


@pytest.mark.parametrize(("new", "homes"), [({}, 1), ({"phase": "abc"}, 7)])
def test_adopters_keep_their_phase_unless_their_new_group_sets_one(study, new, homes):
    """One phase and the neutral have 1 Ω, and take 5.87 kW to 1.10 pu."""
    groups = {"count": 10, "phase": "a", "pv": None}, {"count": 0} | new
    table, _ = hosting(study, *groups, feeder={"three_phase": True}, limits={"max_unbalance_percent": 9})
    assert table.pv_homes.tolist() == [homes] * 2


def test_the_order_of_the_groups_does_not_move_the_capacity(study):
    groups = [{"count": 1, "pv": study.series([0] * 12 + [kw] + [0] * 11) | {"kwp": kw}} for kw in (4, 12)]
    assert [hosting(study, *order)[0].kwp.tolist() for order in (groups, groups[::-1])] == [[32, 32]] * 2


@pytest.mark.parametrize(("keys", "is_warned"), [({}, True), ({"file_kwp": 5}, False)])
def test_the_kwp_counted_is_the_kwp_simulated(study, keys, is_warned):
    pv = study.series([0] * 12 + [5] + [0] * 11) | {"kwp": 15} | keys
    table, summary = hosting(study, {"count": 1, "pv": pv})
    assert table[["pv_homes", "kwp"]].to_numpy().tolist() == [[2, 30]] * 2
    assert any("is counted as 15 kWp" in text for text in summary["warnings"]) == is_warned
    assert any("peaks at only 5 kW" in text for text in study.run({"pv": pv}).summary["warnings"]) == is_warned


@pytest.mark.parametrize(
    ("placements", "said"), [(2, "too few for a 5th percentile"), (20, "is the 5th percentile of 20")]
)
def test_it_leads_with_the_lower_case_and_maps_where_the_limit_binds(study, capsys, placements, said):
    group = {"count": 1, "battery": {"capacity_kwh": 10, "power_kw": 1.2}}
    _, summary = hosting(study, group, hosting={"placements": placements, "max_vm_pu": 1.03})  # 9.888 kW
    assert (summary["planning_homes"], summary["planning_kwp"]) == (1, 5)
    for text in (" ".join(capsys.readouterr().out.split()), report(study.folder / "out")):
        assert "Plan on PV on 1 of the feeder's 10 homes, or 5.0 kWp." in text
        assert said in text
    marks = cosim.load_study(study.folder / "out").figures["binding_map"].data[-1]
    assert marks.hovertext == (f"<b>overvoltage at bus 1</b><br>{2 * placements} placements",)


@pytest.mark.parametrize(
    ("limits", "place"), [({"max_vm_pu": 1.02}, ["bus", 9]), ({"max_loading_percent": 10}, ["line", 0])]
)
def test_curtailment_is_put_down_to_the_place_that_binds_and_not_to_a_home(study, limits, place):
    """The homes at both ends have PV throughout."""
    pv = study.series([0] * 12 + [7] + [0] * 11) | {"kwp": 7}
    home, feeder = {"load": study.series([0] * 24), "pv": pv}, street(study) | {"three_phase": False}
    keys = {"limits": limits, "curtailment": {"rule": "envelope"}, "hosting": {"placements": 2}}
    path = study.write(home | {"buses": [1, 9]}, home, feeder=feeder, **keys)
    assert main(["hosting-capacity", str(path), "--out", str(study.folder / "out")]) == 0
    table = pd.read_csv(study.folder / "out/hosting.csv")
    assert table[["limit", "element", "index"]].to_numpy().tolist() == [["curtailment", *place]] * 2
