"""Greedy in peak hours; in off-peak hours, charge towards a target and never discharge.

Pereira, Cavaleiro and Barros (2020), section 4.4.2, doi:10.3390/app10207366.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel
from agents.controllers import Request, Situation
from agents.devices.battery import power_to_reach_kw, present
from agents.forecasts import expect_load_and_pv, forecast_end
from agents.homes import Homes

FIXED_TARGET = -1


@kernel
def target_soc(
    peak_import_kwh: float, surplus_kwh: float, capacity_kwh: float, soc_min: float, soc_max: float
) -> float:
    """Eq. 3, from daily means without a battery. Rounding up to 5% and the floor at `soc_min` follow Table 8."""
    needed = (peak_import_kwh - surplus_kwh) / capacity_kwh + soc_min
    if needed <= soc_min:
        return soc_min
    return min(math.ceil(needed * 20 - 1e-9) / 20, soc_max)


@kernel
def daily_means_kwh(load_kw: Floats, pv_kw: Floats, off_peak: Bools) -> tuple[float, float, float]:
    """Import, import in peak hours, and PV surplus of a home without a battery, per day."""
    imported = peak = surplus = 0.0
    for step in range(len(load_kw)):
        deficit_kw = load_kw[step] - pv_kw[step]
        imported += max(deficit_kw, 0.0)
        peak += 0.0 if off_peak[step] else max(deficit_kw, 0.0)
        surplus += max(-deficit_kw, 0.0)
    hours = 24 / len(load_kw)
    return imported * hours, peak * hours, surplus * hours


def auto_target_soc(homes: Homes, home: int, off_peak: Bools) -> float:
    """Eq. 3 for one home, with the daily means taken over the whole run."""
    load_kw, pv_kw = (profiles.series(home)[: homes.steps] for profiles in (homes.load_kw, homes.pv_kw))
    _, peak_import_kwh, surplus_kwh = daily_means_kwh(load_kw, pv_kw, off_peak)
    battery = homes.batteries[home]
    return target_soc(peak_import_kwh, surplus_kwh, battery["capacity_kwh"], battery["soc_min"], battery["soc_max"])


class Settings(NamedTuple):
    """One entry per member."""

    home: Ints
    target_soc: Floats
    forecast_days: Ints  # for a target that is set anew each night; or FIXED_TARGET
    off_peak: Bools  # by member and step


class Precharge:
    def __init__(self, homes: Homes, settings: Settings) -> None:
        self.counts: dict[str, int] = {}
        self._homes, self._settings = homes, settings
        self._room = np.zeros((2, round(24 / homes.step_hours)))

    def decide(self, now: Situation, request: Request) -> None:
        _decide(self._homes, self._settings, now, self._room, request.battery_kw)


@kernel
def _decide(homes: Homes, settings: Settings, now: Situation, room: Floats, battery_kw: Floats) -> None:
    for member, home in enumerate(settings.home):
        battery_kw[home] = surplus_kw = now.pv_kw[home] - now.load_kw[home]
        if settings.off_peak[member, now.step]:
            battery = present(homes.batteries[home], now.stored_kwh[home], now.soh[home])
            night_begins = now.step == 0 or not settings.off_peak[member, now.step - 1]
            if night_begins and settings.forecast_days[member] != FIXED_TARGET:
                settings.target_soc[member] = _tonights_target(homes, settings, member, now, battery.capacity_kwh, room)
            needed_kw = power_to_reach_kw(battery, settings.target_soc[member] * battery.capacity_kwh, homes.step_hours)
            charge_kw = min(min(needed_kw, battery.power_kw / 2), homes.contract_kw[home] + surplus_kw)
            battery_kw[home] = max(max(charge_kw, surplus_kw), 0.0)


@kernel
def _tonights_target(
    homes: Homes, settings: Settings, member: int, now: Situation, capacity_kwh: float, room: Floats
) -> float:
    """Eq. 3 on the forecast for the next 24 hours."""
    home, days, day_steps = settings.home[member], settings.forecast_days[member], room.shape[1]
    end = forecast_end(homes, home, now.step + day_steps, days)
    load_kw, pv_kw = room[0, : end - now.step], room[1, : end - now.step]
    expect_load_and_pv(homes, home, now.step, days, load_kw, pv_kw)
    _, peak_import_kwh, surplus_kwh = daily_means_kwh(load_kw, pv_kw, settings.off_peak[member, now.step : end])
    seen = (end - now.step) / day_steps  # less than a day where the data ends
    soc_min, soc_max = homes.batteries[home].soc_min, homes.batteries[home].soc_max
    return target_soc(peak_import_kwh * seen, surplus_kwh * seen, capacity_kwh, soc_min, soc_max)
