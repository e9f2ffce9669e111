"""The homes' half of a time step: offer an inverter output, then settle for what the feeder allows."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, kernel
from agents.battery import Batteries, power_range_kw, stored_change_kwh, window_kwh
from agents.controllers import Controller, Request, Situation
from agents.homes import Homes
from agents.profiles import Profiles


class Outcome(NamedTuple):
    """What happened in a step, with an entry per home."""

    load_kw: Floats
    pv_available_kw: Floats
    curtailed_kw: Floats
    battery_kw: Floats
    grid_kw: Floats
    grid_kvar: Floats
    soc: Floats
    soh: Floats
    vm_pu: Floats
    buy_price: Floats
    sell_price: Floats
    curtailed_rule_kw: Floats
    curtailed_voltage_kw: Floats
    curtailed_choice_kw: Floats
    solar_discharge_kw: Floats  # the part of the discharge that was charged from the home's PV


class _State(NamedTuple):
    stored_kwh: Floats
    solar_kwh: Floats  # the part of the stored energy that came from PV
    max_charge_kw: Floats  # in the present step


class Fleet:
    """All homes and their controllers. Call `offer` and `settle` in turn."""

    def __init__(self, homes: Homes, controllers: Sequence[Controller]) -> None:
        self.homes = homes
        self.controllers = controllers
        batteries = homes.batteries
        count = len(batteries.capacity_kwh)
        self._state = _State(batteries.soc_initial * batteries.capacity_kwh, np.zeros(count), np.zeros(count))
        self._request = Request(np.zeros(count), np.zeros(count))
        self._output_kw = np.zeros(count)
        self._table = np.zeros((len(Outcome._fields), count))
        self._outcome = Outcome(*self._table)
        self._outcome.soh[:] = np.where(batteries.capacity_kwh > 0, 1.0, np.nan)

    @property
    def counts(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for controller in self.controllers:
            counts.update(controller.counts)
        return dict(counts)

    def offer(self, step: int, vm_pu: Floats, export_limit_kw: Floats) -> tuple[Floats, Floats, Floats]:
        """Each home's load in kW and kvar, and the output that it wants: PV plus discharge, less charge."""
        homes, outcome = self.homes, self._outcome
        _look_up(homes, step, self._table)
        now = Situation(step, outcome.load_kw, outcome.pv_available_kw, self._state.stored_kwh, vm_pu, export_limit_kw)
        for controller in self.controllers:
            controller.decide(now, self._request)
        _offer(homes.batteries, homes.step_hours, self._state, self._request, now.pv_kw, self._output_kw)
        return outcome.load_kw, outcome.grid_kvar, self._output_kw

    def settle(self, allowed_kw: Floats, vm_pu: Floats, export_limit_kw: Floats) -> Floats:
        """Bring each output down to `allowed_kw`. Returns a row per field of `Outcome`, valid until the next offer."""
        homes = self.homes
        self._outcome.vm_pu[:] = vm_pu
        _settle(homes.batteries, homes.step_hours, self._state, self._request, allowed_kw, export_limit_kw, self._table)
        return self._table


@kernel
def _as_outcome(t: Floats) -> Outcome:
    """Name the rows inside a kernel: passing one array in is several times cheaper than passing fifteen."""
    return Outcome(t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12], t[13], t[14])


@kernel
def _copy_step(profiles: Profiles, step: int, values: Floats) -> None:
    for home in range(len(values)):
        values[home] = profiles.values[profiles.row[home], step]


@kernel
def _look_up(homes: Homes, step: int, table: Floats) -> None:
    outcome = _as_outcome(table)
    _copy_step(homes.load_kw, step, outcome.load_kw)
    _copy_step(homes.pv_kw, step, outcome.pv_available_kw)
    _copy_step(homes.buy_price, step, outcome.buy_price)
    _copy_step(homes.sell_price, step, outcome.sell_price)
    for home in range(len(outcome.load_kw)):
        outcome.grid_kvar[home] = outcome.load_kw[home] * homes.kvar_per_kw[home]


@kernel
def _offer(
    batteries: Batteries, hours: float, state: _State, request: Request, pv_kw: Floats, output_kw: Floats
) -> None:
    """Hold each request to what the battery and the PV can deliver."""
    for home in range(len(pv_kw)):
        low_kw, high_kw = power_range_kw(batteries, home, state.stored_kwh[home], hours)
        state.max_charge_kw[home] = high_kw
        request.battery_kw[home] = min(max(request.battery_kw[home], low_kw), high_kw)
        request.curtail_kw[home] = min(max(request.curtail_kw[home], 0.0), pv_kw[home])
        output_kw[home] = pv_kw[home] - request.curtail_kw[home] - request.battery_kw[home]


@kernel
def _settle(
    batteries: Batteries,
    hours: float,
    state: _State,
    request: Request,
    allowed_kw: Floats,
    export_limit_kw: Floats,
    table: Floats,
) -> None:
    out = _as_outcome(table)
    for home in range(len(allowed_kw)):
        load_kw, pv_kw, given_up_kw = out.load_kw[home], out.pv_available_kw[home], request.curtail_kw[home]
        withheld_kw = max(pv_kw - given_up_kw - request.battery_kw[home] - allowed_kw[home], 0.0)
        # Raising the battery's power first stops its discharge, and then stores PV.
        absorbed_kw = min(withheld_kw, state.max_charge_kw[home] - request.battery_kw[home])
        battery_kw = request.battery_kw[home] + absorbed_kw
        refused_kw = withheld_kw - absorbed_kw
        curtailed_kw = min(given_up_kw + refused_kw, pv_kw)

        # The rule is charged with what it would have cost alone, even if a controller saw it coming.
        by_rule_kw = min(max(pv_kw - battery_kw - load_kw - export_limit_kw[home], 0.0), curtailed_kw)
        by_choice_kw = max(given_up_kw - by_rule_kw, 0.0)
        out.curtailed_kw[home] = curtailed_kw
        out.curtailed_rule_kw[home] = by_rule_kw
        out.curtailed_choice_kw[home] = _without_rounding(by_choice_kw)
        out.curtailed_voltage_kw[home] = _without_rounding(curtailed_kw - by_rule_kw - by_choice_kw)

        out.battery_kw[home] = battery_kw
        out.grid_kw[home] = load_kw - allowed_kw[home]
        surplus_kw = max(pv_kw - curtailed_kw - load_kw, 0.0)
        out.solar_discharge_kw[home] = _advance(batteries, home, hours, state, battery_kw, surplus_kw)
        out.soc[home] = state.stored_kwh[home] / batteries.capacity_kwh[home]  # NaN without a battery


@kernel
def _without_rounding(difference_kw: float) -> float:
    return difference_kw if difference_kw > 1e-12 else 0.0


@kernel
def _advance(
    batteries: Batteries, home: int, hours: float, state: _State, battery_kw: float, surplus_kw: float
) -> float:
    """Move the stored energy on by a step, and return the part of the discharge that came from PV.

    The energy above the minimum is taken as well mixed. What it holds at the start does not count as solar.
    """
    stored_kwh, efficiency = state.stored_kwh[home], batteries.efficiency[home]
    low_kwh, high_kwh = window_kwh(batteries, home, stored_kwh)
    change_kwh = stored_change_kwh(battery_kw, efficiency, batteries.standby_kw[home], hours)
    after_kwh = min(max(stored_kwh + change_kwh, low_kwh), high_kwh)  # against rounding only
    state.stored_kwh[home] = after_kwh

    charge_kw = max(battery_kw, 0.0)
    usable_kwh = stored_kwh - low_kwh + charge_kw * efficiency * hours
    solar_kwh = state.solar_kwh[home] + min(charge_kw, surplus_kw) * efficiency * hours
    solar_share = min(solar_kwh / usable_kwh, 1.0) if usable_kwh > 0 else 0.0
    state.solar_kwh[home] = solar_share * (after_kwh - low_kwh)
    return solar_share * max(-battery_kw, 0.0)
