"""A group of the scenario, joined to the homes that it was given."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Bools, Floats, Ints
from scenarios.building.placement import Placement
from scenarios.errors import Key
from scenarios.readers.customer_table import Customer
from scenarios.schema.battery import Battery
from scenarios.schema.community import COMMUNITY_BATTERY
from scenarios.schema.households import Group, Load
from scenarios.schema.scenario import OTHER, Scenario

COMMUNITY_KEY = ("community", "battery")


class Cohort(NamedTuple):
    group: Group
    key: Key
    homes: Ints


def all_groups(scenario: Scenario) -> dict[Key, Group]:
    """By key. `other` follows the scenario's own, and then a community battery as a group of one."""
    groups: dict[Key, Group] = {("households", index): group for index, group in enumerate(scenario.households)}
    groups[OTHER,] = Group(
        name=OTHER, load=scenario.other.load, tariff=scenario.other.tariff, contract_kw=scenario.other.contract_kw
    )
    if battery := scenario.community and scenario.community.battery:
        groups[COMMUNITY_KEY] = Group(
            name=COMMUNITY_BATTERY,
            load=Load.model_validate({"annual_kwh": 0, "profile": "synthetic", "power_factor": 1}),
            tariff=battery.tariff,
            contract_kw=battery.power_kw,
            phase="abc",
            battery=battery,
            controller=battery.controller,
        )
    return groups


def cohorts_of(scenario: Scenario, placement: Placement) -> list[Cohort]:
    """The groups that have homes."""
    return [
        Cohort(group, key, np.array(homes))
        for (key, group), homes in zip(all_groups(scenario).items(), placement.members, strict=True)
        if homes
    ]


def with_own_batteries(cohorts: list[Cohort], customers: Mapping[int, Customer]) -> list[Cohort]:
    """Customers keep their batteries, unless their group brings one. Each size becomes a cohort of its own."""
    parts = []
    for cohort in cohorts:
        by_size: dict[tuple[float, float], list[int]] = {}
        for home in cohort.homes.tolist():
            own = None if cohort.group.battery else customers.get(home)
            by_size.setdefault((own.battery_kwh, own.battery_kw) if own else (0.0, 0.0), []).append(home)
        for (capacity_kwh, power_kw), homes in by_size.items():
            changes = {"battery": Battery(capacity_kwh=capacity_kwh, power_kw=power_kw)} if capacity_kwh else {}
            parts.append(Cohort(cohort.group.model_copy(update=changes), cohort.key, np.array(homes)))
    return parts


def is_in_groups(homes: pd.DataFrame, names: list[str], scenario: Scenario) -> Bools:
    """By row of a case's homes. Those with a label of the user's own are `other`."""
    known = [group.name for group in all_groups(scenario).values()]
    return np.asarray(homes.group.where(homes.group.isin(known), OTHER).isin(names))


def by_home(cohorts: list[Cohort], by_cohort: list[tuple[float, ...]]) -> Floats:
    """A row for each of the values that every cohort has."""
    values = np.empty((len(by_cohort[0]), sum(len(cohort.homes) for cohort in cohorts)))
    for cohort, own in zip(cohorts, by_cohort, strict=True):
        values[:, cohort.homes] = np.array(own)[:, None]
    return values
