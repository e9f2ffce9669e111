"""A tariff's keys as a list of parts, whether it is built in, written in short or written in parts.

The parts made here are not checked again, as pydantic takes long to set that up.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats
from agents.tariffs.clock_prices import BUILT_IN_BUY_PRICES, MADEIRA_FEED_IN_PER_KWH, ClockPrice, off_peak_table
from scenarios.errors import Key
from scenarios.schema.charges import Peak
from scenarios.schema.holidays import holiday_dates
from scenarios.schema.prices import PriceSeries, TimeOfUse
from scenarios.schema.scenario import Scenario
from scenarios.schema.tariffs import Part, Tariff
from scenarios.timeline import Timeline


class WrittenPart(NamedTuple):
    name: str
    key: Key
    keys: Part
    buy: ClockPrice | PriceSeries
    sell: ClockPrice | PriceSeries

    @property
    def first_tier_price(self) -> float:
        return self.keys.tiers[0].price if self.keys.tiers else 0.0


def keys_of(scenario: Scenario, tariff: str) -> Tariff:
    """A built-in tariff has no terms beyond its prices."""
    return scenario.tariffs.get(tariff) or Tariff.model_construct(buy=0.0)


def parts_of(scenario: Scenario, tariff: str) -> list[WrittenPart]:
    key, keys = ("tariffs", tariff), keys_of(scenario, tariff)
    if tariff in BUILT_IN_BUY_PRICES:
        feed_in = ClockPrice(MADEIRA_FEED_IN_PER_KWH if scenario.curtailment.rule == "madeira_2020" else 0.0)
        return [
            WrittenPart("supplier", key, Part.model_construct(payee="supplier"), BUILT_IN_BUY_PRICES[tariff], feed_in)
        ]
    named: list[tuple[str, Key, Part]] = [(str(part.payee), key, part) for part in _short_forms(keys)]
    named += [(name, (*key, "parts", name), part) for name, part in keys.parts.items()]
    return [WrittenPart(name, place, part, _price(part.buy), _price(part.sell)) for name, place, part in named]


def _short_forms(keys: Tariff) -> list[Part]:
    """The network's price per kWh comes out of the supplier's. The two come first, so that they cancel exactly."""
    short_peak = Peak.model_construct(per_kw_month=keys.peak_per_kw_month, floor_kw=keys.peak_floor_kw)
    network = Part.model_construct(
        payee="network",
        buy=keys.network_per_kwh,
        export_charge=keys.export_charge,
        fixed_per_day=keys.network_per_day,
        contract_per_kw_day=keys.contract_per_kw_day,
        peak=short_peak if keys.peak_per_kw_month else keys.peak,
    )
    supplier = Part.model_construct(
        payee="supplier",
        buy=keys.buy,
        tiers=keys.tiers,
        sell=keys.sell,
        no_pay_when_negative=keys.no_pay_when_negative,
        fixed_per_day=keys.fixed_per_day - keys.network_per_day,
        rebate_per_day=keys.rebate_per_day,
    )
    return [
        network,
        *([Part.model_construct(payee="supplier", buy=-keys.network_per_kwh)] if keys.network_per_kwh else []),
        supplier,
    ]


def _price(price: float | TimeOfUse | PriceSeries | None) -> ClockPrice | PriceSeries:
    if isinstance(price, PriceSeries):
        return price
    return price.clock_price if isinstance(price, TimeOfUse) else ClockPrice(price or 0.0)


def with_holidays(timeline: Timeline, scenario: Scenario, tariff: str) -> Timeline:
    if not (entries := keys_of(scenario, tariff).holidays):
        return timeline
    years = range(timeline.clock[0].year, timeline.clock[-1].year + 1)
    return dataclasses.replace(timeline, holidays=holiday_dates(entries, years))


def timed_buy_tables(parts: list[WrittenPart]) -> list[Floats]:
    """By month, weekday and minute."""
    return [part.buy.table() for part in parts if isinstance(part.buy, ClockPrice) and part.buy.periods]


def cheapest_hours(scenario: Scenario, tariff: str) -> Bools | None:
    """Of its timed buy prices together, as a table."""
    tables = timed_buy_tables(parts_of(scenario, tariff))
    return table if tables and (table := off_peak_table(np.sum(tables, axis=0))).any() else None
