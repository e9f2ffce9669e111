"""Warnings that follow from what a run found, where a figure could mislead."""

from typing import Any, NamedTuple

import pandas as pd

from agents.controllers.mpc.problem import TIMINGS
from cosim.analysis.economics import MIN_DAYS
from cosim.headlines.numbers import amount, counted, listed
from cosim.recording.load_log import TOTALS
from scenarios.building.cohorts import all_groups
from scenarios.building.controllers import planner_of
from scenarios.building.profiles.existing import ESTIMATED, UNKNOWN
from scenarios.building.tariffs.written import parts_of
from scenarios.schema.controllers import MpcController, OwnController
from scenarios.schema.households import Group
from scenarios.schema.prices import PriceSeries
from scenarios.schema.scenario import Scenario

_NOTABLE_KWH = 0.05
_NOTABLE_UNMET, _NOTABLE_DEFERRED = 0.01, 0.03  # of what the devices needed
_NOTABLE_BACKUP = 0.2  # of the heat
_NOTABLE_DEGREE_HOURS = 1.0
_NOTABLE_RESALE = 0.01  # of what the group's batteries discharged


class Caveats(NamedTuple):
    warnings: list[str]
    notices: list[str]


def caveats(scenario: Scenario, households: pd.DataFrame, figures: dict[str, Any]) -> Caveats:
    """`figures` are the run's headline. What follows from a key that the user chose is only a notice."""
    groups = _with_batteries(scenario, households)
    warnings = [_resale(scenario, group, households[households.group == group.name]) for group in groups]
    warnings += [_projection(scenario, groups), *behind_meters(households)]
    warnings += _going_without(scenario, households)
    planning = [
        group for group in all_groups(scenario).values() if group.plans_loads and group.name in set(households.group)
    ]
    planners = [planner_of(group) for group in planning]
    planners += [group.controller for group in groups if isinstance(group.controller, MpcController)]
    warnings += [_same_loads(households, planning), _own_loads(scenario, households)]
    notices = [_same_dimming(scenario, households)]
    is_chosen = all("timing" in controller.model_fields_set for controller in planners)
    (notices if is_chosen else warnings).append(_timing(sorted({each.timing for each in planners}), figures))
    return Caveats(list(filter(None, warnings)), list(filter(None, notices)))


def behind_meters(households: pd.DataFrame) -> list[str]:
    counts, texts = households.behind_meter.value_counts(), []
    if ESTIMATED in counts:
        texts.append(
            f"In {counted(counts[ESTIMATED], 'home')}, load and PV are estimated from the meter: see `behind_meter` in "
            "a run's households.csv. Their self-consumption, what their PV saves, and what a curve costs them rest on "
            "that. Their meters' flows do not."
        )
    if UNKNOWN in counts:
        texts.append(
            f"In {counted(counts[UNKNOWN], 'home')}, only the meter is known, so self-consumption and what PV saves "
            "are left empty. Import stands for the load, export for the PV, and the highest export for its rating. For "
            "an estimate, give each one's kwp in a table of `customers`."
        )
    return texts


def _with_batteries(scenario: Scenario, households: pd.DataFrame) -> list[Group]:
    present = set(households.group[households.capacity_kwh > 0])  # their own, or from a table of customers
    return [group for group in all_groups(scenario).values() if group.name in present]


def _going_without(scenario: Scenario, households: pd.DataFrame) -> list[str]:
    """Energy that the devices did not get is on no bill, and in no peak."""
    totals, texts = households[list(TOTALS)].sum(), []
    groups = [group for group in all_groups(scenario).values() if group.has_flexible_loads]
    others = ["the dimming"] if scenario.dimming.rule != "none" else []
    others += ["your controller"] if any(isinstance(group.controller, OwnController) for group in groups) else []
    if totals.ev_unmet_kwh > max(_NOTABLE_UNMET * (totals.ev_kwh + totals.ev_unmet_kwh), _NOTABLE_KWH):
        causes = ["charger_kw", *(["contract_kw"] if any(group.contract_kw for group in groups) else []), *others]
        texts.append(
            f"Cars left without {amount(totals.ev_unmet_kwh, ' kWh')} that they needed, which is on no bill. They had "
            f"too little power in their stays, given {listed(causes)}: see `ev_unmet_kwh` in a run's households.csv."
        )
    if (cold := households.cold_degree_hours > _NOTABLE_DEGREE_HOURS).any():
        causes = ["heat_kw", "backup_kw", *others]
        texts.append(
            f"{counted(cold.sum(), 'home')} got cold, down to {households.indoor_min_c.min():.1f} °C. They had too "
            f"little heat, given {listed(causes)}: see `cold_degree_hours` in a run's households.csv."
        )
    if totals.backup_kwh > max(_NOTABLE_BACKUP * totals.heat_kwh, _NOTABLE_KWH):
        texts.append(
            f"The backup rods made {totals.backup_kwh / totals.heat_kwh:.0%} of the heat, at a COP of 1. Check "
            "heat_kw, which is heat and not electric power."
        )
    if totals.hot_water_unmet_kwh > _NOTABLE_KWH:
        texts.append(f"Hot water ran out, by {amount(totals.hot_water_unmet_kwh, ' kWh')} of heat.")
    if totals.deferred_kwh > max(_NOTABLE_DEFERRED * (totals.ev_kwh + totals.heat_pump_kwh), _NOTABLE_KWH):
        texts.append(
            f"Cars and heat pumps end the run {amount(totals.deferred_kwh, ' kWh')} short of full, which is on no "
            "bill. That favours whatever puts their load off. A longer run makes it matter less."
        )
    return texts


def _same_loads(households: pd.DataFrame, planning: list[Group]) -> str:
    follows_sun = "ev_charging" in households and households.kwp[households.ev_charging == "solar"].any()
    if not (follows_sun or any(group.pv for group in planning)):
        return ""
    return (
        "What PV saves is against the same loads at the same times, though cars or heat pumps follow the PV here. That "
        "flatters its saving and its payback. For what it is worth, compare with a variant that has none."
    )


def _own_loads(scenario: Scenario, households: pd.DataFrame) -> str:
    saving = set(households.group[(households.capacity_kwh > 0) | (households.kwp > 0)])
    groups = [group for group in all_groups(scenario).values() if group.has_flexible_loads and group.name in saving]
    if not any(isinstance(group.controller, OwnController) for group in groups):
        return ""
    return (
        "What PV and batteries save is against the same loads at the same times. If your controller sets the car or "
        "heat pump by them, compare with a variant that has none."
    )


def _same_dimming(scenario: Scenario, households: pd.DataFrame) -> str:
    if scenario.dimming.rule == "none" or not households.capacity_kwh.any():
        return ""
    return (
        "The batteries' savings are against the same loads at the same times, as they were planned and dimmed. For "
        "the dimming that batteries spare or cause, compare with a variant that has none."
    )


def _timing(timings: list[str], figures: dict[str, Any]) -> str:
    if not (sides := [side for side in ("import", "export") if figures[f"peak_{side}_rests_on_timing"]]):
        return ""
    others = [f"`timing: {name}`" for name in TIMINGS if [name] != timings]
    peaks = f"The peak {sides[0]} depends" if len(sides) == 1 else "The peaks of import and export depend"
    return (
        f"{peaks} on which of several equally cheap plans the MPC takes, here `timing: {listed(timings)}`. "
        f"For the range at about the same bills, also give the controller {listed(others)}."
    )


def _resale(scenario: Scenario, group: Group, homes: pd.DataFrame) -> str:
    """Trading at a market price is what such a price is for."""
    prices, resold_kwh = [part.sell for part in parts_of(scenario, str(group.tariff))], homes.resold_kwh.sum()
    is_market = any(isinstance(price, PriceSeries) and not price.monthly_mean for price in prices)
    if is_market or homes.bill_export.sum() >= 0 or resold_kwh <= _NOTABLE_RESALE * homes.discharge_kwh.sum():
        return ""
    remedy = "Change the controller if yours does."
    if isinstance(group.controller, MpcController):
        remedy = "To forbid it, give the controller `grid_charging: false` or `battery_export: false`."
    return (
        f"Group {group.name} buys {amount(resold_kwh, ' kWh')} from the grid, stores it and resells it at the feed-in "
        f"price. Most feed-in schemes pay for PV alone. {remedy}"
    )


def _projection(scenario: Scenario, groups: list[Group]) -> str:
    ageing = [group for group in groups if group.battery and group.battery.ageing != "none"]
    if scenario.time.days < MIN_DAYS or not ageing:
        return ""
    understates = "fades in proportion to the battery's health. That understates it, as many days never fill a battery."
    if scenario.economics.projection == "madeira_eq5":
        return f"Under `projection: madeira_eq5`, the ten-year saving {understates}"
    if any(isinstance(group.controller, OwnController) for group in ageing):
        return f"A controller of your own is not run again with a worn battery, so its ten-year saving {understates}"
    return ""
