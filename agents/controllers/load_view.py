"""What a user's code is shown of the homes' cars and heat pumps. docs/extending.md lists the names."""

import numpy as np

from agents.arrays import Floats, Records, kernel
from agents.devices import car, heat_pump
from agents.flexible import Equipment, FlexibleLoads, demands_in

_VIEW = np.dtype(
    [
        (name, float)
        for name in ("ev_needs_kwh", "ev_hours_left", "ev_max_kw", "heat_pump_max_kw", "indoor_c", "hot_water_share")
    ]
)
_WITHOUT = {"ev_needs_kwh": 0.0, "ev_hours_left": 0.0, "ev_max_kw": 0.0, "heat_pump_max_kw": 0.0, "dimmed_kw": 0.0}
_WITHOUT |= dict.fromkeys(("indoor_c", "outdoor_c", "hot_water_share"), np.nan)
SHOWN = tuple(_WITHOUT)


def shown(loads: FlexibleLoads | None, homes: int, step: int, step_hours: float) -> dict[str, Floats]:
    """By name and home, as `step` begins."""
    found = {name: np.full(homes, value) for name, value in _WITHOUT.items()}
    if loads is None:
        return found
    view = np.zeros(homes, _VIEW)
    _look(loads.equipment, loads.cars, loads.heat_pumps, step, step_hours, view)
    found["outdoor_c"][:], found["dimmed_kw"][:] = loads.equipment.outdoor_c[step], loads.dimmed_kw
    return found | {name: view[name] for name in _VIEW.names or ()}


@kernel
def _look(equipment: Equipment, cars: Records, houses: Records, step: int, hours: float, view: Records) -> None:
    for home in range(len(view)):
        seen, charger, pump = view[home], equipment.cars[home], equipment.heat_pumps[home]
        sessions = equipment.sessions[charger.first_session : charger.end_session]
        for nth in range(cars[home].session, car.begun_by(sessions, cars[home], step + 1)):
            seen.ev_needs_kwh += car.needed_kwh(sessions, cars[home], nth)
            seen.ev_hours_left = (sessions[nth].plug_out - step) * hours
        seen.ev_max_kw = car.power_range_kw(charger, sessions, cars[home], step, hours)[1]
        seen.indoor_c = seen.hot_water_share = np.nan
        if pump.heat_kw > 0:
            now = demands_in(equipment, home, step)
            seen.heat_pump_max_kw = heat_pump.power_range_kw(pump, houses[home], now, hours)[1]
            seen.indoor_c, seen.hot_water_share = houses[home].indoor_c, houses[home].stored_kwh / pump.store_kwh
