"""Run a study's tasks in local processes or on a Dask cluster, and keep each finished one under its hash."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cosim.progress import progress_bar
from cosim.results import KEPT
from cosim.results.folder import unusable
from cosim.studies import RunsFailed
from cosim.studies.runner import cluster, local
from cosim.studies.runner.tasks import Failure, Task
from scenarios.errors import InputError


class Where(NamedTuple):
    workers: int | None = None  # default: one for each core
    scheduler: str | None = None


class Done(NamedTuple):
    folder: Path  # what the job wrote, unless it failed
    failure: Failure | None
    is_reused: bool


def run_tasks(tasks: Sequence[Task], out: Path, where: Where, label: str = "Runs") -> list[Done]:
    """In the order given. One that fails stops no other, and is tried again next time."""
    kept = out / KEPT
    work = kept / f"unfinished-{uuid.uuid4().hex[:8]}"
    try:
        work.mkdir(parents=True)
    except OSError as error:
        raise unusable(out, error) from None
    missing = {task.key: task for task in tasks if not (kept / task.key).is_dir()}
    failures: dict[str, Failure] = {}
    try:
        with progress_bar(len(missing), label if missing else None, "runs") as on_done:
            for count, (task, failure) in enumerate(_finished(list(missing.values()), work, where), start=1):
                if failure:
                    failures[task.key] = failure
                elif not (kept / task.key).is_dir():
                    (work / task.key).rename(kept / task.key)
                on_done(count)
    finally:
        shutil.rmtree(work, ignore_errors=True)
        for folder in (kept, out):
            if not any(folder.iterdir()):
                folder.rmdir()
    return [Done(kept / task.key, failures.get(task.key), task.key not in missing) for task in tasks]


def _finished(tasks: list[Task], work: Path, where: Where) -> Iterator[tuple[Task, Failure | None]]:
    if tasks and where.scheduler:
        yield from cluster.run(tasks, work, where.scheduler)
    elif tasks:
        yield from local.run(tasks, work, where.workers)


def require_all(tasks: Sequence[Task], done: Sequence[Done]) -> None:
    """For a study whose answer would be wrong with a run missing."""
    failed = [(task, each.failure) for task, each in zip(tasks, done, strict=True) if each.failure]
    if failed:
        task, failure = failed[0]
        if failure.is_bad_input:
            raise InputError(failure.message)
        raise RunsFailed(
            f"{len(failed)} of {len(tasks)} runs failed, the first being {task.label}: {failure.message} The others "
            "are kept: repeat the command to do only these again."
        )


def reuse_notices(done: Sequence[Done]) -> list[str]:
    reused = sum(each.is_reused for each in done)
    return [f"{reused} of {len(done)} runs were finished earlier, on the same input, and are reused."] * bool(reused)


def forget_others(out: Path, done: Sequence[Done]) -> None:
    """Frees the space of kept runs that the finished study does not use."""
    for folder in set((out / KEPT).glob("*")) - {each.folder for each in done}:
        shutil.rmtree(folder, ignore_errors=True)
