"""From a scenario's `community` keys to its members and its battery."""

import dataclasses

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints
from agents.battery import Batteries
from agents.community import Community, SharedBattery
from agents.profiles import Profiles
from scenarios.cohorts import Cohort
from scenarios.controllers import Context, make_controllers
from scenarios.errors import suggest
from scenarios.log import Log
from scenarios.schema.community import COMMUNITY_BATTERY
from scenarios.schema.controllers import MpcController
from scenarios.schema.scenario import Scenario


def make_community(scenario: Scenario, homes: pd.DataFrame, log: Log) -> Community | None:
    if (keys := scenario.community) is None:
        return None
    is_battery = (homes.group == COMMUNITY_BATTERY).to_numpy() & bool(keys.battery)
    members = (homes.group.isin(keys.groups).to_numpy() if keys.groups else True) & ~is_battery
    if not members.any():
        raise scenario._origin.error(("community", "groups"), "have no homes. Name groups that have some.")
    weights = members.astype(np.float64) if keys.coefficients is None else np.zeros(len(homes))
    for name, share in (keys.coefficients or {}).items():
        named = members & (homes.group == name).to_numpy()
        named = named if named.any() else members & (homes.household == name).to_numpy()
        if not named.any():
            choices = suggest(name, [*homes.group[members].unique(), *homes.household[members]])
            raise scenario._origin.error(
                ("community", "coefficients", name), f"is no member or group of them. {choices}"
            )
        weights[named] += share / named.sum()
    if left_out := int((members & (weights == 0)).sum()):
        log.warn(f"{left_out} members of the community have no coefficient, so they receive nothing.")
    if homes.capacity_kwh[members].any():
        log.notice("Homes' own batteries are run for their own meters. The community shares what is left.")
    if scenario.curtailment.rule in ("zero_export", "export_cap"):
        log.notice("The export limit holds at each member's meter, so it limits what they can share.")
    place = int(is_battery.argmax()) if keys.battery else None
    fixed = keys.sharing == "fixed"
    return Community(members, weights / weights.sum(), fixed, keys.price_per_kwh, keys.network_fee_per_kwh, place)


def shared_battery(community: Community, cohort: Cohort, context: Context, export_limit_kw: Floats) -> SharedBattery:
    homes, own, members = context.homes, cohort.homes, np.flatnonzero(community.members)
    net_kw = np.zeros(homes.load_kw.values.shape[1])
    for home in members.tolist():
        net_kw += np.maximum(homes.load_kw.series(home) - homes.pv_kw.series(home), -export_limit_kw[home])
    first: Ints = np.zeros(1, dtype=np.int64)
    load_kw, pv_kw = (Profiles(np.maximum(sign * net_kw, 0)[None], first) for sign in (1, -1))
    by_row = {
        name: Profiles(each.values, each.row[own])
        for name, each in homes._asdict().items()
        if isinstance(each, Profiles)
    }
    by_home = {name: each[own] for name, each in homes._asdict().items() if isinstance(each, np.ndarray)}
    batteries = Batteries(*(each[own] for each in homes.batteries))
    whole = homes._replace(**by_row, **by_home)._replace(load_kw=load_kw, pv_kw=pv_kw, batteries=batteries)  # type: ignore[arg-type]
    whole = whole._replace(contract_kw=np.array([np.inf]), max_output_kw=np.array([np.inf]))
    group = cohort.group
    if isinstance(keys := group.controller, MpcController):  # the fee is due on what goes in and on what comes out
        cost = {"cycle_cost_per_kwh": keys.cycle_cost_per_kwh + community.fee_per_kwh}
        group = group.model_copy(update={"controller": keys.model_copy(update=cost)})
    (controller,) = make_controllers([Cohort(group, cohort.key, first)], dataclasses.replace(context, homes=whole))
    return SharedBattery(homes, int(own[0]), members, whole, controller)
