"""Whether a peak owes its height to the MPC's choice among equally cheap plans.

While a price holds, a battery can move its energy from one step to another at no cost. So the peak rests on that
choice if such moves could lower it, or raise it, by a twentieth. This is an estimate: it knows the batteries' power
and the homes' contracts, but not how full the batteries are.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints

_NOTABLE_SHARE = 0.05
_REACH_HOURS = 12
_SAME_PRICE = 1e-12
_ROUNDING_KW = 1e-6


class Planners(NamedTuple):
    """MPC homes on one tariff, together and by step. Powers are positive in the direction of the peak."""

    price: Floats
    battery_kw: Floats
    meters_kw: Floats
    rated_kw: float
    most_meters_kw: float

    @property
    def spells(self) -> Ints:
        """By step, a number that changes with the price."""
        return np.concatenate([[0], np.cumsum(np.abs(np.diff(self.price)) > _SAME_PRICE)])

    @property
    def spare_kw(self) -> Floats:
        """How much more they could add in each step."""
        return np.maximum(np.minimum(self.rated_kw - self.battery_kw, self.most_meters_kw - self.meters_kw), 0)


def is_shaped_by_ties(meters_kw: Floats, groups: list[Planners], step_hours: float, *, is_levelled: bool) -> bool:
    """`meters_kw` is the sum over all homes. `is_levelled` says that some of the plans are `even`."""
    peak_kw = meters_kw.max()
    if not groups or peak_kw <= _ROUNDING_KW:
        return False
    highest_kw = meters_kw + sum(_most_rise_kw(group, is_levelled=is_levelled) for group in groups)
    if highest_kw.max() > (1 + _NOTABLE_SHARE) * peak_kw:
        return True
    room_kw, reach = (1 - _NOTABLE_SHARE) * peak_kw - meters_kw, round(_REACH_HOURS / step_hours)
    with_spells = [(group, group.spells, group.spare_kw) for group in groups]
    return all(
        sum(_most_fall_kw(*each, room_kw, step, reach) for each in with_spells) >= -room_kw[step]
        for step in np.flatnonzero(room_kw < 0).tolist()
    )


def _most_rise_kw(group: Planners, *, is_levelled: bool) -> Floats:
    """By step, if all that they trade with the grid at that price came then, and a levelled plan gave no relief."""
    spells, traded_kw = group.spells, np.maximum(np.minimum(group.battery_kw, group.meters_kw), 0)
    rise_kw = np.bincount(spells, traded_kw)[spells] - traded_kw
    if is_levelled:
        rise_kw += np.maximum(-group.battery_kw, 0) * (np.bincount(spells)[spells] > 1)
    return np.minimum(rise_kw, group.spare_kw)


def _most_fall_kw(group: Planners, spells: Ints, spare_kw: Floats, room_kw: Floats, step: int, reach: int) -> float:
    """At one high step, if the high steps at its price shared what the lower ones have room for."""
    near = np.arange(max(step - reach, 0), min(step + reach + 1, len(spells)))
    near = near[spells[near] == spells[step]]
    battery_kw, low_room_kw = group.battery_kw[near], np.maximum(room_kw[near], 0)
    if group.battery_kw[step] > _ROUNDING_KW:  # what they add could come at another time
        own_kw, movable_kw = group.battery_kw[step], np.minimum(spare_kw[near], low_room_kw)
    else:  # their earlier relief could have waited
        own_kw, movable_kw = (
            group.rated_kw + group.battery_kw[step],
            np.clip(-battery_kw, 0, low_room_kw) * (near < step),
        )
    return float(min(own_kw, movable_kw.sum() / (room_kw[near] < 0).sum()))
