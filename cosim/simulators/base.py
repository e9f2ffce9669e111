"""What the two array simulators share: one entity, with one message in and one out.

mosaik's time counts their exchanges. Each covers one step of the run or more, so the run is over by the time `until`.
"""

from typing import Any

import mosaik_api_v3

ENTITY = "all"


class ArraySimulator(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self, model: str, params: list[str], receives: str, sends: str) -> None:
        description = {"public": True, "params": params, "attrs": [receives, sends]}
        super().__init__({"type": "time-based", "models": {model: description}})
        self._receives, self._sends = receives, sends
        self._message: Any = None

    def init(self, sid: str, time_resolution: float, until: int) -> dict[str, Any]:
        self._until = until
        meta: dict[str, Any] = self.meta
        return meta

    def create(self, num: int, model: str, **params: Any) -> list[dict[str, str]]:
        self.attach(**params)
        return [{"eid": ENTITY, "type": model}]

    def step(self, time: int, inputs: dict[str, Any], max_advance: int) -> int:
        (received,) = inputs[ENTITY][self._receives].values()
        self._message = self.respond(received)
        # mosaik 3.6 slows down at every exchange if a simulator has no next time.
        return self._until if self._message is None else time + 1

    def get_data(self, outputs: dict[str, list[str]]) -> dict[str, Any]:
        return {ENTITY: {self._sends: self._message}}

    def attach(self, *args: Any, **params: Any) -> None:
        """Take the model's parameters."""
        raise NotImplementedError

    def respond(self, received: Any) -> Any:
        """The message to send on, or None when the run is over."""
        raise NotImplementedError
