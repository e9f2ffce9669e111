"""A scenario's homes, for any grid simulator."""

from typing import Any

import numpy as np

from agents.fleet import Reply
from cosim.simulators.per_home import OFFER, REPLY, Inputs, PerHomeSimulator

_SETTLED = ["grid_kw", "grid_kvar", "battery_kw", "curtailed_kw", "soc"]


class Households(PerHomeSimulator):
    """At each step it settles the last one with what it has been told, and then offers the next."""

    def __init__(self) -> None:
        attributes = [*OFFER, "p_mw", "q_mvar", *REPLY, *(f"last_{name}" for name in _SETTLED)]
        home = {"public": False, "params": [], "attrs": attributes}
        super().__init__({"Households": {"public": True, "params": [], "attrs": []}, "Home": home})

    def create(self, num: int, model: str) -> list[dict[str, Any]]:
        return self._parent(num, model, "Home")

    def step(self, time: int, inputs: Inputs, max_advance: int) -> int:
        case, step, out = self._case, self._step_at(time), self._by_home
        untold = case.feeder.unsolved._replace(allowed_kw=out.get("_ruled_kw", case.feeder.unsolved.allowed_kw))
        reply = Reply(*(self._received(inputs if step else {}, name, getattr(untold, name)) for name in REPLY))
        # A grid may hold an output back. It can neither raise one, nor make a home draw more than it asked to.
        allowed_kw = np.clip(
            np.nan_to_num(reply.allowed_kw, nan=np.inf), np.minimum(untold.allowed_kw, 0), untold.allowed_kw
        )
        reply = reply._replace(allowed_kw=allowed_kw)
        settled = case.fleet.settle(Reply._make(each[None] for each in reply)) if step else None
        for name in _SETTLED:
            out[f"last_{name}"] = getattr(settled, name)[0] if settled else np.full(len(allowed_kw), np.nan)
        if step < case.timeline.steps:
            offer = case.fleet.offer(reply.vm_pu, reply.export_limit_kw)
            out.update({name: getattr(offer, name)[0] for name in OFFER})
            out["_ruled_kw"] = case.feeder.under_rule_kw(out["load_kw"], out["output_kw"])
            out["p_mw"], out["q_mvar"] = (out["load_kw"] - out["_ruled_kw"]) / 1000, out["load_kvar"] / 1000
        return time + self._ticks
