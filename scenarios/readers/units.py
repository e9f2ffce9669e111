"""Units, as factors to kW, to a price per kWh, to volts, or to °C."""

import functools
import re
import unicodedata
from typing import Literal, NamedTuple

from scenarios.readers import ReadError

Kind = Literal["load", "pv", "price", "voltage", "temperature"]
TOLD_APART: tuple[Kind, ...] = ("price", "load", "voltage")  # by their units alone

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_POWER = r"([kmg]?)w(h?)"
_PER_INTERVAL = r"(?: ?(?:/|per |_per_) ?(?:hh|half[- _]?hour|interval|\d+ ?min))?"
_CENTS = r"(?:euro?|€)[- ]?(?:cents?|ct)|c€|c ?eur|cent(?:s|imes?|imos?)?|cts?|pence|[øö]re|ore|rp\.?|gbx|snt|gr|[cp¢]"
_WHOLE = r"euros?|dollars?|pounds?|kr\.?|zł|kč|ft|[€$£¥]"
_CODES = "eur|gbp|usd|aud|nzd|cad|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|jpy|inr|zar|brl"
_PRICE = rf"(?:({_CENTS})|{_WHOLE}|{_CODES}|[a-z]{{3}}(?= ?/|_per_| per ))(?: ?/ ?|_per_| per | pro | par |_)([km])wh"
_TENTHS = "0.1 °c"
_TENTHS_AS_WRITTEN = r"(?:0[.,]1|1/10|tenths? of(?: a)?) ?(?:[°o]|deg(?:rees?)?|grad(?:en)?|) ?c(?:elsius)?(?![a-z])"
_PATTERNS = {
    **dict.fromkeys(("load", "pv"), _POWER + _PER_INTERVAL),
    "price": _PRICE,
    "voltage": r"p\.?u\.?|k?v",
    "temperature": rf"{_TENTHS}|(?:[°o] ?|deg(?:rees?)?[ _]?)[cf]|celsius|fahrenheit|kelvin"
    r"|(?<=[(\[_ ])[cfk](?=[])]|$)",
}
_OTHER = (
    r"k?varh?|kva|kwp|°c|deg ?c|wh?/m2|m3|m/s|hz|%"
    rf"|(?<=[(\[])(?:k?v|a|{_WHOLE}|{_CODES})(?=[])])|temperature?|irradiance"
)
CHOICES = {
    **dict.fromkeys(("load", "pv"), "kW, W, kWh or Wh"),
    "price": "one like EUR/MWh, EUR/kWh or ct/kWh",
    "voltage": "pu, V or kV",
    "temperature": "°C, °F, K or 0.1 °C",
}


class Unit(NamedTuple):
    factor: float  # to kW, kWh, a price per kWh, volts, pu or °C
    is_energy: bool = False
    offset: float = 0.0  # added after the factor


_TEMPERATURES = {"c": Unit(1.0), "f": Unit(1 / 1.8, offset=-32 / 1.8), "k": Unit(1.0, offset=-273.15)}


def _plain(text: str) -> str:
    # `powerKw` is two words. `peakW` could be split in two ways, and is left whole.
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-VX-Z])|(?<=[a-z][a-jln-z])(?=W)", " ", text)
    plain = re.sub(_TENTHS_AS_WRITTEN, _TENTHS, unicodedata.normalize("NFKC", spaced).lower())
    plain = re.sub(r"(?<![a-z])(kilo|mega|)watts?(?:[ _-]?(h)(?:ours?)?)?(?![a-z])", _symbol, plain)
    return re.sub(r"(?<![a-z])([km]?w)[ _·*.-]h(?![a-z0-9])", r"\1h", plain)


def _symbol(spelled_out: re.Match[str]) -> str:
    return f"{spelled_out[1][:1]}w{spelled_out[2] or ''}"


@functools.lru_cache(maxsize=100_000)
def in_text(text: str, kind: Kind) -> str | None:
    """The unit that a header gives, as in `load_kw` or `Price [EUR/MWh]`."""
    plain = _plain(text)
    if re.search(r"(?<![a-z])[km][ _-]wh?(?![a-z])|(?:[(\[x*] ?(?:0[.,]0*1|10+)|10\^\d) ?[km]?w", plain):
        return None  # as in `K Wh` or `[0.1 kWh]`
    if kind != "price":
        plain = re.sub(r"(?:/|(?<![a-z])per[ _]) ?[kmg]?wh?", "/", plain)  # a price or a share
    pattern = rf"(?<![a-z])(?:{_PATTERNS[kind]})(?![a-z0-9]| ?/|_per| per )"
    found = {match[0] for match in re.finditer(pattern, plain)}
    return found.pop() if len(found) == 1 else None


def without_unit(header: str) -> str:
    """`M1` for `M1 [kWh]` or `M1_kwh`."""
    in_brackets = r"[ _]*[(\[\uff08][^])\uff09]*[])\uff09]"
    bare = re.sub(in_brackets, lambda part: "" if in_text(part[0], "load") else part[0], header)
    return re.sub(rf"(?i)[ _]*(?<![^\W_]){_POWER}$", "", bare).strip()


def price_in_any_currency(header: str) -> str | None:
    """As in `price_per_kwh` or `buy_isk_kwh`. Only a column that is known to hold prices can be read so."""
    found = re.search(r"(?<![a-z])[a-z]{3}_[km]wh(?![a-z0-9])", header.lower())
    return found[0] if found else None


def kind_in(text: str) -> Kind | None:
    return next((kind for kind in TOLD_APART if in_text(text, kind)), None)


@functools.lru_cache(maxsize=100_000)
def names_one(text: str) -> bool:
    """Whether it gives a unit of anything."""
    return bool(
        in_text(text, "price") or in_text(text, "load") or re.search(rf"(?<![a-z])(?:{_OTHER})(?![a-z])", _plain(text))
    )


@functools.lru_cache(maxsize=100)
def parse(unit: str, kind: Kind) -> Unit:
    plain = _plain(unit).strip()
    match = re.fullmatch(_PATTERNS[kind], plain)
    if kind == "temperature" and plain == _TENTHS:
        return Unit(0.1)
    if kind == "temperature" and (match or plain in _TEMPERATURES):
        return _TEMPERATURES[plain[0] if plain[0] in _TEMPERATURES else plain[-1]]
    if kind == "price" and not match:
        match = re.fullmatch(rf"(?:({_CENTS})|[a-z]{{3}}) ?_ ?([km])wh", plain)
    if not match:
        what = kind if kind in ("price", "voltage", "temperature") else "power or energy"
        raise ReadError(f"{unit!r} is not a unit of {what}. Set `unit` to {CHOICES[kind]}.")
    if kind == "voltage":
        return Unit(1000.0 if plain == "kv" else 1.0)
    if kind == "price":
        return Unit((0.01 if match[1] else 1.0) * (1e-3 if match[2] == "m" else 1.0))
    return Unit(_KILO[match[1]], bool(match[2]))


def spelled(unit: str) -> str:
    """`EUR/MWh` for `eur/mwh`."""
    text = re.sub(rf"(?<![a-z])(?:{_CODES}|°[cf])(?![a-z])", lambda code: code[0].upper(), unit.lower())
    return re.sub(r"(?<![a-z])(k|[mg]|)([wv])(?=h?(?![a-z]))", lambda m: m[0].upper().replace("K", "k"), text)
