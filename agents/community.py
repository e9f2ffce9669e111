"""An energy community: how members share their surplus, what they pay each other, and the battery that they share."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.controllers import Controller, Request, Situation
from agents.homes import Homes


class Community(NamedTuple):
    members: Bools  # by home; the battery is not one
    weights: Floats  # by home, adding up to 1
    is_fixed: bool  # surplus is offered by the weights, and not in proportion to demand
    price_per_kwh: float
    fee_per_kwh: float
    battery: int | None  # its place among the homes


def shared_kw(community: Community, grid_kw: Floats) -> Floats:
    """By step and home, what each meter gets from the others, or gives them if negative. Each row adds up to 0.

    Members are served before the battery, and their surplus is used before its discharge.
    """
    demand, surplus = (np.maximum(sign * grid_kw, 0) * community.members for sign in (1, -1))
    battery_kw = np.zeros(len(grid_kw)) if community.battery is None else grid_kw[:, community.battery]
    spare = surplus.sum(axis=1)
    pool = spare + np.maximum(-battery_kw, 0)
    if community.is_fixed:
        received = np.minimum(pool[:, None] * community.weights, demand)
    else:
        received = demand * _share(pool, demand.sum(axis=1))[:, None]
    used = received.sum(axis=1)
    to_battery = np.minimum(np.maximum(battery_kw, 0), np.maximum(spare - used, 0)) - np.maximum(used - spare, 0)
    shared: Floats = received - surplus * _share(used + to_battery, spare)[:, None]
    if community.battery is not None:
        shared[:, community.battery] = to_battery
    return shared


def _share(part: Floats, whole: Floats) -> Floats:
    return np.minimum(part / np.where(whole > 0, whole, np.inf), 1)


def with_payments(
    items: dict[str, Floats], community: Community, received_kwh: Floats, supplied_kwh: Floats, vat: Floats
) -> dict[str, Floats]:
    """The supplier's items, and the community's. The battery's own bill is passed on to the members by weight."""
    bought, fee = community.price_per_kwh * received_kwh, community.fee_per_kwh * received_kwh
    items = items | {
        "vat": items["vat"] + vat * (bought + fee),
        "community_bought": bought,
        "community_sold": 0 - community.price_per_kwh * supplied_kwh,
        "community_fee": fee,
    }
    passed_on = np.zeros(len(vat))
    if community.battery is not None:
        own = sum(amount[community.battery] for amount in items.values())
        passed_on = own * community.weights
        passed_on[community.battery] = -own
    return items | {"community_battery": passed_on}


class SharedBattery:
    """Runs a controller for one home that stands for all members. `whole` is that home, and is kept up to date."""

    def __init__(self, homes: Homes, place: int, members: Ints, whole: Homes, controller: Controller) -> None:
        self.counts = controller.counts
        self._homes, self._place, self._members = homes, place, members
        self._whole, self._controller = whole, controller
        self._request = Request(*np.zeros((2, 1)))

    def decide(self, now: Situation, output_kw: Floats, request: Request) -> None:
        """After the members, whose own batteries and export limits come first."""
        members, own = self._members, slice(self._place, self._place + 1)
        net_kw = now.load_kw[members] - output_kw[members]
        total_kw = (np.maximum(net_kw, -now.export_limit_kw[members]) if self._homes.limit_is_fixed else net_kw).sum()
        load_kw, pv_kw = np.array([max(total_kw, 0.0)]), np.array([max(-total_kw, 0.0)])
        self._whole.load_kw.values[0, now.step], self._whole.pv_kw.values[0, now.step] = load_kw[0], pv_kw[0]
        unlimited = np.array([np.inf])
        situation = Situation(now.step, load_kw, pv_kw, now.stored_kwh[own], now.soh[own], now.vm_pu[own], unlimited)
        self._controller.decide(situation, self._request)
        request.battery_kw[own] = self._request.battery_kw
