"""Whether a peak owes its height to the MPC's choice among equally cheap plans.

While a price holds, a battery can move its energy from one step to another at no cost. The peak rests on that choice
if the batteries add to it more than to a lower step at the same price, or relieve it less.
"""

import numpy as np
import pandas as pd

from agents.arrays import Bools, Ints

_NOTABLE_SHARE = 0.05  # of the peak
_REACH_HOURS = 12
_SAME_PRICE = 1e-12


def is_shaped_by_ties(feeder: pd.DataFrame, side: str, step_hours: float, *, is_levelled: bool) -> bool:
    """`side` is import or export. Where the plans are levelled already, another timing can only raise the peak."""
    if "battery_mpc_kw" not in feeder:
        return False
    sign, price = (1, feeder.battery_mpc_buy_price) if side == "import" else (-1, feeder.battery_mpc_sell_price)
    meters_kw, battery_kw = sign * feeder.grid_kw.to_numpy(), sign * feeder.battery_mpc_kw.to_numpy()
    peak = int(meters_kw.argmax())
    notable_kw = _NOTABLE_SHARE * meters_kw[peak]
    if notable_kw <= 0:
        return False
    is_same_price = np.abs(np.diff(price.to_numpy())) < _SAME_PRICE
    if is_levelled:
        return bool((is_same_price & (np.abs(battery_kw[1:]) > notable_kw) & (meters_kw[1:] > notable_kw)).any())
    near = _at_the_same_price(is_same_price, peak, round(_REACH_HOURS / step_hours))
    is_lower = meters_kw[near] < meters_kw[peak] - 2 * notable_kw
    if battery_kw[peak] > notable_kw:
        return bool((is_lower & (battery_kw[near] < battery_kw[peak] - notable_kw)).any())
    relieves_more = (battery_kw[near] < battery_kw[peak] - notable_kw) & (meters_kw[near] > -notable_kw)
    return bool((is_lower & relieves_more & (near < peak)).any())


def _at_the_same_price(is_same_price: Bools, step: int, reach: int) -> Ints:
    """The steps around `step` over which the price holds."""
    spell = np.concatenate([[0], np.cumsum(~is_same_price)])
    return np.flatnonzero((spell == spell[step]) & (np.abs(np.arange(len(spell)) - step) <= reach))
