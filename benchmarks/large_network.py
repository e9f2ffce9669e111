"""Melbourne's 22 kV feeder with its 5,275 homes, against OpenDSS: `make bench-large`."""

import gc
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import cosim
from benchmarks.one_run import timed_run
from benchmarks.table import Table
from scenarios.building.networks import load_network
from scenarios.files.document import dump
from scenarios.log import Log
from tests import reference_data
from tests.checks import by_step
from tests.opendss import compiled

_ROUNDS = 3
_DAYS = 30


def _write(path: Path, master: Path, days: int, columns: list[str] | None) -> Path:
    scenario: dict[str, Any] = {
        "time": {"start": "2024-01-01", "days": days, "step": "15min", "timezone": "Australia/Melbourne"},
        "site": {"latitude": -37.8, "longitude": 145.0},
        "feeder": {"source": str(master), "three_phase": True},
        "tariffs": {"flat": {"buy": 0.3, "sell": 0.05}},
        "households": [{"share": 0.4, "pv": {"kwp": 5}}],
        "record": {"columns": columns},
    }
    path.write_text(dump(scenario), encoding="utf-8")
    return path


def _opening_seconds(path: Path, master: Path) -> tuple[float, float]:
    """Ours, from the file to a factorised matrix with a home at every load, and OpenDSS's."""
    scenario = cosim.load_scenario(path)
    assert scenario.feeder
    gc.collect()
    start = time.perf_counter()
    compiled(master)
    middle = time.perf_counter()
    network, _ = load_network(scenario.feeder, scenario._origin, Log())
    factors = network.reference(network.points, [str(point.phase) for point in network.points]).circuit.factors
    if not len(factors):
        sys.exit("the network was misread")
    return time.perf_counter() - middle, middle - start


def _opendss_step_seconds(master: Path, result: cosim.Result) -> float:
    """With the run's meter powers as its own load shapes, at its default tolerance. Only the solves are timed."""
    dss, kw, kvar = compiled(master), by_step(result, "grid_kw"), by_step(result, "grid_kvar")
    for home, name in enumerate(result.households.load_name):
        dss.Text.Command(f"new loadshape.h{home} npts={len(kw)} minterval=15 useactual=yes")
        dss.LoadShape.PMult(kw[:, home].copy())
        dss.LoadShape.QMult(kvar[:, home].copy())
        dss.Text.Command(f"edit load.{name} yearly=h{home} kw=1 pf=0.95")
    dss.Text.Command("set mode=yearly stepsize=15m number=1")
    start = time.perf_counter()
    for _ in range(len(kw)):
        dss.Solution.Solve()
    return (time.perf_counter() - start) / len(kw)


def main() -> int:
    if reference_data.FOLDER is None:
        sys.exit("Set COSIM_REFERENCE_DATA to a folder with the feeder's OpenDSS model.")
    master, table = reference_data.FOLDER / "feeders/melbourne_mv_lv/Network_3_Urban_HPK11.dss", Table()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed_run(day := _write(folder / "day.yaml", master, 1, []))  # compiles
        pairs = [_opening_seconds(day, master) for _ in range(_ROUNDS)]
        detail = "; ".join(f"{ours:.1f} against {theirs:.2f} s" for ours, theirs in pairs)
        table.at_most("Opening, times OpenDSS's compiling", statistics.median(a / b for a, b in pairs), 10, detail)
        whole = timed_run(_write(folder / "whole.yaml", master, _DAYS, None), folder / "whole")
        theirs = _opendss_step_seconds(master, cosim.load_results(folder / "whole"))
        brief = timed_run(_write(folder / "brief.yaml", master, _DAYS, []))
    for label, timing in (("no rows of the homes", brief), ("every column of every home", whole)):
        ours = timing.loop_seconds / timing.summary["steps"]
        detail = f"{1000 * ours:.1f} against {1000 * theirs:.1f} ms; the whole run takes {timing.seconds:.0f} s"
        table.at_least(f"A step that records {label}, times faster than OpenDSS", theirs / ours, 3, detail)
    table.at_most("Peak memory for the month, in MB", max(whole.peak_mb, brief.peak_mb), 4000)
    return table.status


if __name__ == "__main__":
    sys.exit(main())
