"""Workers of a Dask cluster. A task takes its files with it, and brings its results back."""

import pickle
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.studies.runner.tasks import Failure, Task, code_version
from scenarios.errors import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
_ONE_AT_A_TIME = threading.Lock()  # libraries under a run share a process's random state and warning filters


def on_worker(task: bytes, version: str) -> Failure | dict[str, bytes]:
    if code_version() != version:
        return Failure("A worker has another version of feeder-cosim, Python or a library. Install the same on all.")
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return pickle.loads(task).run(folder) or {
            path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
        }


def run(tasks: list[Task], work: Path, address: str) -> Iterator[tuple[Task, Failure | None]]:
    """Each task as it ends. Dask gives the tasks of a lost worker to another."""
    with _client(address) as client:
        from distributed import as_completed

        waiting, running, ended = deque(tasks), dict[Any, Task](), as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < 2 * max(len(client.nthreads()), 1):
                task = waiting.popleft()
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # of its size
                    future = client.submit(on_worker, pickle.dumps(task), code_version(), pure=False)
                running[future] = task
                ended.add(future)
            task = running.pop(future := next(ended))
            try:
                outcome = future.result()
            except Exception as error:  # as when it has killed every worker that tried it
                outcome = Failure(f"{type(error).__name__}: {str(error).partition('. ')[0]}.")
            future.release()
            yield task, outcome if isinstance(outcome, Failure) else _store(outcome, work / task.key)


def _client(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        problem = "no Dask scheduler answers there. Start one, and give its address, like tcp://HOST:8786."
        raise InputError(f"--scheduler {address}: {problem}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(f"--scheduler {address}: it has no workers. Start some: dask worker {address}") from None
    return client


def _store(files: dict[str, bytes], folder: Path) -> Failure | None:
    for name, data in files.items():
        if not (path := (folder / name).resolve()).is_relative_to(folder.resolve()):
            return Failure(f"A worker sent back a file that lies outside its folder: {name}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return None
