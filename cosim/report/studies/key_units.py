"""The unit of a scenario key, for an axis. Most names carry theirs."""

import re

from cosim.report.plotting import CURRENCY

_UNITS = {  # the first that fits the key's end
    r"per_kwh|buy|sell|(buy|sell|periods\.\d+)\.price": f"{CURRENCY} per kWh",
    r"per_kw_day": f"{CURRENCY} per kW and day",
    r"per_kw_month": f"{CURRENCY} per kW and month",
    r"per_day": f"{CURRENCY} per day",
    r"price": CURRENCY,
    r"share|share_of_kwp|soc|soc_\w+|efficiency|losses|vat|rate|uptake_step|spread": "share of 1",
    r"kwh": "kWh",
    r"kwp": "kWp",
    r"kva": "kVA",
    r"kw": "kW",
    r"mva": "MVA",
    r"w": "W",
    r"v": "V",
    r"pu|above|reconnect_below|(volt_watt|volt_var)\.\d+\.0": "pu",
    r"percent": "%",
    r"degrees|latitude|longitude": "°",
    r"days": "days",
    r"count": "homes",
}


def unit_of(key: str) -> str:
    return next((unit for end, unit in _UNITS.items() if re.search(rf"(^|[._])({end})$", key)), "number")
