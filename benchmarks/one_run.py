"""Time one run in a process of its own, so that its peak memory is its own too."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock


class Timing(NamedTuple):
    seconds: float  # all of `cosim.run`: inputs, simulation, audit, results and report
    loop_seconds: float  # the mosaik world alone
    peak_mb: float
    summary: dict[str, Any]

    @property
    def step_seconds(self) -> float:
        steps: int = self.summary["steps"]
        return self.seconds / steps


def timed_run(scenario: Path, out: Path | None = None, threads: int | None = None) -> Timing:
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    command = [sys.executable, "-m", __name__, str(scenario), *([str(out)] if out else [])]
    return Timing(*json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout))


def _main(scenario: str, out: str | None = None) -> None:
    from cosim import running
    from cosim.simulators.world import simulate

    marks = []

    def timed(*arguments: Any) -> None:
        marks.append(time.perf_counter())
        simulate(*arguments)
        marks.append(time.perf_counter())

    with mock.patch.object(running, "simulate", timed):
        start = time.perf_counter()
        summary = running.run(scenario, out).summary
        seconds = time.perf_counter() - start
    print(json.dumps([seconds, marks[1] - marks[0], _peak_mb(), summary]))


def _peak_mb() -> float:
    if sys.platform == "linux":  # there, getrusage would count the parent's memory at the fork too
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    _main(*sys.argv[1:])
