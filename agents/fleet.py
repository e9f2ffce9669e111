"""The homes' half of a time step: offer an inverter output, then settle for what the feeder allows."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Records, kernel
from agents.controllers import Controller, Request, Situation
from agents.controllers.shared_battery import SharedBattery
from agents.devices import battery
from agents.devices.ageing import HOURS_PER_YEAR
from agents.homes import Homes
from agents.profiles import Profiles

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


class Fleet:
    """All homes and their controllers. Call `offer` and `settle` in turn."""

    def __init__(self, homes: Homes, controllers: Sequence[Controller], shared: SharedBattery | None = None) -> None:
        self.homes, self.controllers, self._shared = homes, controllers, shared
        count = len(homes.batteries)
        self.state, self._request = (
            battery.initial_state(homes.batteries),
            Request(*np.zeros((len(Request._fields), count))),
        )
        self._stored_kwh, self._soh = self.state["stored_kwh"], self.state["soh"]
        self._max_charge_kw = np.zeros(count)  # in the present step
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
        homes, out = self.homes, self._outcome
        self._years = (step + 1) * homes.step_hours / HOURS_PER_YEAR
        _look_up(*self._series, homes.kvar_per_kw, step, out)
        now = Situation(step, out.load_kw, out.pv_available_kw, self._stored_kwh, self._soh, vm_pu, export_limit_kw)
        for controller in self.controllers:
            controller.decide(now, self._request)
        self._hold_requests()
        if self._shared:
            self._shared.decide(now, self._output_kw, self._request)
            self._hold_requests()
        return out.load_kw, out.grid_kvar, out.pv_available_kw, self._output_kw

    def _hold_requests(self) -> None:
        homes, out = self.homes, self._outcome
        given = (homes.batteries, self.state, homes.step_hours, homes.contract_kw, out.load_kw, out.pv_available_kw)
        _offer(*given, self._request, self._max_charge_kw, self._output_kw, self.output_alone_kw)

    def settle(self, reply: Reply) -> Floats:
        """Bring each output down to what is allowed. Returns a row per field of `Outcome`, until the next offer."""
        homes = self.homes
        given = (homes.batteries, self.state, homes.step_hours, self._years, homes.max_output_kw, homes.limit_is_fixed)
        _settle(*given, self._request, self._max_charge_kw, reply, self._outcome)
        return self._table


@kernel
def _look_up(
    load: Profiles,
    reactive: Profiles,
    pv: Profiles,
    buy: Profiles,
    sell: Profiles,
    kvar_per_kw: Floats,
    step: int,
    out: Outcome,
) -> None:
    for home in range(len(kvar_per_kw)):
        out.load_kw[home] = load.values[load.row[home], step]
        out.pv_available_kw[home] = pv.values[pv.row[home], step]
        out.buy_price[home] = buy.values[buy.row[home], step]
        out.sell_price[home] = sell.values[sell.row[home], step]
        out.grid_kvar[home] = reactive.values[reactive.row[home], step] * kvar_per_kw[home]


@kernel
def _offer(
    batteries: Records,
    state: Records,
    hours: float,
    contract_kw: Floats,
    load_kw: Floats,
    available_kw: Floats,
    request: Request,
    max_charge_kw: Floats,
    output_kw: Floats,
    alone_kw: Floats,
) -> None:
    """Hold each request to what the battery and the PV can deliver."""
    for home, pv_kw in enumerate(available_kw):
        request.curtail_kw[home] = min(max(request.curtail_kw[home], 0.0), pv_kw)
        spare_kw = contract_kw[home] - (load_kw[home] - pv_kw + request.curtail_kw[home])
        low_kw, max_charge_kw[home] = battery.power_range_kw(batteries[home], state[home], spare_kw, hours)
        request.battery_kw[home] = min(max(request.battery_kw[home], low_kw), max_charge_kw[home])
        output_kw[home] = pv_kw - request.curtail_kw[home] - request.battery_kw[home]
        alone_kw[home] = pv_kw - min(max(request.curtail_alone_kw[home], 0.0), pv_kw)


@kernel
def _settle(
    batteries: Records,
    state: Records,
    hours: float,
    years: float,
    max_output_kw: Floats,
    limit_is_fixed: bool,
    request: Request,
    max_charge_kw: Floats,
    reply: Reply,
    out: Outcome,
) -> None:
    allowed_kw = reply.allowed_kw
    for home in range(len(allowed_kw)):
        load_kw, pv_kw, given_up_kw = out.load_kw[home], out.pv_available_kw[home], request.curtail_kw[home]
        withheld_kw = max(pv_kw - given_up_kw - request.battery_kw[home] - allowed_kw[home], 0.0)
        # Raising the battery's power first stops its discharge, and then stores PV.
        absorbed_kw = min(withheld_kw, max_charge_kw[home] - request.battery_kw[home])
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
        parameters, own = batteries[home], state[home]
        if parameters.capacity_kwh > 0:
            surplus_kw = max(pv_kw - curtailed_kw - load_kw, 0.0)
            out.solar_discharge_kw[home] = battery.step(parameters, own, battery_kw, surplus_kw, hours, years)
            out.soc[home], out.soh[home] = own.stored_kwh / (parameters.capacity_kwh * own.soh), own.soh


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
