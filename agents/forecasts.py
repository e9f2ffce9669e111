"""What a controller expects of the steps ahead. The present step is always known.

A forecast is given by a number of days. 0 is perfect. Otherwise a step is expected to be the mean of the same time on
that many of the latest days, of 24 hours, on which it is known: 1 is persistence, the back-to-back assumption.
"""

import numpy as np

from agents.arrays import Floats, kernel
from agents.homes import Homes
from agents.profiles import Profiles

PERFECT = 0
DAYS = {"perfect": PERFECT, "persistence": 1, "recent_mean": 7}  # by name; a scenario can change the last


@kernel
def known_until(profiles: Profiles, home: int, end: int) -> int:
    """`end`, or the earlier step at which the home's data ends."""
    end = min(end, profiles.values.shape[1])
    while np.isnan(profiles.values[profiles.row[home], end - 1]):
        end -= 1
    return end


@kernel
def forecast_end(homes: Homes, home: int, end: int, days: int) -> int:
    """`end`, or the earlier step at which a perfect forecast of load or PV runs out."""
    if days == PERFECT:
        return known_until(homes.pv_kw, home, known_until(homes.load_kw, home, end))
    return end


@kernel
def expect(series: Floats, now: int, known: int, step_hours: float, days: int, blank: float, out: Floats) -> None:
    """Fill `out` from step `now` on, using no value from step `known` on. Without an earlier day, take `blank`."""
    certain, day_steps = series[now : min(known, now + len(out))], round(24 / step_hours)
    for ahead in range(len(certain)):
        out[ahead] = certain[ahead]
    for ahead in range(len(certain), len(out)):
        total, count, step = 0.0, 0, now + ahead
        while step >= known:
            step -= day_steps
        while step >= 0 and count < days:
            total, count, step = total + series[step], count + 1, step - day_steps
        out[ahead] = total / count if count else blank


@kernel
def expect_load_and_pv(homes: Homes, home: int, now: int, days: int, load_kw: Floats, pv_kw: Floats) -> None:
    """Fill both from step `now` on. PV is what is available, whatever was curtailed.

    Where there is no earlier day, the present load is expected, and no PV.
    """
    known = now + (len(load_kw) if days == PERFECT else 1)
    load, pv = homes.load_kw.values[homes.load_kw.row[home]], homes.pv_kw.values[homes.pv_kw.row[home]]
    expect(load, now, known, homes.step_hours, days, load[now], load_kw)
    expect(pv, now, known, homes.step_hours, days, 0.0, pv_kw)


@kernel
def expect_price(price: Profiles, published: Profiles, home: int, now: int, step_hours: float, out: Floats) -> None:
    """Fill `out` from step `now` on. Prices that are not yet published are expected to repeat the last known day."""
    series, known = price.values[price.row[home]], int(published.values[published.row[home], now])
    expect(series, now, known, step_hours, 1, series[now], out)
