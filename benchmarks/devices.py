"""A year of 100 homes with a battery, a car and a heat pump, beside the same with the battery alone.

`make bench-devices`. Words after the command pick the cases: rules and mpc.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cases import MPC, write_scenario
from benchmarks.command import compiled_cost
from benchmarks.table import Table

_MOST_MB = 1500
_CASES: dict[str, tuple[Any, dict[str, Any], float]] = {  # the controller, the devices, and the most times slower
    "rules": ("greedy", {"ev": {"charging": "arrival"}, "heat_pump": {"control": "thermostat"}}, 2),
    "mpc": (MPC, {"ev": {"charging": "mpc"}, "heat_pump": {"control": "mpc"}}, 4),
}


def main(*names: str) -> int:
    table = Table()
    for name, (controller, devices, most) in _CASES.items():
        if name in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                alone = compiled_cost(write_scenario(Path(folder, "alone"), controller))
                with_all = compiled_cost(write_scenario(Path(folder, "all"), controller, devices=devices))
            detail = f"{with_all.seconds:.1f} s and {alone.seconds:.1f} s"
            table.at_most(
                f"All three devices by {name}, times the battery alone", with_all.seconds / alone.seconds, most, detail
            )
            table.at_most("Its peak memory, MB", with_all.peak_mb, _MOST_MB)
    return table.status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
