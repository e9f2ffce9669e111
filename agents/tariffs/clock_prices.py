"""Prices that follow the local clock and calendar, and the built-in tariffs."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats

MINUTES_PER_DAY = 1440
CALENDAR = (12, 7, MINUTES_PER_DAY)  # the shape of a table by month, weekday from Monday, and minute


@dataclass(frozen=True)
class ClockSpan:
    """Minutes after local midnight, from `start` up to but not including `end`. It may run over midnight.

    Months and weekdays count from 0, and apply to each minute's own date.
    """

    start: int
    end: int
    months: tuple[int, ...] = tuple(range(12))
    weekdays: tuple[int, ...] = tuple(range(7))

    def table(self) -> Bools:
        length = (self.end - self.start) % MINUTES_PER_DAY or MINUTES_PER_DAY
        held = np.zeros(CALENDAR, dtype=np.bool_)
        held[np.ix_(self.months, self.weekdays)] = (np.arange(MINUTES_PER_DAY) - self.start) % MINUTES_PER_DAY < length
        return held


@dataclass(frozen=True)
class ClockPrice:
    """A price per kWh, and the periods in which another one applies."""

    price: float
    periods: tuple[tuple[ClockSpan, float], ...] = ()

    def table(self) -> Floats:
        prices = np.full(CALENDAR, self.price, dtype=np.float64)
        for span, price in self.periods:
            prices[span.table()] = price
        return prices


def off_peak_table(prices: Floats) -> Bools:
    """Where a table has its month's lowest price. A month of one price has no off-peak hours."""
    lowest, highest = prices.min(axis=(1, 2), keepdims=True), prices.max(axis=(1, 2), keepdims=True)
    off_peak: Bools = (prices == lowest) & (lowest < highest)
    return off_peak


# Pereira, Cavaleiro and Barros (2020), Table 2 and section 4.4.2, doi:10.3390/app10207366. Export is not paid. The
# paper only draws the three-rate hours; these are from the data of Hashmi, Pereira and Bušić (2019), for one day.
MADEIRA_FEED_IN_PER_KWH = 0.041  # in August 2020: 90% of the month's mean OMIE price
MADEIRA_OFF_PEAK = ClockSpan(23 * 60, 9 * 60)
_MADEIRA_PEAKS = (ClockSpan(10 * 60 + 30, 13 * 60), ClockSpan(20 * 60 + 30, 22 * 60))
BUILT_IN_BUY_PRICES = {
    "madeira_single": ClockPrice(0.1629),
    "madeira_2tou": ClockPrice(0.1894, ((MADEIRA_OFF_PEAK, 0.0982),)),
    "madeira_3tou": ClockPrice(0.1716, ((MADEIRA_OFF_PEAK, 0.0982), *((span, 0.2153) for span in _MADEIRA_PEAKS))),
}
