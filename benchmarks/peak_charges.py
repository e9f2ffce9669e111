"""A year of 100 MPC homes under a peak charge, beside the same without it: `make bench-peaks`."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cases import MPC, write_scenario
from benchmarks.command import compiled_cost
from benchmarks.table import Table

_FLEMISH = {"peak_per_kw_month": 4.4, "peak_floor_kw": 2.5}
_STEPS = [{"from_kw": kw, "per_month": fee} for kw, fee in ((0, 10), (2, 17), (5, 29), (10, 40))]
_NORWEGIAN = {"peak": {"steps": _STEPS, "averaged_over": "1h", "mean_of": 3}}
_CASES: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = {  # the controller, prices and charge
    "Spot prices, Flanders' charge": (MPC, {}, _FLEMISH),
    "Spot prices, Norway's steps": (MPC, {}, _NORWEGIAN),
    "Flat prices, Flanders' charge": (MPC, {"buy": 0.28, "sell": 0.04}, _FLEMISH),
    "The same, with the adaptive forecast": (MPC | {"forecast": "adaptive"}, {"buy": 0.28, "sell": 0.04}, _FLEMISH),
}


def main() -> int:
    table = Table()
    for name, (controller, prices, charge) in _CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            plain = compiled_cost(write_scenario(Path(folder, "plain"), controller, tariff=prices))
            charged = compiled_cost(write_scenario(Path(folder, "charged"), controller, tariff=prices | charge))
        detail = f"{charged.seconds:.1f} s and {plain.seconds:.1f} s"
        table.at_most(f"{name}, times the year without", charged.seconds / plain.seconds, 2, detail)
    return table.status


if __name__ == "__main__":
    sys.exit(main())
