"""What a controller expects of the steps ahead. The present step is always known.

A forecast is given by a number of days. 0 is perfect. Otherwise a step is expected to be the mean of the same time on
that many of the latest days, of 24 hours, on which it is known: 1 is persistence, the back-to-back assumption.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, kernel
from agents.homes import Homes
from agents.profiles import Profiles

PERFECT = 0
DAYS = {"perfect": PERFECT, "persistence": 1, "recent_mean": 7}  # by name; a scenario can change the last


class _Adaptation(NamedTuple):
    past_hours: float  # that are compared with the recent days
    doubt_kwh: float  # beside which little energy says little
    weight: float  # of their relative excess, in the next step
    fading_hours: float


_LOAD, _PV = _Adaptation(3.0, 0.5, 0.5, 6.0), _Adaptation(3.0, 0.1, 0.8, 8.0)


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
def adapt_load_and_pv(homes: Homes, home: int, now: int, days: int, load_kw: Floats, pv_kw: Floats) -> None:
    """Correct both forecasts by how the last hours differed from those of the recent days."""
    load, pv = homes.load_kw.values[homes.load_kw.row[home]], homes.pv_kw.values[homes.pv_kw.row[home]]
    _adapt(load, now, homes.step_hours, days, _LOAD, load_kw)
    _adapt(pv, now, homes.step_hours, days, _PV, pv_kw)


@kernel
def _adapt(series: Floats, now: int, step_hours: float, days: int, way: _Adaptation, out: Floats) -> None:
    day_steps, actual_kwh, usual_kwh = round(24 / step_hours), 0.0, 0.0
    for step in range(max(now + 1 - round(way.past_hours / step_hours), day_steps), now + 1):
        earlier_days = min(days, step // day_steps)
        actual_kwh += series[step] * step_hours
        for day in range(1, earlier_days + 1):
            usual_kwh += series[step - day * day_steps] * step_hours / earlier_days
    excess = min((actual_kwh - usual_kwh) / (usual_kwh + way.doubt_kwh), 1.0) * way.weight
    fade = np.exp(-step_hours / way.fading_hours)
    for ahead in range(1, len(out)):
        excess *= fade
        out[ahead] *= 1 + excess


@kernel
def brighten(homes: Homes, home: int, now: int, days: int, share: float, pv_kw: Floats) -> None:
    """Move the forecast by this share towards the recent days' most PV at each time, but less in the next hours."""
    pv, day_steps = homes.pv_kw.values[homes.pv_kw.row[home]], round(24 / homes.step_hours)
    nearness, fade = 1.0, np.exp(-homes.step_hours / _PV.fading_hours)
    for ahead in range(1, len(pv_kw) if share > 0 else 0):
        nearness, most_kw, latest = nearness * fade, pv_kw[ahead], now - (-ahead) % day_steps
        for step in range(latest, max(latest - days * day_steps, -1), -day_steps):
            most_kw = max(most_kw, pv[step])
        pv_kw[ahead] += share * (1 - nearness) * (most_kw - pv_kw[ahead])


@kernel
def expect_temperature(outdoor_c: Floats, now: int, step_hours: float, days: int, out: Floats) -> None:
    """Unless the forecast is perfect, the earlier days' course goes on from the present value.

    A jump back to their mean would make every mild hour look like the last one in which to heat cheaply.
    """
    has_whole_day = now >= round(24 / step_hours)
    known = now + len(out) if days == PERFECT else now
    expect(outdoor_c, now, known, step_hours, days if has_whole_day else 0, outdoor_c[now], out)
    shift_k = outdoor_c[now] - out[0]
    for ahead in range(len(out)):
        out[ahead] += shift_k


@kernel
def expect_price(price: Profiles, published: Profiles, home: int, now: int, step_hours: float, out: Floats) -> None:
    """Fill `out` from step `now` on. Prices that are not yet published are expected to repeat the last known day."""
    series, known = price.values[price.row[home]], int(published.values[published.row[home], now])
    expect(series, now, known, step_hours, 1, series[now], out)
