"""Worker processes on this machine. The standard pools cannot lose one worker without losing every task."""

import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import threading
import time
import types
from collections import Counter, deque
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from cosim.studies.runner.tasks import Failure, Task
from cosim.waiting import MOMENT_SECONDS

_TRIES = 2
_PATIENCE_SECONDS = 5
_PACKAGES = Path(__file__).parents[3]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _context() -> Any:
    """A fork server imports the libraries once for all workers. Forking this process would copy its threads' locks."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["cosim.studies.runner.preload"])
    return context


def warm_up() -> None:
    """Lets the fork server do its imports while this process does its own."""
    if _context().get_start_method() == "forkserver":
        from multiprocessing import forkserver

        # It imports from its working folder first, where a user's `agents.py` would hide ours. Setting a variable
        # instead could crash a program that has loaded OpenDSS itself, which keeps a pointer to the environment.
        with contextlib.chdir(_PACKAGES):
            forkserver.ensure_running()


def _serve(connection: Connection, threads: int) -> None:
    import numba

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command ends its workers itself
    threading.Thread(target=_end_with_parent, daemon=True).start()
    numba.config.NUMBA_NUM_THREADS = min(numba.config.NUMBA_NUM_THREADS, threads)
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, folder = connection.recv()
            connection.send(task.run(folder))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """A new process would import the user's script, and so start its study again. Workers need nothing from it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class _Worker:
    def __init__(self, threads: int) -> None:
        warm_up()
        context = _context()
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, threads), daemon=True)
        with _without_main():
            self._process.start()
        theirs.close()

    def end(self, patience_seconds: float = 0.0) -> int:
        """An idle worker leaves by itself once the line is closed, and tidies up."""
        self.connection.close()
        deadline = time.monotonic() + patience_seconds
        try:
            while self._process.is_alive() and time.monotonic() < deadline:
                self._process.join(MOMENT_SECONDS)
        finally:
            self._process.kill()
        while self._process.is_alive():
            self._process.join(MOMENT_SECONDS)
        return int(self._process.exitcode)


def run(tasks: list[Task], work: Path, workers: int | None) -> Iterator[tuple[Task, Failure | None]]:
    """Each task as it ends. It writes into `work`, under its key."""
    count = min(workers or cores(), len(tasks))
    waiting, tries = deque(tasks), Counter[str]()
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Task]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                worker, task = idle.pop() if idle else _Worker(max(cores() // count, 1)), waiting.popleft()
                busy[worker.connection] = worker, task
                with contextlib.suppress(OSError):  # then it has died, which the next line to read will show
                    worker.connection.send((task, (work / task.key).absolute()))
            for connection in wait(list(busy), MOMENT_SECONDS):
                worker, task = busy.pop(connection)
                try:
                    failure = worker.connection.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    status = worker.end(_PATIENCE_SECONDS)
                    failure = Failure(f"Its worker died, with status {status}. If memory ran out, use fewer workers.")
                    shutil.rmtree(work / task.key, ignore_errors=True)
                    tries[task.key] += 1
                    if tries[task.key] < _TRIES:
                        waiting.appendleft(task)
                        continue
                yield task, failure
    finally:
        for worker, _ in busy.values():
            worker.end()
        for worker in idle:
            worker.end(_PATIENCE_SECONDS)
