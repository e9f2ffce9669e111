"""Time the working tree beside any commit, in one run: `make bench-against COMMIT=c32e7ca`.

Each side runs the same scenario files through its own command line, in turn, with a cache of compiled code of its own.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.cases import MPC, write_scenario
from scenarios.files.document import dump

_ROOT = Path(__file__).parent.parent
_ROUNDS = 2


class Side(NamedTuple):
    source: Path
    cache: Path


class Cost(NamedTuple):
    seconds: float
    peak_mb: float  # of the command's own process


def _cost(side: Side, arguments: list[str], folder: Path) -> Cost:
    environment = os.environ | {"PYTHONPATH": str(side.source), "NUMBA_CACHE_DIR": str(side.cache)}
    with tempfile.TemporaryDirectory(dir=folder) as out, (folder / "said.txt").open("w") as said:
        command, start = [sys.executable, "-m", "cosim", *arguments, "--out", out], time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit((folder / "said.txt").read_text())
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def _hosting_scenario(path: Path) -> Path:
    scenario = {
        "time": {"start": "2023-06-05", "days": 7, "step": "15min", "timezone": "Europe/London"},
        "site": {"latitude": 53.48, "longitude": -2.24},
        "feeder": {"source": "ieee_european_lv", "three_phase": True},
        "households": [{"pv": {"kwp": 5}}],
        "hosting": {"placements": 2},
    }
    path.write_text(dump(scenario), encoding="utf-8")
    return path


def main(commit: str) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(folder / "then", filter="data")
        sides = Side(folder / "then", folder / "cache-then"), Side(_ROOT, folder / "cache-now")
        day, hosting = ["run", "madeira", "--set", "time.days=1"], _hosting_scenario(folder / "hosting.yaml")
        greedy, mpc = (str(write_scenario(folder / name, kind)) for name, kind in (("greedy", "greedy"), ("mpc", MPC)))
        cases = {
            "The first run of one day, which compiles": (day, 1),
            "A later one": (day, _ROUNDS),
            "": (["run", greedy, "--set", "time.days=2"], 1),  # only compiles what volt-watt needs
            "A year of 100 greedy homes with volt-watt": (["run", greedy], _ROUNDS),
            "The same with MPC": (["run", mpc], 1),
            "Hosting capacity of the IEEE feeder: a week, 2 placements": (
                ["hosting-capacity", str(hosting), "--workers", "1"],
                1,
            ),
        }
        print(f"| Case | Times faster than {commit} | Seconds, then and now | Times its memory |\n|---|---|---|---|")
        for label, (arguments, rounds) in cases.items():
            costs = zip(*([_cost(side, arguments, folder) for side in sides] for _ in range(rounds)), strict=True)
            then, now = (Cost(*map(statistics.median, zip(*each, strict=True))) for each in costs)
            if label:
                seconds = f"{then.seconds:.1f} and {now.seconds:.1f}"
                print(
                    f"| {label} | {then.seconds / now.seconds:.2f} | {seconds} | {now.peak_mb / then.peak_mb:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1])
