"""Reading customers with a month of 15-minute meters, against `pandas.read_csv`: `make bench-customers`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import cosim
from benchmarks.table import Table
from scenarios.building.case import build_case
from scenarios.files.document import dump

_STEPS = 30 * 96
_PV_SHARE = 0.2
_ROUNDS = 3


def _write(folder: Path, count: int) -> float:
    """Synthetic files. Returns the first customer's net kWh."""
    chance, ids = np.random.default_rng(0), [f"{number:08}" for number in range(count)]
    times = pd.date_range("2024-06-01", periods=_STEPS, freq="15min")
    sun = np.clip(np.sin((np.arange(_STEPS) % 96 / 4 - 6) / 12 * np.pi), 0, None)
    kwp = 5.0 * (np.arange(count) < _PV_SHARE * count)
    net_kwh = (chance.gamma(1.5, 0.07, (count, _STEPS)) - np.outer(kwp, sun) * 0.17).round(3)
    columns = {
        "meter": pa.array(ids).take(np.repeat(np.arange(count), _STEPS)),
        "time": pa.array(list(times.strftime("%Y-%m-%d %H:%M"))).take(np.tile(np.arange(_STEPS), count)),
        "import_kwh": np.maximum(net_kwh, 0).ravel(),
        "export_kwh": np.maximum(-net_kwh, 0).ravel(),
    }
    pyarrow.csv.write_csv(pa.table(columns), folder / "meters.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    pd.DataFrame({"id": ids, "kwp": kwp}).to_csv(folder / "customers.csv", index=False)
    scenario = {
        "time": {"start": "2024-06-01", "days": 30},
        "site": {"latitude": 48, "longitude": 0},
        "tariffs": {"flat": {"buy": 0.3}},
        "customers": {"file": "customers.csv", "meters": {"file": "meters.csv"}},
    }
    (folder / "town.yaml").write_text(dump(scenario), encoding="utf-8")
    return float(net_kwh[0].sum())


def _seconds(folder: Path, count: int) -> tuple[float, float]:
    """The best of ours, from the files to a case that is ready to run, and of pandas'."""
    net_kwh, ours, theirs = _write(folder, count), [], []
    for _ in range(_ROUNDS):
        start = time.perf_counter()
        pd.read_csv(folder / "meters.csv")
        middle = time.perf_counter()
        homes = build_case(cosim.load_scenario(folder / "town.yaml")).fleet.homes
        ours.append(time.perf_counter() - middle)
        theirs.append(middle - start)
        if not np.isclose((homes.load_kw.series(0) - homes.pv_kw.series(0))[:_STEPS].sum() / 4, net_kwh):
            sys.exit("the meters were misread")
        del homes
    return min(ours), min(theirs)


def main() -> int:
    table = Table()
    with tempfile.TemporaryDirectory() as name:
        small, large = _seconds(Path(name), 1000), _seconds(Path(name), 10_000)
    for count, (ours, theirs) in (("1,000", small), ("10,000", large)):
        table.at_most(f"{count} customers, times read_csv", ours / theirs, 3, f"{ours:.1f} s and {theirs:.1f} s")
    table.at_most("Ten times the customers, times the time", large[0] / small[0], 12)
    return table.status


if __name__ == "__main__":
    sys.exit(main())
