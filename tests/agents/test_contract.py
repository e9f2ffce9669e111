"""One contract for every controller with every battery model, at every step length, on a feeder with volt-watt."""

import itertools

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

import cosim
from tests.checks import assert_meters_balance, by_step
from tests.conftest import Study
from tests.networks import one_line

pytestmark = pytest.mark.slow

CONTROLLERS = {
    "greedy": "greedy",
    "precharge": {"type": "precharge", "target_soc": 0.8},
    "precharge nightly": {"type": "precharge", "target_soc": "forecast"},
    "myopic": "myopic",
    "cheapest_slot": "cheapest_slot",
    "mpc": {"type": "mpc", "horizon": "6h"},
    "mpc persistence": {"type": "mpc", "horizon": "6h", "forecast": "persistence", "cycle_cost_per_kwh": 0.01},
}
PLAIN = {"capacity_kwh": 4, "power_kw": 2}
BATTERIES = {
    "plain": PLAIN,
    "starts empty": PLAIN | {"soc_initial": 0, "standby_w": 20},
    "starts full": PLAIN | {"soc_initial": 1, "taper_from_soc": 0.7},
    "curve with standby": PLAIN | {"efficiency": "inverter_curve", "standby_w": 30},
    "everything": {"preset": "luxembourg_lab", "capacity_kwh": 2, "efficiency": "inverter_curve", "ageing": "warranty"},
    **{name: name for name in ("A1", "C4", "luxembourg_lab", "testbed_12kwh")},
}
PAIRS = list(itertools.product(CONTROLLERS, BATTERIES))


@pytest.fixture(scope="module", params=["1min", "15min", "60min"])
def run(request, tmp_path_factory):
    study, net = Study(tmp_path_factory.mktemp("contract")), one_line(r_ohm=0.06, vm_pu=1.04)
    pp.create_loads(net, [1] * (len(PAIRS) - 1), p_mw=0)
    home = {"count": 1, "pv": {"kwp": 4}, "contract_kw": 4}
    path = study.write(
        *(home | {"name": f"{a}/{b}", "controller": CONTROLLERS[a], "battery": BATTERIES[b]} for a, b in PAIRS),
        time={"days": 2, "step": request.param},
        site={"latitude": -25, "longitude": 0, "clear_sky_index": 0.95},
        feeder=study.feeder(net),
        curtailment={"rule": "export_cap", "limit_kw": 2},
        inverter={"volt_watt": [[1.05, 1], [1.07, 0]]},
        tariffs={
            "spot": {"buy": study.series(np.random.default_rng(0).uniform(-0.1, 0.4, 48), "EUR/kWh"), "sell": 0.08}
        },
    )
    scenario = cosim.load_scenario(path)
    return {group.name: group.battery for group in scenario.households}, cosim.run(scenario)


def test_the_run_needed_no_fallback_and_met_every_limit_of_the_feeder(run):
    summary = run[1].summary
    assert not any(summary[name] for name in ("failed_steps", "mpc_highs_fallbacks", "mpc_failed_plans"))
    assert min(summary["curtailed_rule_kwh"], summary["curtailed_voltage_kwh"], summary["curtailed_choice_kwh"]) > 0
    assert run[1].timeseries.grid_kw.min() >= -2 - 1e-9
    assert_meters_balance(run[1])


def test_the_flows_add_up(run):
    s = run[1].timeseries
    assert s.filter(like="_to_").to_numpy().min() >= 0
    assert_allclose(
        s.pv_to_load_kw + s.pv_to_battery_kw + s.pv_to_grid_kw, s.pv_available_kw - s.curtailed_kw, atol=1e-9
    )
    assert_allclose(s.pv_to_battery_kw + s.grid_to_battery_kw, s.battery_kw.clip(lower=0), atol=1e-9)
    assert_allclose(s.grid_to_load_kw + s.grid_to_battery_kw, s.grid_kw.clip(lower=0), atol=1e-9)
    homes = run[1].households
    assert (homes.self_supplied_kwh <= homes.pv_to_load_kwh + homes.pv_to_battery_kwh).all()


@pytest.mark.parametrize(("controller", "model"), PAIRS)
def test_limits_hold_and_energy_is_conserved(run, controller, model):
    battery, result = run[0][f"{controller}/{model}"], run[1]
    home, hours = result.households.group.tolist().index(f"{controller}/{model}"), result.summary["step_minutes"] / 60
    kw, soc, soh = (by_step(result, name)[:, home] for name in ("battery_kw", "soc", "soh"))
    soc_before, soh_before = np.append(battery.soc_initial, soc[:-1]), np.append(1, soh[:-1])
    assert kw.min() < 0 < kw.max()

    assert (np.abs(kw) <= battery.power_kw + 1e-9).all()
    if battery.taper_from_soc:
        assert (kw <= battery.power_kw * (1 - soc_before) / (1 - battery.taper_from_soc) + 1e-9).all()
    assert (soc >= np.minimum(battery.soc_min, soc_before) - 1e-9).all()
    assert (soc <= np.maximum(battery.soc_max, soc_before) + 1e-9).all()
    assert (soc[kw < 0] >= (battery.top_up_soc or battery.soc_min) - 1e-9).all()

    share, efficiency = np.where(kw == 0, 1, np.abs(kw) / battery.power_kw), battery.efficiency
    if efficiency == "inverter_curve":
        efficiency = share / (share + 0.0072 + 0.0345 * share**2)
    loss_kw = np.where(soc_before < (battery.idle_below_soc or 0), battery.idle_w or 0, battery.standby_w) / 1000
    cells_kwh = (np.where(kw > 0, kw * efficiency, kw / efficiency) - loss_kw) * hours
    expected = soc_before * soh_before + cells_kwh / battery.capacity_kwh
    # Ageing takes what a full battery has no more room for, and no more.
    faded = np.where(soc >= battery.soc_max - 1e-9, soh_before - soh, 0)
    assert ((expected - faded - 1e-9 <= soc * soh) & (soc * soh <= expected + 1e-9)).all()
