"""Couple the homes and the feeder in a `mosaik.World`, and run it."""

import asyncio
import selectors
import threading
from contextlib import closing

import mosaik

from agents.fleet import Outcome
from cosim.simulators.array_feeder import RecordFeeder, reply_of
from cosim.simulators.array_households import RecordHomes
from cosim.simulators.pace import FEW_STEPS, Pace
from cosim.waiting import in_background, wait_for
from grids.solutions import Solutions
from scenarios.building.case import Case

_SIMULATORS = {
    "Households": {"python": "cosim.simulators.array_households:HouseholdsSimulator"},
    "Feeder": {"python": "cosim.simulators.array_feeder:FeederSimulator"},
}


class _Stopped(Exception):
    """The caller was interrupted."""


class _Selector(selectors.DefaultSelector):
    """Both simulators are in this thread, so the loop need not ask the system for input six times an exchange."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        return [] if timeout == 0 else super().select(timeout)


def simulate(
    case: Case, record_homes: RecordHomes, record_feeder: RecordFeeder, block_steps: int, few_steps: int = FEW_STEPS
) -> None:
    """Run every step, or raise. No block of steps reaches across a multiple of `block_steps`.

    The world has a thread of its own: a notebook's thread already runs an event loop, and mosaik would take Ctrl-C
    in its own thread as the end of a successful run.
    """
    stop, pace = threading.Event(), Pace(1 if case.feeder.is_stepwise else block_steps, few_steps)

    def record_unless_stopped(step: int, outcome: Outcome) -> None:
        if stop.is_set():
            raise _Stopped
        record_homes(step, outcome)

    world = in_background(lambda: _run_world(case, record_unless_stopped, record_feeder, pace))
    try:
        wait_for(world)
    finally:
        stop.set()
        wait_for(world)  # it ends its block, which may still write
    world.result()


def _run_world(case: Case, record_homes: RecordHomes, record_feeder: RecordFeeder, pace: Pace) -> None:
    until = case.timeline.steps + 1  # the most exchanges, with one more to settle the last step
    options = {"skip_greetings": True, "configure_logging": False}
    with (
        closing(asyncio.SelectorEventLoop(_Selector())) as loop,
        mosaik.World(_SIMULATORS, asyncio_loop=loop, **options) as world,
    ):
        homes = world.start("Households", until=until).Households(fleet=case.fleet, pace=pace, record=record_homes)
        feeder = world.start("Feeder", until=until).Feeder(
            feeder=case.feeder,
            without_batteries=case.feeder_without_batteries,
            has_batteries=bool(case.homes.capacity_kwh.any()),
            record=record_feeder,
        )
        before_start = reply_of(Solutions.of_one(case.feeder.unsolved))
        world.connect(homes, feeder, "offer")
        world.connect(feeder, homes, "reply", time_shifted=True, initial_data={"reply": before_start})
        try:
            # The loop already keeps the two in step, without laziness.
            world.run(until=until, print_progress=False, lazy_stepping=False)
        finally:
            if waiting := asyncio.all_tasks(loop):  # after an error, the other simulator still waits for its input
                for task in waiting:
                    task.cancel()
                loop.run_until_complete(asyncio.wait(waiting))
