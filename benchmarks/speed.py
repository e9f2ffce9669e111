"""Speed and memory against their targets: `make bench`. Run it on a machine that is otherwise idle."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cosim
from benchmarks.cases import MPC, write_scenario
from benchmarks.one_run import Timing, timed_run
from benchmarks.reference import highs_seconds, runpp_seconds
from benchmarks.table import Table
from scenarios.building.case import build_case
from tests import reference_data

_TENTH_AREA = 14  # 149 of Schutterwald's 1,506 homes


def main() -> int:
    print("Prices:", "German day-ahead, 2022" if reference_data.FOLDER else "synthetic (no COSIM_REFERENCE_DATA)")
    table = Table()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed_run(write_scenario(folder / "compile", MPC, start="2022-06-01", days=7))
        _start_up(table, folder)
        _years(table, folder)
        _scaling(table, folder)
    return table.status


def _years(table: Table, folder: Path) -> None:
    scenario = write_scenario(folder / "mpc", MPC)
    mpc = timed_run(scenario, folder / "mpc/out")
    result = cosim.load_results(folder / "mpc/out")
    highs = highs_seconds(build_case(cosim.load_scenario(scenario)), result, samples=600)
    runpp = runpp_seconds(result, samples=300)
    reference = mpc.summary["homes"] * highs + runpp
    detail = f"{_pace(mpc)}, against {1000 * highs:.0f} ms a plan and {1000 * runpp:.1f} ms a runpp"
    table.at_least("100 MPC homes, times faster", reference / mpc.step_seconds, 3000, detail)
    single = timed_run(scenario, threads=1)
    table.at_least("The same with plans on one thread", reference / single.step_seconds, 3000, _pace(single))
    table.at_most("100 MPC homes for a year, peak MB", mpc.peak_mb, 1000)
    table.at_most("Their report, MB", (result.folder / "report.html").stat().st_size / 1e6, 10)

    scenario, runs, runpps = write_scenario(folder / "greedy", "greedy"), [], []
    for _ in range(3):
        runs.append(timed_run(scenario))
        runpps.append(runpp_seconds(result, samples=200))
    greedy, runpp = sorted(runs, key=lambda run: run.seconds)[1], statistics.median(runpps)
    detail = f"{_pace(greedy)}, against {1000 * runpp:.1f} ms a runpp"
    table.at_least("100 greedy homes, times faster", runpp / greedy.step_seconds, 40, detail)

    town = timed_run(write_scenario(folder / "town", "greedy", area=None))
    table.at_most("1,506 greedy homes for a year, peak MB", town.peak_mb, 2000, _pace(town))


def _scaling(table: Table, folder: Path) -> None:
    """From the spring equinox on, so that a short run has about the sun of a long one."""
    runs = {
        name: timed_run(write_scenario(folder / name, MPC, start=start, days=days, area=area))
        for name, start, days, area in [
            ("small", "2022-03-20", 36, _TENTH_AREA),
            ("steps", "2022-01-01", 360, _TENTH_AREA),
            ("homes", "2022-03-20", 36, None),
        ]
    }
    for name in ("steps", "homes"):
        detail = f"the mosaik world alone: {runs[name].loop_seconds / runs['small'].loop_seconds:.1f}"
        table.at_most(f"Ten times the {name}, times the time", runs[name].seconds / runs["small"].seconds, 11, detail)


def _start_up(table: Table, folder: Path) -> None:
    commands = {
        "help": ["-m", "cosim", "--help"],
        "import": ["-c", "import pandapower"],
        "day": ["-m", "cosim", "run", "madeira", "--set", "time.days=1", "--out", str(folder / "day"), "--overwrite"],
    }
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(5):
        for name, arguments in commands.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
            seconds[name].append(time.perf_counter() - start)
    help_, import_, day = map(statistics.median, seconds.values())
    table.at_most("cosim --help, seconds", help_, 0.5)
    table.at_most(
        "One day of madeira, times importing pandapower", day / import_, 3, f"{day:.1f} s and {import_:.1f} s"
    )


def _pace(run: Timing) -> str:
    return f"{run.seconds:.0f} s, {1000 * run.step_seconds:.2f} ms a step"


if __name__ == "__main__":
    sys.exit(main())
