"""Waits that Ctrl-C can end.

On Windows a wait for a lock, a thread or a future goes on through Ctrl-C. So the main thread waits only a moment at a
time, and leaves any call that may block to another thread.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

MOMENT_SECONDS = 0.2

_Outcome = TypeVar("_Outcome")


def in_background(function: Callable[[], _Outcome]) -> Future[_Outcome]:
    """Call it in a thread that does not keep the process from ending."""
    future: Future[_Outcome] = Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def wait_for(future: Future[Any], seconds: float = math.inf) -> None:
    """Until it is done, or the time is up."""
    deadline = time.monotonic() + seconds
    while not future.done() and time.monotonic() < deadline:
        wait([future], MOMENT_SECONDS)


def outcome_within(seconds: float, function: Callable[[], _Outcome]) -> _Outcome:
    """What it returns or raises, or else `TimeoutError`."""
    future = in_background(function)
    wait_for(future, seconds)
    return future.result(timeout=0)
