"""Each home's prices for every step, and the other terms of its bill."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.profiles import Profiles
from agents.tariffs.billing import BY_MONTH, BY_YEAR, NO_NETTING, Terms
from agents.tariffs.clock_prices import BUILT_IN_BUY_PRICES, MADEIRA_FEED_IN_PER_KWH, ClockPrice
from scenarios.building.cohorts import Cohort, by_home
from scenarios.building.profiles.rows import Rows
from scenarios.log import Log
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.schema.base import clock_minute
from scenarios.schema.scenario import Scenario
from scenarios.schema.tariffs import PriceSeries, Tariff, TimeOfUse
from scenarios.timeline import Timeline

_MAX_PLAUSIBLE_PRICE = 5.0
_WHOLE_YEAR_DAYS = 360
_NETTING = {"none": NO_NETTING, "month": BY_MONTH, "year": BY_YEAR}


class Prices(NamedTuple):
    price: Profiles
    published: Profiles


def price_of(scenario: Scenario, tariff: str, side: str) -> ClockPrice | PriceSeries:
    """A tariff's `buy` or `sell` price."""
    if tariff in BUILT_IN_BUY_PRICES:
        feed_in = MADEIRA_FEED_IN_PER_KWH if scenario.curtailment.rule == "madeira_2020" else 0.0
        return BUILT_IN_BUY_PRICES[tariff] if side == "buy" else ClockPrice(feed_in)
    price: float | TimeOfUse | PriceSeries = getattr(scenario.tariffs[tariff], side)
    if isinstance(price, PriceSeries):
        return price
    return price.clock_price if isinstance(price, TimeOfUse) else ClockPrice(price)


def _fees(scenario: Scenario, tariff: str | None) -> Tariff:
    """The built-in tariffs have none."""
    return scenario.tariffs.get(str(tariff)) or Tariff(buy=0.0)


def make_prices(
    scenario: Scenario, cohorts: list[Cohort], side: str, files: SeriesFiles, timeline: Timeline, log: Log
) -> Prices:
    @functools.cache
    def by_step(tariff: str) -> tuple[Floats, Floats]:
        price, key = price_of(scenario, tariff, side), ("tariffs", tariff, side)
        if isinstance(price, ClockPrice):
            values = timeline.by_step(price.table())
        elif price.monthly_mean:
            months = timeline.whole_months()
            whole = SeriesFiles(scenario._origin, months, log, "monthly_mean needs").read(price, key, "price")[0].values
            means = pd.Series(whole).groupby(months.month).agg(lambda month: month.mean(skipna=False))
            values = price.factor * np.asarray(means, dtype=np.float64)[timeline.month] + price.add_per_kwh
        else:
            values = price.factor * files.read(price, key, "price")[0].values + price.add_per_kwh
        is_judged_by_schema = side == "sell" and isinstance(price, ClockPrice)  # against the buy price
        if not is_judged_by_schema and (mean := np.nanmean(np.abs(values))) > _MAX_PLAUSIBLE_PRICE:
            log.warn(f"Tariff {tariff} has a mean {side} price of {mean:g} per kWh. Check its unit.")
        if side == "sell" and scenario.curtailment.rule == "madeira_2020":
            if tariff in BUILT_IN_BUY_PRICES:
                log.notice(
                    f"Under madeira_2020, {tariff} pays {MADEIRA_FEED_IN_PER_KWH} per kWh exported, as in August 2020."
                )
            elif not values.any():
                log.warn(
                    f"Under madeira_2020 export is paid, but tariff {tariff} pays nothing. Give it a `sell` price."
                )
        vat = _fees(scenario, tariff).vat if side == "buy" else 0.0
        return values * (1 + vat), _published(timeline, price.published_at if isinstance(price, PriceSeries) else None)

    count = sum(len(cohort.homes) for cohort in cohorts)
    prices, published = Rows(count, timeline), Rows(count, timeline)
    for cohort in cohorts:
        values, known = by_step(str(cohort.group.tariff))
        prices.add(cohort, cohort.homes, values)
        published.add_as_is(cohort.homes, known)
    return Prices(prices.profiles(), published.profiles())


def _published(timeline: Timeline, published_at: str | None) -> Floats:
    """At each step, the first step whose price is not yet known: today's end, or from `published_at` tomorrow's."""
    clock = timeline.clock
    if published_at is None:
        return np.full(len(clock), float(len(clock)))
    day = np.maximum.accumulate(clock.to_numpy().astype("datetime64[D]").astype(np.int64))
    knows_tomorrow = np.asarray(clock.hour * 60 + clock.minute >= clock_minute(published_at)) & (
        published_at != "24:00"
    )
    return np.searchsorted(day, day + knows_tomorrow, side="right").astype(np.float64)


def _days_of_last_year(timeline: Timeline) -> int:
    year = timeline.year[: timeline.steps]
    return len(timeline.clock[: timeline.steps][year == year[-1]].normalize().unique())


def make_terms(scenario: Scenario, cohorts: list[Cohort], timeline: Timeline, log: Log) -> Terms:
    rows: list[tuple[float, ...]] = []
    for group, key, _ in cohorts:
        fees = _fees(scenario, group.tariff)
        if fees.contract_per_kw_day and group.contract_kw is None:
            problem = f"is missing, and tariff {group.tariff} has a fee on it. Give the contracted power."
            raise scenario._origin.error((*key, "contract_kw"), problem)
        if group.battery and (fees.peak_per_kw_month or fees.net_metering != "none"):
            log.notice(
                f"Tariff {group.tariff} has a peak charge or net metering, which is billed but steers no battery."
            )
        if fees.net_metering == "year" and (days := _days_of_last_year(timeline)) < _WHOLE_YEAR_DAYS:
            log.warn(
                f"Tariff {group.tariff} nets over a year, but the run's last year has only {days} of its days. They "
                "are netted alone, so the other seasons cannot cancel them. Run whole years."
            )
        contract_per_day = fees.contract_per_kw_day * (group.contract_kw or 0)
        charges = (fees.fixed_per_day, contract_per_day, fees.peak_per_kw_month, fees.vat)
        rows.append((*charges, _NETTING[fees.net_metering], fees.network_per_kwh, fees.network_per_day))
    return Terms(*by_home(cohorts, rows))
