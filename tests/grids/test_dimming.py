"""Dimming against hand calculations and pandapower, and devices on their own phases."""

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from grids.rules import dimming
from tests.checks import assert_batteries_close, assert_meters_balance, assert_replays, by_step
from tests.flexible import NO_LOAD, STEADY, car, hourly
from tests.models import Original, model
from tests.networks import one_line, two_stations

EVENING = ("01 18:00", "01 23:00", 22)
ENVELOPE, DIRECT = {"rule": "envelope"}, {"rule": "section_14a"}


def cuts(guarantee, devices_kw, own_kw=0.0, allowance_kw=0.0):
    """`own_kw` is the household's load, less PV and discharge."""
    devices_kw = np.array(devices_kw, dtype=float)[:, None]
    return dimming.cuts_kw(guarantee, devices_kw, devices_kw.sum(axis=0) + own_kw, np.array([allowance_kw]))[:, 0]


@pytest.mark.parametrize(
    ("control", "rated_kw", "asked_kw", "own_kw", "kept_kw"),
    [
        ("direct", [11, 9, 5], [11, 9, 5], 3, [4.2, 4.2, 4.2]),
        ("direct", [3.7, 15, 4.2], [3.7, 15, 4.2], 0, [3.7, 6, 4.2]),
        ("direct", [11, 9, 0], [11, 2, 0], -3, [7.2, 2, 0]),
        ("direct", [11, 9, 0], [11, 6, 0], -3, [5.4, 6, 0]),
        ("energy_manager", [11, 0, 0], [11, 0, 0], 1, [4.2, 0, 0]),
        ("energy_manager", [11, 9, 0], [11, 2, 0], 1, [5.56, 2, 0]),
        ("energy_manager", [11, 9, 5], [11, 2, 5], 1, [8.5, 2, 0]),
        ("energy_manager", [11, 9, 3], [11, 2, 3], -4, [6.56, 2, 3]),
        ("energy_manager", [11, 20, 0], [11, 20, 0], 0, [0, 8 + 3.36, 0]),
    ],
)
def test_what_section_14a_guarantees(control, rated_kw, asked_kw, own_kw, kept_kw):
    guarantee = dimming.section_14a(np.array(rated_kw, dtype=float)[:, None], control)
    assert_allclose(asked_kw - cuts(guarantee, asked_kw, own_kw), kept_kw, atol=1e-12)


@given(st.lists(st.floats(0, 22), min_size=3, max_size=3), st.floats(-15, 8), st.floats(0, 30), st.integers(0, 2))
def test_dimming_takes_only_from_devices_never_makes_a_home_export_and_eases_with_the_allowance(
    kw, own_kw, allowed, nth
):
    rated_kw = np.full((3, 1), 22.0)
    guarantee = (
        dimming.section_14a(rated_kw, ("direct", "energy_manager")[nth]) if nth < 2 else dimming.envelope(rated_kw)
    )
    taken = cuts(guarantee, kw, own_kw, allowed)
    assert ((taken >= 0) & (taken <= kw)).all()
    assert taken.sum() <= max(sum(kw) + own_kw, 0) + 1e-9
    assert cuts(guarantee, kw, own_kw, allowed + 1).sum() <= taken.sum()


def street(study, homes, **line):
    net = one_line(**line)
    net.line.max_i_ka = 1.0
    pp.create_loads(net, [1] * (homes - 1), p_mw=0)
    return study.feeder(net)


def test_an_envelope_holds_the_voltage_and_the_cars_catch_up(study):
    """Through 0.5 Ω from 400 V, the homes draw 320 v (1 - v) kW at v pu: 15.2 kW at 0.95."""
    load = study.series([1] * 24) | {"power_factor": 1}
    homes = {"count": 2, "load": load, "ev": car(study, EVENING)}, {"load": load}
    result = study.run(*homes, feeder=street(study, 3), limits={"min_vm_pu": 0.95}, dimming=ENVELOPE)
    each_kw = (15.2 - 3) / 2
    expected = hourly(dict.fromkeys([18, 19, 20], each_kw) | {21: 22 - 3 * each_kw}, 24)
    assert_allclose(by_step(result, "ev_kw"), np.outer(expected, [1, 1, 0]), atol=0.01)
    assert_allclose(by_step(result, "dimmed_kw")[18], [11 - each_kw, 11 - each_kw, 0], atol=0.003)
    assert 0.95 <= result.summary["vm_min_pu"] <= 0.95 + 1e-5
    assert result.households.dimmed_hours.tolist() == [3, 3, 0]
    figures = ("limits_kept", "unmet_limit_steps", "dimming_hours", "dimmed_homes", "ev_unmet_kwh")
    assert [result.summary[name] for name in figures] == [True, 0, 3, 2, 0]


def test_a_step_that_the_minimum_breaks_is_reported(study):
    homes = {"count": 4, "load": NO_LOAD, "ev": car(study, EVENING)}
    result = study.run(homes, feeder=street(study, 4), limits={"min_vm_pu": 0.95}, dimming=DIRECT)
    assert_allclose(by_step(result, "ev_kw")[18:23], 4.2)
    assert result.feeder.index[~result.feeder.limits_held].tolist() == [18, 19, 20, 21, 22]
    assert (result.summary["unmet_limit_steps"], result.summary["limits_kept"]) == (5, False)
    assert result.households.ev_unmet_kwh.tolist() == approx([1] * 4)
    assert "In 5 steps a rule could not hold its limits" in " ".join(result.summary["warnings"])


def test_a_load_that_the_network_cannot_solve_is_dimmed_until_it_can(study):
    homes = {"count": 12, "load": NO_LOAD, "ev": car(study, EVENING)}
    result = study.run(homes, feeder=street(study, 12), dimming=ENVELOPE)
    assert result.feeder.grid_kw[18] == approx(320 * 0.9 * 0.1, abs=0.01)
    assert result.summary["failed_steps"] == 0


def test_a_charging_battery_gives_way_first_and_a_dimmed_house_cools_and_rebounds(study):
    """The line takes 6.272 kW at 0.98 pu. The household's own load takes most of that from 06:00 to 10:00."""
    home = {"load": study.series([0] * 6 + [6] * 4 + [0] * 14) | {"power_factor": 1}, "heat_pump": STEADY}
    home |= {"battery": {"capacity_kwh": 200, "power_kw": 10, "standby_w": 0}}
    home["controller"] = {"type": "precharge", "target_soc": 0.9, "off_peak": {"from": "00:00", "to": "24:00"}}
    keys = {"limits": {"min_vm_pu": 0.98}, "dimming": ENVELOPE, "site": {"temperature": 0}}
    result = study.run(home, feeder=street(study, 1), **keys)
    steps = result.timeseries
    assert steps.heat_pump_kw[[0, 6]].tolist() == approx([1.635, 0.272], abs=0.004)
    assert steps.battery_kw[[0, 6]].tolist() == approx([6.272 - 1.635, 0], abs=0.004)
    steady_c = 3 + 0.272 * 2.6 / 0.25
    assert steps.indoor_c[9] == approx(steady_c + (20 - steady_c) * np.exp(-4 / 28), abs=0.01)
    assert steps.heat_pump_kw[10] > 2 * steps.heat_pump_kw[0]
    assert steps.indoor_c[23] == approx(20)
    assert_meters_balance(result)
    assert_batteries_close(result)


def test_only_the_area_in_trouble_is_dimmed_and_pandapower_finds_the_limit_met(study):
    ev = car(study, ("01 18:00", "01 23:00", 100), charger_kw=29)
    result = study.run({"ev": ev}, feeder=study.feeder(two_stations()), dimming=DIRECT, limits={"min_vm_pu": 0.8})
    assert result.households.groupby("transformer").dimmed_hours.min().tolist()[0] > 0
    assert result.households.groupby("transformer").dimmed_hours.max().tolist()[1] == 0
    assert 99.99 <= result.feeder.line_loading_percent[18] <= 100
    assert_replays(result, [18, 20])


@pytest.mark.parametrize(("near_kw", "are_dimmed"), [(20, [False, True]), (400, [True, True])])
def test_other_feeders_are_dimmed_only_if_a_feeders_own_homes_are_not_enough(study, near_kw, are_dimmed):
    net = pp.create_empty_network()
    source, (busbar, near, far) = pp.create_bus(net, 20), pp.create_buses(net, 3, 0.4)
    pp.create_ext_grid(net, source)
    pp.create_transformer(net, source, busbar, "0.63 MVA 20/0.4 kV")
    for bus, r_ohm in ((near, 0.001), (far, 1.7)):
        pp.create_line_from_parameters(net, busbar, bus, 1, r_ohm, 1e-4, 0, 1)
        pp.create_load(net, bus, 0)
    cars = [car(study, ("01 18:00", "01 19:00", 300), charger_kw=min(kw, 300)) for kw in (near_kw, 11)]
    homes = [{"buses": [int(bus)], "load": NO_LOAD, "ev": ev} for bus, ev in zip((near, far), cars, strict=True)]
    result = study.run(*homes, feeder=study.feeder(net), limits={"min_vm_pu": 0.95}, dimming=DIRECT)
    assert (result.households.dimmed_hours > 0).tolist() == are_dimmed
    assert result.summary["vm_min_pu"] == approx(0.95, abs=1e-5)


def test_an_overload_by_export_dims_nobody(study):
    homes = {"count": 1, "pv": study.series([120] * 24), "load": NO_LOAD}, {"ev": car(study, EVENING), "load": NO_LOAD}
    net = one_line(r_ohm=0.01)
    pp.create_load(net, 1, 0)
    summary = study.run(*homes, feeder=study.feeder(net), dimming=ENVELOPE).summary
    assert (summary["line_overload_steps"], summary["dimming_hours"], summary["unmet_limit_steps"]) == (24, 0, 0)


def test_a_charger_draws_on_its_own_phases_as_runpp_3ph_has_it(study):
    evs = [car(study, EVENING), car(study, EVENING, charger_kw=3.7), car(study, EVENING, charger_kw=7, phases="c")]
    homes = [{"count": 2, "phase": phase, "ev": ev} for phase, ev in zip(("a", "abc", "a"), evs, strict=True)]
    feeder = study.feeder(two_stations(), three_phase=True, zero_sequence={})
    result = study.run(*homes, feeder=feeder, dimming=ENVELOPE, limits={"min_vm_pu": 0.995})
    table, net = result.households, pp.from_json(str(result.folder / "network.json"))
    assert table.groupby("group").ev_phase.agg(lambda each: set(map(len, each))).tolist() == [{3}, {1}, {1}, {0}]
    assert result.summary["audit"]["passed"]
    assert by_step(result, "dimmed_kw")[18].any()
    grid_kw, kvar, ev_kw = (by_step(result, name)[18] for name in ("grid_kw", "grid_kvar", "ev_kw"))
    for home in table.itertuples():
        parts = (
            (home.phase, grid_kw[home.Index] - ev_kw[home.Index], kvar[home.Index]),
            (home.ev_phase, ev_kw[home.Index], 0),
        )
        for phases, kw, own_kvar in parts:
            powers = {f"p_{each}_mw": kw / 1000 / len(phases) for each in phases}
            pp.create_asymmetric_load(
                net, home.bus, **powers, **{f"q_{each}_mvar": own_kvar / 1000 / len(phases) for each in phases}
            )
    pp.runpp_3ph(net, numba=False, max_iteration=60)
    for name in ("vm_a_pu", "vm_b_pu", "vm_c_pu"):
        assert_allclose(by_step(result, name)[18], net.res_bus_3ph[name][table.bus], atol=1e-5)


@pytest.mark.parametrize("lowest_pu", [0.93, 0.96])
def test_dimming_two_phases_stops_before_it_sinks_the_third(study, lowest_pu):
    """With 6 kW on a and the cars off, the neutral's shift takes a under 0.88 pu. Near balance is the best there is."""
    cook = {"phase": "a", "load": study.series([0] * 18 + [6] + [0] * 5) | {"power_factor": 1}}
    ev = car(study, ("01 18:00", "01 19:00", 7.4), charger_kw=7.4)
    homes = [{"count": 1} | each for each in (cook, *({"phase": each, "load": NO_LOAD, "ev": ev} for each in "bc"))]
    feeder = street(study, 3) | {"three_phase": True, "zero_sequence": {}}
    result = study.run(*homes, feeder=feeder, dimming=ENVELOPE, limits={"min_vm_pu": lowest_pu})

    def by_pandapower_pu(car_kw):
        net = pp.from_json(str(result.folder / "network.json"))
        pp.create_asymmetric_load(net, 1, p_a_mw=0.006, p_b_mw=car_kw / 1000, p_c_mw=car_kw / 1000)
        pp.runpp_3ph(net, numba=False, max_iteration=60)
        return net.res_bus_3ph.loc[1, ["vm_a_pu", "vm_b_pu", "vm_c_pu"]].min()

    car_kw = by_step(result, "ev_kw")[18].max()
    less, found, more = (by_pandapower_pu(car_kw + change) for change in (-0.05, 0, 0.05))
    if lowest_pu == 0.93:
        assert less > found > 0.93 - 1e-6 > more
    else:
        assert 0.96 > found > max(less, more)
    assert result.summary["unmet_limit_steps"] == (lowest_pu == 0.96)


def test_by_conductor_the_stored_script_replays_a_charger_on_three_phases(study):
    (study.folder / "master.dss").write_text(model("four wires"))
    result = study.run({"ev": car(study, EVENING)}, feeder={"source": "master.dss", "three_phase": True})
    homes, (grid_kw, kvar, ev_kw) = (
        result.households,
        (by_step(result, name)[18] for name in ("grid_kw", "grid_kvar", "ev_kw")),
    )
    is_moved = (homes.ev_phase != homes.phase).to_numpy()
    assert is_moved.any()
    names = [*homes.opendss_load, *(homes.opendss_load[is_moved] + "_ev")]
    kw, kvar = np.append(grid_kw - ev_kw * is_moved, ev_kw[is_moved]), np.append(kvar, 0 * ev_kw[is_moved])
    replay = Original(result.folder / "network.dss").solve(names, kw, kvar)
    assert_allclose(
        by_step(result, "vm_pu")[18],
        [replay.across_v(name).max() * 3**0.5 / 400 for name in homes.opendss_load],
        atol=1e-7,
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dimming": DIRECT}, "dimming.rule is section_14a, which needs a feeder"),
        ({"dimming": ENVELOPE | {"control": "direct"}}, "does nothing under the rule envelope"),
    ],
)
def test_dimming_that_cannot_act_is_refused(study, keys, words):
    with pytest.raises(cosim.InputError, match=words):
        cosim.load_scenario(study.write(**keys))
