"""Everything about the homes that is known before the first step."""

from typing import NamedTuple

from agents.arrays import Floats
from agents.battery import Batteries
from agents.profiles import Profiles


class Homes(NamedTuple):
    """One entry per home. The profiles may run on past `steps`, for controllers that look ahead."""

    steps: int
    step_hours: float
    load_kw: Profiles
    pv_kw: Profiles
    buy_price: Profiles  # with VAT
    sell_price: Profiles
    buy_published: Profiles  # at each step, the first step whose price is not yet known
    sell_published: Profiles
    kvar_per_kw: Floats  # of the load
    contract_kw: Floats  # infinite without a contract
    max_output_kw: Floats  # of PV plus discharge, less charge; infinite unless volt-watt ties them to one rating
    batteries: Batteries
