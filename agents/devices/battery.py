"""A battery behind its inverter. Powers are on the AC side, and positive when charging.

Equations are those of Kobou Ngani and Hadji-Minaglou (2023), doi:10.3390/batteries9060316, unless said otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Record, Records, inlined, kernel
from agents.devices.ageing import health

# The inverter's losses, as shares of its rating: Pereira, Cavaleiro and Barros (2020), eq. 1, doi:10.3390/app10207366.
_FIXED_LOSS, _OHMIC_LOSS = 0.0072, 0.0345
ROUNDING_KWH = 1e-9
NEARLY_EMPTY_SOC = 1e-4  # above the minimum: ageing moves the minimum down by a little at every step


PARAMETERS = np.dtype(
    [
        ("capacity_kwh", float),  # nominal
        ("power_kw", float),
        ("soc_min", float),
        ("soc_max", float),
        ("soc_initial", float),
        ("efficiency", float),  # one way; under the inverter curve, the value that controllers plan with
        ("standby_kw", float),
        ("idle_kw", float),  # replaces the standby loss under `idle_below_soc`
        ("idle_below_soc", float),
        ("top_up_soc", float),  # `soc_min` for a battery that only holds its minimum
        ("taper_from_soc", float),  # 1 without a taper
        ("follows_curve", bool),
        ("ages", bool),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("stored_kwh", float),
        ("soh", float),
        ("solar_kwh", float),  # the part of the stored energy that came from PV
        ("into_cells_kwh", float),  # so far
        ("from_cells_kwh", float),  # so far, by discharge
        ("topping_up", bool),
    ],
    align=True,
)


def no_batteries(homes: int) -> Records:
    """A home without a battery has one of no capacity and no power."""
    return changed(np.zeros(homes, PARAMETERS), soc_max=1, efficiency=1, taper_from_soc=1)


def changed(batteries: Records, **fields: Floats | float) -> Records:
    """A copy with other values in these fields."""
    batteries = batteries.copy()
    for name, values in fields.items():
        batteries[name] = values
    return batteries


def initial_state(batteries: Records) -> Records:
    state = np.zeros(len(batteries), STATE)
    state["stored_kwh"], state["soh"] = batteries["soc_initial"] * batteries["capacity_kwh"], 1.0
    return state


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


@inlined
def present(parameters: Record, stored_kwh: float, soh: float) -> Battery:
    capacity_kwh, power_kw = parameters.capacity_kwh * soh, parameters.power_kw
    is_idle = stored_kwh < parameters.idle_below_soc * capacity_kwh
    tapers = parameters.taper_from_soc < 1
    return Battery(
        stored_kwh,
        capacity_kwh,
        parameters.soc_min * capacity_kwh,
        parameters.top_up_soc * capacity_kwh,
        parameters.soc_max * capacity_kwh,
        power_kw,
        charge_limit_kw(stored_kwh / capacity_kwh, power_kw, parameters.taper_from_soc) if tapers else power_kw,
        parameters.efficiency,
        parameters.follows_curve,
        parameters.idle_kw if is_idle else parameters.standby_kw,
    )


@kernel
def charge_limit_kw(soc: float, rated_kw: float, taper_from_soc: float) -> float:
    """Charging power under CC-CV: flat, then falling linearly to zero at a full battery. Eq. 7."""
    return rated_kw * min(max((1 - soc) / (1 - taper_from_soc), 0.0), 1.0)


@kernel
def curve_efficiency(share_of_rating: float) -> float:
    """The inverter's efficiency one way: Pereira, Cavaleiro and Barros (2020), eq. 1."""
    return share_of_rating / (share_of_rating + _FIXED_LOSS + _OHMIC_LOSS * share_of_rating**2)


@inlined
def efficiency_at(battery: Battery, battery_kw: float) -> float:
    if battery.follows_curve and battery_kw != 0:
        return curve_efficiency(abs(battery_kw) / battery.power_kw)
    return battery.efficiency


@inlined
def stored_change_kwh(battery_kw: float, efficiency: float, standby_kw: float, hours: float) -> float:
    """Change of the stored energy over a step: eq. 5."""
    cells_kw = battery_kw * efficiency if battery_kw > 0 else battery_kw / efficiency
    return (cells_kw - standby_kw) * hours


@inlined
def power_for_change_kw(change_kwh: float, efficiency: float, standby_kw: float, hours: float) -> float:
    """The power that changes the stored energy by `change_kwh`: eq. 5, inverted."""
    cells_kw = change_kwh / hours + standby_kw
    return cells_kw / efficiency if cells_kw > 0 else cells_kw * efficiency


@inlined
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


@inlined
def _range_kw(battery: Battery, topping_up: bool, hours: float) -> tuple[float, float]:
    """Lowest and highest power for one step: eq. 6 to 9. A battery outside its window may stay, but not stray further.

    The lowest is positive while an empty battery draws its standby loss, or a top-up, from the home.
    """
    high_kw = min(power_to_reach_kw(battery, max(battery.max_kwh, battery.stored_kwh), hours), battery.charge_kw)
    low_kw = power_to_reach_kw(battery, min(battery.min_kwh, battery.stored_kwh), hours)
    if battery.floor_kwh > battery.min_kwh:
        to_floor_kw = power_to_reach_kw(battery, battery.floor_kwh, hours)
        low_kw = max(low_kw, to_floor_kw if topping_up else min(to_floor_kw, 0.0))
    return min(low_kw, high_kw), high_kw


@inlined
def _needs_top_up(battery: Battery, topping_up: bool) -> bool:
    """A top-up starts at the minimum, and goes on up to the floor."""
    if topping_up:
        return battery.stored_kwh < battery.floor_kwh - ROUNDING_KWH
    return battery.stored_kwh <= battery.min_kwh + NEARLY_EMPTY_SOC * battery.capacity_kwh


@kernel
def power_range_kw(parameters: Record, state: Record, spare_kw: float, hours: float) -> tuple[float, float]:
    """The lowest and highest power of the next step. A top-up keeps within `spare_kw`; the standby draw cannot."""
    battery = present(parameters, state.stored_kwh, state.soh)
    topping_up = _needs_top_up(battery, state.topping_up)
    low_kw, high_kw = _range_kw(battery, topping_up, hours)
    if topping_up:
        low_kw = min(low_kw, max(spare_kw, _range_kw(battery, False, hours)[0]))
    return low_kw, high_kw


@kernel
def step(parameters: Record, state: Record, power_kw: float, surplus_kw: float, hours: float, years: float) -> float:
    """Move the state on, to the age of `years`. Returns the part of the discharge that came from PV.

    The energy above the minimum is taken as well mixed. What it holds at the start does not count as solar.
    """
    battery = present(parameters, state.stored_kwh, state.soh)
    stored_kwh, efficiency = battery.stored_kwh, efficiency_at(battery, power_kw)
    low_kwh, high_kwh = min(battery.min_kwh, stored_kwh), max(battery.max_kwh, stored_kwh)
    change_kwh = stored_change_kwh(power_kw, efficiency, battery.standby_kw, hours)
    charge_kw, discharge_kw = max(power_kw, 0.0), max(-power_kw, 0.0)
    state.topping_up = _needs_top_up(battery, state.topping_up)
    state.stored_kwh = min(max(stored_kwh + change_kwh, low_kwh), high_kwh)  # against rounding only
    state.into_cells_kwh += charge_kw * efficiency * hours
    state.from_cells_kwh += discharge_kw / efficiency * hours

    usable_kwh = stored_kwh - low_kwh + charge_kw * efficiency * hours
    solar_kwh = state.solar_kwh + min(charge_kw, surplus_kw) * efficiency * hours
    solar_share: float = min(solar_kwh / usable_kwh, 1.0) if usable_kwh > 0 else 0.0
    state.solar_kwh = solar_share * (state.stored_kwh - low_kwh)
    if parameters.ages:
        _age(parameters, state, years)
    return solar_share * discharge_kw


@kernel
def _age(parameters: Record, state: Record, years: float) -> None:
    """Shrink the capacity. The stored energy stays, but for what a full battery has no more room for."""
    nominal_kwh = parameters.capacity_kwh
    highest_soc = max(parameters.soc_max, state.stored_kwh / (nominal_kwh * state.soh))
    state.soh = health(years, state.from_cells_kwh / nominal_kwh)
    state.stored_kwh = min(state.stored_kwh, highest_soc * nominal_kwh * state.soh)


def standby_draw_kw(batteries: Records) -> Floats:
    """The most that each battery must draw from the home, so as not to run down."""
    loss_kw, rated_kw = np.maximum(batteries["standby_kw"], batteries["idle_kw"]), batteries["power_kw"]
    cells = loss_kw / np.where(rated_kw > 0, rated_kw, 1)
    a = 1 - _OHMIC_LOSS * cells
    by_curve_kw = rated_kw * (cells + np.sqrt(cells**2 + 4 * a * cells * _FIXED_LOSS)) / (2 * a)
    return np.asarray(np.where(batteries["follows_curve"], by_curve_kw, loss_kw / batteries["efficiency"]))
