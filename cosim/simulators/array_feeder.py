"""The feeder as a mosaik simulator."""

from collections.abc import Callable

import numpy as np

from agents.arrays import Floats
from agents.fleet import Offer, Reply
from cosim.simulators.base import ArraySimulator
from grids.plain_feeder import Feeder
from grids.rules.dimming import LOADS
from grids.solutions import Assumed, Solutions

RecordFeeder = Callable[[Offer, Solutions, Floats], None]  # the last is the PV's output if no home had a battery


def answer(feeder: Feeder, offer: Offer) -> Solutions:
    steps, assumed = offer.first_step + np.arange(len(offer.load_kw)), Assumed(offer.least_kw, offer.export_limit_kw)
    return feeder.solve_steps(
        steps, offer.load_kw, offer.load_kvar, offer.pv_kw, offer.output_kw, assumed, offer.devices_kw
    )


def reply_of(solutions: Solutions) -> Reply:
    return Reply(**{name: getattr(solutions, name) for name in Reply._fields})


class FeederSimulator(ArraySimulator):
    """It answers an offer's steps up to the first that upsets the homes' plans, each with its own feedback.

    For the savings, it also finds the outputs without batteries.
    """

    def __init__(self) -> None:
        super().__init__(
            "Feeder", ["feeder", "without_batteries", "has_batteries", "record"], receives="offer", sends="reply"
        )

    def attach(
        self, feeder: Feeder, without_batteries: Feeder | None, has_batteries: bool, record: RecordFeeder
    ) -> None:
        self._feeder, self._without_batteries, self._record = feeder, without_batteries, record
        self._has_batteries = has_batteries

    def respond(self, offer: Offer | None) -> Reply | None:
        if offer is None:
            return None
        solutions = answer(self._feeder, offer)
        answered = len(solutions.allowed_kw)
        if solutions.dimmed_kw is not None:
            offer = offer._replace(load_kw=offer.load_kw[:answered] - solutions.dimmed_kw[:, LOADS].sum(axis=1))
        self._record(
            offer, solutions, self._pv_alone_kw(offer, answered) if self._has_batteries else solutions.allowed_kw
        )
        return reply_of(solutions)

    def _pv_alone_kw(self, offer: Offer, steps: int) -> Floats:
        alone_kw = self._feeder.under_rule_kw(offer.load_kw[:steps], offer.output_alone_kw[:steps])
        if twin := self._without_batteries:
            rows = np.arange(steps) if twin.has_memory else np.flatnonzero(offer.pv_kw[:steps].any(axis=1))
            if len(rows):
                given = (offer.load_kw[rows], offer.load_kvar[rows], offer.pv_kw[rows], offer.output_alone_kw[rows])
                alone_kw[rows] = twin.solve_steps(offer.first_step + rows, *given).allowed_kw
        return alone_kw
