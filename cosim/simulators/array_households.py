"""The homes as a mosaik simulator."""

from collections.abc import Callable

from agents.arrays import Floats
from agents.fleet import Fleet, Reply
from cosim.simulators.base import ArraySimulator, Offer, Offers


class HouseholdsSimulator(ArraySimulator):
    """At time `t` it settles step `t - 1` with the feeder's reply, then makes the offer for step `t`."""

    def __init__(self) -> None:
        super().__init__("Households", ["fleet", "record"], receives="reply", sends="offer")

    def attach(self, fleet: Fleet, record: Callable[[int, Floats], None]) -> None:
        self._fleet, self._record = fleet, record

    def respond(self, time: int, reply: Reply) -> Offers | None:
        if time > 0:
            self._record(time - 1, self._fleet.settle(reply))
        if time == self._fleet.homes.steps:
            return None
        offer = Offer(*self._fleet.offer(time, reply.vm_pu, reply.export_limit_kw))
        return Offers(offer, self._fleet.output_alone_kw)
