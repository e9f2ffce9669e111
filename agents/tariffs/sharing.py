"""An energy community: how members share their surplus, and what they pay each other."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats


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
    items: dict[str, Floats],
    community: Community,
    received_kwh: Floats,
    supplied_kwh: Floats,
    import_kwh: Floats,
    vat: Floats,
) -> dict[str, Floats]:
    """The supplier's items, and the community's. The battery's own bill is passed on to the members by weight.

    VAT is due once on what passes through the battery. Energy from the pool pays it on the way out. Energy from the
    supplier has paid it, so the battery is credited with the VAT that members pay on its price.
    """
    bought, fee = community.price_per_kwh * received_kwh, community.fee_per_kwh * received_kwh
    items = items | {
        "vat": items["vat"] + vat * (bought + fee),
        "community_bought": bought,
        "community_sold": 0 - community.price_per_kwh * supplied_kwh,
        "community_fee": fee,
    }
    passed_on = np.zeros(len(vat))
    if community.battery is not None:
        battery, to_members_kwh = community.battery, received_kwh * community.members
        from_supplier = _share(import_kwh, import_kwh + received_kwh)[battery]
        members_vat = np.average(vat, weights=to_members_kwh) if to_members_kwh.any() else 0.0
        paid_twice = members_vat * community.price_per_kwh * supplied_kwh[battery] * from_supplier
        items["vat"][battery] -= vat[battery] * (bought + fee)[battery] + paid_twice
        own = sum(amount[community.battery] for amount in items.values())
        passed_on = own * community.weights
        passed_on[community.battery] = -own
    return items | {"community_battery": passed_on}
