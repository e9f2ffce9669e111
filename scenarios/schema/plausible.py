"""The range in which a key's value is usual, and the slips of the hand that put a value outside it.

Every numeric key declares one beside its type, as in `Annotated[Kw, Plausible(0.5, 250)]`. A value outside it is
still run, and `scenarios.building.slips` warns of it.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pydantic import GetJsonSchemaHandler
from pydantic_core import CoreSchema

SCHEMA_KEYWORD = "x-plausible"


@dataclass(frozen=True)
class Slip:
    cause: str  # goes on from "If"
    meant: Callable[[float], float]


THOUSANDS = Slip("its point separates thousands", lambda value: value * 1000 if value >= 1 else value)
IN_WATTS = Slip("it is in watts", lambda value: value / 1000)
IN_WATT_HOURS = Slip("it is in watt-hours", lambda value: value / 1000)
IN_KILO = Slip("it is in kW", lambda value: value * 1000)
IN_KILOAMPERES = Slip("it is in kA", lambda value: value * 1000)
IN_MVA = Slip("it is in MVA", lambda value: value * 1000)
IN_THOUSANDS = Slip("it is in thousands", lambda value: value * 1000)
IN_FAHRENHEIT = Slip("it is in °F", lambda value: round((value - 32) / 1.8, 1))
IN_CENTS = Slip("it is in cents", lambda value: value / 100)
IN_PERCENT = Slip("it is in percent", lambda value: value / 100)
AS_A_SHARE = Slip("it is a share of 1", lambda value: value * 100)
PER_MWH = Slip("it is per MWh", lambda value: value / 1000)
YEARLY_FOR_DAILY = Slip("it is a yearly fee", lambda value: value / 365)
MONTHLY_FOR_DAILY = Slip("it is a monthly fee", lambda value: value * 12 / 365)
MONTHLY_ALLOWANCE = Slip("it is for a month", lambda value: value * 12 / 365)
YEARLY_FOR_MONTHLY = Slip("it is a yearly fee", lambda value: value / 12)
BETWEEN_PHASES = Slip("it is the voltage between phases", lambda value: round(value / 3**0.5))
SHARE_KEPT = Slip("it is the share that is kept", lambda value: 1 - value)
DEPTH_OF_DISCHARGE = Slip("it is the depth of discharge", lambda value: 1 - value)


@dataclass(frozen=True)
class Plausible:
    low: float
    high: float
    _: KW_ONLY
    or_zero: bool = False  # 0 means "none", however far it is below `low`
    times_buy_price: bool = False  # the ends are multiples of the price of a kWh, and so hold in any currency
    slips: tuple[Slip, ...] = ()  # besides those of the key's unit

    def holds(self, value: float, scale: float = 1.0) -> bool:
        return self.low * scale <= value <= self.high * scale or (self.or_zero and value == 0)

    def ends(self, scale: float = 1.0) -> str:
        return f"{_rounded(self.low * scale):,.12g} to {_rounded(self.high * scale):,.12g}"

    def __str__(self) -> str:
        if self == IDENTIFIER:
            return "any"
        if self.times_buy_price:
            return f"{self.ends()} times the buy price"
        return f"0, or {self.ends()}" if self.or_zero else self.ends()

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | {SCHEMA_KEYWORD: str(self)}


IDENTIFIER = Plausible(float("-inf"), float("inf"))  # a number that only names something, such as a bus or a seed


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")
