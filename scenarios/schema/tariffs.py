"""Tariffs: a price for import and a price for export."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.tariffs import MINUTES_PER_DAY, ClockPrice, ClockSpan
from scenarios.schema.base import Clock, Section, Series, Text, clock_minute, refuse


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

    price: float
    """Per kWh."""


class TimeOfUse(Section):
    """A price that follows the local clock."""

    price: float
    """Per kWh, outside the periods."""
    periods: list[Period]
    """The parts of the day with other prices."""

    @model_validator(mode="after")
    def _no_overlap(self) -> Self:
        taken = np.zeros(MINUTES_PER_DAY, dtype=np.bool_)
        for index, period in enumerate(self.periods):
            held = period.span.holds(np.arange(MINUTES_PER_DAY))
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
    """A CSV file, relative to the scenario."""
    add_per_kwh: float = 0.0
    """Added to every price, for fees and levies."""


def _kind(price: Any) -> str:
    if isinstance(price, dict):
        return "<clock>" if {"price", "periods"} & set(price) and "file" not in price else "<file>"
    return "<clock>" if isinstance(price, TimeOfUse) else "<file>" if isinstance(price, PriceSeries) else "<flat>"


Price = Annotated[
    Annotated[float, Tag("<flat>")] | Annotated[TimeOfUse, Tag("<clock>")] | Annotated[PriceSeries, Tag("<file>")],
    Discriminator(_kind),
]


class Tariff(Section):
    """What a home pays and is paid."""

    buy: Price
    """Per kWh imported."""
    sell: Price = 0.0
    """Per kWh exported."""
