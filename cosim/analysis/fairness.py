"""Who loses PV to the rule and the network."""

from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome


def lost_money_per_hour(chunk: Outcome) -> Floats:
    """What the PV that was taken would have fetched in that step: first against import, and then as export."""
    taken_kw = chunk.curtailed_kw - chunk.curtailed_choice_kw
    instead_of_import_kw = np.clip(chunk.grid_kw, 0, taken_kw)
    return instead_of_import_kw * chunk.buy_price + (taken_kw - instead_of_import_kw) * chunk.sell_price


def jain_index(shares: Floats) -> float:
    """1 if all get the same, and 1/n if one of n gets all."""
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else np.nan


def fairness(households: pd.DataFrame) -> dict[str, Any]:
    """Over the homes with PV."""
    homes = households[households.pv_available_kwh > 0]
    share, ohm = (homes[name].to_numpy(dtype=float) for name in ("curtailed_share", "impedance_ohm"))
    both_vary = len(homes) > 2 and np.ptp(share) > 1e-9 and np.ptp(ohm) > 1e-9
    return {
        "jain_index": jain_index(1 - share),
        "max_curtailed_share": homes.curtailed_share.max(),
        "curtailed_impedance_correlation": np.corrcoef(share, ohm)[0, 1] if both_vary else np.nan,
    }
