"""Write the synthetic series that the shipped studies read: `python -m validation.example_data`."""

import numpy as np
import pandas as pd

from scenarios.examples import FOLDER


def spot_prices(start: str, days: int) -> "pd.Series[float]":
    """Hourly, in EUR/MWh. Their mean is the 0.23 EUR/kWh that the Luxembourg study reports; their shape is invented."""
    time = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Luxembourg", name="time")
    chance, hour, level = np.random.default_rng(1), time.hour.to_numpy() + 0.5, [0.0]
    for _ in range(days):
        level.append(0.8 * level[-1] + 0.28 * chance.standard_normal())  # spells of wind and of calm

    def around(centre: float, width: float) -> "np.ndarray":
        return np.exp(-0.5 * ((hour - centre) / width) ** 2)

    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (time.dayofyear.to_numpy() + 10) / 365)
    day = 0.25 * around(8, 1.5) + 0.35 * around(19.5, 2) - 0.2 * around(3, 2.5) - 0.45 * summer * around(13.5, 2.5)
    shape = np.interp(np.arange(len(time)) / 24, np.arange(days + 1), level) + day + chance.normal(0, 0.04, len(time))
    return pd.Series(230 * (1 + shape - shape.mean()), time.tz_convert("UTC"), name="price [EUR/MWh]").round(1)


def three_nights() -> pd.DataFrame:
    """The real-time-pricing paper's scenarios, rebuilt from the words of its sections 5.1 and 5.2.

    The first row is the paper's 17:00. A base of 1 kW lets a full battery last until about 02:00, as in the text. The
    text gives no height for the peaks or the prices, only which hours are dear, middling, cheap and cheapest.
    """
    clock = [*range(17, 24), *range(7)]
    peaks = {1: [0], 2: [1, 6], 3: [21, 5]}
    prices = {
        1: [60] * 7 + [30, 30, 20, 30, 25, 45, 45],
        2: [60] * 7 + [45, 45, 45, 45, 45, 40, 45],
        3: [60] * 7 + [45, 45, 45, 40, 45, 45, 60],
    }
    table = pd.DataFrame(
        {f"load_{night}_kw": [4 if hour in peaks[night] else 1 for hour in clock] + [0] * 10 for night in peaks}
        | {f"price_{night} [EUR/MWh]": prices[night] + [60] * 10 for night in prices}
    )
    return table.set_index(pd.date_range("2019-11-01", periods=24, freq="h", tz="UTC", name="time"))


if __name__ == "__main__":
    spot_prices("2021-11-01", 366).to_csv(FOLDER / "synthetic_spot_prices.csv", date_format="%Y-%m-%dT%H:%MZ")
    three_nights().to_csv(FOLDER / "synthetic_three_nights.csv", date_format="%Y-%m-%dT%H:%MZ")
