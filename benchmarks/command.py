"""Time a whole `cosim` command, and watch the memory of all its processes."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

_WATCH_SECONDS = 0.1


class Cost(NamedTuple):
    seconds: float
    peak_mb: float  # the most that the command and its workers held at once; shared pages count for each


def cost_of(*arguments: object, folder: Path | None = None, environment: Mapping[str, str] | None = None) -> Cost:
    start, most = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as said:
        words = [sys.executable, "-m", "cosim", *map(str, arguments)]
        command = subprocess.Popen(words, cwd=folder, env=environment, stdout=said, stderr=said)
        while command.returncode is None:
            with contextlib.suppress(psutil.Error):
                own = psutil.Process(command.pid)
                most = max(most, sum(each.memory_info().rss for each in [own, *own.children(recursive=True)]))
            with contextlib.suppress(subprocess.TimeoutExpired):
                command.wait(_WATCH_SECONDS)
        if command.returncode:
            said.seek(0)
            sys.exit(f"cosim {arguments[0]} failed:\n{said.read()}")
    return Cost(time.perf_counter() - start, most / 1e6)


def compiled_cost(scenario: Path) -> Cost:
    """Of `cosim run`, after a few days each with high and with negative prices have compiled its kernels."""
    with tempfile.TemporaryDirectory() as out:
        for start in ("2022-01-01", "2022-06-01", "2022-12-24"):
            cost_of(
                "run", scenario, "--out", out, "--overwrite", "--set", f"time.start={start}", "--set", "time.days=7"
            )
        return cost_of("run", scenario, "--out", out, "--overwrite")
