"""The grid codes' presets, and inverters on three phases."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from grids.inverters import voltage_loop
from grids.inverters.curves import make_inverters
from grids.inverters.standards import STANDARDS
from grids.inverters.trip import Protection
from tests.grids.cases import PHASE_V, under
from tests.networks import Bench, one_line, with_zero_sequence

IEEE = STANDARDS["ieee1547_b"](5.0)
# EPRI's opender 2.2.0: DER_PV of 5 kVA and 5 kW with 2.2 kvar each way, volt-var and volt-watt on, and otherwise its
# defaults, run until steady. Phases a, b and c in pu, kW available, and then kW and kvar absorbed.
OPENDER = [
    ((0.90, 0.90, 0.90), 5, 4.4900, -2.2),
    ((0.95, 0.95, 0.95), 4, 4.0, -1.1),
    ((1.00, 1.00, 1.00), 5, 5.0, 0.0),
    ((1.03, 1.03, 1.03), 5, 4.9865, 0.3667),
    ((1.05, 1.05, 1.05), 5, 4.8775, 1.1),
    ((1.065, 1.065, 1.065), 5, 4.375, 1.65),
    ((1.09, 1.09, 1.09), 5, 1.25, 2.2),
    ((1.078, 1.036, 1.061), 5, 4.7984, 1.4056),
    ((1.095, 1.06, 1.07), 5, 3.125, 2.0167),
    ((1.09, 1.00, 1.00), 3, 3.0, 0.3667),
    ((1.105, 1.04, 1.04), 5, 0.0, 0.0),
    ((1.109, 1.109, 1.109), 5, 0.0, 0.0),
]


@pytest.fixture(params=["anderson", "newton"])
def solver(request, monkeypatch):
    """Anderson's method must succeed by itself, or is not tried."""
    monkeypatch.setattr(voltage_loop, "_MAX_ROUNDS" if request.param == "anderson" else "MAX_PORTS", 0)


def held_at(phases_pu, r_ohm=1e-4):
    """A home on a line so strong that only the network's own huge loads move its voltages: P = V (E - V) / R."""
    net = with_zero_sequence(one_line(r_ohm, 1e-9))
    net.line["r0_ohm_per_km"], net.line["x0_ohm_per_km"] = r_ohm, 1e-9
    net.ext_grid["s_sc_max_mva"] = 1e9
    powers = {f"p_{p}_mw": pu * (pu - 1) * PHASE_V**2 / r_ohm / 1e6 for p, pu in zip("abc", phases_pu, strict=True)}
    pp.create_asymmetric_sgen(net, 1, **powers)
    return Bench(net, ["abc"])


@pytest.mark.parametrize(("phases_pu", "pv_kw", "kw", "kvar"), OPENDER)
def test_the_ieee_preset_gives_what_opender_gives(solver, phases_pu, pv_kw, kw, kvar):
    inverters = make_inverters(np.array([5.0]), IEEE.volt_watt, IEEE.volt_var)
    protection = Protection(np.array([IEEE.trip.above]), np.array([IEEE.trip.reconnect_below]), 1.0, 1)
    solution = held_at(phases_pu).equip(inverters=inverters, protection=protection).solve(0, pv_kw)
    assert solution.results.homes[:3, 0] == approx(phases_pu, abs=1e-5)
    assert solution.vm_pu[0] == approx(max(phases_pu), abs=1e-5)
    assert (solution.allowed_kw[0], solution.inverter_kvar[0]) == approx((kw, kvar), abs=1e-3)


def two_homes():
    """On one weak line: the first on three phases, and the second on phase a."""
    net = with_zero_sequence(one_line(0.15, 0.05, vm_pu=1.05))
    pp.create_load(net, 1, 0.001)
    return Bench(net, ["abc", "a"])


def test_on_a_weak_line_each_inverter_ends_on_the_curve_of_its_own_mean(solver):
    solution = two_homes().equip(inverters=make_inverters(np.full(2, 10.0), IEEE.volt_watt)).solve(0, 10)
    a, b, c = solution.results.homes[:3, 0]
    assert a > (a + b + c) / 3 + 0.01 > 1.07
    assert solution.allowed_kw == approx([10 * (1.10 - pu) / 0.04 for pu in ((a + b + c) / 3, a)])


def test_the_most_export_counts_on_what_the_mean_allows():
    bench, inverters = two_homes(), make_inverters(np.full(2, 10.0), IEEE.volt_watt)
    solution = under(bench, "max_export", max_vm_pu=1.1, inverters=inverters).solve(0, 10)
    assert bench.feeder._solvers.step.possible_kw == approx(solution.allowed_kw)


def day_at(study, standard, source_pu, step="1min", **keys):
    """Each step's kW, kvar and trips, of 4 kW from a 5 kVA inverter at these voltages. The last holds all day."""
    steps = 1440 // int(step.removesuffix("min"))
    source = study.series(source_pu + source_pu[-1:] * (steps - len(source_pu)), "pu", step=step)
    home = {"load": study.series([0] * 24), "pv": study.series([4] * 24) | {"kwp": 5}}
    feeder = study.feeder(one_line(1e-4), slack_vm_pu=source)
    result = study.run(home, feeder=feeder, inverter={"standard": standard, **keys}, time={"step": step})
    is_off = "".join(".x"[count] for count in result.feeder.get("tripped_homes", []))
    return -result.timeseries.grid_kw.to_numpy(), result.timeseries.inverter_kvar.to_numpy(), is_off


def test_ieee_trips_at_once_though_it_only_absorbs_and_is_back_below_1_05_pu(study):
    kw, kvar, is_off = day_at(study, "ieee1547_b", [1.0, 1.0, 1.109] + [1.07] * 7 + [1.04])
    assert is_off[:13] == "..xxxxxxxxx.."
    assert (kw[2:11].tolist(), kvar[2:11].tolist(), kw[11]) == ([0] * 9, [0] * 9, approx(4))


def test_ieee_stays_off_for_five_minutes(study):
    assert day_at(study, "ieee1547_b", [1.0, 1.109, 1.0])[2][:8] == ".xxxxx.."


def test_australia_trips_on_the_ten_minute_mean_and_is_back_below_253_v(study):
    # Nine minutes at 260 V after 250 V make a mean of 259 V, and seven make 257 V.
    volts = [250] * 10 + [260] * 7 + [261] + [260] * 2 + [255] * 15 + [240]
    kw, kvar, is_off = day_at(study, "as4777_australia_a", [each / PHASE_V for each in volts])
    assert is_off[:39] == "." * 17 + "x" * 20 + ".."  # the second minute at 240 V brings the mean to 252 V
    assert (kw[16], kvar[16], kw[17], kvar[17]) == approx((1, 3, 0, 0))


def test_a_presets_trip_can_be_switched_off(study):
    kw, _, is_off = day_at(study, "as4777_australia_a", [270 / PHASE_V], "60min", trip=False)
    assert (kw[0], is_off) == (approx(1), "")


def test_an_inverter_that_volt_watt_holds_at_zero_trips_without_volt_var_too():
    inverters = make_inverters(np.array([5.0]), IEEE.volt_watt)
    bench = Bench(one_line(vm_pu=1.11)).equip(inverters=inverters, protection=Protection(*np.full((2, 1), 1.1), 1.0, 1))
    assert [bench.solve(0, pv_kw).is_tripped[0] for pv_kw in (0, 4)] == [False, True]


@pytest.mark.parametrize(
    ("standard", "home", "warned_kva"),
    [
        ("vde4105", {"phase": "a", "pv": {"kwp": 8}}, 8),
        ("vde4105_cos_phi", {"pv": {"kwp": 3}, "battery": {"capacity_kwh": 10, "power_kw": 5}}, 5),
        ("vde4105", {"phase": "a", "pv": {"kwp": 8, "inverter_kva": 4.6}}, None),
        ("vde4105", {"phase": "abc", "pv": {"kwp": 8}}, None),
        ("ieee1547_b", {"phase": "a", "pv": {"kwp": 8}}, None),
    ],
)
def test_vde_allows_4_6_kva_on_one_phase(study, standard, home, warned_kva):
    home = home | {"pv": study.series([1] * 24) | home["pv"]}
    feeder = study.feeder(with_zero_sequence(one_line(0.01)), three_phase=True)
    warnings = study.run(home, feeder=feeder, inverter={"standard": standard}).summary["warnings"]
    expected = f"Inverters of up to {warned_kva} kVA are on one phase, but {standard} allows 4.6 kVA there."
    assert [each.startswith(expected) for each in warnings if "one phase" in each] == ([True] if warned_kva else [])
