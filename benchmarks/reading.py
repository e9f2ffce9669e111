"""Reading a year of half-hourly synthetic meter data, beside `pandas.read_csv` on the same file."""

import datetime
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import Origin
from scenarios.log import Log
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.schema.base import Series
from scenarios.timeline import Timeline, midnight

ZONE = "Europe/Berlin"
YEAR = Timeline(midnight(datetime.date(2023, 1, 1), ZONE), 1800, 17_520, 0, ZONE)
HOMES = (100, 300, 1000)
PAIRS = 3
# How each is written, and what pandas must be told to get numbers from it.
FORMS = {
    "a column per home, ISO times": {},
    "the same on the local clock, with decimal commas and 0.1% gaps": {"sep": ";", "decimal": ","},
    "a row per home and time": {},
}


def write(form: str, homes: int, path: Path) -> float:
    """Returns the kWh in the file's first home."""
    chance = np.random.default_rng(homes)
    times = pd.date_range("2023-01-01", periods=YEAR.steps, freq="30min", tz=ZONE)
    stamps = times.strftime("%d.%m.%Y %H:%M") if "local" in form else times.tz_convert("UTC").strftime("%FT%RZ")
    kwh = chance.gamma(1.5, 0.13, (YEAR.steps, homes)).round(3)
    if "gaps" in form:
        kwh[:, 1:][chance.random((YEAR.steps, homes - 1)) < 0.001] = np.nan
    table = pd.DataFrame(kwh, stamps.rename("time"), pd.Index([f"home_{n}" for n in range(homes)], name="meter"))
    (table.unstack().rename("kWh") if "row per" in form else table).to_csv(path, **FORMS[form])
    return float(kwh[:, 0].sum())


def measure(form: str, homes: int, folder: Path) -> tuple[float, float]:
    """The best seconds of ours, from the file to every home's kW in every step, and of pandas'."""
    kwh, ours, theirs = write(form, homes, folder / "homes.csv"), [], []
    for _ in range(PAIRS):
        start = time.perf_counter()
        pd.read_csv(folder / "homes.csv", **FORMS[form])
        middle = time.perf_counter()
        files = SeriesFiles(Origin(folder=folder), YEAR, Log())
        columns = files.read(Series(file="homes.csv", unit="kWh"), ("load",), "load", homes, 0.05)
        ours.append(time.perf_counter() - middle)
        theirs.append(middle - start)
        if len(columns) != homes or not np.isclose(columns[0].values.sum() / 2, kwh):
            raise SystemExit(f"{form}: the file was misread")
        del files, columns
    return min(ours), min(theirs)


def main() -> None:
    print("| File | Homes | Ours, s | `read_csv`, s | Ratio | Ours, ms a home |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for form in FORMS:
            for homes in HOMES:
                ours, theirs = measure(form, homes, Path(folder))
                figures = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {1000 * ours / homes:.1f}"
                print(f"| {form} | {homes:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
