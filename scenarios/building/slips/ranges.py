"""Numbers outside the plausible range that the schema declares for their key."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from scenarios.building.slips.buy_prices import BuyPrices
from scenarios.building.slips.finding import Finding
from scenarios.errors import Key
from scenarios.schema.base import Section
from scenarios.schema.plausible import Plausible
from scenarios.schema.scenario import Scenario
from scenarios.schema.units import Unit

_LEAST_BUY_PRICE = 0.15  # a bare spot price, or a free kWh, is no measure for a fee


class Number(NamedTuple):
    key: Key
    value: float
    plausible: Plausible
    unit: Unit | None


def implausible_numbers(scenario: Scenario, buy_prices: BuyPrices) -> Iterator[Finding]:
    for number in numbers_in(scenario):
        plausible, value = number.plausible, number.value
        if not plausible.times_buy_price:
            if not plausible.holds(value):
                usual = f"{plausible.ends()}{number.unit.shown if number.unit else ''} is usual"
                yield Finding(number.key, f"is {value:.12g}, but {usual}. {_remedy(number, 1.0)}")
        elif not _holds_at_any_price(number):  # which spares most runs a second reading of their price file
            buy_price = buy_prices.beside(number.key)
            if buy_price is not None and not plausible.holds(value, scale := max(buy_price, _LEAST_BUY_PRICE)):
                usual = f"{plausible.ends(scale)} is usual beside a buy price of {buy_price:.4g} per kWh"
                yield Finding(number.key, f"is {value:.12g}, but {usual}. {_remedy(number, scale)}")


def _holds_at_any_price(number: Number) -> bool:
    return number.plausible.low <= 0 and number.plausible.holds(number.value, _LEAST_BUY_PRICE)


def _remedy(number: Number, scale: float) -> str:
    """Every slip that would explain the value."""
    slips = number.plausible.slips + (number.unit.slips if number.unit else ())
    remedies = []
    for slip in slips:
        meant = float(f"{slip.meant(number.value):.5g}")
        if number.plausible.holds(meant, scale):
            remedies.append(f"If {slip.cause}, write {meant:.12g}.")
    return " ".join(remedies) or "Check its digits, its sign and its unit."


def numbers_in(section: Section, key: Key = ()) -> Iterator[Number]:
    """Those that were written, at any depth. Defaults are no one's slip."""
    for name, field in type(section).model_fields.items():
        if name in section.model_fields_set:
            yield from _numbers(getattr(section, name), field.annotation, field.metadata, (*key, field.alias or name))


def _numbers(value: Any, annotation: Any, marks: list[Any], key: Key) -> Iterator[Number]:
    """Follows a value down its type. `marks` are what `Annotated` has said on the way."""
    kind, inner = get_origin(annotation), get_args(annotation)
    if isinstance(value, Section):
        yield from numbers_in(value, key)
    elif kind is Annotated:
        yield from _numbers(value, inner[0], [*inner[1:], *marks], key)
    elif kind in (Union, UnionType):
        for choice in inner:
            yield from _numbers(value, choice, marks, key)
    elif kind is list and isinstance(value, list):
        for index, item in enumerate(value):
            yield from _numbers(item, inner[0], marks, (*key, index))
    elif kind is tuple and isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _numbers(item, inner[0] if inner[-1] is Ellipsis else inner[index], marks, (*key, index))
    elif kind is dict and isinstance(value, dict):
        for name, item in value.items():
            yield from _numbers(item, inner[1], marks, (*key, name))
    elif annotation in (int, float) and type(value) in (int, float):
        unit = next((mark for mark in marks if isinstance(mark, Unit)), None)
        if ranges := [mark for mark in marks if isinstance(mark, Plausible)]:
            yield Number(key, value, ranges[-1], unit)  # a key's own range goes before that of its type
