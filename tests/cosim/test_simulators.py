"""`cosim.simulators` in worlds that are not ours."""

import runpy
from pathlib import Path

import mosaik
import mosaik_api_v3
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim import simulators
from tests.flexible import STEADY, car

EXAMPLES = Path(__file__).parents[2] / "examples"
CSV_EXAMPLE = runpy.run_path(str(EXAMPLES / "feeder_with_a_csv_load.py"))
OFFER, REPLY = CSV_EXAMPLE["OFFER"], CSV_EXAMPLE["REPLY"]
SETTLED = ["grid_kw", "grid_kvar", "battery_kw", "curtailed_kw", "soc"]


class Listener(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "any_inputs": True, "params": ["heard"], "attrs": []}
        super().__init__({"type": "time-based", "models": {"Listener": model}})

    def create(self, num, model, heard):
        self.heard = heard
        return [{"eid": "it", "type": model}]

    def step(self, time, inputs, max_advance):
        self.heard.append({name: [value for _, value in sorted(each.items())] for name, each in inputs["it"].items()})
        return time + 1

    def get_data(self, outputs):
        return {}


@pytest.mark.parametrize(
    ("keys", "feeder"),
    [
        ({"inverter": {"standard": "ieee1547_b"}}, {"python": "cosim.simulators:Feeder"}),
        ({"curtailment": {"rule": "envelope"}}, {"cmd": "%(python)s -m cosim.simulators Feeder %(addr)s"}),
    ],
    ids=["curves, in this process", "envelope, in its own"],
)
def test_an_entity_per_home_gives_the_numbers_of_the_array_entity(study, monkeypatch, keys, feeder):
    monkeypatch.setattr(simulators, "Listener", Listener, raising=False)
    home = {"pv": study.series([0] * 8 + [30] * 8 + [0] * 8), "battery": {"capacity_kwh": 20, "power_kw": 5}}
    network = {"source": "kerber_landnetz_freileitung_1", "slack_vm_pu": 1.05}
    path = study.write(home | {"count": 5, "controller": "mpc"}, home | {"count": 5}, feeder=network, **keys)
    expected, heard = cosim.run(path), []
    config = {name: {"python": f"cosim.simulators:{name}"} for name in ("Households", "Listener")} | {"Feeder": feeder}
    patience = {"start_timeout": 120}
    with mosaik.World(config, patience, time_resolution=3600, skip_greetings=True, configure_logging=False) as world:
        homes = world.start("Households", scenario=str(path)).Households().children
        points = world.start("Feeder", scenario=str(path)).Feeder().children
        listener = world.start("Listener").Listener(heard=heard)
        for each, point in zip(homes, points, strict=True):
            world.connect(each, point, *OFFER)
            world.connect(point, each, *REPLY, time_shifted=True, initial_data=dict.fromkeys(REPLY, 0))
            world.connect(each, listener, *(f"last_{name}" for name in SETTLED))
            world.connect(point, listener, "vm_pu")
        world.run(until=25, print_progress=False)
    assert expected.summary["curtailed_kwh"] > 10
    assert {type(value) for values in heard[5].values() for value in values} == {float}
    for name in SETTLED:
        assert_allclose(np.ravel([step[f"last_{name}"] for step in heard[1:]]), expected.timeseries[name], atol=1e-7)
    assert_allclose(np.ravel([step["vm_pu"] for step in heard[:-1]]), expected.timeseries.vm_pu, rtol=0, atol=1e-9)


def test_our_homes_on_the_stock_grid_give_our_voltages():
    stock, ours = runpy.run_path(str(EXAMPLES / "homes_on_a_stock_grid.py"))["main"]()
    assert_allclose(stock, ours, atol=1e-7)
    assert ours > 1.05


def test_our_feeder_takes_a_load_from_the_stock_csv_simulator():
    without, loaded = CSV_EXAMPLE["main"](0), CSV_EXAMPLE["main"](22)
    assert loaded["supply_kw"] - without["supply_kw"] == approx(22 + loaded["losses_kw"] - without["losses_kw"])
    assert loaded["vm_min_pu"] < without["vm_min_pu"] - 0.005


def test_a_world_whose_time_does_not_fit_is_refused(study):
    with pytest.raises(cosim.InputError, match="not a whole number of the world's time_resolution, 7200 s"):
        simulators.Households().init("homes", 7200, str(study.write()))


def test_an_entity_per_home_is_dimmed_as_in_a_run_and_takes_set_points(study):
    home = {"ev": car(study, ("01 18:00", "01 23:00", 40)), "heat_pump": STEADY}
    home |= {"battery": {"capacity_kwh": 10, "power_kw": 10}, "controller": {"type": "precharge", "target_soc": 0.9}}
    keys = {"feeder": {"source": "kerber_landnetz_freileitung_1"}, "site": {"temperature": 0}}
    path = study.write(home, dimming={"rule": "envelope"}, limits={"min_vm_pu": 0.97}, **keys)
    expected, homes, feeder = cosim.run(path), simulators.Households(), simulators.Feeder()
    names, devices = expected.households.household.tolist(), ["ev_kw", "heat_pump_kw", "charge_kw"]

    def passed(source, attributes):
        data = source.get_data(dict.fromkeys(names, attributes))
        return {name: {key: {"source": value} for key, value in own.items()} for name, own in data.items()}

    for simulator in (homes, feeder):
        simulator.init("it", 3600, str(path))
    replies = {}
    for time in range(24):
        homes.step(time, replies, 0)
        feeder.step(time, passed(homes, [*OFFER, *devices]), 0)
        replies = passed(feeder, [*REPLY, *(f"dimmed_{name}" for name in devices)])
        last = homes.get_data({names[0]: ["last_grid_kw", "last_ev_kw", "indoor_c", "dimmed_kw"]})[names[0]]
        if time:
            row = expected.timeseries.iloc[(time - 1) * len(names)]
            assert list(last.values()) == approx([row.grid_kw, row.ev_kw, row.indoor_c, row.dimmed_kw], abs=1e-7)
    assert min(expected.feeder.dimmed_kw[[0, 18]]) > 1

    homes.init("it", 3600, str(path))
    homes.step(0, {names[0]: {"set_heat_pump_kw": {"source": 0.5}, "set_ev_kw": {"source": 5.0}}}, 0)
    asked = homes.get_data({name: ["heat_pump_kw", "ev_kw"] for name in names[:2]})
    assert [list(each.values()) for each in asked.values()] == [[0.5, 0], [approx(1.635, abs=0.001), 0]]
