"""Time the working tree beside any commit, in one run: `make bench-against COMMIT=c32e7ca`.

Each side runs the same scenario files through its own command line, in turn, with a cache of compiled code of its own.
Words after the commit pick the cases: first, later, greedy, mpc, hosting and batteries.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.cases import MPC, write_hosting_scenarios, write_scenario
from benchmarks.command import Cost, cost_of

_ROOT = Path(__file__).parent.parent
_SUMMER_DAYS = ("--set", "time.start=2022-06-01", "--set", "time.days=9")


class Side(NamedTuple):
    source: Path
    cache: Path


class Case(NamedTuple):
    label: str
    arguments: tuple[object, ...]
    rounds: int = 1
    warm_up: tuple[str, ...] | None = _SUMMER_DAYS  # further arguments for the commit's run that only compiles
    placements: tuple[int, int] | None = None  # then and now; a slow commit's time is scaled up from fewer


def _cases(folder: Path) -> dict[str, Case]:
    day = ("run", "madeira", "--set", "time.days=1")
    greedy, mpc = (write_scenario(folder / name, kind) for name, kind in (("greedy", "greedy"), ("mpc", MPC)))
    pv, batteries = (("hosting-capacity", path, "--workers", 1) for path in write_hosting_scenarios(folder))
    return {
        "first": Case("The first run of one day, which compiles", day, warm_up=None),
        "later": Case("A later one", day, rounds=5, warm_up=()),
        "greedy": Case("A year of 100 greedy homes with volt-watt", ("run", greedy), rounds=3),
        "mpc": Case("The same with MPC", ("run", mpc)),
        "hosting": Case("Hosting capacity of the IEEE feeder for a year, 20 placements", pv, placements=(2, 20)),
        "batteries": Case("The same with greedy batteries and volt-watt", batteries, placements=(2, 20)),
    }


def _cost(side: Side, folder: Path, *arguments: object) -> Cost:
    environment = os.environ | {"PYTHONPATH": str(side.source), "NUMBA_CACHE_DIR": str(side.cache)}
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return cost_of(*arguments, "--out", out, folder=folder, environment=environment)


def _row(case: Case, sides: tuple[Side, Side], folder: Path) -> str:
    counts = [("--set", f"hosting.placements={count}") for count in case.placements] if case.placements else [(), ()]
    once = ("--set", "hosting.placements=1") if case.placements else ()
    if case.warm_up is not None:
        _cost(sides[0], folder, *case.arguments, *case.warm_up, *once)
        # The working tree compiles a kernel only when a step first needs it, so a few days may not be enough.
        _cost(sides[1], folder, *case.arguments, *once)
    rounds = [
        [_cost(side, folder, *case.arguments, *count) for side, count in zip(sides, counts, strict=True)]
        for _ in range(case.rounds)
    ]
    then, now = (Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True))
    seconds, scale = f"{then.seconds:.1f}", 1.0
    if case.placements and case.placements[0] != case.placements[1]:
        seconds, scale = f"{seconds} for {case.placements[0]} placements,", case.placements[1] / case.placements[0]
    faster, memory = scale * then.seconds / now.seconds, now.peak_mb / then.peak_mb
    return f"| {case.label} | {faster:.2f} | {seconds} and {now.seconds:.1f} | {memory:.2f} |"


def main(commit: str, *names: str) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(folder / "then", filter="data")
        sides = Side(folder / "then", folder / "cache-then"), Side(_ROOT, folder / "cache-now")
        print(f"| Case | Times faster than {commit} | Seconds, then and now | Times its memory |\n|---|---|---|---|")
        for key, case in _cases(folder).items():
            if key in names or not names:
                print(_row(case, sides, folder), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
