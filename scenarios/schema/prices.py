"""A price per kWh: flat, by the clock, or from a file."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from agents.arrays import Floats
from agents.tariffs.clock_prices import CALENDAR, ClockPrice, ClockSpan
from scenarios.schema.base import Clock, Section, Series, Text, clock_minute, refuse
from scenarios.schema.plausible import IDENTIFIER, Plausible
from scenarios.schema.units import SHARE, PerKwh

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
EnergyPrice = Annotated[PerKwh, Plausible(-2, 15, times_buy_price=True)]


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


def _no_ranges(days: Any) -> Any:
    if any("-" in str(day) for day in (days if isinstance(days, list) else [days])):
        raise refuse("has a range. List each day, like [mon, tue, wed, thu, fri].")
    return days


class Window(Span):
    """A part of some days, in local clock time."""

    months: list[Annotated[int, Field(ge=1, le=12), IDENTIFIER]] | None = Field(None, min_length=1)
    """The months in which it applies, from 1 to 12. Default: all."""
    days: Annotated[list[Weekday], BeforeValidator(_no_ranges)] | None = Field(None, min_length=1)
    """The weekdays on which it applies; after midnight, the new day counts, and a holiday counts as `sun`.
    Default: all."""

    @property
    def span(self) -> ClockSpan:
        months = tuple(month - 1 for month in self.months or range(1, 13))
        weekdays = tuple(get_args(Weekday).index(day) for day in self.days or get_args(Weekday))
        return ClockSpan(clock_minute(self.start), clock_minute(self.end), months, weekdays)


class Period(Window):
    """A part of each day with a price of its own."""

    price: EnergyPrice
    """Per kWh."""


class TimeOfUse(Section):
    """A price that follows the local clock."""

    price: EnergyPrice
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
    add_per_kwh: EnergyPrice = 0.0
    """Added to every price after `factor`, for fees and levies."""
    floor: EnergyPrice | None = None
    """The lowest price per kWh, after `factor` and `add_per_kwh`."""
    cap: EnergyPrice | None = None
    """The highest price per kWh, after `factor` and `add_per_kwh`."""
    published_at: Clock | None = None
    """When, by the local clock, controllers learn the next day's prices. Default: they know them all."""

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if self.monthly_mean and self.published_at:
            raise refuse("is for day-ahead prices, not for a monthly mean. Remove one of them.", "published_at")
        return self

    @model_validator(mode="after")
    def _floor_under_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise refuse(f"is {self.floor:g}, which is above the cap of {self.cap:g}. Swap them.", "floor")
        return self

    def applied(self, values: Floats) -> Floats:
        """The prices that follow from the file's."""
        lowest, highest = -np.inf if self.floor is None else self.floor, np.inf if self.cap is None else self.cap
        return np.clip(self.factor * values + self.add_per_kwh, lowest, highest)


def _kind(price: Any) -> str:
    if isinstance(price, dict):
        return "<clock>" if {"price", "periods"} & set(price) and "file" not in price else "<file>"
    return "<clock>" if isinstance(price, TimeOfUse) else "<file>" if isinstance(price, PriceSeries) else "<flat>"


Price = Annotated[
    Annotated[PerKwh, Tag("<flat>")] | Annotated[TimeOfUse, Tag("<clock>")] | Annotated[PriceSeries, Tag("<file>")],
    Discriminator(_kind),
]


def is_euro(currency: str | None) -> bool:
    """Built-in prices are in euros. A scenario that names no currency may be."""
    return (currency or "EUR").lower() in ("eur", "euro", "euros", "€")
