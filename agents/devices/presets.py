"""The papers' batteries, as values for a scenario's `battery` keys."""

from typing import Any

MODULE_KWH = 2.4

# Victron inverters with Pylontech modules, in euros without VAT: Pereira, Cavaleiro and Barros (2020), Tables 4 and 5,
# doi:10.3390/app10207366. The letter names the inverter, and the digit counts the modules.
_MODULE_PRICE = 752.07
_INVERTERS = {"A": (1.0, 747.0), "B": (2.4, 1178.0), "C": (4.0, 1791.0)}
COMBINATIONS: dict[str, dict[str, Any]] = {
    name: {
        "capacity_kwh": round(MODULE_KWH * int(name[1]), 1),
        "power_kw": _INVERTERS[name[0]][0],
        "price": round(_INVERTERS[name[0]][1] + _MODULE_PRICE * int(name[1]), 2),
        "efficiency": "inverter_curve",
        "ageing": "warranty",
    }
    for name in ("A1", "A2", "A3", "A4", "B2", "B3", "B4", "B5", "C4")
}

PRESETS = COMBINATIONS | {
    # Lead-acid: Kobou Ngani and Hadji-Minaglou (2023), section 4, doi:10.3390/batteries9060316. The paper gives only
    # the discharging power.
    "luxembourg_lab": {
        "capacity_kwh": 21.6,
        "power_kw": 4.0,
        "soc_min": 0.5,
        "soc_max": 1.0,
        "efficiency": 0.955,
        "standby_w": 55.0,
        "idle_w": 18.0,
        "idle_below_soc": 0.55,
        "top_up_soc": 0.53,
        "taper_from_soc": 0.8,
    },
    # Basmadjian (2020), "Optimized Charging of PV-Batteries for Households Using Real-Time Pricing Scheme", 5.1.
    "testbed_12kwh": {"capacity_kwh": 12.0, "power_kw": 9.0, "soc_min": 0.1, "soc_max": 1.0, "efficiency": 0.93},
}
