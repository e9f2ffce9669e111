"""Cut one home's horizon out of its series."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel, kernel_part
from agents.controllers.mpc.problem import LATE, Problem
from agents.devices.battery import present
from agents.forecasts import adapt_load_and_pv, brighten, expect_load_and_pv, expect_price, forecast_end, known_until
from agents.homes import Homes

_EXCESS_COST_FACTOR = 100.0  # times the dearest price in sight, so that no saving is worth breaking the contract
# Per kWh. Without it, a lossless battery's cheapest plan may discharge and buy again for nothing, and a timing that
# moves those trades would raise the peak.
_LEAST_CYCLE_COST = 1e-5


class Settings(NamedTuple):
    """One entry per member."""

    home: Ints
    horizon_steps: Ints
    forecast_days: Ints
    cycle_cost_per_kwh: Floats
    terminal_value_per_kwh: Floats  # NaN takes it from the horizon's prices
    exact: Bools  # False sends every plan to HiGHS
    timing: Ints  # late for a home without a battery, which only chooses how much PV to give up
    grid_charging: Bools
    battery_export: Bools
    runs_inverter: Bools  # False where it plans a car or a heat pump for another controller's home
    has_loads: Bools  # a car or a heat pump, planned or not
    adapts: Bools  # its forecast follows the last hours
    planning_margin: Floats  # as a share of the mean buy price


class Start(NamedTuple):
    """One home as its plan begins."""

    step: int
    stored_kwh: float
    soh: float
    export_limit_kw: float


@kernel_part
def cut_problem(homes: Homes, settings: Settings, member: int, start: Start, room: Floats, has_caps: bool) -> Problem:
    """One home's horizon. Its series are held in the five rows of `room`. Any caps are still to be set."""
    home, days, first = settings.home[member], settings.forecast_days[member], start.step
    end = forecast_end(homes, home, first + settings.horizon_steps[member], days)
    end = known_until(homes.sell_price, home, known_until(homes.buy_price, home, end))
    steps = end - first
    load_kw, pv_kw, buy_price, sell_price = room[0, :steps], room[1, :steps], room[2, :steps], room[3, :steps]
    expect_load_and_pv(homes, home, first, days, load_kw, pv_kw)
    expect_price(homes.buy_price, homes.buy_published, home, first, homes.step_hours, buy_price)
    expect_price(homes.sell_price, homes.sell_published, home, first, homes.step_hours, sell_price)
    battery = present(homes.batteries[home], start.stored_kwh, start.soh)
    cycle_cost = settings.cycle_cost_per_kwh[member]
    if settings.timing[member] != LATE and battery.efficiency == 1:
        cycle_cost = max(cycle_cost, _LEAST_CYCLE_COST)
    if settings.adapts[member]:
        adapt_load_and_pv(homes, home, first, days, load_kw, pv_kw)
        if battery.max_kwh > 0:
            brighten(homes, home, first, days, _caution(buy_price, sell_price, battery.efficiency), pv_kw)

    cheapest, dearest = np.inf, 0.0
    for step in range(steps):
        cheapest = min(cheapest, buy_price[step])
        dearest = max(dearest, max(abs(buy_price[step]), abs(sell_price[step])))
    terminal_value = settings.terminal_value_per_kwh[member]
    if np.isnan(terminal_value):
        # What a stored kWh saves at the least: worth filling with spare PV, but never worth buying for its own sake.
        terminal_value = max(cheapest * battery.efficiency - cycle_cost, 0.0)

    margin_per_kwh = 0.0
    for step in range(steps if settings.planning_margin[member] else 0):
        margin_per_kwh += settings.planning_margin[member] * abs(buy_price[step]) / steps
    if margin_per_kwh and settings.timing[member] != LATE and settings.grid_charging[member] and battery.max_kwh > 0:
        # The margin would put off all charging to the last cheap steps, which is for the timing to choose.
        gain = dearest * battery.efficiency - buy_price[0] / battery.efficiency - 2 * cycle_cost
        margin_per_kwh = 0.0 if gain > margin_per_kwh else margin_per_kwh

    return Problem(
        load_kw,
        pv_kw,
        buy_price,
        sell_price,
        homes.step_hours,
        battery.stored_kwh,
        battery.floor_kwh,
        battery.max_kwh,
        battery.power_kw,
        battery.charge_kw,
        battery.power_kw,
        battery.efficiency,
        battery.standby_kw,
        start.export_limit_kw,
        homes.max_output_kw[home],
        homes.contract_kw[home],
        _EXCESS_COST_FACTOR * max(dearest, cycle_cost, terminal_value, 0.01),
        cycle_cost,
        terminal_value,
        settings.grid_charging[member],
        settings.battery_export[member],
        room[:0],
        room[:0],
        room[4, : steps if has_caps else 0],
        margin_per_kwh,
    )


@kernel
def _caution(buy_price: Floats, sell_price: Floats, efficiency: float) -> float:
    """From 0 to 1: by how much a kWh that is bought for the battery in vain loses more than a needed one gains.

    It is in vain if PV that the battery would have stored is exported instead.
    """
    cheapest, dearest, mean_sell = np.inf, -np.inf, 0.0
    for step in range(len(buy_price)):
        cheapest, dearest = min(cheapest, buy_price[step]), max(dearest, buy_price[step])
        mean_sell += sell_price[step] / len(sell_price)
    gain, loss = dearest * efficiency**2 - cheapest, cheapest - mean_sell
    return (loss - gain) / (loss + gain) if 0 < gain < loss else 0.0
