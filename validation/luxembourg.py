"""The `luxembourg` example on real input, beside an independent MILP: `python -m validation.luxembourg`."""

import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pvlib
from demandlib import bdew

import cosim
from scenarios.files.loading import revised
from tests import reference_data

# For 5 kWh, by cycling cost: income in euros and cycles, each a year, from four seasonal mean days.
INDEPENDENT = {0.01: (202, 273), 0.04: (181, 196), 0.07: (146, 129), 0.10: (106, 81)}


def _write_inputs(folder: Path) -> None:
    """German prices, the BDEW H0 profile and a typical year's sun, scaled to the paper's 6,640 and 7,700 kWh."""
    pd.concat([reference_data.german_prices(year) for year in (2021, 2022)]).to_csv(folder / "prices.csv")
    with warnings.catch_warnings():  # demandlib changes the filters
        h0 = bdew.ElecSlp(2022).get_profiles().h0_dyn
    pd.Series(h0.to_numpy() / h0.sum() * 6640, h0.index.tz_localize("Etc/GMT-1"), name="kWh").to_csv(
        folder / "load.csv"
    )

    weather, place = pvlib.iotools.read_epw(reference_data.FOLDER / "solar/luxembourg_typical_year.epw")
    time = pd.date_range("2022-01-01", periods=8760, freq="h", tz="UTC")  # the file's times fit UTC
    sun = pvlib.solarposition.get_solarposition(time + pd.Timedelta("30min"), place["latitude"], place["longitude"])
    light = [series.to_numpy() for series in (sun.apparent_zenith, sun.azimuth, weather.dni, weather.ghi, weather.dhi)]
    plane = pvlib.irradiance.get_total_irradiance(30, 180, *light)["poa_global"]
    pd.Series(plane / plane.sum() * 7700, time, name="kWh").to_csv(folder / "pv.csv")


def on_real_input(cost_groups_only: bool = False) -> pd.DataFrame:
    """Income and cycles of each of the example's groups."""
    with tempfile.TemporaryDirectory() as name:
        folder, example = Path(name), cosim.load_scenario("luxembourg")
        _write_inputs(folder)
        real = {
            "load": {"file": str(folder / "load.csv"), "align": "calendar", "timezone": "Etc/GMT-1"},
            "pv": {"file": str(folder / "pv.csv"), "align": "calendar"},
        }
        groups = [
            group.model_dump() | real for group in example.households[slice(1, 5) if cost_groups_only else slice(None)]
        ]
        result = cosim.run(revised(example, {"households": groups, "tariffs.spot.buy.file": folder / "prices.csv"}))
    return result.households.set_index("group")[["battery_saving", "cycles"]]


if __name__ == "__main__":
    print(on_real_input().round(0), INDEPENDENT, sep="\n")
