"""Who loses PV to the rule and the network, and who bears dimming, unmet charge and cold."""

from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome

_NO_LOSS = 1e-9


def lost_money_per_hour(chunk: Outcome) -> Floats:
    """What the PV that was taken would have fetched in that step: first against import, and then as export."""
    taken_kw = chunk.curtailed_kw - chunk.curtailed_choice_kw
    instead_of_import_kw = np.clip(chunk.grid_kw, 0, taken_kw)
    return instead_of_import_kw * chunk.buy_price + (taken_kw - instead_of_import_kw) * chunk.sell_price


def jain_index(shares: Floats) -> float:
    """1 if all get the same, and 1/n if one of n gets all."""
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else np.nan


def gini(shares: Floats) -> float:
    """Half the mean difference between any two, over the mean: 0 if all are the same, and near 1 if one has all."""
    count = len(shares)
    if not shares.sum() > _NO_LOSS * count:
        return np.nan
    return float((2 * np.arange(count) + 1 - count) @ np.sort(shares) / (count * shares.sum()))


def fairness(households: pd.DataFrame) -> dict[str, Any]:
    """Over the homes with PV."""
    homes = households[households.pv_available_kwh > 0]
    share, ohm = (homes[name].to_numpy(dtype=float) for name in ("curtailed_share", "impedance_ohm"))
    return {
        "jain_index": jain_index(1 - share),
        "curtailed_gini": gini(share),
        "min_curtailed_share": homes.curtailed_share.min(),
        "max_curtailed_share": homes.curtailed_share.max(),
        "curtailed_impedance_correlation": _correlation(share, ohm),
    }


def _correlation(burden: Floats, ohm: Floats) -> float:
    both_vary = len(burden) > 2 and np.ptp(burden) > 1e-9 and np.ptp(ohm) > 1e-9
    return float(np.corrcoef(burden, ohm)[0, 1]) if both_vary else np.nan


def burdens(households: pd.DataFrame, feeder: pd.DataFrame, step_hours: float) -> dict[str, Any]:
    """Dimming is judged over the homes that have a device."""
    has_car, has_pump = households.charger_kw > 0, households.heat_kw > 0
    homes = households[has_car | has_pump | (households.capacity_kwh > 0)]
    hours, ohm = (homes[name].to_numpy(dtype=float) for name in ("dimmed_hours", "impedance_ohm"))
    return {
        "cars": has_car.sum(),
        "heat_pumps": has_pump.sum(),
        "peak_ev_kw": feeder.ev_kw.max(),
        "peak_heat_pump_kw": feeder.heat_pump_kw.max(),
        "outdoor_min_c": feeder.outdoor_c.min() if "outdoor_c" in feeder else np.nan,
        "indoor_min_c": households.indoor_min_c.min(),
        "max_cold_degree_hours": households.cold_degree_hours.max(),
        "dimming_hours": (feeder.dimmed_homes > 0).sum() * step_hours,
        "peak_dimmed_kw": feeder.dimmed_kw.max(),
        "dimmed_homes": (hours > 0).sum(),
        "max_dimmed_hours": hours.max(initial=0),
        "dimmed_gini": gini(hours),
        "dimmed_impedance_correlation": _correlation(hours, ohm),
    }
