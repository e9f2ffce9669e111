"""The IEEE European LV feeder under volt-var and volt-watt, against OpenDSS: `make bench-opendss`."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import cosim
from benchmarks.cases import IEEE_KWP, write_ieee_scenario
from benchmarks.one_run import timed_run
from benchmarks.table import Table
from tests import reference_data
from tests.checks import by_step
from tests.opendss import WithInverters

_ROUNDS = 2


def _write_scenario(path: Path, days: int) -> Path:
    return write_ieee_scenario(path, days=days, inverter={"standard": "ieee1547_b"})


def _opendss_seconds(master: Path, result: cosim.Result) -> float:
    """A step of the same year. Only the solve is timed: nothing is read back or written."""
    opendss = WithInverters(
        master, IEEE_KWP, by_step(result, "load_kw"), by_step(result, "pv_available_kw"), tight=False
    )
    steps: int = result.summary["steps"]
    start = time.perf_counter()
    for _ in range(steps):
        opendss.step()
    return (time.perf_counter() - start) / steps


def main() -> int:
    if reference_data.FOLDER is None:
        sys.exit("Set COSIM_REFERENCE_DATA to a folder with the feeder's OpenDSS model.")
    master, table = reference_data.FOLDER / "feeders/ieee_european_lv/opendss/Master.dss", Table()
    with tempfile.TemporaryDirectory() as name:
        folder, pairs = Path(name), []
        timed_run(_write_scenario(folder / "compile.yaml", 150))
        for number in range(_ROUNDS):
            ours = timed_run(_write_scenario(folder / "year.yaml", 365), folder / str(number))
            pairs.append((ours.step_seconds, _opendss_seconds(master, cosim.load_results(folder / str(number)))))
    ratios = [theirs / own for own, theirs in pairs]
    detail = "; ".join(f"{1000 * own:.2f} against {1000 * theirs:.2f} ms a step" for own, theirs in pairs)
    table.at_least("55 PV homes in three phases, times faster than OpenDSS", statistics.median(ratios), 10, detail)
    return table.status


if __name__ == "__main__":
    sys.exit(main())
