"""What an investment returns over ten years at today's prices.

Pereira, Cavaleiro and Barros (2020), eq. 5-7, doi:10.3390/app10207366.
"""

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.devices.ageing import health
from cosim.analysis import HALF_A_CENT, YEARS

MIN_DAYS = 360  # a shorter run says too little about the other seasons
_PRICES = {"": 1.0, "_half_price": 0.5, "_quarter_price": 0.25}


def year_weights(cycles_per_year: float, years: int = YEARS) -> Floats:
    """Each year's saving as a share of the first's, as in eq. 5: 1, then the health at each later year's end."""
    return np.array([health(float(year), year * cycles_per_year) if year > 1 else 1.0 for year in range(1, years + 1)])


def appraise(savings: Floats, price: Floats, discount_rate: float) -> dict[str, Floats]:
    """`savings` has a row per home and a column per year. Each year's saving comes at its end."""
    total, price = savings.sum(axis=1), np.where(price > 0, price, np.nan)
    present_value = savings @ (1 + discount_rate) ** -np.arange(1.0, YEARS + 1)
    figures = {"profit_per_invested": savings[:, 0] / price, "ten_year_saving": total}
    for suffix, share in _PRICES.items():
        figures[f"balance{suffix}"] = total / (share * price) - 1  # eq. 7 less one, as in Table 12
    return figures | paybacks(total, price) | {"npv": present_value - price, "break_even_price": present_value}


def paybacks(ten_year_saving: Floats, price: Floats) -> dict[str, Floats]:
    """The price over the mean year's saving: eq. 6. Infinite if nothing is saved."""
    per_year = np.where(ten_year_saving < HALF_A_CENT, 0, ten_year_saving) / YEARS
    with np.errstate(divide="ignore"):
        return {f"payback_years{suffix}": share * price / per_year for suffix, share in _PRICES.items()}


def investments(homes: pd.DataFrame, battery: Floats, days: int, discount_rate: float) -> dict[str, Floats]:
    """Of the battery, against the same home without one; and of the whole system, against the home with neither.

    `battery` has each battery's saving by year. What the PV saves does not fade.
    """
    system = battery + ((homes.system_saving - homes.battery_saving).to_numpy() * 365 / days)[:, None]
    has_battery, has_pv = (homes[size].to_numpy()[:, None] > 0 for size in ("capacity_kwh", "kwp"))
    parts = {
        "battery": (np.where(has_battery, battery, np.nan), homes.battery_price),
        "system": (np.where(has_battery | has_pv, system, np.nan), homes.battery_price + homes.pv_price),
    }
    return {
        f"{part}_{name}": values
        for part, (savings, price) in parts.items()
        for name, values in appraise(savings, price.to_numpy(), discount_rate).items()
    }
