"""Whole runs under the planner's rules, in three phases, and with what surrounds the homes."""

import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from tests.checks import assert_batteries_close, assert_meters_balance, assert_replays, by_step
from tests.networks import WEAK, one_line, two_stations, with_zero_sequence

pytestmark = pytest.mark.slow

THREE = WEAK | {"three_phase": True, "zero_sequence": {}}
SUMMER = {"time": {"start": "2024-06-20", "days": 2}, "site": {"latitude": 38, "longitude": 0, "clear_sky_index": 1}}
CONTROLLERS = ["greedy", "precharge", "myopic", "cheapest_slot", "mpc"]
CAUSES = ["rule", "voltage", "thermal", "trip", "choice"]


def every_controller():
    battery = {"capacity_kwh": 5, "power_kw": 2.5}
    return [{"count": 5, "pv": {"kwp": 9}, "battery": battery, "controller": name} for name in CONTROLLERS]


def causes(result):
    by_cause = {cause: result.households[f"curtailed_{cause}_kwh"] for cause in CAUSES}
    assert_allclose(sum(by_cause.values()), result.households.curtailed_kwh, atol=1e-6)
    return {cause for cause, kwh in by_cause.items() if kwh.sum() > 1e-6}


@pytest.mark.parametrize("feeder", [WEAK, THREE], ids=["balanced", "three phases"])
@pytest.mark.parametrize(
    "rule",
    [
        *({"rule": "envelope", "sharing": sharing} for sharing in ("equal", "proportional", "max_export")),
        *({"rule": "madeira_2020", "action": action} for action in ("reduce", "disconnect")),
    ],
    ids=lambda rule: list(rule.values())[1],
)
def test_every_controller_runs_under_every_rule_within_the_limits(study, rule, feeder):
    result = study.run(*every_controller(), feeder=feeder, curtailment=rule | {"max_vm_pu": 1.08}, **SUMMER)
    assert_meters_balance(result)
    assert_batteries_close(result)
    steps = result.feeder
    assert steps.limits_held.all()
    assert steps.vm_max_pu.max() <= 1.08
    assert causes(result) == {"voltage"}
    assert result.households.controller[result.households.curtailed_kwh > 0].nunique() >= 4
    if rule.get("action") != "disconnect":
        assert_allclose(steps.vm_max_pu[steps.curtailed_kw > 0], 1.08, atol=1.1e-5)
    assert result.summary["audit"]["passed"]
    assert result.summary["curtailed_no_battery_kwh"] > 0


def test_a_loading_limit_is_booked_as_thermal_and_the_limits_are_recorded(study):
    rule = {"rule": "envelope", "max_vm_pu": 1.3, "max_loading_percent": 40}
    result = study.run({"pv": {"kwp": 9}}, feeder=WEAK, curtailment=rule, **SUMMER)
    assert causes(result) == {"thermal"}
    limit_kw, curtailed = by_step(result, "export_limit_kw"), by_step(result, "curtailed_kw") > 0
    assert_allclose(-by_step(result, "grid_kw")[curtailed], limit_kw[curtailed])
    assert np.isinf(limit_kw[~curtailed.any(axis=1)]).all()
    assert_replays(result, [12])


def test_a_limit_that_zero_export_cannot_hold_is_reported(study):
    slack = study.series([1.0] * 10 + [1.12] * 3 + [1.0] * 11, unit="pu")
    home = {"load": study.series([1] * 24), "pv": study.series([3] * 24)}
    with pytest.warns(UserWarning, match="In 3 steps a rule could not hold"):
        result = study.run(home, feeder=study.feeder(one_line(), slack_vm_pu=slack), curtailment={"rule": "envelope"})
    assert result.feeder.index[~result.feeder.limits_held].tolist() == [10, 11, 12]
    assert (result.summary["unmet_limit_steps"], result.summary["curtailed_voltage_kwh"]) == (3, approx(6))


def test_under_madeira_2020_export_is_paid_and_curtailment_is_not(study):
    home = {"load": study.series([0] * 24), "pv": study.series([40] + [0] * 23)}
    rule = {"rule": "madeira_2020", "max_vm_pu": 1.08}
    summary = study.run(home, feeder=study.feeder(one_line()), curtailment=rule).summary
    assert (summary["bill"], summary["lost_money"]) == approx((-27.648 * 0.041, 12.352 * 0.041), abs=1e-3)
    with pytest.warns(UserWarning, match="pays nothing"):
        study.run(home, feeder=study.feeder(one_line()), curtailment=rule, tariffs={"flat": {"buy": 0.2}})


@pytest.mark.parametrize("feeder", [WEAK, THREE], ids=["balanced", "three phases"])
@pytest.mark.parametrize(
    ("standard", "expected"),
    [
        ("as4777_australia_a", {"voltage"}),
        ("ieee1547_b", {"voltage"}),
        ("vde4105", {"voltage", "trip"}),
        ("vde4105_cos_phi", {"voltage", "trip"}),
    ],
)
def test_every_controller_runs_under_every_standard(study, standard, expected, feeder):
    homes = [home | {"pv": {"kwp": 12, "inverter_kva": 9}} for home in every_controller()]
    result = study.run(*homes, feeder=feeder, inverter={"standard": standard}, **SUMMER)
    assert_meters_balance(result)
    assert_batteries_close(result)
    assert causes(result) == expected
    steps = result.timeseries
    assert np.hypot(steps.load_kw - steps.grid_kw, steps.inverter_kvar).max() <= 9 + 1e-9
    assert_allclose(steps.grid_kvar, steps.load_kw * np.tan(np.arccos(0.95)) + steps.inverter_kvar)
    assert result.summary["audit"]["passed"]


def at_voltage(study, volts, kv=0.4, kva=10, **inverter):
    """A home at full sun beside a source of so many volts: its output and the kvar that it absorbs."""
    net = one_line(r_ohm=1e-6, vm_pu=volts * np.sqrt(3) / kv / 1000)
    net.bus["vn_kv"] = kv
    home = {"load": study.series([0] * 24), "pv": study.series([kva] * 24) | {"kwp": kva}}
    first = study.run(home, feeder=study.feeder(net), inverter=inverter).timeseries.iloc[0]
    return -first.grid_kw, first.grid_kvar


@pytest.mark.parametrize("kv", [0.4, 0.433])
def test_the_australian_figures_are_applied_in_volts(study, kv):
    assert at_voltage(study, 256.5, kv, standard="as4777_australia_a") == approx((6, 5.5), abs=1e-3)


@pytest.mark.parametrize(
    ("volts", "keys", "expected"),
    [
        (1.08 * 400 / 3**0.5, {"standard": "ieee1547_b"}, (5, 4.4)),
        (1.08 * 400 / 3**0.5, {"standard": "ieee1547_b", "volt_var": False}, (5, 0)),
        (240, {"standard": "ieee1547_b", "volt_watt": [["230 V", 1], ["250 V", 0]], "volt_var": False}, (5, 0)),
        (250, {"standard": "vde4105"}, (9, 10 * 0.19**0.5)),
        (250, {"standard": "vde4105", "kva": 4}, (3.8, 4 * 0.0975**0.5)),
        (250, {"standard": "vde4105", "priority": "active"}, (10, 0)),
        (254, {"standard": "vde4105"}, (0, 0)),
        (254, {"standard": "vde4105", "trip": False}, (9, 10 * 0.19**0.5)),
    ],
)
def test_a_standards_figures_and_the_keys_that_replace_them(study, volts, keys, expected):
    assert at_voltage(study, volts, **keys) == approx(expected, abs=1e-3)


def test_a_three_phase_run_replays_from_its_stored_network(study):
    result = study.run(
        {"pv": {"kwp": 6}, "share": 0.5, "phase": "b"}, {"count": 3, "phase": "abc"}, feeder=THREE, **SUMMER
    )
    homes, noon = result.households, result.timeseries.iloc[12 * 26 : 13 * 26]
    assert set(homes.phase[homes.group == "other"]) == {"a", "b", "c"}
    net = pp.from_json(str(result.folder / "network.json"))
    for bus, phases, kw, kvar in zip(homes.bus, homes.phase, noon.grid_kw, noon.grid_kvar, strict=True):
        for phase in phases:
            powers = {f"p_{phase}_mw": kw / 1000 / len(phases), f"q_{phase}_mvar": kvar / 1000 / len(phases)}
            pp.create_asymmetric_load(net, bus, **powers)
    pp.runpp_3ph(net, numba=False)
    theirs, columns = net.res_bus_3ph.loc[homes.bus], ["vm_a_pu", "vm_b_pu", "vm_c_pu", "unbalance_percent"]
    assert_allclose(noon[columns], theirs[columns], rtol=1e-4)
    own_pu = [
        max(row[f"vm_{phase}_pu"] for phase in phases)
        for (_, row), phases in zip(noon.iterrows(), homes.phase, strict=True)
    ]
    assert_allclose(noon.vm_pu, own_pu)
    assert result.summary["unbalance_percent"] >= noon.unbalance_percent.max() > 2


def test_pandapower_as_the_solver_gives_the_same_three_phase_run(study):
    home = {"pv": study.series([0] * 22 + [9, 12]) | {"kwp": 12}}
    feeder = study.feeder(with_zero_sequence(two_stations()), three_phase=True)
    fast, slow = (
        study.run(home, feeder=feeder | {"solver": solver}, inverter={"standard": "ieee1547_b"})
        for solver in ("fast", "pandapower")
    )
    assert fast.summary["curtailed_kwh"] > 1
    assert_allclose(by_step(slow, "grid_kw"), by_step(fast, "grid_kw"), atol=1e-3)
    assert_allclose(slow.branches.loading_percent, fast.branches.loading_percent, rtol=1e-3)


def test_a_phase_in_a_balanced_run_gets_a_warning(study):
    with pytest.warns(UserWarning, match="flow is balanced"):
        assert set(study.run({"phase": "a"}, feeder=WEAK).households.phase) == {"abc"}


@pytest.mark.parametrize(("unit", "nominal"), [("pu", 1), ("kV", 20), ("V", 20_000 / np.sqrt(3))])
def test_the_sources_voltage_follows_a_series(study, unit, nominal):
    vm_pu = np.linspace(0.97, 1.05, 24)
    result = study.run(feeder=study.feeder(two_stations(), slack_vm_pu=study.series(vm_pu * nominal, unit=unit)))
    steady = study.run(feeder=study.feeder(two_stations(), slack_vm_pu=1.05))
    assert_allclose(result.feeder.slack_vm_pu, vm_pu)
    assert_allclose(by_step(result, "vm_pu")[-1], by_step(steady, "vm_pu")[-1], atol=1e-10)
    assert result.summary["audit"]["passed"]


@pytest.mark.parametrize(
    ("values", "unit", "said"),
    [
        ([230] * 24, "V", "measured at the network's source"),
        ([1] * 23 + [np.nan], "pu", "never made up"),
        ([1] * 24, "kW", "not a unit of voltage"),
    ],
)
def test_an_implausible_series_for_the_source_is_refused(study, values, unit, said):
    with pytest.raises(cosim.InputError, match=said):
        study.run(feeder=study.feeder(two_stations(), slack_vm_pu=study.series(values, unit=unit)))


def test_a_simbench_network_runs_on_its_own_profiles_as_simbench_applies_them(study):
    import simbench

    code, time = "1-LV-semiurb4--2-sw", {"start": "2016-06-20", "step": "15min", "timezone": "Europe/Berlin"}
    result = study.run(feeder={"source": f"simbench:{code}"}, time=time)
    net = simbench.get_simbench_net(code)
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    first = net.profiles["load"].time.tolist().index("20.06.2016 00:00")
    assert result.summary["load_kwh"] == approx(250 * powers["load", "p_mw"][first : first + 96].sum().sum())
    assert result.summary["pv_available_kwh"] == approx(250 * powers["sgen", "p_mw"][first : first + 96].sum().sum())
    for step in (50, 80):
        for (table, column), values in powers.items():
            net[table][column] = values.loc[first + step] if values.size else net[table][column]
        pp.runpp(net, numba=False)
        assert_allclose(by_step(result, "vm_pu")[step], net.res_bus.vm_pu[result.households.bus], atol=1e-6)
    assert result.summary["audit"]["passed"]

    groups = [{"name": "new", "share": 0.5, "pv": {"kwp": 5}}, {"name": "typical", "load": {"annual_kwh": 3000}}]
    later = study.run(
        *groups, feeder={"source": f"simbench:{code}", "own_pv": False}, time=time | {"start": "2024-06-20"}
    )
    homes = later.households.set_index("group")
    assert homes.pv_source["new"].str.startswith("SimBench: PV").all()
    assert (set(homes.load_source["typical"]), homes.kwp["typical"].sum()) == ({"synthetic"}, 0)
    pd.testing.assert_frame_equal(cosim.run(later.folder / "scenario.yaml").households, later.households)


@pytest.mark.slow
def test_simbenchs_low_pv_shapes_are_warned_of(study):
    warnings = study.run({"share": 0.2, "pv": {"kwp": 5}}, feeder={"source": "simbench:1-LV-rural1--0-sw"}).summary[
        "warnings"
    ]
    assert any(
        re.match(r"SimBench's PV shapes peak at 0\.6\d of the rating.*cap at 60% looks free", text) for text in warnings
    )
