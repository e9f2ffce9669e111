"""Everything about the homes that is known before the first step."""

from typing import NamedTuple

from agents.arrays import Floats, Ints, Records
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
    reactive: Profiles  # the load absorbs this times `kvar_per_kw`; mostly it is `load_kw` itself
    kvar_per_kw: Floats
    contract_kw: Floats  # infinite without a contract
    max_output_kw: Floats  # of PV plus discharge, less charge; infinite unless a curve ties them to one rating
    batteries: Records  # of `devices.battery.PARAMETERS`
    limit_is_fixed: bool = True  # else the last step's export limit is only a guess at this step's

    def loads_in(self, steps: Ints | slice) -> tuple[Floats, Floats]:
        """In kW and in kvar, with a row per step and a column per home."""
        load_kw = self.load_kw.by_step(steps)
        return load_kw, (load_kw if self.reactive is self.load_kw else self.reactive.by_step(steps)) * self.kvar_per_kw
