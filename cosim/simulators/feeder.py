"""The feeder as a mosaik simulator."""

from collections.abc import Callable

from agents.arrays import Floats
from cosim.simulators.base import ArraySimulator, Offer, Reply
from grids.feeder import Feeder, Solution

RecordFeeder = Callable[[int, Offer, Solution, Floats], None]


class FeederSimulator(ArraySimulator):
    """At time `t` it answers the offer for step `t`. For the savings, it also finds the outputs without batteries."""

    def __init__(self) -> None:
        super().__init__("Feeder", ["feeder", "without_batteries", "record"], receives="offer", sends="reply")

    def attach(self, feeder: Feeder, without_batteries: Feeder | None, record: RecordFeeder) -> None:
        self._feeder, self._without_batteries, self._record = feeder, without_batteries, record

    def respond(self, time: int, offer: Offer | None) -> Reply | None:
        if offer is None:
            return None
        load_kw, load_kvar, pv_kw, output_kw = offer
        solution = self._feeder.solve(load_kw, load_kvar, output_kw)
        if self._without_batteries and pv_kw.any():
            pv_alone_kw = self._without_batteries.solve(load_kw, load_kvar, pv_kw).allowed_kw
        else:
            pv_alone_kw = self._feeder.under_rule_kw(load_kw, pv_kw)
        self._record(time, offer, solution, pv_alone_kw)
        return Reply(solution.allowed_kw, solution.vm_pu, self._feeder.export_limit_kw)
