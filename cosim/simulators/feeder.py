"""The feeder as a mosaik simulator."""

from collections.abc import Callable

from cosim.simulators.base import ArraySimulator, Offer, Reply
from grids.feeder import Feeder, Solution


class FeederSimulator(ArraySimulator):
    """At time `t` it answers the offer for step `t`."""

    def __init__(self) -> None:
        super().__init__("Feeder", ["feeder", "record"], receives="offer", sends="reply")

    def attach(self, feeder: Feeder, record: Callable[[int, Offer, Solution], None]) -> None:
        self._feeder, self._record = feeder, record

    def respond(self, time: int, offer: Offer | None) -> Reply | None:
        if offer is None:
            return None
        solution = self._feeder.solve(*offer)
        self._record(time, offer, solution)
        return Reply(solution.allowed_kw, solution.vm_pu, self._feeder.export_limit_kw)
