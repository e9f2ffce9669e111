"""Numbers that are written with a unit, such as `7 kWh` or `95%`. A key's type says which units it takes."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from scenarios.schema import plausible
from scenarios.schema.plausible import Slip

_NUMBER = r"[+\-\u2212]?(?:\d{1,15}(?:\.\d{0,20})?|\.\d{1,20})"
_MILLI, _CENTI = Fraction(1, 1000), Fraction(1, 100)


def starts_as_number(text: str) -> bool:
    return re.match(rf"\s*{_NUMBER}", text) is not None


def separator_problem(text: str) -> str | None:
    """What is wrong with a comma or a space among a number's digits. It goes on from the key's name."""
    match = re.fullmatch(r"\s*(-?\d[\d.]*(?:[,'\s]\d[\d.]*)+)(\D*)", text)
    if not match:
        return None
    digits, unit = match.groups()
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", digits):
        whole, decimal = digits.replace(",", ""), f"{float(digits.replace(',', '.')):g}"
        return f"is {text!r}, whose comma may mark thousands or decimals. Write {whole}{unit} or {decimal}{unit}."
    if re.fullmatch(r"-?\d+,\d+", digits):
        return f"is {text!r}, but decimals follow a point. Write {digits.replace(',', '.')}{unit}."
    return f"is {text!r}. Write it with nothing between the thousands, and with a point before any decimals."


@dataclass(frozen=True, eq=False)
class Unit:
    """Beside a type, it lets the key take text, and turns that into a number in the key's own unit."""

    meaning: str  # goes on from "it is"
    factors: dict[str, Fraction | int]  # by symbol, in upper or lower case
    shown: str = ""  # after a number in the key's own unit
    slips: tuple[Slip, ...] = ()

    def read(self, value: Any) -> Any:
        """Raises `ValueError`, with a message that goes on from the key's name."""
        if not isinstance(value, str):
            return value
        match = re.fullmatch(rf"({_NUMBER})\s*(.*)", value.strip())
        factors = {"": 1} | {symbol.lower(): factor for symbol, factor in self.factors.items()}
        if not match or match[2].lower() not in factors:
            remedy = f"Write a plain number, or one with a unit from: {', '.join(self.factors)}."
            raise ValueError(separator_problem(value) or f"is {value!r}, but it is {self.meaning}. {remedy}")
        written, factor = Fraction(match[1].replace("\u2212", "-")), factors[match[2].lower()]
        if written < 0 and factor < 0:
            raise ValueError(f"is {value!r}, which gives its direction twice. Keep the sign or the letter.")
        number = written * factor  # as a fraction, so that 7% is exactly 0.07
        return int(number) if number.denominator == 1 else float(number)

    @property
    def pattern(self) -> str:
        """What `read` takes, for JSON Schema, which has no flag to ignore case."""
        symbols = "|".join(_in_either_case(symbol) for symbol in self.factors)
        return rf"^{_NUMBER}\s*(?:{symbols})?$"

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.read, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        number = handler(schema)
        return number | {"type": [number["type"], "string"], "pattern": self.pattern}


def _in_either_case(symbol: str) -> str:
    return "".join(f"[{each}{each.upper()}]" if each.isalpha() else f"[{each}]" for each in symbol.lower())


def _compass(positive: str, negative: str) -> dict[str, Fraction | int]:
    signs = {positive: 1, negative: -1}
    return {f"{mark}{letter}": sign for letter, sign in signs.items() for mark in ("", "°", "° ")}


_ANGLES: dict[str, Fraction | int] = {"°": 1, "º": 1, "deg": 1, "degrees": 1}

SHARE = Unit("a share", {"%": _CENTI})
PER_UNIT = Unit("a voltage in per unit", {"pu": 1, "p.u.": 1, "%": _CENTI}, " pu")
VOLTS = Unit("a voltage", {"V": 1, "kV": 1000}, " V", (plausible.BETWEEN_PHASES,))

Kwh = Annotated[
    float,
    Unit("an energy", {"kWh": 1, "Wh": _MILLI, "MWh": 1000}, " kWh", (plausible.THOUSANDS, plausible.IN_WATT_HOURS)),
]
Kw = Annotated[float, Unit("a power", {"kW": 1, "W": _MILLI, "MW": 1000}, " kW", (plausible.IN_WATTS,))]
Watts = Annotated[float, Unit("a power", {"W": 1, "kW": 1000}, " W", (plausible.IN_KILO,))]
Kwp = Annotated[
    float,
    Unit(
        "a peak power",
        {"kWp": 1, "Wp": _MILLI, "MWp": 1000, "kW": 1, "W": _MILLI, "MW": 1000},
        " kWp",
        (plausible.IN_WATTS,),
    ),
]
Kva = Annotated[float, Unit("an apparent power", {"kVA": 1, "VA": _MILLI, "MVA": 1000}, " kVA", (plausible.IN_WATTS,))]
Volts = Annotated[float, VOLTS]
Percent = Annotated[float, Unit("a percentage", {"%": 1}, "%", (plausible.AS_A_SHARE,))]
Degrees = Annotated[float, Unit("an angle", _ANGLES, "°")]
Latitude = Annotated[float, Unit("a latitude", _ANGLES | _compass("N", "S"), "°")]
Longitude = Annotated[float, Unit("a longitude", _ANGLES | _compass("E", "W"), "°")]
Celsius = Annotated[float, Unit("a temperature", {"°C": 1, "C": 1, "degC": 1}, " °C", (plausible.IN_FAHRENHEIT,))]
Kelvin = Annotated[float, Unit("a difference in temperature", {"K": 1, "°C": 1}, " K")]
WattsPerKelvin = Annotated[float, Unit("a heat loss", {"W/K": 1, "kW/K": 1000}, " W/K", (plausible.IN_KILO,))]
KwhPerKelvin = Annotated[
    float,
    Unit("a thermal mass", {"kWh/K": 1, "Wh/K": _MILLI, "MJ/K": Fraction(5, 18)}, " kWh/K", (plausible.IN_WATT_HOURS,)),
]
Days = Annotated[int, Unit("a number of days", {"d": 1, "day": 1, "days": 1, "week": 7, "weeks": 7}, " days")]
PerKwh = Annotated[
    float,
    Unit(
        "a price per kWh",
        {"/kWh": 1, "/MWh": _MILLI, "ct/kWh": _CENTI},
        slips=(plausible.IN_CENTS, plausible.PER_MWH),
    ),
]
PerDay = Annotated[
    float,
    Unit(
        "a fee per day",
        {"/day": 1, "/month": Fraction(12, 365), "/year": Fraction(1, 365)},
        slips=(plausible.YEARLY_FOR_DAILY, plausible.MONTHLY_FOR_DAILY, plausible.IN_CENTS),
    ),
]
PerMonth = Annotated[
    float,
    Unit(
        "a fee per month",
        {"/month": 1, "/year": Fraction(1, 12)},
        slips=(plausible.YEARLY_FOR_MONTHLY, plausible.IN_CENTS),
    ),
]
