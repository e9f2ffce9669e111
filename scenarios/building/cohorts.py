"""A group of the scenario, joined to the homes that it was given."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from scenarios.building.placement import Placement
from scenarios.errors import Key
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


def by_home(cohorts: list[Cohort], by_cohort: list[tuple[float, ...]]) -> Floats:
    """A row for each of the values that every cohort has."""
    values = np.empty((len(by_cohort[0]), sum(len(cohort.homes) for cohort in cohorts)))
    for cohort, own in zip(cohorts, by_cohort, strict=True):
        values[:, cohort.homes] = np.array(own)[:, None]
    return values
