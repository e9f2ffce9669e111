"""The homes as a mosaik simulator."""

from collections.abc import Callable

from agents.fleet import Fleet, Offer, Outcome, Reply
from cosim.simulators.base import ArraySimulator
from cosim.simulators.pace import Pace

RecordHomes = Callable[[int, Outcome], None]


class HouseholdsSimulator(ArraySimulator):
    """It settles the steps that the feeder has answered, then makes an offer from the next step on."""

    def __init__(self) -> None:
        super().__init__("Households", ["fleet", "pace", "record"], receives="reply", sends="offer")

    def attach(self, fleet: Fleet, pace: Pace, record: RecordHomes) -> None:
        self._fleet, self._pace, self._record, self._offered_steps = fleet, pace, record, 0

    def respond(self, reply: Reply) -> Offer | None:
        fleet = self._fleet
        if self._offered_steps:
            first_step = fleet.step
            self._record(first_step, fleet.settle(reply))
            self._pace.answered(fleet.step - first_step, self._offered_steps)
        if fleet.step == fleet.homes.steps:
            return None
        offer = fleet.offer(reply.vm_pu[-1], reply.export_limit_kw[-1], self._pace.steps_from(fleet.step))
        self._offered_steps = len(offer.load_kw)
        return offer
