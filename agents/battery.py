"""A battery behind its inverter. Powers are on the AC side, and positive when charging.

Equations are those of Kobou Ngani and Hadji-Minaglou (2023), doi:10.3390/batteries9060316, unless said otherwise.
"""

import math
from typing import NamedTuple

from agents.arrays import Floats, kernel

# The inverter's losses, as shares of its rating: Pereira, Cavaleiro and Barros (2020), eq. 1, doi:10.3390/app10207366.
_FIXED_LOSS, _OHMIC_LOSS = 0.0072, 0.0345
ROUNDING_KWH = 1e-9
NEARLY_EMPTY_SOC = 1e-4  # above the minimum: ageing moves the minimum down by a little at every step


class Batteries(NamedTuple):
    """One entry per home. A home without a battery has no capacity and no power."""

    capacity_kwh: Floats  # nominal
    power_kw: Floats
    soc_min: Floats
    soc_max: Floats
    soc_initial: Floats
    efficiency: Floats  # one way; under the inverter curve, the value that controllers plan with
    follows_curve: Floats  # 1 or 0
    standby_kw: Floats
    idle_kw: Floats  # replaces the standby loss under `idle_below_soc`
    idle_below_soc: Floats
    top_up_soc: Floats  # `soc_min` for a battery that only holds its minimum
    taper_from_soc: Floats  # 1 without a taper
    ages: Floats  # 1 or 0


class Battery(NamedTuple):
    """One battery as it is at the start of a step."""

    stored_kwh: float
    capacity_kwh: float
    min_kwh: float
    floor_kwh: float  # where discharge stops: above `min_kwh` if a band is kept for standby and top-up
    max_kwh: float
    power_kw: float
    charge_kw: float
    efficiency: float
    follows_curve: bool
    standby_kw: float


@kernel
def present(batteries: Batteries, home: int, stored_kwh: float, soh: float) -> Battery:
    capacity_kwh, power_kw = batteries.capacity_kwh[home] * soh, batteries.power_kw[home]
    is_idle = stored_kwh < batteries.idle_below_soc[home] * capacity_kwh
    tapers = batteries.taper_from_soc[home] < 1
    return Battery(
        stored_kwh,
        capacity_kwh,
        batteries.soc_min[home] * capacity_kwh,
        batteries.top_up_soc[home] * capacity_kwh,
        batteries.soc_max[home] * capacity_kwh,
        power_kw,
        charge_limit_kw(stored_kwh / capacity_kwh, power_kw, batteries.taper_from_soc[home]) if tapers else power_kw,
        batteries.efficiency[home],
        batteries.follows_curve[home] > 0,
        batteries.idle_kw[home] if is_idle else batteries.standby_kw[home],
    )


@kernel
def charge_limit_kw(soc: float, rated_kw: float, taper_from_soc: float) -> float:
    """Charging power under CC-CV: flat, then falling linearly to zero at a full battery. Eq. 7."""
    return rated_kw * min(max((1 - soc) / (1 - taper_from_soc), 0.0), 1.0)


@kernel
def curve_efficiency(share_of_rating: float) -> float:
    """The inverter's efficiency one way: Pereira, Cavaleiro and Barros (2020), eq. 1."""
    return share_of_rating / (share_of_rating + _FIXED_LOSS + _OHMIC_LOSS * share_of_rating**2)


@kernel
def efficiency_at(battery: Battery, battery_kw: float) -> float:
    if battery.follows_curve and battery_kw != 0:
        return curve_efficiency(abs(battery_kw) / battery.power_kw)
    return battery.efficiency


@kernel
def stored_change_kwh(battery_kw: float, efficiency: float, standby_kw: float, hours: float) -> float:
    """Change of the stored energy over a step: eq. 5."""
    cells_kw = battery_kw * efficiency if battery_kw > 0 else battery_kw / efficiency
    return (cells_kw - standby_kw) * hours


@kernel
def power_for_change_kw(change_kwh: float, efficiency: float, standby_kw: float, hours: float) -> float:
    """The power that changes the stored energy by `change_kwh`: eq. 5, inverted."""
    cells_kw = change_kwh / hours + standby_kw
    return cells_kw / efficiency if cells_kw > 0 else cells_kw * efficiency


@kernel
def power_to_reach_kw(battery: Battery, target_kwh: float, hours: float) -> float:
    """The power, within the rating, that brings the stored energy nearest to `target_kwh` without passing it."""
    change_kwh, rated_kw = target_kwh - battery.stored_kwh, battery.power_kw
    if not battery.follows_curve:
        return min(
            max(power_for_change_kw(change_kwh, battery.efficiency, battery.standby_kw, hours), -rated_kw), rated_kw
        )
    # With the curve, eq. 5 is a quadratic in the power's share of the rating.
    cells = min((change_kwh / hours + battery.standby_kw) / rated_kw, 1.0)
    if cells * rated_kw * hours > 1e-12:  # the root would make a real power of mere rounding
        a = 1 - _OHMIC_LOSS * cells
        return rated_kw * min((cells + math.sqrt(cells**2 + 4 * a * cells * _FIXED_LOSS)) / (2 * a), 1.0)
    spare = max(-cells - _FIXED_LOSS, 0.0)
    return -rated_kw * min(2 * spare / (1 + math.sqrt(1 + 4 * _OHMIC_LOSS * spare)), 1.0)


@kernel
def power_range_kw(battery: Battery, topping_up: bool, hours: float) -> tuple[float, float]:
    """Lowest and highest power for one step: eq. 6 to 9. A battery outside its window may stay, but not stray further.

    The lowest is positive while an empty battery draws its standby loss, or a top-up, from the home.
    """
    high_kw = min(power_to_reach_kw(battery, max(battery.max_kwh, battery.stored_kwh), hours), battery.charge_kw)
    low_kw = power_to_reach_kw(battery, min(battery.min_kwh, battery.stored_kwh), hours)
    if battery.floor_kwh > battery.min_kwh:
        to_floor_kw = power_to_reach_kw(battery, battery.floor_kwh, hours)
        low_kw = max(low_kw, to_floor_kw if topping_up else min(to_floor_kw, 0.0))
    return min(low_kw, high_kw), high_kw


@kernel
def needs_top_up(battery: Battery, topping_up: bool) -> bool:
    """A top-up starts at the minimum, and goes on up to the floor."""
    if topping_up:
        return battery.stored_kwh < battery.floor_kwh - ROUNDING_KWH
    return battery.stored_kwh <= battery.min_kwh + NEARLY_EMPTY_SOC * battery.capacity_kwh
