"""The preview, the screen and blocks of steps leave the capacity as it is when every uptake is run step by step."""

import pytest
from pytest import approx

import cosim
from cosim.simulators.pace import Pace
from cosim.studies.hosting.inspector import Inspector
from cosim.studies.hosting.trials import Trials
from cosim.studies.hosting.verdict import judge

BATTERY = {"battery": {"capacity_kwh": 6, "power_kw": 3}}
CASES = {
    "overvoltage": ({}, {}),
    "unbalance": ({"pv": {"kwp": 5}}, {"three_phase": True}),
    "a new phase": ({"phase": "abc"}, {"three_phase": True}),
    "loading": ({}, {"hosting": {"max_loading_percent": 30}}),
    "rise": ({}, {"hosting": {"max_rise_pu": 0.02}}),
    "some of the time": ({}, {"hosting": {"tolerated_time_share": 0.05}}),
    "a cap": ({}, {"curtailment": {"rule": "export_cap", "share_of_kwp": 0.6}}),
    "an envelope": ({}, {"curtailment": {"rule": "envelope", "max_vm_pu": 1.055}}),
    "greedy under volt-watt": (BATTERY, {"inverter": {"volt_watt": [[1.04, 1], [1.06, 0]]}}),
    "mpc": (BATTERY | {"controller": {"type": "mpc", "horizon": "6h"}}, {}),
    "volt-var": ({}, {"inverter": {"volt_var": [[1.04, 0], [1.08, -0.1]]}, "hosting": {"max_vm_pu": 1.05}}),
    "cos phi": ({}, {"inverter": {"cos_phi": [[0.2, 1], [0.6, 0.99]]}}),
    "trips": ({}, {"inverter": {"trip": {"above": 1.055}}}),
    "trips on a long mean": ({}, {"inverter": {"trip": {"above": 1.055, "mean_over": "2h"}}}),
}
QUICK = ("overvoltage", "unbalance", "greedy under volt-watt")


def every_uptake(trials, placement):
    held = None
    for count in range(trials.uptake.free_homes + 1):
        case = trials.uptake.case(trials.uptake.adopters(placement, count), batteries=True)
        found = judge(case, Inspector(case, case.feeder, trials.limits), is_screened=False)
        if found.breach:
            return held, found.breach
        held = found
    return held, None


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in CASES]
)
def test_the_capacity_is_that_of_plain_runs_of_every_uptake(study, monkeypatch, name):
    home, keys = CASES[name][0], dict(CASES[name][1])
    network = {"source": "kerber_landnetz_freileitung_1", "slack_vm_pu": 1.03}
    path = study.write(
        {"count": 2, "pv": {"kwp": 14}} | home,
        {"count": 1, "pv": {"kwp": 9, "azimuth_degrees": 240}} | home,
        seed=list(CASES).index(name),
        time={"start": "2024-06-03", "days": 2, "step": "30min"},
        site={"latitude": 38, "longitude": 0, "clear_sky_index": 0.9},
        feeder=network | ({"three_phase": True, "zero_sequence": {}} if keys.pop("three_phase", False) else {}),
        limits={"max_vm_pu": 1.06, "max_unbalance_percent": 0.6},
        **keys,
    )
    trials = Trials(cosim.load_scenario(path))
    quick = [trials.capacity(placement, batteries=True) for placement in (1, 2, 3)]
    monkeypatch.setattr(Pace, "steps_from", lambda self, step: 1)
    for placement, (_, held, breach, runs) in enumerate(quick, start=1):
        plainly_held, plain_breach = every_uptake(trials, placement)
        assert held[:3] == approx(plainly_held[:3], abs=1e-9)
        assert held.counts == plainly_held.counts
        assert breach._replace(value=0) == plain_breach._replace(value=0)
        assert breach.value == approx(plain_breach.value, abs=1e-7, nan_ok=True)
        if name in ("overvoltage", "unbalance", "loading", "rise", "some of the time", "a cap", "mpc"):
            assert len(runs) == 2  # nothing holds an output back, so the preview finds the uptake that breaks


@pytest.mark.slow
@pytest.mark.parametrize(
    ("home", "keys"),
    [
        ({"ev": {"annual_kwh": 9000}, "heat_pump": {}}, {}),
        (
            {"ev": {"annual_kwh": 9000, "charging": "solar"}, "pv": {"kwp": 9}, "heat_pump": {}},
            {"dimming": {"rule": "section_14a"}},
        ),
    ],
)
def test_the_same_holds_for_cars_and_heat_pumps(study, monkeypatch, home, keys):
    keys = keys | {"feeder": {"source": "kerber_landnetz_freileitung_1"}, "limits": {"min_vm_pu": 0.975}}
    path = study.write(home, time={"days": 3}, site={"latitude": 50, "longitude": 0}, **keys)
    trials = Trials(cosim.load_scenario(path))
    quick = [trials.capacity(placement, batteries=True) for placement in (1, 2, 3)]
    monkeypatch.setattr(Pace, "steps_from", lambda self, step: 1)
    for placement, found in enumerate(quick, start=1):
        held, breach = every_uptake(trials, placement)
        assert found.held.of_loads == approx(held.of_loads, abs=1e-6)
        assert 0 < found.adopters == held.of_loads["ev_homes"] < 13
        assert found.breach._replace(value=0) == breach._replace(value=0)
