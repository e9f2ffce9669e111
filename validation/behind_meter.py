"""The estimate of load and PV behind a meter, on a measured home that has both: `python -m validation.behind_meter`."""

import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cosim
from scenarios.building.case import build_case
from scenarios.files.document import dump
from tests import reference_data

KWP = 1.04
_YEAR: dict[str, Any] = {
    "time": {"start": "2011-07-01", "days": 366, "step": "30min", "timezone": "Australia/Sydney"},
    "site": {"latitude": -33.87, "longitude": 151.21},
    "tariffs": {"flat": {"buy": 0.3, "sell": 0.08}},
}


class Errors(NamedTuple):
    pv_share: float  # by how much the year's PV is too high
    step_share: float  # the mean error of a step, over the mean PV
    self_consumption: tuple[float, float]  # true, and estimated


def errors(data: Path, folder: Path, times_larger: float = 1.0) -> Errors:
    """The home's meter is made from its load and from its PV, which may be scaled up."""
    keys: dict[str, Any] = {"file": str(data / "households/ausgrid_customer12.csv"), "unit": "kW"}
    keys |= {"timezone": "Australia/Sydney", "clock_changes": "repair"}
    home = {"load": keys | {"column": "GC"}, "pv": keys | {"column": "GG", "file_kwp": KWP, "kwp": KWP * times_larger}}
    (path := folder / "home.yaml").write_text(dump(_YEAR | {"households": [home]}), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the clock's changes
        true = cosim.run(path)
    steps = true.timeseries
    steps[["time", "grid_kw"]].rename(columns={"grid_kw": "12"}).to_csv(folder / "meter.csv", index=False)
    (folder / "customers.csv").write_text(f"id,kwp\n12,{KWP * times_larger:.2f}\n", encoding="utf-8")
    meters = {"file": "meter.csv", "unit": "kW"}
    path.write_text(dump(_YEAR | {"customers": {"file": "customers.csv", "meters": meters}}), encoding="utf-8")
    homes, true_kw = build_case(cosim.load_scenario(path)).fleet.homes, steps.pv_available_kw.to_numpy()
    load_kw, pv_kw = (each.series(0)[: homes.steps] for each in (homes.load_kw, homes.pv_kw))
    used = true.summary["self_consumption"], np.minimum(load_kw, pv_kw).sum() / pv_kw.sum()
    return Errors(pv_kw.sum() / true_kw.sum() - 1, np.abs(pv_kw - true_kw).mean() / true_kw.mean(), used)


if __name__ == "__main__":
    assert reference_data.FOLDER, "Set COSIM_REFERENCE_DATA."
    for scale in (1, 5):
        with tempfile.TemporaryDirectory() as name:
            print(f"{scale * KWP:g} kWp:", errors(reference_data.FOLDER, Path(name), scale))
