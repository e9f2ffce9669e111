"""A battery behind its inverter. Powers are on the AC side, and positive when charging.

Kobou Ngani and Hadji-Minaglou (2023), doi:10.3390/batteries9060316.
"""

from typing import NamedTuple

from agents.arrays import Floats, kernel


class Batteries(NamedTuple):
    """One entry per home. A home without a battery has no capacity and no power."""

    capacity_kwh: Floats
    power_kw: Floats
    soc_min: Floats
    soc_max: Floats
    soc_initial: Floats
    efficiency: Floats
    standby_kw: Floats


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
def window_kwh(batteries: Batteries, home: int, stored_kwh: float) -> tuple[float, float]:
    """Bounds of the stored energy: eq. 6, widened so that a battery outside them may stay but not stray further."""
    capacity_kwh = batteries.capacity_kwh[home]
    return (
        min(batteries.soc_min[home] * capacity_kwh, stored_kwh),
        max(batteries.soc_max[home] * capacity_kwh, stored_kwh),
    )


@kernel
def power_range_kw(batteries: Batteries, home: int, stored_kwh: float, hours: float) -> tuple[float, float]:
    """Lowest and highest power for one step: eq. 6, 8 and 9.

    The lowest is positive when an empty battery must draw its standby loss from the home.
    """
    low_kwh, high_kwh = window_kwh(batteries, home, stored_kwh)
    efficiency, standby_kw, rated_kw = batteries.efficiency[home], batteries.standby_kw[home], batteries.power_kw[home]
    return (
        max(power_for_change_kw(low_kwh - stored_kwh, efficiency, standby_kw, hours), -rated_kw),
        min(power_for_change_kw(high_kwh - stored_kwh, efficiency, standby_kw, hours), rated_kw),
    )
