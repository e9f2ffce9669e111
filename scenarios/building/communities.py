"""From a scenario's `community` keys to its members and its battery."""

import dataclasses

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints
from agents.controllers.mpc.controller import Mpc
from agents.controllers.shared_battery import Needs, SharedBattery, Trade, needs_of
from agents.homes import Homes
from agents.profiles import Profiles
from agents.tariffs.sharing import Community
from scenarios.building.cohorts import Cohort, is_in_groups
from scenarios.building.controllers import Context, make_controllers
from scenarios.building.tariffs.steering import warn_of_ignored
from scenarios.errors import suggest
from scenarios.log import Log
from scenarios.schema.community import COMMUNITY_BATTERY
from scenarios.schema.scenario import Scenario

_ROWS_AT_ONCE = 2_000_000
_LEAST_KW = 1e-12  # so that a step in which nobody trades has the plain mean
_ONLY: Ints = np.zeros(1, dtype=np.int64)


def make_community(scenario: Scenario, homes: pd.DataFrame, log: Log) -> Community | None:
    if (keys := scenario.community) is None:
        return None
    is_battery = (homes.group == COMMUNITY_BATTERY).to_numpy() & bool(keys.battery)
    members = (is_in_groups(homes, keys.groups, scenario) if keys.groups else True) & ~is_battery
    if not members.any():
        raise scenario._origin.error(("community", "groups"), "have no homes. Name groups that have some.")
    weights = members.astype(np.float64) if keys.coefficients is None else np.zeros(len(homes))
    for name, share in (keys.coefficients or {}).items():
        named = members & is_in_groups(homes, [name], scenario)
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
    homes, own, members = context.foreseen, cohort.homes, community.members
    needs, mean_member = _foreseen_needs(homes, community, export_limit_kw), _mean_member(homes, community)
    # The plan can look ahead only as far as the members' prices are known too.
    ended = 0 * (mean_member.buy_price.values + mean_member.sell_price.values)
    whole = homes._replace(
        load_kw=Profiles((needs.wanted_kw + 0 * needs.left_over_kw)[None], _ONLY),
        pv_kw=Profiles(needs.left_over_kw[None].copy(), _ONLY),
        buy_price=Profiles(homes.buy_price.series(own[0]) + ended, _ONLY),
        sell_price=Profiles(homes.sell_price.series(own[0]) + ended, _ONLY),
        buy_published=homes.buy_published._replace(row=homes.buy_published.row[own]),
        sell_published=homes.sell_published._replace(row=homes.sell_published.row[own]),
        contract_kw=np.array([np.inf]),
        max_output_kw=np.array([np.inf]),
        batteries=homes.batteries[own],
    )
    alone = dataclasses.replace(context, homes=whole, tariffs=context.tariffs._replace(in_use=[]), loads=None)
    (controller,) = make_controllers([cohort._replace(homes=_ONLY)], alone)
    warn_of_ignored(context.tariffs, np.append(np.flatnonzero(members), own), "The community's battery", context.log)
    trade = Trade(mean_member, float(context.tariffs.vat[members].mean()))
    return SharedBattery(homes, community, needs, whole, controller if isinstance(controller, Mpc) else None, trade)


def _foreseen_needs(homes: Homes, community: Community, export_limit_kw: Floats) -> Needs:
    """As if the members had no batteries of their own."""
    members, load, pv = community.members, homes.load_kw, homes.pv_kw
    at_once, parts = max(_ROWS_AT_ONCE // int(members.sum()), 1), []
    for first in range(0, load.values.shape[1], at_once):
        steps = slice(first, first + at_once)
        net_kw = load.values[load.row[members], steps] - pv.values[pv.row[members], steps]
        parts.append(needs_of(community, np.maximum(net_kw, -export_limit_kw[members, None])))
    return Needs(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _mean_member(homes: Homes, community: Community) -> Homes:
    """One row of prices: in each step, the mean over those who would take from the pool, and over those who give to it.

    They are known once every member's is.
    """
    members = community.members

    def traded_kw(home: int, sign: int) -> Floats:
        own_kw = np.nan_to_num(np.maximum(sign * (homes.load_kw.series(home) - homes.pv_kw.series(home)), 0))
        return community.weights[home] * (own_kw > 0) if community.is_fixed and sign > 0 else own_kw

    def mean(prices: Profiles, sign: int) -> Profiles:
        rows = np.unique(prices.row[members])
        if len(rows) == 1:
            return Profiles(prices.values[rows], _ONLY)
        by_row = [np.flatnonzero(members & (prices.row == row)).tolist() for row in rows]
        weights = np.array([sum(traded_kw(home, sign) + _LEAST_KW for home in payers) for payers in by_row])
        return Profiles(np.average(prices.values[rows], axis=0, weights=weights)[None], _ONLY)

    def earliest(published: Profiles) -> Profiles:
        return Profiles(published.values[np.unique(published.row[members])].min(axis=0, keepdims=True), _ONLY)

    return homes._replace(
        buy_price=mean(homes.buy_price, 1),
        sell_price=mean(homes.sell_price, -1),
        buy_published=earliest(homes.buy_published),
        sell_published=earliest(homes.sell_published),
    )
