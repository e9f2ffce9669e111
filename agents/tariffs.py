"""Prices that follow the local clock, and the built-in tariffs."""

from dataclasses import dataclass

import numpy as np

from agents.arrays import Bools, Floats, Ints

MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class ClockSpan:
    """Minutes after local midnight, from `start` up to but not including `end`. It may run over midnight."""

    start: int
    end: int

    def holds(self, clock_minute: Ints) -> Bools:
        length = (self.end - self.start) % MINUTES_PER_DAY or MINUTES_PER_DAY
        return (clock_minute - self.start) % MINUTES_PER_DAY < length


@dataclass(frozen=True)
class ClockPrice:
    """A price per kWh, and the periods of each day in which another one applies."""

    price: float
    periods: tuple[tuple[ClockSpan, float], ...] = ()

    def by_minute(self) -> Floats:
        """The price in each minute of the local day."""
        prices = np.full(MINUTES_PER_DAY, self.price, dtype=np.float64)
        for span, price in self.periods:
            prices[span.holds(np.arange(MINUTES_PER_DAY))] = price
        return prices

    def off_peak_by_minute(self) -> Bools | None:
        """Whether each minute of the local day has the lowest price; None for a flat price."""
        prices = self.by_minute()
        cheapest: Bools = prices == prices.min()
        return None if cheapest.all() else cheapest


# Pereira, Cavaleiro and Barros (2020), Table 2 and section 4.4.2, doi:10.3390/app10207366. Export is not paid.
MADEIRA_OFF_PEAK = ClockSpan(23 * 60, 9 * 60)
BUILT_IN_BUY_PRICES = {
    "madeira_single": ClockPrice(0.1629),
    "madeira_2tou": ClockPrice(0.1894, ((MADEIRA_OFF_PEAK, 0.0982),)),
}
