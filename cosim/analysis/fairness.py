"""Who loses PV to the rule and the network."""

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
    both_vary = len(homes) > 2 and np.ptp(share) > 1e-9 and np.ptp(ohm) > 1e-9
    return {
        "jain_index": jain_index(1 - share),
        "curtailed_gini": gini(share),
        "min_curtailed_share": homes.curtailed_share.min(),
        "max_curtailed_share": homes.curtailed_share.max(),
        "curtailed_impedance_correlation": np.corrcoef(share, ohm)[0, 1] if both_vary else np.nan,
    }
