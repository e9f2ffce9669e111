"""Real data from the folder that COSIM_REFERENCE_DATA names, read with pandas alone."""

import os
from pathlib import Path

import pandas as pd

FOLDER = Path(os.environ["COSIM_REFERENCE_DATA"]) if os.environ.get("COSIM_REFERENCE_DATA") else None


def _hourly(values, start, name):
    """The price files have a row for every hour, in order, but their stamps are local or have wrong offsets."""
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", name="time"), name=name)


def german_prices(year):
    if year == 2024:
        values = pd.read_csv(FOLDER / "prices/smard_2024.csv", sep=";", decimal=",").iloc[:, 2]
    else:
        values = pd.read_csv(FOLDER / f"prices/energy_charts_germany_{year}.csv", skiprows=[1]).iloc[:, -1]
    return _hourly(values.to_numpy(), f"{year - 1}-12-31T23:00Z", "price [EUR/MWh]")


def tenerife_pv():
    values = pd.read_csv(FOLDER / "solar/pvgis_tenerife_5kwp_2023.csv", skiprows=10, nrows=8760).P
    return _hourly(values.to_numpy(), "2023-01-01T00:00Z", "pv_w")


def london_homes():
    return pd.read_csv(FOLDER / "households/london_2013_kwh.csv", index_col="time", parse_dates=True)


def norwegian_sessions():
    times = ["plugin_time", "plugout_time"]
    return pd.read_csv(FOLDER / "ev/norway_sessions.csv", sep=";", decimal=",", parse_dates=times)


def hamelin():
    """The sum of 22 heat pumps, and the outdoor temperature."""
    return pd.read_csv(FOLDER / "heat_pump/wpuq_sum_of_homes_hourly.csv", index_col=0, parse_dates=True)
