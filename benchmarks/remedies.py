"""All remedies for a year of 100 rule-based homes, beside one run of it: `make bench-remedies`."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cases import write_scenario
from benchmarks.command import compiled_cost, cost_of
from benchmarks.table import Table

_BREAKING = {"pv": {"kwp": 12}, "ev": {"charging": "timer"}, "heat_pump": {}}
_CASES: dict[str, dict[str, Any]] = {"PV": {"pv": {"kwp": 12}}, "PV, cars and heat pumps": _BREAKING}


def main() -> int:
    table = Table()
    for name, devices in _CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = write_scenario(Path(folder, "case"), "greedy", devices=devices, add_per_kwh=0.2, has_volt_watt=False)
            run = compiled_cost(path)
            cost_of(
                "remedies",
                path,
                "--out",
                Path(folder, "days"),
                "--set",
                "time.start=2022-04-01",
                "--set",
                "time.days=9",
            )
            study = cost_of("remedies", path, "--out", Path(folder, "year"))
            count = len(list(Path(folder, "year", "remedies").iterdir())) - 1
        detail = f"{count} remedies: {study.seconds:.0f} s and {run.seconds:.1f} s"
        table.at_most(f"{name}: all remedies, times one run", study.seconds / run.seconds, 40, detail)
    return table.status


if __name__ == "__main__":
    sys.exit(main())
