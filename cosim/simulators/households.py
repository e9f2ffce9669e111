"""A scenario's homes, for any grid simulator."""

from typing import Any

import numpy as np

from agents.arrays import Floats
from agents.controllers.load_view import SHOWN, shown
from agents.devices import BATTERY
from agents.fleet import Outcome, Reply
from cosim.simulators.per_home import DEVICES, DIMMED, OFFER, REPLY, Inputs, PerHomeSimulator

_SETTLED = ["grid_kw", "grid_kvar", "battery_kw", "curtailed_kw", "soc", "ev_kw", "heat_pump_kw"]
_SET = ("set_ev_kw", "set_heat_pump_kw")


class Households(PerHomeSimulator):
    """At each step it settles the last one with what it has been told, and then offers the next."""

    def __init__(self) -> None:
        attributes = [*OFFER, "p_mw", "q_mvar", *REPLY, *(f"last_{name}" for name in _SETTLED)]
        home = {"public": False, "params": [], "attrs": [*attributes, *DEVICES, *DIMMED, *_SET, *SHOWN]}
        super().__init__({"Households": {"public": True, "params": [], "attrs": []}, "Home": home})

    def create(self, num: int, model: str) -> list[dict[str, Any]]:
        return self._parent(num, model, "Home")

    def step(self, time: int, inputs: Inputs, max_advance: int) -> int:
        case, step, out = self._case, self._step_at(time), self._by_home
        told = {
            name: self._received(inputs if step else {}, name, getattr(case.feeder.unsolved, name)) for name in REPLY
        }
        settled = self._settle(inputs, told) if step else None
        for name in _SETTLED:
            values = getattr(settled, name) if settled else np.full((1, len(case.homes)), np.nan)
            out[f"last_{name}"] = np.zeros(len(case.homes)) if values is None else values[0]
        out |= shown(case.fleet.loads, len(case.homes), step, case.timeline.step_hours)
        if step < case.timeline.steps:
            set_kw = self._each_received(inputs, _SET, np.nan)
            offer = case.fleet.offer(told["vm_pu"], told["export_limit_kw"], 1, set_kw)
            out.update({name: getattr(offer, name)[0] for name in OFFER})
            devices_kw = np.zeros((len(DEVICES), len(case.homes))) if offer.devices_kw is None else offer.devices_kw[0]
            out.update(zip(DEVICES, devices_kw, strict=True))
            out["_ruled_kw"] = case.feeder.under_rule_kw(out["load_kw"], out["output_kw"])
            out["p_mw"], out["q_mvar"] = (out["load_kw"] - out["_ruled_kw"]) / 1000, out["load_kvar"] / 1000
        return time + self._ticks

    def _settle(self, inputs: Inputs, told: dict[str, Floats]) -> Outcome:
        """A grid may hold an output back, or dim a device. It cannot make a home draw or give more than it asked to."""
        asked_kw = np.array([self._by_home[name] for name in DEVICES])
        dimmed_kw = np.clip(np.nan_to_num(self._each_received(inputs, DIMMED, 0.0)), 0, asked_kw)
        most_kw = self._by_home["_ruled_kw"] + dimmed_kw[BATTERY]
        allowed_kw = np.nan_to_num(self._received(inputs, "allowed_kw", most_kw), nan=np.inf)
        reply = told | {"allowed_kw": np.clip(allowed_kw, np.minimum(most_kw, 0), most_kw), "dimmed_kw": dimmed_kw}
        return self._case.fleet.settle(Reply._make(reply[name][None] for name in Reply._fields))
