"""What the two array simulators share: one entity, with one message in and one out."""

from typing import Any, NamedTuple

import mosaik_api_v3

from agents.arrays import Floats

ENTITY = "all"


class Offer(NamedTuple):
    """From the homes to the feeder."""

    load_kw: Floats
    load_kvar: Floats
    pv_kw: Floats
    output_kw: Floats


class Offers(NamedTuple):
    """An offer, and for the savings the outputs that the homes would want without batteries."""

    real: Offer
    output_alone_kw: Floats


class ArraySimulator(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self, model: str, params: list[str], receives: str, sends: str) -> None:
        description = {"public": True, "params": params, "attrs": [receives, sends]}
        super().__init__({"type": "time-based", "models": {model: description}})
        self._receives, self._sends = receives, sends
        self._message: Any = None

    def create(self, num: int, model: str, **params: Any) -> list[dict[str, str]]:
        self.attach(**params)
        return [{"eid": ENTITY, "type": model}]

    def step(self, time: int, inputs: dict[str, Any], max_advance: int) -> int:
        (received,) = inputs[ENTITY][self._receives].values()
        self._message = self.respond(time, received)
        return time + 1  # mosaik 3.6 slows down at every step if a simulator has no next step.

    def get_data(self, outputs: dict[str, list[str]]) -> dict[str, Any]:
        return {ENTITY: {self._sends: self._message}}

    def attach(self, *args: Any, **params: Any) -> None:
        """Take the model's parameters."""
        raise NotImplementedError

    def respond(self, time: int, received: Any) -> Any:
        """The message to send on."""
        raise NotImplementedError
