"""EN 50160, overloads, peaks and fairness, against hand calculations."""

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas import Series
from pytest import approx

from cosim.analysis.compliance import Compliance
from cosim.analysis.fairness import gini, jain_index
from scenarios.timeline import Timeline
from tests.networks import one_line, with_zero_sequence


def judged(planes, step_minutes, phases=("abc",), chunk=10**6):
    timeline = Timeline(0, 60 * step_minutes, planes.shape[1], 0, "UTC")
    is_own = np.array([[phase in own for own in phases] for phase in "abc"[: len(planes)]])
    compliance = Compliance(timeline, is_own, np.ones(len(phases)))
    for first in range(0, planes.shape[1], chunk):
        compliance.add(planes[:, first : first + chunk])
    return compliance.table(Series(phases))


def test_fifty_of_a_weeks_1008_means_may_lie_outside_but_not_51():
    vm_pu = np.ones((1, 2 * 1008 + 144, 1))
    vm_pu[0, :50], vm_pu[0, 1008:1059], vm_pu[0, -8:] = 0.899, 0.899, np.nan
    weeks = judged(vm_pu, 10)
    assert weeks[["week_start", "days", "complies"]].to_numpy().tolist() == [
        ["1970-01-01", 7, True],
        ["1970-01-08", 7, False],
        ["1970-01-15", 1, False],
    ]
    assert weeks.voltage_kept_share.tolist() == approx([958 / 1008, 957 / 1008, 136 / 144])


@given(st.sampled_from([1, 2, 3, 4, 5, 6]), st.integers(1, 500), st.integers(0, 100))
def test_short_steps_are_averaged_over_ten_minutes_however_they_arrive(step, chunk, seed):
    vm_pu = np.random.default_rng(seed).uniform(1.05, 1.14, 1440 // step)
    means = np.sqrt((np.repeat(vm_pu, step).reshape(-1, 10) ** 2).mean(axis=1))
    (day,) = judged(vm_pu[None, :, None], step, chunk=chunk).itertuples()
    assert (day.voltage_kept_share, day.vm_max_pu) == approx(((means <= 1.1).mean(), means.max()))


def test_a_home_is_judged_on_its_own_phases_and_on_unbalance():
    planes = np.ones((4, 144, 4))
    planes[1], planes[3, :, 3] = 0.89, 2.1
    assert judged(planes, 10, ["a", "b", "abc", "c"]).complies.tolist() == [True, False, False, False]


def test_the_nominal_voltage_can_differ_from_the_buses(study):
    feeder = study.feeder(one_line(r_ohm=0.001, vm_pu=1.098))  # 253.6 V
    assert study.run(feeder=feeder).summary["en50160_failed_homes"] == 0
    result = study.run(feeder=feeder | {"en50160_nominal_v": 230})
    assert (result.summary["en50160_failed_homes"], result.summary["en50160_indicative"]) == (1, True)
    assert result.compliance.complies.tolist() == [False]


def test_overloads_and_reverse_flow_are_counted_by_branch(study):
    net = one_line(r_ohm=0.001)  # 69 kVA
    net.ext_grid["bus"] = above = pp.create_bus(net, 20)
    pp.create_transformer_from_parameters(net, above, 0, 0.05, 20, 0.4, 0, 0.01, 0, 0, name="=north")
    home = {
        "load": study.series([80, 60, 60] + [0] * 21) | {"power_factor": 1},
        "pv": study.series([0] * 20 + [10, 55, 0, 0]),
    }
    result = study.run(home, feeder=study.feeder(net))
    line, trafo = result.branches.to_dict("records")
    assert (line["element"], line["overload_hours"], trafo["name"], trafo["overload_hours"]) == ("line", 1, "=north", 4)
    figures = ["peak_reverse_kw", "reverse_hours", "reverse_kwh"]
    assert [trafo[name] for name in figures] == approx([55, 2, 65], rel=1e-3)
    assert [result.summary[name] for name in figures] == approx([55, 2, 65], rel=1e-3)
    assert (trafo["loading_percent"], result.summary["peak_supply_kw"]) == approx((160, 80), rel=1e-3)
    assert (result.summary["line_overload_hours"], result.summary["trafo_overload_hours"]) == (1, 4)
    assert line["losses_kwh"] == approx(0.001 * (80**2 + 2 * 60**2 + 10**2 + 55**2) / 160, rel=1e-3)
    assert result.buses.vm_min_pu.min() == approx(result.summary["vm_min_pu"])
    assert "'=north" in (result.folder / "branches.csv").read_text()


def test_coincidence_is_the_joint_peak_over_the_sum_of_the_peaks(study):
    summary = study.run({"load": study.series([4, 1] + [0] * 22)}, {"load": study.series([1, 6] + [0] * 22)}).summary
    assert (summary["peak_import_kw"], summary["import_coincidence"]) == (7, 0.7)
    assert (summary["peak_import_time"], summary["export_coincidence"]) == ("2024-01-01T01:00:00+00:00", None)
    assert summary["off_peak_start_kw"] is None


def test_precharging_batteries_make_a_new_peak_at_the_off_peak_hour(study):
    homes = {
        "count": 10,
        "load": study.series([1] * 24),
        "battery": {"capacity_kwh": 10, "power_kw": 4, "soc_initial": 0.9},
        "controller": {"type": "precharge", "target_soc": 0.9},
        "tariff": "madeira_2tou",
    }
    result = study.run(homes)
    figures = [result.summary[f"off_peak_start{kind}_kw"] for kind in ("", "_no_battery", "_all_charging")]
    assert figures == approx([30, 10, 50])  # pre-charge runs at half power
    assert result.summary["peak_import_time"].startswith("2024-01-01T23:00")
    assert (result.summary["peak_charge_kw"], result.summary["peak_discharge_kw"]) == approx((20, 10))


@pytest.mark.parametrize(("shares", "index"), [([0.7] * 5, 1), ([1, 0, 0, 0], 0.25), ([1, 2, 3], 36 / 42)])
def test_jains_index(shares, index):
    assert jain_index(np.array(shares)) == approx(index)


@pytest.mark.parametrize(("shares", "expected"), [([0.2, 0.2], 0), ([0, 0, 0, 0.4], 0.75), ([0.05, 0.56], 0.51 / 1.22)])
def test_the_gini_coefficient_of_the_losses_by_hand(shares, expected):
    assert gini(np.array(shares)) == approx(expected)


def test_a_trip_costs_the_far_home_its_export_and_its_own_use(study):
    net = with_zero_sequence(one_line(r_ohm=0.25))
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 0.4), 1.0, 0.25, 1e-6, 0.0, 0.1)
    pp.create_load(net, 2, 0.001)
    homes = {"load": study.series([1] * 24), "pv": study.series([36, 4] + [0] * 22)}
    keys = {"tariffs": {"flat": {"buy": 0.3, "sell": 0.1}}, "inverter": {"trip": {"above": 1.08}}}
    result = study.run(homes, feeder=study.feeder(net), **keys)
    columns = ["impedance_ohm", "curtailed_trip_kwh", "curtailed_share", "lost_money"]
    assert result.households[columns].to_numpy().ravel() == approx([0.25, 0, 0, 0, 0.5, 36, 0.9, 0.3 + 3.5], abs=1e-6)
    assert result.summary["jain_index"] == approx(1.1**2 / (2 * 1.01))
    assert result.feeder.tripped_homes.tolist()[:2] == [1, 0]
