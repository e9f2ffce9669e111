"""A scenario's network, rule and inverter curves, for any homes and further loads."""

from typing import Any

import numpy as np

from cosim.simulators.per_home import DEVICES, DIMMED, OFFER, REPLY, Inputs, PerHomeSimulator
from grids.flow.flow_results import Reading
from grids.surroundings import Surroundings
from scenarios.errors import InputError


class Feeder(PerHomeSimulator):
    """At each step it solves the network for what it is given in that step. What is not given is 0."""

    def __init__(self) -> None:
        super().__init__(
            {
                "Feeder": {"public": True, "params": [], "attrs": [*Reading._fields, "converged"]},
                "Connection": {"public": False, "params": [], "attrs": [*OFFER, *DEVICES, *REPLY, *DIMMED]},
                "Load": {"public": True, "params": ["bus"], "attrs": ["p_kw", "q_kvar"]},
            }
        )
        self._loads: dict[str, int] = {}  # their buses
        self._drawn: Surroundings | None = None

    def create(self, num: int, model: str, bus: int | None = None) -> list[dict[str, Any]]:
        if self._neighbourhood.network is None:
            raise self._case.scenario._origin.error(("feeder",), "is missing, and this simulator needs it. Add one.")
        if model == "Feeder":
            return self._parent(num, model, "Connection")
        if bus is None or bus not in self._neighbourhood.network.positions:
            raise InputError(f"Load(bus={bus}): the network has no such supplied low-voltage bus. Give its index.")
        names = [f"load_{len(self._loads) + nth + 1}" for nth in range(num)]
        self._loads |= dict.fromkeys(names, int(bus))
        return [{"eid": name, "type": model} for name in names]

    def setup_done(self) -> None:
        if self._loads:
            self._drawn = self._neighbourhood.add_loads(list(self._loads.values()))
            self._case = self._equipped()

    def step(self, time: int, inputs: Inputs, max_advance: int) -> int:
        case, step = self._case, self._step_at(time)
        if step < case.timeline.steps:
            if self._drawn:
                for attribute, drawn in (("p_kw", self._drawn.kw), ("q_kvar", self._drawn.kvar)):
                    given = (inputs.get(name, {}).get(attribute, {}).values() for name in self._loads)
                    drawn[-len(self._loads) :] = [sum(filter(None, each)) for each in given]
            load_kw, load_kvar, pv_kw, output_kw = self._each_received(inputs, OFFER, 0.0)
            devices_kw = np.maximum(self._each_received(inputs, DEVICES, 0.0), 0)
            solution = case.feeder.solve(step, load_kw, load_kvar, pv_kw, output_kw, devices_kw)
            dimmed_kw = np.zeros_like(devices_kw) if solution.dimmed_kw is None else solution.dimmed_kw
            self._by_home = {name: getattr(solution, name).copy() for name in REPLY}
            self._by_home |= dict(zip(DIMMED, dimmed_kw, strict=True))
            self._whole = dict(zip(Reading._fields, map(float, solution.reading), strict=True))
            self._whole["converged"] = solution.converged
        return time + self._ticks

    def _value(self, entity: str, attribute: str) -> Any:
        if entity in self._loads:
            raise InputError(f"{attribute} is an input of {entity}, and no output.")
        return self._whole[attribute] if entity == "Feeder" else super()._value(entity, attribute)
