"""The feeder as a mosaik simulator."""

from collections.abc import Callable

from agents.arrays import Floats
from agents.fleet import Reply
from cosim.simulators.base import ArraySimulator, Offer, Offers
from grids.feeder import Feeder, Solution

RecordFeeder = Callable[[int, Offer, Solution, Floats], None]


def reply_of(solution: Solution) -> Reply:
    return Reply(
        allowed_kw=solution.allowed_kw,
        inverter_kvar=solution.inverter_kvar,
        vm_pu=solution.vm_pu,
        export_limit_kw=solution.export_limit_kw,
        is_thermal=solution.is_thermal,
        is_tripped=solution.is_tripped,
    )


class FeederSimulator(ArraySimulator):
    """At time `t` it answers the offer for step `t`. For the savings, it also finds the outputs without batteries."""

    def __init__(self) -> None:
        super().__init__(
            "Feeder", ["feeder", "without_batteries", "has_batteries", "record"], receives="offer", sends="reply"
        )

    def attach(
        self, feeder: Feeder, without_batteries: Feeder | None, has_batteries: bool, record: RecordFeeder
    ) -> None:
        self._feeder, self._without_batteries, self._record = feeder, without_batteries, record
        self._has_batteries = has_batteries

    def respond(self, time: int, offers: Offers | None) -> Reply | None:
        if offers is None:
            return None
        offer, alone_kw = offers
        load_kw, load_kvar, pv_kw, _ = offer
        solution, twin = self._feeder.solve(time, *offer), self._without_batteries
        if not self._has_batteries:
            pv_alone_kw = solution.allowed_kw
        elif twin and (twin.has_memory or pv_kw.any()):
            pv_alone_kw = twin.solve(time, load_kw, load_kvar, pv_kw, alone_kw).allowed_kw
        else:
            pv_alone_kw = self._feeder.under_rule_kw(load_kw, alone_kw)
        self._record(time, offer, solution, pv_alone_kw)
        return reply_of(solution)
