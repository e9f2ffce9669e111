"""Units, as factors to kW, to a price per kWh, or to volts."""

import re

from scenarios.readers import ReadError

_KILO = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_POWER = r"([km]?w)(h?)"
_CENTS = ("c", "ct", "cts", "cent", "cents", "p", "¢", "c€", "øre", "öre", "ore", "rp")
_PRICE = r"(cents?|c€|[øö]re|[a-z]{3}|ct|rp|[cp¢€$£]) ?(?:/|_per_| per |_) ?([km])wh"
_PATTERNS = {"load": _POWER, "pv": _POWER, "price": _PRICE, "voltage": r"(pu|k?v)"}
CHOICES = {
    **dict.fromkeys(("load", "pv"), "kW, W, kWh or Wh"),
    "price": "one like EUR/MWh, EUR/kWh or ct/kWh",
    "voltage": "pu, V or kV",
}


def in_header(name: str, kind: str) -> str | None:
    """The unit that a column's name gives, as in `load_kw` or `Price [EUR/MWh]`."""
    pattern = rf"(?<![a-z]){_PATTERNS[kind]}(?![a-z0-9]| ?/|_per)"
    found = {match[0] for match in re.finditer(pattern, name.lower())}
    return found.pop() if len(found) == 1 else None


def to_kw(unit: str, interval_seconds: int) -> float:
    if not (match := re.fullmatch(_POWER, unit.lower())):
        raise ReadError(f"{unit!r} is not a unit of power or energy. Set `unit` to {CHOICES['load']}.")
    return _KILO[match[1]] * (3600 / interval_seconds if match[2] else 1)


def to_price_per_kwh(unit: str) -> float:
    if not (match := re.fullmatch(_PRICE, unit.lower())):
        raise ReadError(f"{unit!r} is not a unit of price. Set `unit` to {CHOICES['price']}.")
    return (0.01 if match[1] in _CENTS else 1.0) * (1e-3 if match[2] == "m" else 1.0)


def to_volts_or_pu(unit: str) -> float:
    if not re.fullmatch(_PATTERNS["voltage"], unit.lower()):
        raise ReadError(f"{unit!r} is not a unit of voltage. Set `unit` to {CHOICES['voltage']}.")
    return 1000.0 if unit.lower() == "kv" else 1.0
