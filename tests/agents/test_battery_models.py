"""The papers' battery physics, against their figures and hand calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from agents.devices.ageing import health
from agents.devices.battery import Battery, curve_efficiency, efficiency_at, power_to_reach_kw, stored_change_kwh
from agents.devices.presets import COMBINATIONS


@pytest.mark.parametrize(
    ("share", "efficiency"), [(0, 0), (0.1, 0.1 / 0.107545), (0.5, 0.5 / 0.515825), (1, 1 / 1.0417)]
)
def test_the_inverter_curve(share, efficiency):
    assert curve_efficiency(share) == approx(efficiency)


def test_the_curve_applies_each_way_at_its_own_power(study):
    battery = {"capacity_kwh": 10, "power_kw": 2, "efficiency": "inverter_curve"}
    home = {"load": study.series([0, 0.2, *[0] * 22]), "pv": study.series([1, *[0] * 23]), "battery": battery}
    stored_kwh = 10 * study.run(home).timeseries.soc
    assert stored_kwh[[0, 1, 23]].tolist() == approx([5 + 0.969321, *[5 + 0.969321 - 0.21509] * 2], abs=1e-6)


@given(st.floats(1e-3, 2) | st.floats(-2, -1e-3), st.floats(0, 0.05), st.sampled_from([1 / 60, 1]))
def test_the_power_for_a_target_inverts_the_curve(battery_kw, standby_kw, hours):
    battery = Battery(5.0, 10.0, 0.0, 0.0, 10.0, 2.0, 2.0, 0.97, True, standby_kw)
    target_kwh = 5 + stored_change_kwh(battery_kw, efficiency_at(battery, battery_kw), standby_kw, hours)
    assert power_to_reach_kw(battery, target_kwh, hours) == approx(battery_kw, abs=1e-9)


@pytest.mark.parametrize(
    ("years", "cycles", "soh"), [(0, 0, 1), (1, 650, 0.916), (2, 1250, 0.85), (5, 2812, 0.72), (10, 5625, 0.6)]
)
def test_the_worse_of_the_warrantys_two_curves_counts(years, cycles, soh):
    years, cycles = float(years), float(cycles)
    assert [health(years, 0.0), health(0.0, cycles), health(years, cycles / 2), health(years / 2, cycles)] == approx(
        [soh] * 4
    )


def test_health_never_rises():
    assert (np.diff([health(years, 0.0) for years in np.linspace(0, 30, 500)]) <= 0).all()


def test_the_first_year_takes_8_4_percent_of_the_capacity(study):
    # It is filled on the first day and emptied on the last.
    load, pv = np.zeros((2, 8760))
    pv[:6], load[-6:] = 5, 5
    battery = {"capacity_kwh": 10, "power_kw": 5, "efficiency": 1, "soc_min": 0, "soc_max": 1, "ageing": "warranty"}
    result = study.run({"load": study.series(load), "pv": study.series(pv), "battery": battery}, time={"days": 365})
    assert result.timeseries.soh.iloc[-1] == result.households.final_soh[0] == approx(0.916)
    assert result.summary["discharge_kwh"] == approx(9.16, abs=1e-3)
    assert result.summary["cycles"] == approx(0.916, abs=1e-4)


def test_hard_cycling_ages_faster_than_the_calendar(study):
    battery = {"capacity_kwh": 10, "power_kw": 10, "efficiency": 1, "soc_min": 0, "soc_max": 1, "ageing": "warranty"}
    home = {"load": study.series([0, 10] * 720), "pv": study.series([10, 0] * 720), "battery": battery}
    steps = study.run(home, time={"days": 60}).timeseries
    cycles = -steps.battery_kw.clip(upper=0).cumsum() / 10
    assert np.interp(650, cycles[1::2], steps.soh[1::2]) == approx(0.916, abs=1e-5)


@pytest.mark.parametrize("controller", ["greedy", "mpc", {"type": "mpc", "solver": "highs"}], ids=str)
def test_charging_tapers_from_the_threshold(study, controller):
    # From 0.8 on the limit is 1 kW * (1 - soc) / 0.2, so each hour halves what is missing.
    battery = {
        "capacity_kwh": 10,
        "power_kw": 1,
        "efficiency": 1,
        "soc_max": 1,
        "soc_initial": 0.7,
        "taper_from_soc": 0.8,
    }
    result = study.run(
        {"load": {"annual_kwh": 0}, "pv": study.series([3] * 24), "battery": battery, "controller": controller}
    )
    assert_allclose(result.timeseries.battery_kw[:5], [1, 1, 0.5, 0.25, 0.125], atol=1e-7)


def test_the_labs_idle_cycle():
    steps = cosim.run("luxembourg_lab").timeseries
    hours, idle = (steps.index.to_numpy() + 1) / 12, steps.soc.to_numpy()
    assert 1 - steps.soc[287] == approx(0.055 * 24 / 21.6)  # 6.1% a day; the paper's 8% does not follow from its 55 W
    assert hours[(idle < 0.55).argmax()] == approx(0.45 * 21.6 / 0.055, abs=0.1)
    top_ups = hours[(steps.battery_kw > 1).astype(int).diff() == 1]
    assert top_ups[0] == approx(0.45 * 21.6 / 0.055 + 0.05 * 21.6 / 0.018, abs=0.4)
    assert_allclose(np.diff(top_ups), 0.03 * 21.6 / 0.018, atol=0.3)
    assert (idle[hours > top_ups[0]].min(), idle[hours > top_ups[0]].max()) == approx((0.5, 0.53), abs=2e-4)


def test_the_combinations_cost_what_table_5_says():
    totals = [1499.07, 2251.14, 3003.21, 3755.28, 2682.14, 3434.21, 4186.28, 4938.35, 4799.28]
    assert [battery["price"] for battery in COMBINATIONS.values()] == totals


def test_a_presets_values_can_be_overridden(study):
    battery = (
        cosim.load_scenario(study.write({"battery": "B3"}), {"households.0.battery.price": 900}).households[0].battery
    )
    assert (battery.capacity_kwh, battery.power_kw, battery.price, battery.ageing) == (7.2, 2.4, 900, "warranty")


def test_a_top_up_stays_under_the_contract_and_still_ends(study):
    battery = {"preset": "luxembourg_lab", "soc_initial": 0.5}
    home = {"load": study.series([1] * 24), "battery": battery, "contract_kw": 2}
    result = study.run(home, time={"step": "15min"})
    assert result.summary["peak_import_kw"] == approx(2)
    assert result.timeseries.soc.max() == approx(0.53)
