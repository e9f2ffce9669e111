"""Where each home's power goes.

Pereira, Cavaleiro and Barros (2020), section 4.1.5, doi:10.3390/app10207366. PV serves the load first, then the
battery, then the grid. Discharge serves what is left of the load, then the grid.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome


class Flows(NamedTuple):
    pv_to_load_kw: Floats
    pv_to_battery_kw: Floats
    pv_to_grid_kw: Floats
    grid_to_load_kw: Floats
    grid_to_battery_kw: Floats
    battery_to_load_kw: Floats


def flows_of(outcome: Outcome) -> Flows:
    charge, pv = np.maximum(outcome.battery_kw, 0), outcome.pv_available_kw - outcome.curtailed_kw
    pv_to_load = np.minimum(pv, outcome.load_kw)
    surplus, deficit = pv - pv_to_load, outcome.load_kw - pv_to_load
    pv_to_battery, battery_to_load = np.minimum(surplus, charge), np.minimum(charge - outcome.battery_kw, deficit)
    return Flows(
        pv_to_load,
        pv_to_battery,
        surplus - pv_to_battery,
        deficit - battery_to_load,
        charge - pv_to_battery,
        battery_to_load,
    )
