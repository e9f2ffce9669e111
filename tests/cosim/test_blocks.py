"""Blocks of steps give what single steps give, under every controller, rule, curve and trip."""

import numpy as np
import pandas as pd
import pytest

import cosim
from agents.fleet import Fleet
from cosim.simulators.pace import Pace
from grids.inverters.curves import make_inverters
from tests.networks import Bench, one_line

CONTROLLERS = {
    "greedy": "greedy",
    "precharge": {"type": "precharge", "target_soc": 0.6},
    "precharge by forecast": {"type": "precharge", "target_soc": "forecast"},
    "myopic": "myopic",
    "cheapest_slot": "cheapest_slot",
    "mpc": {"type": "mpc", "horizon": "6h"},
    "mpc, even": {"type": "mpc", "horizon": "6h", "timing": "even", "forecast": "persistence"},
}
VOLT_WATT = {"volt_watt": [[1.04, 1.0], [1.06, 0.0]]}
TRIP = {"trip": {"above": 1.055, "reconnect_below": 1.045, "mean_over": "90min", "wait": "1h"}}
HELD = {"max_vm_pu": 1.05}
RESPONSES = {
    "zero_export": {"curtailment": {"rule": "zero_export"}},
    "export_cap": {"curtailment": {"rule": "export_cap", "share_of_kwp": 0.3}},
    "equal": {"curtailment": {"rule": "envelope", **HELD}},
    "proportional": {"curtailment": {"rule": "envelope", "sharing": "proportional", "max_loading_percent": 30}},
    "max_export": {"curtailment": {"rule": "envelope", "sharing": "max_export", **HELD}},
    "reduce": {"curtailment": {"rule": "madeira_2020", **HELD}},
    "disconnect": {"curtailment": {"rule": "madeira_2020", "action": "disconnect", **HELD}},
    "volt_watt": {"inverter": VOLT_WATT},
    "volt_var": {"inverter": {"volt_var": [[1.03, 0], [1.06, -0.6]], "reactive_when_idle": True}},
    "cos_phi": {"inverter": {"cos_phi": [[0.2, 1.0], [0.6, 0.6]]}},
    "trip": {"inverter": TRIP},
    "trip at once": {"inverter": {"trip": {"above": 1.055, "mean_over": "1min"}}},
    "all together": {"inverter": VOLT_WATT | TRIP, "curtailment": {"rule": "envelope", "max_vm_pu": 1.048}},
}
THREE_PHASE = {"three_phase": True, "zero_sequence": {}}
SLOW = pytest.mark.slow


def village(study, controllers, seed, *, three_phase=False, charges=None, **keys):
    """Two sunny days on a weak line, with prices at which a planning battery waits, trades and turns PV down."""
    start, chance = "2024-06-03", np.random.default_rng(seed)
    prices = study.series(chance.uniform(-0.05, 0.4, 96), "EUR/kWh", start=f"{start}T00:00Z")
    source = study.series(chance.uniform(1.025, 1.035, 96), "pu", start=f"{start}T00:00Z")
    battery = {"capacity_kwh": 12, "power_kw": 4, "standby_w": 10, "ageing": "warranty"}
    count = min(3, 12 // len(controllers))
    groups = [{"count": count, "pv": {"kwp": 16}, "battery": battery, "controller": each} for each in controllers]
    return study.write(
        *groups,
        {"count": 12 - count * len(controllers) + 1, "pv": {"kwp": 12}},
        seed=seed,
        time={"start": start, "days": 2, "step": "30min"},
        site={"latitude": 38, "longitude": 0, "clear_sky_index": 0.9},
        feeder={"source": "kerber_landnetz_freileitung_1", "slack_vm_pu": source}
        | (THREE_PHASE if three_phase else {}),
        tariffs={"spot": {"buy": prices, "sell": 0.08, **(charges or {})}},
        **keys,
    )


def assert_same_in_single_steps(path, monkeypatch):
    lengths, settle = [], Fleet.settle
    monkeypatch.setattr(Fleet, "settle", lambda self, reply: lengths.append(len(reply.vm_pu)) or settle(self, reply))
    in_blocks = cosim.run(path)
    assert max(lengths) > 8
    lengths.clear()
    monkeypatch.setattr(Pace, "steps_from", lambda self, step: 1)
    in_steps = cosim.run(path)
    assert set(lengths) == {1}
    held_back_kwh = in_steps.summary["curtailed_kwh"] - in_steps.summary["curtailed_choice_kwh"]
    assert held_back_kwh > 1 or in_steps.timeseries.inverter_kvar.max() > 1
    for table in ("timeseries", "feeder", "households", "buses", "branches"):
        pd.testing.assert_frame_equal(getattr(in_blocks, table), getattr(in_steps, table), rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(in_blocks.timeseries.vm_pu, in_steps.timeseries.vm_pu, rtol=0, atol=1e-9)
    assert in_blocks.summary["warnings"] == in_steps.summary["warnings"]
    return in_steps


@pytest.mark.parametrize(
    ("response", "three_phase"),
    [
        *(
            pytest.param(name, False, marks=[] if name in ("equal", "volt_watt", "trip") else SLOW)
            for name in RESPONSES
        ),
        *(pytest.param(name, True, marks=SLOW) for name in ("equal", "volt_var", "all together")),
    ],
)
def test_every_response_of_the_network_with_all_controllers_side_by_side(study, monkeypatch, response, three_phase):
    seed = list(RESPONSES).index(response)
    path = village(study, CONTROLLERS.values(), seed, three_phase=three_phase, **RESPONSES[response])
    assert_same_in_single_steps(path, monkeypatch)


@SLOW
@pytest.mark.parametrize("response", ["equal", "volt_watt"])
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_each_controller_alone_so_that_no_other_ends_its_blocks(study, monkeypatch, controller, response):
    seed = list(CONTROLLERS).index(controller)
    assert_same_in_single_steps(village(study, [CONTROLLERS[controller]], seed, **RESPONSES[response]), monkeypatch)


@SLOW
@pytest.mark.parametrize("response", ["volt_watt", "trip"])
def test_peaks_and_totals_so_far_are_those_of_the_meter_where_the_network_raises_the_import(
    study, monkeypatch, response
):
    controllers = [CONTROLLERS["mpc"], CONTROLLERS["mpc"] | {"forecast": "adaptive"}]
    charges = {"peak": {"per_kw_month": 20, "averaged_over": "1h", "mean_of": 2}, "net_metering": "month"}
    assert_same_in_single_steps(village(study, controllers, 1, charges=charges, **RESPONSES[response]), monkeypatch)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(("output_kw", "kvar"), [(1e-15, 0), (-1e-15, 0), (0.1, 2)])
def test_the_rounding_of_a_plan_to_rest_wakes_no_inverter(steps, output_kw, kvar):
    """At 1.05 pu, the curve absorbs 0.4 of 5 kVA."""
    inverters = make_inverters(np.array([5.0]), volt_var=np.array([[1.0, 0], [1.02, -0.4]]))
    feeder, none = Bench(one_line(vm_pu=1.05)).equip(inverters=inverters).feeder, np.zeros((steps, 1))
    solutions = feeder.solve_steps(np.arange(steps), none, none, none, none + output_kw)
    np.testing.assert_allclose(solutions.inverter_kvar, kvar, atol=1e-9)


def test_a_controller_of_your_own_is_asked_once_for_each_step_in_order(study):
    log = study.folder / "steps.txt"
    code = f"class Log:\n    def decide(self, now):\n        with open({str(log)!r}, 'a') as file:\n"
    (study.folder / "own.py").write_text(code + "            print(now.step, file=file)\n        return 1.0\n")
    cosim.run(village(study, [{"type": "Log", "file": "own.py"}, "greedy"], 0, inverter=VOLT_WATT))
    assert log.read_text().split() == [str(step) for step in range(96)]


def test_blocks_grow_while_they_are_answered_whole_and_stop_at_a_chunks_end():
    pace, offered = Pace(100), []
    for step, answered in [(0, 32), (32, 64), (96, 4), (100, 7), (107, 1), (108, 1), (109, 1)]:
        offered.append(pace.steps_from(step))
        pace.answered(answered, offered[-1])
    assert offered == [32, 64, 4, 100, 24, 24, 1]


@SLOW
@pytest.mark.parametrize("rule", ["section_14a", "envelope"])
def test_cars_and_heat_pumps_under_dimming(study, monkeypatch, rule):
    keys = {"dimming": {"rule": rule}, "limits": {"min_vm_pu": 1.0}, "inverter": VOLT_WATT}
    path = village(study, ["greedy", "greedy", CONTROLLERS["mpc"], CONTROLLERS["mpc, even"]], 0, **keys)
    devices = {"site.temperature": -3}
    for nth, (charging, control) in enumerate(
        [("solar", "mpc"), ("timer", "thermostat"), ("mpc", "mpc"), ("mpc", "mpc")]
    ):
        devices[f"households.{nth}.ev"] = {"annual_kwh": 9000, "charging": charging}
        devices[f"households.{nth}.heat_pump"] = {"control": control}
    scenario = cosim.load_scenario(path, devices)
    assert assert_same_in_single_steps(scenario, monkeypatch).summary["dimming_hours"] > 2
