"""The tariffs in use, as the bills and the controllers need them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.profiles import Profiles
from agents.tariffs.parts import Calendar, CreditCap, ExportCharge, Netting, Part, Peak, Tariff, Tariffs, Tier
from scenarios.building.cohorts import Cohort
from scenarios.building.profiles.rows import Rows
from scenarios.building.tariffs import doubts, scaling
from scenarios.building.tariffs.prices import StepPrices, first_unknown_steps
from scenarios.building.tariffs.written import WrittenPart, keys_of, parts_of
from scenarios.log import Log
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.schema import charges
from scenarios.schema.base import minutes
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


class Prices(NamedTuple):
    """By home, as `Homes` has them."""

    buy: Profiles
    sell: Profiles
    buy_published: Profiles
    sell_published: Profiles


def make_tariffs(
    scenario: Scenario, cohorts: list[Cohort], files: SeriesFiles, timeline: Timeline, log: Log
) -> Tariffs:
    payers: dict[tuple[str, bool], list[Cohort]] = {}
    for cohort in cohorts:
        payers.setdefault((str(cohort.group.tariff), cohort.group.mean_days), []).append(cohort)
    if scenario.revenue_neutral.factor != 1:
        scaling.check_scaled(scenario, [name for name, _ in payers])
        keys = scenario.revenue_neutral
        log.notice(f"`revenue_neutral.factor` scales these charges: {', '.join(keys.scaled)}.")
    in_use = []
    for (name, has_mean_days), its_cohorts in payers.items():
        tariff = _tariff(scenario, name, its_cohorts, StepPrices(scenario, name, files, timeline, log), timeline, log)
        doubts.warn_of(scenario, tariff, timeline, log)
        in_use.append(_as_mean_days(tariff, timeline) if has_mean_days else tariff)
    calendar = Calendar(timeline.steps, timeline.step_hours, timeline.day, timeline.month, timeline.month_shares())
    return Tariffs(calendar, in_use)


def listed_prices(scenario: Scenario, tariffs: Tariffs, timeline: Timeline) -> Prices:
    """Each tariff's parts together, in its first tier."""
    rows = [Rows(len(tariffs.vat), timeline) for _ in Prices._fields]
    for tariff in tariffs.in_use:
        parts = parts_of(scenario, tariff.name)
        buy_published = first_unknown_steps(timeline, [part.buy for part in parts])
        sell_prices = [price for part in parts for price in (part.sell, part.keys.no_pay_when_negative)]
        series = (tariff.buy_price, tariff.sell_price, buy_published, first_unknown_steps(timeline, list(sell_prices)))
        for its_rows, values in zip(rows, series, strict=True):
            its_rows.add_as_is(tariff.homes, values)
    return Prices(*(each.profiles() for each in rows))


def _tariff(
    scenario: Scenario, name: str, cohorts: list[Cohort], prices: StepPrices, timeline: Timeline, log: Log
) -> Tariff:
    keys, written = keys_of(scenario, name), parts_of(scenario, name)
    for group, key, _ in cohorts:
        if group.contract_kw is None and any(part.keys.contract_per_kw_day for part in written):
            problem = f"is missing, and tariff {name} has a fee on it. Give the contracted power."
            raise scenario._origin.error((*key, "contract_kw"), problem)
    netting = keys.netting
    return Tariff(
        name=name,
        homes=np.concatenate([cohort.homes for cohort in cohorts]),
        contract_kw=np.concatenate([np.full(len(each.homes), each.group.contract_kw or 0.0) for each in cohorts]),
        parts=tuple(_part(scenario, name, part, prices, log) for part in written),
        periods=prices.periods,
        year=_years(timeline, netting.settled_in if netting else None),
        vat=keys.vat,
        vat_on_export=keys.vat_on_export,
        netting=Netting(netting.period == "year", netting.share, netting.carry_over) if netting else None,
        credit_cap=_credit_cap(keys.credit_cap),
    )


def _years(timeline: Timeline, settled_in: int | None) -> Ints:
    if settled_in is None:
        return timeline.year
    return (timeline.month + (timeline.clock[0].month - 1 - settled_in) % 12) // 12


def _credit_cap(keys: charges.CreditCap | None) -> CreditCap | None:
    return CreditCap(is_at_energy=keys.at == "energy", is_yearly=keys.per == "year") if keys else None


def _export_charge(keys: charges.ExportCharge | None, prices: StepPrices) -> ExportCharge | None:
    return ExportCharge(keys.price, keys.free_kwh_per_day, prices.share_within(keys.during)) if keys else None


def _part(scenario: Scenario, tariff: str, part: WrittenPart, prices: StepPrices, log: Log) -> Part:
    keys, factor = part.keys, scaling.factors(scenario, tariff, part)
    return Part(
        payee=str(keys.payee),
        buy=factor["buy"] * prices.buy(part),
        sell=prices.sell(part),
        is_netted=keys.netted,
        fixed_per_day=factor["fixed"] * keys.fixed_per_day,
        contract_per_kw_day=factor["contract"] * keys.contract_per_kw_day,
        rebate_per_day=keys.rebate_per_day,
        tiers=tuple(
            Tier(float(lower.up_to_kwh or 0), factor["buy"] * (tier.price - lower.price))
            for lower, tier in pairwise(keys.tiers or [])
        ),
        export_charge=_export_charge(keys.export_charge, prices),
        peak=_peak(scenario, part, keys.peak, factor["peak"], prices, log) if keys.peak else None,
        credit_cap=_credit_cap(keys.credit_cap),
    )


def _peak(
    scenario: Scenario, part: WrittenPart, keys: charges.Peak, factor: float, prices: StepPrices, log: Log
) -> Peak:
    origin, step, key = scenario._origin, scenario.time.step, (*part.key, "peak")
    length, rest = divmod(minutes(keys.averaged_over or step), minutes(step))
    if length and rest:
        problem = f"is {keys.averaged_over}, which is not a whole number of {step} steps. Change time.step."
        raise origin.error((*key, "averaged_over"), problem)
    if not length:
        problem = f"is {keys.averaged_over}, but a step is {step}. Peaks over a step are lower, and so is this charge."
        log.warn(origin.message((*key, "averaged_over"), f"{problem} Take shorter steps."))
    length, within = max(length, 1), prices.share_within(keys.during)
    period = np.arange(len(within)) // length
    share: Floats = (np.bincount(period, within) / np.bincount(period))[period]
    if ((share > 0) & (share < 1)).any():
        problem = "starts or ends within an averaging period. One that lies at least half inside counts whole."
        log.warn(origin.message((*key, "during"), problem))
    steps = keys.steps or [charges.PeakStep(from_kw=0, per_month=0)]
    return Peak(
        per_kw_month=factor * keys.per_kw_month,
        floor_kw=keys.floor_kw,
        step_from_kw=np.array([each.from_kw for each in steps], dtype=np.float64),
        step_per_month=factor * np.array([each.per_month for each in steps], dtype=np.float64),
        averaged_steps=length,
        mean_of=keys.mean_of,
        counts=share >= 0.5,
    )


def _as_mean_days(tariff: Tariff, timeline: Timeline) -> Tariff:
    def mean_days(rows: Floats) -> Floats:
        return np.array([timeline.seasonal_mean_days(row) for row in rows])

    parts = tuple(part._replace(buy=mean_days(part.buy), sell=mean_days(part.sell)) for part in tariff.parts)
    return tariff._replace(parts=parts, periods=mean_days(tariff.periods))
