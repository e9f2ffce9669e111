"""The ten-year projection from one year, against ten simulated years: `python -m validation.projection`."""

import warnings

import pandas as pd

import cosim
from tests import reference_data

_TARIFFS = {
    "flat": {"buy": 0.25, "sell": 0.04},
    "two rates": {"buy": {"price": 0.32, "periods": [{"from": "23:00", "to": "07:00", "price": 0.15}]}, "sell": 0.04},
    "spot": {"buy": {"unit": "EUR/MWh", "add_per_kwh": 0.15, "align": "calendar"}, "sell": 0.04},
}
_USES = (("flat", "greedy"), ("two rates", "precharge"), ("two rates", "mpc"), ("spot", "mpc"))
_BATTERIES, _HOMES = ("A1", "B2", "B5"), 4


def _households(days: int, projection: str) -> pd.DataFrame:
    """London homes with Tenerife's sun. Every file repeats each year."""
    folder, each_year = reference_data.FOLDER, {"align": "calendar"}
    assert folder, "set COSIM_REFERENCE_DATA"
    load = {"file": str(folder / "households/london_2013_kwh.csv"), "unit": "kWh"} | each_year
    pv = {"file": str(folder / "solar/pvgis_tenerife_5kwp_2023.csv")} | each_year
    groups = [
        {"name": f"{controller}, {tariff}: {battery}", "count": _HOMES, "load": load, "pv": pv, "battery": battery}
        | {"tariff": tariff, "controller": controller}
        for tariff, controller in _USES
        for battery in _BATTERIES
    ]
    keys = {
        "time": {"start": "2013-01-01", "days": days, "step": "1h", "timezone": "UTC"},
        "site": None,
        "feeder": None,
        "tariffs": _TARIFFS,
        "tariffs.spot.buy.file": reference_data.german_prices(2024),
        "households": groups,
        "record.groups": [],
        "economics.projection": projection,
    }
    return cosim.run(cosim.load_scenario("starter", keys)).households


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    simulated = _households(3650, "madeira_eq5")
    errors = {
        way: 100 * (_households(365, way).battery_ten_year_saving / simulated.battery_saving - 1)
        for way in ("simulated", "madeira_eq5")
    }
    print(pd.DataFrame(errors).groupby(simulated.group.str.partition(":")[0]).agg(["min", "max"]).round(1))
