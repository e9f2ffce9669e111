"""Warnings that follow from what a run found, where a figure could mislead."""

from typing import Any, NamedTuple

import pandas as pd

from cosim.analysis.economics import MIN_DAYS
from cosim.analysis.ties import is_shaped_by_ties
from cosim.headlines.numbers import amount, listed
from scenarios.building.cohorts import all_groups
from scenarios.building.prices import price_of
from scenarios.schema.base import minutes
from scenarios.schema.controllers import MpcController, OwnController
from scenarios.schema.households import Group
from scenarios.schema.scenario import Scenario
from scenarios.schema.tariffs import PriceSeries

_NOTABLE_RESALE = 0.01  # of what the group's batteries discharged


def tied_peaks(scenario: Scenario, households: pd.DataFrame, feeder: pd.DataFrame) -> dict[str, bool]:
    timings, step_hours = _timings(scenario, households), minutes(scenario.time.step) / 60
    return {
        f"peak_{side}_rests_on_timing": is_shaped_by_ties(feeder, side, step_hours, is_levelled="even" in timings)
        for side in ("import", "export")
    }


class Caveats(NamedTuple):
    warnings: list[str]
    notices: list[str]


def caveats(scenario: Scenario, households: pd.DataFrame, figures: dict[str, Any]) -> Caveats:
    """`figures` are the run's headline. What follows from a key that the user chose is only a notice."""
    groups = _with_batteries(scenario, households)
    warnings = [_resale(scenario, group, households[households.group == group.name]) for group in groups]
    warnings.append(_projection(scenario, groups))
    planners = [group.controller for group in groups if isinstance(group.controller, MpcController)]
    notices: list[str] = []
    is_chosen = all("timing" in controller.model_fields_set for controller in planners)
    (notices if is_chosen else warnings).append(_timing(_timings(scenario, households), figures))
    return Caveats(list(filter(None, warnings)), list(filter(None, notices)))


def _with_batteries(scenario: Scenario, households: pd.DataFrame) -> list[Group]:
    present = set(households.group)
    return [group for group in all_groups(scenario).values() if group.battery and group.name in present]


def _timings(scenario: Scenario, households: pd.DataFrame) -> list[str]:
    controllers = [group.controller for group in _with_batteries(scenario, households)]
    return sorted({each.timing for each in controllers if isinstance(each, MpcController)})


def _timing(timings: list[str], figures: dict[str, Any]) -> str:
    if not (sides := [side for side in ("import", "export") if figures[f"peak_{side}_rests_on_timing"]]):
        return ""
    other = "`timing: late` for the high end" if "even" in timings else "`timing: even` for the low end"
    peaks = f"The peak {sides[0]} depends" if len(sides) == 1 else "The peaks of import and export depend"
    return (
        f"{peaks} on which of several equally cheap plans the MPC takes, here "
        f"`timing: {listed(timings)}`. It is one value in a range with about the same bills: give the controller "
        f"{other}."
    )


def _resale(scenario: Scenario, group: Group, homes: pd.DataFrame) -> str:
    """Trading at a market price is what such a price is for."""
    price, resold_kwh = price_of(scenario, str(group.tariff), "sell"), homes.resold_kwh.sum()
    is_market = isinstance(price, PriceSeries) and not price.monthly_mean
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
