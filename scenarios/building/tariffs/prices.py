"""A part's prices and time windows for every step."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from agents.arrays import Bools, Floats
from agents.tariffs.clock_prices import ClockPrice
from scenarios.building.tariffs.written import WrittenPart, keys_of, parts_of, timed_buy_tables, with_holidays
from scenarios.errors import Key
from scenarios.log import Log
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.schema.base import clock_minute
from scenarios.schema.prices import PriceSeries, Window
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


class StepPrices:
    """Of one tariff. A price has a row for each period that is netted apart, and is 0 outside it."""

    def __init__(self, scenario: Scenario, tariff: str, files: SeriesFiles, timeline: Timeline, log: Log) -> None:
        self._scenario, self._files, self._log = scenario, files, log
        self._timeline = with_holidays(timeline, scenario, tariff)
        netting, timed = (
            keys_of(scenario, tariff).netting,
            timed_buy_tables([part for part in parts_of(scenario, tariff) if part.keys.netted]),
        )
        if netting and netting.by_time_of_use and not timed:
            problem = "is set, but no netted buy price has `periods`. Add them, or remove this key."
            raise scenario._origin.error(("tariffs", tariff, "net_metering", "by_time_of_use"), problem)
        self._period_tables = _periods_of(timed) if netting and netting.by_time_of_use else [np.ones((1, 1, 1), bool)]
        self.periods = np.array([self._timeline.by_step(table.astype(np.float64)) for table in self._period_tables])

    def buy(self, part: WrittenPart) -> Floats:
        return self._by_period(part.buy, (*part.key, "buy")) + part.first_tier_price * self.periods

    def sell(self, part: WrittenPart) -> Floats:
        prices = self._by_period(part.sell, (*part.key, "sell"))
        if spot := part.keys.no_pay_when_negative:

            def is_paid(values: Floats) -> Floats:
                return np.where(np.isnan(values), np.nan, spot.applied(values) >= 0)

            prices = prices * self._series(spot, (*part.key, "no_pay_when_negative"), is_paid)
        return prices

    def share_within(self, windows: list[Window] | None) -> Floats:
        """Of each step. Without windows, all of it."""
        if windows is None:
            return np.ones(len(self._timeline.clock))
        return self._timeline.by_step(1.0 * np.any([window.span.table() for window in windows], axis=0))

    def _by_period(self, price: ClockPrice | PriceSeries, key: Key) -> Floats:
        if isinstance(price, PriceSeries):
            return self.periods * self._series(price, key, price.applied)
        if not price.periods:
            return self.periods * price.price
        return np.array([self._timeline.by_step(price.table() * table) for table in self._period_tables])

    def _series(self, price: PriceSeries, key: Key, convert: Callable[[Floats], Floats]) -> Floats:
        if not price.monthly_mean:
            return self._files.read(price, key, "price", convert=convert)[0].values
        months = self._timeline.whole_months()
        files = SeriesFiles(self._scenario._origin, months, self._log, "monthly_mean needs")
        whole = pd.Series(files.read(price, key, "price")[0].values)
        means = whole.groupby(months.month).agg(lambda month: month.mean(skipna=False))
        return convert(np.asarray(means, dtype=np.float64)[self._timeline.month])


def _periods_of(tables: list[Floats]) -> list[Bools]:
    """The times at which all timed prices together have the same value."""
    total = np.sum(tables, axis=0).round(12)
    return [total == price for price in np.unique(total)]


def first_unknown_steps(timeline: Timeline, prices: list[object]) -> Floats:
    """At each step, the first step for which one of the prices is not yet published."""
    unknown = np.full(len(timeline.clock), float(len(timeline.clock)))
    for published_at in [price.published_at for price in prices if isinstance(price, PriceSeries)]:
        if published_at:
            minute = np.asarray(timeline.clock.hour * 60 + timeline.clock.minute)
            knows_tomorrow = (minute >= clock_minute(published_at)) & (published_at != "24:00")
            unknown = np.minimum(unknown, np.searchsorted(timeline.day, timeline.day + knows_tomorrow, side="right"))
    return unknown
