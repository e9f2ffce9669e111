"""Greedy in peak hours; in off-peak hours, charge towards a target and never discharge.

Pereira, Cavaleiro and Barros (2020), section 4.4.2, doi:10.3390/app10207366.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from agents.arrays import Bools, Floats, Ints, kernel
from agents.battery import Batteries, power_for_change_kw
from agents.controllers import Request, Situation
from agents.homes import Homes


def target_soc(
    peak_import_kwh: float, surplus_kwh: float, capacity_kwh: float, soc_min: float, soc_max: float
) -> float:
    """Eq. 3, from daily means without a battery. Rounding up to 5% and the floor at `soc_min` follow Table 8."""
    needed = (peak_import_kwh - surplus_kwh) / capacity_kwh + soc_min
    if needed <= soc_min:
        return soc_min
    return min(math.ceil(round(needed * 20, 9)) / 20, soc_max)


def auto_target_soc(homes: Homes, home: int, off_peak: Bools) -> float:
    """Eq. 3 for one home, with the daily means taken over the whole run."""
    deficit_kw = (homes.load_kw.series(home) - homes.pv_kw.series(home))[: homes.steps]
    peak_import_kwh = 24 * float(np.mean(np.maximum(deficit_kw, 0) * ~off_peak[: homes.steps]))
    surplus_kwh = 24 * float(np.mean(np.maximum(-deficit_kw, 0)))
    battery = homes.batteries
    return target_soc(
        peak_import_kwh, surplus_kwh, battery.capacity_kwh[home], battery.soc_min[home], battery.soc_max[home]
    )


@dataclass(frozen=True)
class Precharge:
    homes: Homes
    members: Ints
    target_soc: Floats  # by member
    off_peak: Bools  # by step and member
    counts: dict[str, int] = field(default_factory=dict)

    def decide(self, now: Situation, request: Request) -> None:
        homes = self.homes
        _decide(
            self.members,
            self.target_soc,
            self.off_peak[now.step],
            homes.batteries,
            homes.contract_kw,
            homes.step_hours,
            now,
            request.battery_kw,
        )


@kernel
def _decide(
    members: Ints,
    target: Floats,
    off_peak: Bools,
    batteries: Batteries,
    contract_kw: Floats,
    hours: float,
    now: Situation,
    battery_kw: Floats,
) -> None:
    for member, home in enumerate(members):
        surplus_kw = now.pv_kw[home] - now.load_kw[home]
        if off_peak[member]:
            missing_kwh = target[member] * batteries.capacity_kwh[home] - now.stored_kwh[home]
            needed_kw = power_for_change_kw(missing_kwh, batteries.efficiency[home], batteries.standby_kw[home], hours)
            charge_kw = min(needed_kw, batteries.power_kw[home] / 2, contract_kw[home] + surplus_kw)
            battery_kw[home] = max(charge_kw, surplus_kw, 0.0)
        else:
            battery_kw[home] = surplus_kw
