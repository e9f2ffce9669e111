"""Synthetic profiles beside measured ones. `python -m validation.realism` prints the tables of docs/validation.md."""

import datetime

import numpy as np
import pandas as pd

from scenarios.synthetic.load import SyntheticLoads
from scenarios.synthetic.pv import SyntheticPv
from scenarios.timeline import Timeline, midnight
from tests import reference_data

SEEDS = range(1, 11)


def year_2013(minutes: int, zone: str) -> Timeline:
    return Timeline(midnight(datetime.date(2013, 1, 1), zone), 60 * minutes, 365 * 1440 // minutes, 0, zone)


def load_figures(kw: np.ndarray) -> dict[str, float]:
    """`kw` has a row per half hour of a year, and a column per home."""
    peaks, total = kw.max(axis=0), kw.sum(axis=1)
    return {
        "Median peak of a home, kW": np.median(peaks),
        "Median load factor": np.median(kw.mean(axis=0) / peaks),
        "Coincidence factor": total.max() / peaks.sum(),
        "Joint peak per home, kW": total.max() / len(peaks),
        "Mean correlation of two homes": np.corrcoef(kw.T)[np.triu_indices(len(peaks), 1)].mean(),
        "January over July": total[: 31 * 48].sum() / total[181 * 48 : 212 * 48].sum(),
    }


def pv_figures(kw_per_kwp: np.ndarray) -> dict[str, float]:
    """Of an hourly year."""
    days = kw_per_kwp.reshape(365, 24).sum(axis=1)
    return {
        "Yield, kWh per kWp": days.sum(),
        "Peak, kW per kWp": kw_per_kwp.max(),
        "Median day, kWh per kWp": np.median(days),
        "5th-percentile day, kWh per kWp": np.percentile(days, 5),
    }


def beside(measured: dict[str, float], synthetic: list[dict[str, float]]) -> pd.DataFrame:
    by_seed = pd.DataFrame(synthetic)
    return pd.DataFrame({"measured": measured, "mean": by_seed.mean(), "least": by_seed.min(), "most": by_seed.max()})


def loads() -> pd.DataFrame:
    """The 20 London homes, and 20 synthetic homes with their annual use."""
    london, timeline = 2 * reference_data.london_homes().fillna(0).to_numpy(), year_2013(30, "Europe/London")
    makers = [SyntheticLoads(timeline, seed, 51.5) for seed in SEEDS]
    years = [np.array([maker.load_kw(*home) for home in enumerate(london.sum(axis=0) / 2)]).T for maker in makers]
    return beside(load_figures(london), [load_figures(year) for year in years])


def pv() -> pd.DataFrame:
    years = [SyntheticPv(year_2013(60, "UTC"), seed, 28.482, -16.306, None).kw_per_kwp(26, 180) for seed in SEEDS]
    return beside(pv_figures(reference_data.tenerife_pv().to_numpy() / 5000), [pv_figures(year) for year in years])


if __name__ == "__main__":
    print(loads().round(3), pv().round(2), sep="\n\n")
