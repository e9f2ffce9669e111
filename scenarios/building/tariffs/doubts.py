"""What a tariff's user should know before trusting its bills."""

import numpy as np

from agents.tariffs.clock_prices import BUILT_IN_BUY_PRICES, MADEIRA_FEED_IN_PER_KWH, ClockPrice
from agents.tariffs.parts import Tariff
from scenarios.building.tariffs.written import keys_of, parts_of
from scenarios.log import Log
from scenarios.schema.holidays import has_regions
from scenarios.schema.prices import PriceSeries
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline

_MAX_PLAUSIBLE_PRICE = 5.0
_MOST_TIMES_THE_OTHERS = 6  # for a network's or the state's price above 1
_WHOLE_YEAR_DAYS = 360


def warn_of(scenario: Scenario, tariff: Tariff, timeline: Timeline, log: Log) -> None:
    _units(scenario, tariff, log)
    _misplaced_keys(scenario, tariff.name, log)
    _holidays(scenario, tariff.name, log)
    _part_years(tariff, timeline, log)
    _part_months(tariff, timeline, log)
    if scenario.curtailment.rule != "madeira_2020":
        return
    if tariff.name in BUILT_IN_BUY_PRICES:
        log.notice(
            f"Under madeira_2020, {tariff.name} pays {MADEIRA_FEED_IN_PER_KWH} per kWh exported, as in August 2020."
        )
    elif not tariff.sell_price.any():
        log.warn(f"Under madeira_2020 export is paid, but tariff {tariff.name} pays nothing. Give it a `sell` price.")


def _units(scenario: Scenario, tariff: Tariff, log: Log) -> None:
    written = parts_of(scenario, tariff.name)
    prices = {"buy": tariff.buy_price / (1 + tariff.vat)}
    if any(isinstance(part.sell, PriceSeries) for part in written):  # the schema judges the others by the buy price
        prices["sell"] = tariff.sell_price
    for side, values in prices.items():
        if (mean := float(np.nanmean(np.abs(values)))) > _MAX_PLAUSIBLE_PRICE:
            log.warn(f"Tariff {tariff.name} has a mean {side} price of {np.nanmean(values):g} per kWh. Check its unit.")
    means = [float(np.nanmean(part.buy.sum(axis=0))) for part in tariff.parts]
    for part, mean in zip(written, means, strict=True):
        others = sum(means) - mean
        if others > 0 and mean > max(_MOST_TIMES_THE_OTHERS * others, 1) and part.keys.payee != "supplier":
            problem = f"is {mean:g} per kWh, beside {others:g} for all other parts. If it is in cents, add ct/kWh."
            log.warn(scenario._origin.message((*part.key, "buy"), problem))


def _misplaced_keys(scenario: Scenario, tariff: str, log: Log) -> None:
    """Those that do nothing where they stand, or that may count a price twice."""
    whole, origin = keys_of(scenario, tariff), scenario._origin
    for part in parts_of(scenario, tariff):
        keys, pays = part.keys, part.sell != ClockPrice(0.0)
        has_credit = pays or (keys.rebate_per_day and keys.credit_cap and keys.credit_cap.at == "bill")
        problems = {
            "no_pay_when_negative": keys.no_pay_when_negative
            and not pays
            and "does nothing, with no `sell` beside it.",
            "credit_cap": keys.credit_cap and not has_credit and "caps nothing, as its own part pays no such credit.",
            "netted": not (keys.netted or whole.netting) and "does nothing, as the tariff has no `net_metering`.",
            "tiers": part.first_tier_price
            and keys.buy
            and "come on top of `buy`. If they are whole prices, remove it.",
        }
        for key, problem in problems.items():
            if problem:
                log.warn(origin.message((*part.key, key), str(problem)))
        for side, price in (("buy", part.buy), ("sell", part.sell)):
            if isinstance(price, PriceSeries) and price.factor in (0.001, 0.01):
                problem = f"is {price.factor:g}, but the file's unit has been turned into a price per kWh already."
                log.warn(origin.message((*part.key, side, "factor"), problem))
    if whole.buy and any(part.buy and part.payee == "supplier" for part in whole.parts.values()):
        log.warn(
            origin.message(("tariffs", tariff, "buy"), "comes on top of the parts. If it is their total, remove it.")
        )


def _holidays(scenario: Scenario, tariff: str, log: Log) -> None:
    entries = keys_of(scenario, tariff).holidays
    if entries and "timezone" not in scenario.time.model_fields_set:
        log.warn(f"Tariff {tariff} has holidays, but its hours follow UTC. Set time.timezone.")
    for country in filter(has_regions, entries):
        log.notice(
            f"Tariff {tariff} has only the holidays of all {country}. For a region's, write {country}- and its code."
        )


def _part_years(tariff: Tariff, timeline: Timeline, log: Log) -> None:
    year, day = tariff.year[: timeline.steps], timeline.day[: timeline.steps]
    first_days, last_days = (len(np.unique(day[year == each])) for each in (0, year[-1]))
    which, days = ("last", last_days) if last_days < _WHOLE_YEAR_DAYS else ("first", first_days)
    if days >= _WHOLE_YEAR_DAYS:
        return
    lack = f"over a year, but the run's {which} year has only {days} of its days."
    if tariff.netting and (tariff.netting.is_yearly or tariff.netting.carries_over):
        remedy = "Run whole years" + (
            ", from the month after `settled_in`." if (year != timeline.year[: len(year)]).any() else "."
        )
        log.warn(
            f"Tariff {tariff.name} nets {lack} They are netted alone, so the other seasons cannot cancel them. {remedy}"
        )
    if any(cap and cap.is_yearly for cap in [tariff.credit_cap, *(part.credit_cap for part in tariff.parts)]):
        log.warn(f"Tariff {tariff.name} caps credit {lack} The cap holds for them alone. Run whole years.")


def _part_months(tariff: Tariff, timeline: Timeline, log: Log) -> None:
    if tariff.peaks and timeline.month_shares().min() < 0.999:
        log.notice(
            f"Tariff {tariff.name} has a peak charge, and the run covers a month only in part. That month pays in "
            "proportion, on the peak of those days, which a whole month would probably exceed."
        )
