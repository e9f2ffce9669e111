"""Which of the Victron and Pylontech combinations are worth trying for a home.

Pereira, Cavaleiro and Barros (2020), section 4.4, doi:10.3390/app10207366. Energies are daily means without a battery.
The paper gives equations for the modules; the rules for the inverter are those that give its Tables 6 and 7.
"""

import math

from agents.controllers.precharge import target_soc
from agents.devices.presets import COMBINATIONS, MODULE_KWH

_SOC_MIN, _SOC_MAX = 0.1, 0.9
_INVERTERS_KW = sorted({battery["power_kw"] for battery in COMBINATIONS.values()})


def modules(daily_kwh: float) -> int:
    """Eq. 2 and 4, and at least one."""
    return max(math.ceil(round(daily_kwh / (MODULE_KWH * (_SOC_MAX - _SOC_MIN)), 9)), 1)


def precharge_hours(target: float, capacity_kwh: float, power_kw: float) -> float:
    """From empty at half power, without losses: Table 8."""
    return (target - _SOC_MIN) * capacity_kwh / (power_kw / 2)


def for_self_consumption(import_kwh: float, surplus_kwh: float, kwp: float) -> list[str]:
    """Up to the modules of eq. 2, on the two largest inverters that the PV can load fully."""
    inverters_kw = [kw for kw in _INVERTERS_KW if kw <= kwp][-2:] or _INVERTERS_KW[:1]
    fitting = _up_to(modules(min(import_kwh, surplus_kwh)))
    return [name for name in fitting if COMBINATIONS[name]["power_kw"] in inverters_kw] or fitting


def for_precharge(peak_import_kwh: float, surplus_kwh: float, off_peak_hours: float) -> list[str]:
    """Up to the modules of eq. 4, on the two smaller inverters, if the target of eq. 3 is reached overnight."""
    fitting, chosen = _up_to(modules(peak_import_kwh)), []
    for name in fitting:
        capacity_kwh, power_kw = COMBINATIONS[name]["capacity_kwh"], COMBINATIONS[name]["power_kw"]
        target = target_soc(peak_import_kwh, surplus_kwh, capacity_kwh, _SOC_MIN, _SOC_MAX)
        if power_kw in _INVERTERS_KW[:2] and precharge_hours(target, capacity_kwh, power_kw) <= off_peak_hours:
            chosen.append(name)
    return chosen or fitting


def _up_to(count: int) -> list[str]:
    return [name for name, battery in COMBINATIONS.items() if round(battery["capacity_kwh"] / MODULE_KWH) <= count]
