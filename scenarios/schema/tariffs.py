"""Tariffs: a price for import and a price for export."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.tariffs.clock_prices import CALENDAR, ClockPrice, ClockSpan
from scenarios.schema.base import Clock, Section, Series, Share, Text, clock_minute, refuse
from scenarios.schema.plausible import IDENTIFIER, Plausible
from scenarios.schema.units import SHARE, PerDay, PerKwh, PerMonth

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_EnergyPrice = Annotated[PerKwh, Plausible(-2, 15, times_buy_price=True)]
_DailyFee = Annotated[PerDay, Plausible(0, 30, times_buy_price=True)]


class Span(Section):
    """A part of each day, in local clock time. It may run over midnight."""

    start: Clock = Field(alias="from")
    """When it starts, like `23:00`."""
    end: Clock = Field(alias="to")
    """When it ends, like `09:00`."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.start == self.end:
            raise refuse("is the same as `from`. For a whole day, write from 00:00 to 24:00.", "to")
        return self

    @property
    def span(self) -> ClockSpan:
        return ClockSpan(clock_minute(self.start), clock_minute(self.end))


class Period(Span):
    """A part of each day with a price of its own."""

    price: _EnergyPrice
    """Per kWh."""
    months: list[Annotated[int, Field(ge=1, le=12), IDENTIFIER]] | None = Field(None, min_length=1)
    """The months in which it applies, from 1 to 12. Default: all."""
    days: list[Weekday] | None = Field(None, min_length=1)
    """The weekdays on which it applies; after midnight, the new day counts. Default: all."""

    @property
    def span(self) -> ClockSpan:
        months = tuple(month - 1 for month in self.months or range(1, 13))
        weekdays = tuple(get_args(Weekday).index(day) for day in self.days or get_args(Weekday))
        return ClockSpan(clock_minute(self.start), clock_minute(self.end), months, weekdays)


class TimeOfUse(Section):
    """A price that follows the local clock."""

    price: _EnergyPrice
    """Per kWh, outside the periods."""
    periods: list[Period]
    """The parts of the day with other prices."""

    @model_validator(mode="after")
    def _no_overlap(self) -> Self:
        taken = np.zeros(CALENDAR, dtype=np.bool_)
        for index, period in enumerate(self.periods):
            held = period.span.table()
            if (taken & held).any():
                raise refuse("overlaps an earlier period. Give each minute of the day one price.", "periods", index)
            taken |= held
        return self

    @property
    def clock_price(self) -> ClockPrice:
        return ClockPrice(self.price, tuple((period.span, period.price) for period in self.periods))


class PriceSeries(Series):
    """A price from a file."""

    file: Text
    """A [file](inputs.md), relative to the scenario."""
    monthly_mean: bool = False
    """Use each calendar month's mean price. The file must cover the run's months whole."""
    factor: Annotated[float, SHARE, Plausible(-2, 1000)] = 1.0
    """Multiplies every price."""
    add_per_kwh: _EnergyPrice = 0.0
    """Then added to every price, for fees and levies."""
    published_at: Clock | None = None
    """When, by the local clock, controllers learn the next day's prices. Default: they know them all."""

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if self.monthly_mean and self.published_at:
            raise refuse("is for day-ahead prices, not for a monthly mean. Remove one of them.", "published_at")
        return self


def _kind(price: Any) -> str:
    if isinstance(price, dict):
        return "<clock>" if {"price", "periods"} & set(price) and "file" not in price else "<file>"
    return "<clock>" if isinstance(price, TimeOfUse) else "<file>" if isinstance(price, PriceSeries) else "<flat>"


Price = Annotated[
    Annotated[PerKwh, Tag("<flat>")] | Annotated[TimeOfUse, Tag("<clock>")] | Annotated[PriceSeries, Tag("<file>")],
    Discriminator(_kind),
]


class Tariff(Section):
    """What a home pays and is paid."""

    buy: Annotated[Price, Plausible(0, 10_000)]
    """Per kWh imported."""
    sell: Annotated[Price, Plausible(-2, 10, times_buy_price=True)] = 0.0
    """Per kWh exported."""
    fixed_per_day: _DailyFee = Field(0.0, ge=0)
    """A standing fee."""
    contract_per_kw_day: Annotated[PerDay, Plausible(0, 10, times_buy_price=True)] = Field(0.0, ge=0)
    """A fee on each home's `contract_kw`."""
    peak_per_kw_month: Annotated[PerMonth, Plausible(0, 300, times_buy_price=True)] = Field(0.0, ge=0)
    """A charge on each calendar month's highest import over one step, in proportion for a part of a month."""
    net_metering: Literal["none", "month", "year"] = "none"
    """Export cancels import, kWh for kWh, within each calendar month, or each year from the run's first day."""
    vat: Annotated[Share, Plausible(0, 0.35)] = 0.0
    """Added to everything but the payment for export."""
    network_per_kwh: Annotated[PerKwh, Plausible(0, 2, times_buy_price=True)] = Field(0.0, ge=0)
    """The part of `buy` that goes to the network operator, who also gets the contract and peak charges."""
    network_per_day: _DailyFee = Field(0.0, ge=0)
    """The part of `fixed_per_day` that goes to the network operator."""

    @model_validator(mode="after")
    def _part_of_the_fee(self) -> Self:
        if self.network_per_day > self.fixed_per_day:
            raise refuse("is a part of fixed_per_day, but is larger. Give the whole fee there.", "network_per_day")
        return self
