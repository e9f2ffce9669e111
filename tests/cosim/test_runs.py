"""Whole runs on a feeder: the invariants, the feedback, and failed steps."""

import asyncio

import mosaik
import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from grids.flow.flow_results import BatchResults, Reading
from tests.checks import assert_batteries_close, assert_meters_balance, assert_on_curve, assert_replays, by_step
from tests.networks import WEAK, one_line, two_stations

CURVE, STEEP = [[1.06, 1.0], [1.10, 0.0]], [[1.070, 1.0], [1.071, 0.0]]
SUMMER = {
    "time": {"start": "2024-06-20", "step": "30min"},
    "site": {"latitude": 48, "longitude": 8, "clear_sky_index": 1},
}


def mixed_homes():
    equipment = {"share": 0.2, "pv": {"kwp": 12}, "tariff": "madeira_2tou"}
    battery = {"capacity_kwh": 8, "power_kw": 4, "standby_w": 15}
    return [
        *({**equipment, "battery": battery, "controller": name} for name in ("greedy", "precharge", "mpc")),
        equipment,
    ]


@pytest.mark.parametrize(
    ("curtailment", "limit_kw"),
    [
        ({"rule": "none"}, np.inf),
        ({"rule": "zero_export"}, 0),
        ({"rule": "export_cap", "limit_kw": 2.5}, 2.5),
        ({"rule": "export_cap", "share_of_kwp": 0.5}, 6),
    ],
)
def test_energy_closes_and_voltages_replay_under_every_rule(study, curtailment, limit_kw):
    result = study.run(*mixed_homes(), feeder=WEAK, curtailment=curtailment, inverter={"volt_watt": CURVE}, **SUMMER)
    assert_meters_balance(result)
    assert_batteries_close(result, standby_kw=0.015)
    assert_replays(result, range(0, 48, 5))
    assert limit_kw == np.inf or -result.timeseries.grid_kw.min() == approx(limit_kw, abs=1e-12)
    feeder, summary = result.feeder, result.summary
    assert_allclose(feeder.supply_kw, by_step(result, "grid_kw").sum(axis=1) + feeder.losses_kw, atol=1e-6)
    assert summary["curtailed_kwh"] == approx(result.timeseries.curtailed_kw.sum() / 2)
    assert summary["curtailed_kwh"] == approx(summary["curtailed_rule_kwh"] + summary["curtailed_voltage_kwh"])
    assert summary["audit"]["passed"]


@pytest.mark.parametrize("points", [CURVE, STEEP])
@pytest.mark.slow
def test_recorded_output_and_voltage_lie_on_the_curve_with_either_solver(study, points):
    fast, reference = (
        study.run(*mixed_homes(), feeder=WEAK | {"solver": solver}, inverter={"volt_watt": points}, **SUMMER)
        for solver in ("fast", "pandapower")
    )
    assert_on_curve(fast, points)
    assert_on_curve(reference, points, atol_kw=2e-5)
    assert_replays(fast, [20, 24])
    assert_allclose(fast.timeseries.vm_pu, reference.timeseries.vm_pu, rtol=0, atol=1e-7)
    assert_allclose(fast.timeseries.curtailed_kw, reference.timeseries.curtailed_kw, atol=1e-3)
    assert (fast.summary["feeder_solver"], reference.summary["feeder_solver"]) == ("fast", "pandapower")


def test_no_pv_is_curtailed_while_a_battery_could_take_it(study):
    result = study.run(*mixed_homes()[:2], feeder=WEAK | {"slack_vm_pu": 1.06}, inverter={"volt_watt": STEEP}, **SUMMER)
    curtailing = result.timeseries[result.timeseries.curtailed_kw > 1e-9]
    assert len(curtailing)
    assert (np.isclose(curtailing.soc, 0.9) | np.isclose(curtailing.battery_kw, 4)).all()


def test_a_failed_step_is_flagged_and_counted_and_the_others_are_kept(study):
    load = study.series([28.8] * 5 + [500] + [28.8] * 18) | {"power_factor": 1}
    with pytest.warns(UserWarning, match="1 steps could not be solved"):
        result = study.run({"load": load}, feeder=study.feeder(one_line()))
    assert result.summary["failed_steps"] == 1
    assert result.feeder.converged.tolist() == [step != 5 for step in range(24)]
    assert result.timeseries.vm_pu.tolist() == approx([np.nan if step == 5 else 0.9 for step in range(24)], nan_ok=True)
    assert result.feeder.loc[5, ["vm_min_pu", "vm_max_pu", "losses_kw"]].isna().all()
    assert result.summary["import_kwh"] == approx(23 * 28.8 + 500)


def test_a_run_in_which_every_step_fails_still_has_results(study):
    result = study.run({"load": study.series([500] * 24)}, feeder=study.feeder(one_line()))
    assert (result.summary["failed_steps"], result.summary["vm_max_pu"]) == (24, None)
    assert "could not be solved in 24 of 24 steps" in (result.folder / "report.html").read_text(encoding="utf-8")
    assert result.summary["audit"] is None


def test_the_audit_covers_the_worst_steps(study):
    result = study.run(*mixed_homes(), feeder=WEAK, **SUMMER)
    feeder = result.feeder
    worst = {
        feeder.vm_min_pu.idxmin(),
        *feeder[["vm_max_pu", "line_loading_percent", "trafo_loading_percent"]].idxmax(),
    }
    assert worst <= set(result.summary["audit"]["steps"])


@pytest.mark.parametrize("field", ["vm_max_pu", "losses_kw"])
def test_the_audit_is_loud_when_the_fast_flow_is_wrong(study, monkeypatch, field):
    honest = BatchResults.readings

    def wrong(self, injected_pu):
        readings = honest(self, injected_pu)
        readings[:, Reading._fields.index(field)] *= 1.001
        return readings

    monkeypatch.setattr(BatchResults, "readings", wrong)
    with pytest.warns(UserWarning, match="DO NOT TRUST"):
        assert not study.run(feeder=WEAK).summary["audit"]["passed"]


def test_a_network_with_a_generator_is_solved_by_pandapower_with_a_notice(study):
    net = two_stations()
    pp.create_gen(net, 1, 0.1, vm_pu=1.02)
    points = [[1.05, 1.0], [1.06, 0.0]]
    with pytest.warns(UserWarning, match="has gen, so pandapower solves"):
        result = study.run({"pv": {"kwp": 12}}, feeder=study.feeder(net), inverter={"volt_watt": points}, **SUMMER)
    assert_on_curve(result, points, atol_kw=1e-5)
    assert_replays(result, [24])


def test_every_step_goes_through_a_mosaik_world(study, monkeypatch):
    worlds, run = [], mosaik.World.run
    monkeypatch.setattr(
        mosaik.World, "run", lambda self, until, **options: (worlds.append(until), run(self, until, **options))
    )
    assert len(study.run().feeder) == 24
    assert worlds == [25]


def test_it_runs_inside_an_event_loop_as_in_a_notebook(study):
    async def cell():
        return study.run()

    assert asyncio.run(cell()).summary["steps"] == 24


def test_the_seed_decides_the_numbers():
    first, again, other = (
        cosim.run(cosim.load_scenario("starter", {"time.days": 1, "seed": seed})) for seed in (1, 1, 2)
    )
    assert first.timeseries.equals(again.timeseries)
    assert first.summary == again.summary
    assert first.households.group.tolist() != other.households.group.tolist()
    assert first.summary["load_kwh"] != other.summary["load_kwh"]


@pytest.mark.parametrize("name", ["madeira", "starter", "voltage_rise"])
@pytest.mark.slow
def test_shipped_examples_run_whole_without_a_warning(name):
    result = cosim.run(name)
    summary = result.summary
    assert summary["warnings"] == []
    assert_meters_balance(result)
    assert_batteries_close(result)
    if name == "madeira":
        assert set(result.households.controller) == {"greedy", "precharge", "mpc", ""}
        assert summary["export_kwh"] == approx(0, abs=1e-9)
        assert (summary["days"], summary["curtailed_rule_kwh"] > 0) == (366, True)
        assert (result.folder / "report.html").stat().st_size < 7e6  # 100 homes may take 10 MB
    if name == "voltage_rise":
        assert_on_curve(result, CURVE)
        near, far = result.households.sort_values("distance_m").curtailed_voltage_kwh.iloc[[0, -1]]
        assert near == 0 < far
