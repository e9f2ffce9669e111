"""A group of the scenario, joined to the homes that it was given."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Ints
from scenarios.errors import Key
from scenarios.placement import Placement
from scenarios.schema.households import Group
from scenarios.schema.scenario import OTHER, Scenario


class Cohort(NamedTuple):
    group: Group
    key: Key
    homes: Ints


def cohorts_of(scenario: Scenario, placement: Placement) -> list[Cohort]:
    """The groups that have homes, `other` among them."""
    groups: dict[Key, Group] = {("households", index): group for index, group in enumerate(scenario.households)}
    groups[OTHER,] = Group(name=OTHER, load=scenario.other.load, tariff=scenario.other.tariff)
    return [
        Cohort(group, key, np.array(homes))
        for (key, group), homes in zip(groups.items(), placement.members, strict=True)
        if homes
    ]
