"""The homes' half of a time step: offer an inverter output, then settle for what the feeder allows."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.ageing import HOURS_PER_YEAR, health
from agents.arrays import Bools, Floats, kernel
from agents.battery import Batteries, Battery, efficiency_at, needs_top_up, power_range_kw, present, stored_change_kwh
from agents.controllers import Controller, Request, Situation
from agents.homes import Homes
from agents.profiles import Profiles
from agents.shared_battery import SharedBattery

_ROUNDING_KW = 1e-10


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
    curtailed_thermal_kw: Floats
    curtailed_trip_kw: Floats
    curtailed_choice_kw: Floats
    solar_discharge_kw: Floats  # the part of the discharge that was charged from the home's PV


class Reply(NamedTuple):
    """The feeder's answer to an offer, with an entry per home."""

    allowed_kw: Floats
    inverter_kvar: Floats  # absorbed
    vm_pu: Floats
    export_limit_kw: Floats
    is_thermal: Bools  # a loading holds the output back
    is_tripped: Bools


class State(NamedTuple):
    """Of each home's battery."""

    stored_kwh: Floats
    soh: Floats
    solar_kwh: Floats  # the part of the stored energy that came from PV
    into_cells_kwh: Floats  # so far
    from_cells_kwh: Floats  # so far, by discharge
    topping_up: Floats  # 1 or 0
    max_charge_kw: Floats  # in the present step


class Fleet:
    """All homes and their controllers. Call `offer` and `settle` in turn."""

    def __init__(self, homes: Homes, controllers: Sequence[Controller], shared: SharedBattery | None = None) -> None:
        self.homes, self.controllers, self._shared = homes, controllers, shared
        batteries = homes.batteries
        count = len(batteries.capacity_kwh)
        self._storage = np.vstack([*batteries, np.zeros((len(State._fields) + len(Request._fields), count))])
        state, request = np.split(self._storage[len(batteries) :], [len(State._fields)])
        self.state, self._request = State(*state), Request(*request)
        self.state.stored_kwh[:], self.state.soh[:] = batteries.soc_initial * batteries.capacity_kwh, 1.0
        self._output_kw = np.zeros(count)
        self.output_alone_kw = np.zeros(count)  # what each home would have offered last, had it no battery
        self._table = np.zeros((len(Outcome._fields), count))
        self._outcome = Outcome(*self._table)
        self._series = (homes.load_kw, homes.reactive, homes.pv_kw, homes.buy_price, homes.sell_price)
        self._years = 0.0

    @property
    def counts(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for controller in self.controllers:
            counts.update(controller.counts)
        counts.update(self._shared.counts if self._shared else {})
        return dict(counts)

    def offer(self, step: int, vm_pu: Floats, export_limit_kw: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each home's load in kW and kvar, its available PV, and the output that it wants."""
        homes, state, out = self.homes, self.state, self._outcome
        self._years = (step + 1) * homes.step_hours / HOURS_PER_YEAR
        _look_up(*self._series, homes.kvar_per_kw, step, self._table)
        now = Situation(step, out.load_kw, out.pv_available_kw, state.stored_kwh, state.soh, vm_pu, export_limit_kw)
        for controller in self.controllers:
            controller.decide(now, self._request)
        self._hold_requests()
        if self._shared:
            self._shared.decide(now, self._output_kw, self._request)
            self._hold_requests()
        return out.load_kw, out.grid_kvar, out.pv_available_kw, self._output_kw

    def _hold_requests(self) -> None:
        homes = self.homes
        _offer(self._storage, homes.step_hours, homes.contract_kw, self._table, self._output_kw, self.output_alone_kw)

    def settle(self, reply: Reply) -> Floats:
        """Bring each output down to what is allowed. Returns a row per field of `Outcome`, until the next offer."""
        homes = self.homes
        _settle(
            self._storage, homes.step_hours, self._years, reply, homes.max_output_kw, homes.limit_is_fixed, self._table
        )
        return self._table


@kernel
def _as_outcome(t: Floats) -> Outcome:
    """Name the rows inside a kernel: passing one array in is several times cheaper than passing them all."""
    return Outcome(
        t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12], t[13], t[14], t[15], t[16]
    )


@kernel
def _as_storage(t: Floats) -> tuple[Batteries, State, Request]:
    batteries = Batteries(t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12])
    return batteries, State(t[13], t[14], t[15], t[16], t[17], t[18], t[19]), Request(t[20], t[21], t[22])


@kernel
def _look_up(
    load: Profiles,
    reactive: Profiles,
    pv: Profiles,
    buy: Profiles,
    sell: Profiles,
    kvar_per_kw: Floats,
    step: int,
    table: Floats,
) -> None:
    out = _as_outcome(table)
    for home in range(len(kvar_per_kw)):
        out.load_kw[home] = load.values[load.row[home], step]
        out.pv_available_kw[home] = pv.values[pv.row[home], step]
        out.buy_price[home] = buy.values[buy.row[home], step]
        out.sell_price[home] = sell.values[sell.row[home], step]
        out.grid_kvar[home] = reactive.values[reactive.row[home], step] * kvar_per_kw[home]


@kernel
def _offer(
    storage: Floats, hours: float, contract_kw: Floats, table: Floats, output_kw: Floats, alone_kw: Floats
) -> None:
    """Hold each request to what the battery and the PV can deliver."""
    batteries, state, request = _as_storage(storage)
    out = _as_outcome(table)
    for home, pv_kw in enumerate(out.pv_available_kw):
        request.curtail_kw[home] = min(max(request.curtail_kw[home], 0.0), pv_kw)
        battery = present(batteries, home, state.stored_kwh[home], state.soh[home])
        topping_up = needs_top_up(battery, state.topping_up[home] > 0)
        low_kw, high_kw = power_range_kw(battery, topping_up, hours)
        if topping_up:  # a top-up can wait for room under the contract; the standby draw cannot
            spare_kw = contract_kw[home] - (out.load_kw[home] - pv_kw + request.curtail_kw[home])
            low_kw = min(low_kw, max(spare_kw, power_range_kw(battery, False, hours)[0]))
        state.topping_up[home], state.max_charge_kw[home] = topping_up, high_kw
        request.battery_kw[home] = min(max(request.battery_kw[home], low_kw), high_kw)
        output_kw[home] = pv_kw - request.curtail_kw[home] - request.battery_kw[home]
        alone_kw[home] = pv_kw - min(max(request.curtail_alone_kw[home], 0.0), pv_kw)


@kernel
def _settle(
    storage: Floats,
    hours: float,
    years: float,
    reply: Reply,
    max_output_kw: Floats,
    limit_is_fixed: bool,
    table: Floats,
) -> None:
    batteries, state, request = _as_storage(storage)
    out, allowed_kw = _as_outcome(table), reply.allowed_kw
    for home in range(len(allowed_kw)):
        load_kw, pv_kw, given_up_kw = out.load_kw[home], out.pv_available_kw[home], request.curtail_kw[home]
        withheld_kw = max(pv_kw - given_up_kw - request.battery_kw[home] - allowed_kw[home], 0.0)
        # Raising the battery's power first stops its discharge, and then stores PV.
        absorbed_kw = min(withheld_kw, state.max_charge_kw[home] - request.battery_kw[home])
        battery_kw = _without_rounding(request.battery_kw[home] + absorbed_kw)
        curtailed_kw = min(given_up_kw + (withheld_kw - absorbed_kw), pv_kw)

        # A fixed limit is charged with what it would have cost alone, even if a controller saw it coming.
        over_limit_kw = pv_kw - battery_kw - load_kw - reply.export_limit_kw[home] if limit_is_fixed else 0.0
        by_rule_kw = min(max(over_limit_kw, 0.0), curtailed_kw)
        by_choice_kw = max(given_up_kw - max(by_rule_kw, pv_kw - battery_kw - max_output_kw[home]), 0.0)
        _book(out, reply, home, curtailed_kw, by_rule_kw, by_choice_kw)
        out.vm_pu[home] = reply.vm_pu[home]
        out.grid_kvar[home] += reply.inverter_kvar[home]
        out.battery_kw[home] = battery_kw
        out.grid_kw[home] = load_kw - allowed_kw[home]

        out.soc[home] = out.soh[home] = np.nan
        if batteries.capacity_kwh[home] > 0:
            battery = present(batteries, home, state.stored_kwh[home], state.soh[home])
            surplus_kw = max(pv_kw - curtailed_kw - load_kw, 0.0)
            out.solar_discharge_kw[home] = _advance(battery, home, hours, state, battery_kw, surplus_kw)
            if batteries.ages[home]:
                _age(batteries, home, years, state)
            out.soc[home] = state.stored_kwh[home] / (batteries.capacity_kwh[home] * state.soh[home])
            out.soh[home] = state.soh[home]


@kernel
def _book(out: Outcome, reply: Reply, home: int, curtailed_kw: float, by_rule_kw: float, by_choice_kw: float) -> None:
    by_network_kw = _without_rounding(curtailed_kw - by_rule_kw - by_choice_kw)
    is_tripped, is_thermal = reply.is_tripped[home], reply.is_thermal[home] and not reply.is_tripped[home]
    out.curtailed_kw[home] = curtailed_kw
    out.curtailed_rule_kw[home] = by_rule_kw
    out.curtailed_choice_kw[home] = _without_rounding(by_choice_kw)
    out.curtailed_trip_kw[home] = by_network_kw if is_tripped else 0.0
    out.curtailed_thermal_kw[home] = by_network_kw if is_thermal else 0.0
    out.curtailed_voltage_kw[home] = 0.0 if is_tripped or is_thermal else by_network_kw


@kernel
def _without_rounding(kw: float) -> float:
    """Under the inverter curve, even a discharge of mere rounding would cost the fixed loss."""
    return kw if abs(kw) > _ROUNDING_KW else 0.0


@kernel
def _advance(battery: Battery, home: int, hours: float, state: State, battery_kw: float, surplus_kw: float) -> float:
    """Move the stored energy on by a step, and return the part of the discharge that came from PV.

    The energy above the minimum is taken as well mixed. What it holds at the start does not count as solar.
    """
    stored_kwh, efficiency = battery.stored_kwh, efficiency_at(battery, battery_kw)
    low_kwh, high_kwh = min(battery.min_kwh, stored_kwh), max(battery.max_kwh, stored_kwh)
    change_kwh = stored_change_kwh(battery_kw, efficiency, battery.standby_kw, hours)
    after_kwh = min(max(stored_kwh + change_kwh, low_kwh), high_kwh)  # against rounding only
    charge_kw, discharge_kw = max(battery_kw, 0.0), max(-battery_kw, 0.0)
    state.stored_kwh[home] = after_kwh
    state.into_cells_kwh[home] += charge_kw * efficiency * hours
    state.from_cells_kwh[home] += discharge_kw / efficiency * hours

    usable_kwh = stored_kwh - low_kwh + charge_kw * efficiency * hours
    solar_kwh = state.solar_kwh[home] + min(charge_kw, surplus_kw) * efficiency * hours
    solar_share = min(solar_kwh / usable_kwh, 1.0) if usable_kwh > 0 else 0.0
    state.solar_kwh[home] = solar_share * (after_kwh - low_kwh)
    return solar_share * discharge_kw


@kernel
def _age(batteries: Batteries, home: int, years: float, state: State) -> None:
    """Shrink the capacity. The stored energy stays, but for what a full battery has no more room for."""
    nominal_kwh = batteries.capacity_kwh[home]
    highest_soc = max(batteries.soc_max[home], state.stored_kwh[home] / (nominal_kwh * state.soh[home]))
    state.soh[home] = health(years, state.from_cells_kwh[home] / nominal_kwh)
    state.stored_kwh[home] = min(state.stored_kwh[home], highest_soc * nominal_kwh * state.soh[home])
