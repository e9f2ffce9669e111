"""The table that says what and where each home is."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.devices import CAR, HEAT_PUMP, NAMES
from agents.flexible import Equipment
from grids.conductors.script import load_name
from grids.network import Device
from scenarios.building.cohorts import COMMUNITY_KEY, Cohort
from scenarios.building.controllers import planner_of
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.schema.community import COMMUNITY_BATTERY
from scenarios.schema.scenario import OTHER


def _names(numbers: Iterable[int], digits: int, customer_ids: list[str]) -> list[str]:
    """A home that is no customer is `h` and its number, with a `+` if a customer is called that."""
    names, taken = [], set(customer_ids)
    for number in numbers:
        name = customer_ids[number] if number < len(customer_ids) else f"h{number + 1:0{digits}}"
        while number >= len(customer_ids) and name in taken:
            name += "+"
        names.append(name)
    return names


def household_names(cohorts: list[Cohort], neighbourhood: Neighbourhood) -> list[str]:
    part, has_shared = neighbourhood.part, cohorts[-1].key == COMMUNITY_KEY
    numbers = part.numbers.tolist() if part else range(sum(len(cohort.homes) for cohort in cohorts) - has_shared)
    digits = max(len(str(len(part.points if part else numbers))), 3)
    return _names(numbers, digits, neighbourhood.customer_ids) + ([COMMUNITY_BATTERY] if has_shared else [])


def describe(cohorts: list[Cohort], neighbourhood: Neighbourhood, phases: list[str]) -> pd.DataFrame:
    network, part, buses = (
        neighbourhood.network,
        neighbourhood.part,
        [point.bus for point in neighbourhood.points] or None,
    )
    group_of = {home: cohort.group for cohort in cohorts for home in cohort.homes.tolist()}
    groups = [group_of[home] for home in range(len(group_of))]
    positions = [network.positions[bus] for bus in buses] if network and buses else [(None, None, np.nan)] * len(groups)
    transformer, feeder, distance_m = zip(*positions, strict=True)
    numbers = part.numbers.tolist() if part else range(len(groups))
    labels = {home: customer.group for home, customer in neighbourhood.customers.items() if customer.group}
    table = pd.DataFrame(
        {
            "household": household_names(cohorts, neighbourhood),
            "group": [
                labels.get(home, OTHER) if group.name == OTHER else group.name for home, group in enumerate(groups)
            ],
            "bus": pd.Series(buses, index=range(len(groups)), dtype="Int64"),
            "bus_name": [network.bus_names[bus] for bus in buses] if network and buses else "",
            "load_name": [point.name for point in neighbourhood.points] or "",
            "phase": phases,
            "transformer": pd.array(transformer, dtype="Int64"),
            "feeder": pd.array(feeder, dtype="Int64"),
            "distance_m": np.array(distance_m, dtype=np.float64),
            "controller": [group.controller.type if group.battery else "" for group in groups],
            "forecast": [getattr(group.controller, "forecast_used", "") if group.battery else "" for group in groups],
            "tariff": [group.tariff for group in groups],
            "pv_price": np.array([group.pv.price if group.pv else 0.0 for group in groups], dtype=np.float64),
            "battery_price": np.array(
                [group.battery.price if group.battery else 0.0 for group in groups], dtype=np.float64
            ),
        }
    )
    if network and network.conductors:
        table["opendss_load"] = [load_name(number) for number in numbers]
    return table


def describe_loads(
    table: pd.DataFrame, cohorts: list[Cohort], equipment: Equipment, devices: list[Device], rated_kw: Floats
) -> dict[str, Any]:
    texts = {name: np.full(len(table), "", dtype=object) for name in ("ev_charging", "heat_pump_control")}
    texts["forecast"] = table.forecast.to_numpy(copy=True)
    for group, _, homes in cohorts:
        texts["ev_charging"][homes] = group.ev.charging if group.ev else ""
        texts["heat_pump_control"][homes] = group.heat_pump.control if group.heat_pump else ""
        if group.plans_loads:
            texts["forecast"][homes] = planner_of(group).forecast
    for kind in (CAR, HEAT_PUMP):
        texts[f"{NAMES[kind]}_phase"] = np.where(rated_kw[kind] > 0, table.phase.to_numpy(), "")
    for device in devices:
        texts[f"{device.kind}_phase"][device.home] = device.phases
    pumps = equipment.heat_pumps
    sizes = {"charger_kw": rated_kw[CAR], "heat_kw": pumps["heat_kw"], "heat_pump_rated_kw": rated_kw[HEAT_PUMP]}
    return texts | sizes | {"loss_w_per_k": 1000 * pumps["loss_kw_per_k"]}
