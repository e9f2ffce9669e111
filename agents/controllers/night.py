"""Greedy in daylight; in the dark, spend each hour either serving the load or charging at full power.

Basmadjian (2020), "Optimized Charging of PV-Batteries for Households Using Real-Time Pricing Scheme": `myopic` is
Algorithm 1 and `cheapest_slot` is Algorithm 2. The paper's slots last an hour. So the choice is made on the hour and
held, and shorter steps give the same schedule instead of chatter.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel
from agents.block import Block, ask
from agents.devices.battery import NEARLY_EMPTY_SOC, ROUNDING_KWH, Battery, present
from agents.forecasts import expect_load_and_pv, expect_price, forecast_end, known_until
from agents.homes import Homes

_MYOPIC_RECHARGE_SOC = 0.1


class Settings(NamedTuple):
    """One entry per member."""

    home: Ints
    dark: Bools  # by member and step
    minds_prices: Bools  # `cheapest_slot` does
    forecast_days: Ints


class Night:
    """Its memory is 1 while a home charges."""

    most_steps, reads_export_limit = np.inf, False

    def __init__(self, homes: Homes, settings: Settings) -> None:
        self.counts: dict[str, int] = {}
        self._homes, self._settings, self.members = homes, settings, settings.home
        self._room = np.zeros((3, round(24 / homes.step_hours)))

    def decide(self, block: Block) -> int:
        _decide(self._homes, self._settings, block, self._room)
        return len(block.pv_kw)


@kernel
def _decide(homes: Homes, settings: Settings, block: Block, room: Floats) -> None:
    for row in range(len(block.pv_kw)):
        step = block.first_step + row
        on_the_hour = step % round(1 / homes.step_hours) == 0
        for member, home in enumerate(settings.home):
            is_charging = block.memory[row, home] > 0
            if not settings.dark[member, step]:
                is_charging = False
            elif on_the_hour or not settings.dark[member, step - 1]:
                battery = present(block.batteries[home], block.state[home].stored_kwh, block.state[home].soh)
                if settings.minds_prices[member]:
                    is_charging = _charge_for_price(homes, settings, member, step, battery, room)
                else:
                    is_charging = _is_low(battery)
            block.memory[row + 1, home] = is_charging
            surplus_kw = block.pv_kw[row, home] - block.load_kw[row, home]
            full_kw = max(min(block.batteries[home].power_kw, block.contract_kw[home] + surplus_kw), 0.0)
            ask(block, row, home, full_kw if is_charging else surplus_kw, 0.0, 0.0)


@kernel
def _is_low(battery: Battery) -> bool:
    """Under a tenth, or too empty to discharge: eq. 4 may never let it get under a tenth."""
    # An inverter with a fixed loss leaves a remainder that it cannot deliver.
    remainder_kwh = 0.01 * battery.power_kw if battery.follows_curve else NEARLY_EMPTY_SOC * battery.capacity_kwh
    return battery.stored_kwh < max(_MYOPIC_RECHARGE_SOC * battery.capacity_kwh, battery.floor_kwh + remainder_kwh)


@kernel
def _charge_for_price(homes: Homes, settings: Settings, member: int, now: int, battery: Battery, room: Floats) -> bool:
    """Charge in the cheapest hour left of the night, and before it if the battery would not last until then."""
    home, days, hour_steps = settings.home[member], settings.forecast_days[member], round(1 / homes.step_hours)
    dawn = now
    while dawn < now + room.shape[1] and settings.dark[member, dawn]:
        dawn += 1
    end = known_until(homes.buy_price, home, forecast_end(homes, home, dawn, days))
    prices, load_kw = room[0, : end - now], room[1, : end - now]
    expect_price(homes.buy_price, homes.buy_published, home, now, homes.step_hours, prices)
    expect_load_and_pv(homes, home, now, days, load_kw, room[2, : end - now])  # the paper takes the dark's PV as none

    first, cheapest_price, until_cheapest_kwh, used_kwh, is_cheapest = 0, np.inf, 0.0, 0.0, True
    while first < end - now:
        last = min(first + hour_steps - (now + first) % hour_steps, end - now)
        price = prices[first:last].sum() / (last - first)
        if price < cheapest_price - 1e-12:  # of equal hours, the earliest
            cheapest_price, until_cheapest_kwh, is_cheapest = price, used_kwh, first == 0
        used_kwh += load_kw[first:last].sum() * homes.step_hours
        first = last
    return (
        is_cheapest or (battery.stored_kwh - battery.floor_kwh) * battery.efficiency < until_cheapest_kwh - ROUNDING_KWH
    )
