"""What was left out, so that a default took its place unnoticed."""

from collections.abc import Iterator
from typing import Any

from agents.devices.presets import COMBINATIONS
from scenarios.building.slips.finding import Finding
from scenarios.errors import Key, is_within
from scenarios.schema.households import Consumers
from scenarios.schema.prices import is_euro
from scenarios.schema.scenario import OTHER, Scenario

_MADEIRA_LATITUDES, _MADEIRA_LONGITUDES = (32.0, 33.5), (-17.5, -16.0)  # with Porto Santo
_GROUP_SIZES = {"share", "count", "buses"}


def blank_keys(scenario: Scenario) -> Iterator[Finding]:
    """Such as `pv:`, whose lines were forgotten or have slipped out of place."""
    origin = scenario._origin
    if _has_every_default(scenario):
        return
    for key in origin.blanks:
        is_meant = is_within(key, [("variants",), *origin.overrides]) or "settings" in key
        if not is_meant and _is_still_empty(scenario._written, key):
            problem = "has nothing after it, so the run goes as if it were left out. Fill it in, or if that is meant, "
            yield Finding(key, problem + f"write `{key[-1]}: null`.")


def _has_every_default(scenario: Scenario) -> bool:
    """As in a results folder, which may have blanks for `null`. No person writes all three sizes of a group."""
    return any(group.model_fields_set >= _GROUP_SIZES for group in scenario.households)


def _is_still_empty(data: Any, key: Key) -> bool:
    """An override may have filled in a key below it."""
    for part in key:
        try:
            data = data[part]
        except (LookupError, TypeError):
            return False
    return data is None


def madeira_tariff_elsewhere(scenario: Scenario) -> Iterator[Finding]:
    if scenario.tariffs or _is_on_madeira(scenario):
        return
    payers: dict[Key, Consumers] = {("households", index): group for index, group in enumerate(scenario.households)}
    for key, group in (payers or {(OTHER,): scenario.other}).items():
        if "tariff" not in group.model_fields_set:
            yield Finding(
                (*key, "tariff"),
                f"is missing, so bills and savings follow Madeira's tariff, {group.tariff}, which pays little or "
                "nothing for export. Add your own, like tariffs: {flat: {buy: 0.32, sell: 0.08}}, or write "
                f"tariff: {group.tariff} to keep it.",
            )
            return  # adding one tariff mends all groups


def euros_under_another_currency(scenario: Scenario) -> Iterator[Finding]:
    if is_euro(scenario.currency):
        return
    opening = f"is {scenario.currency}, and nothing is converted, but"
    batteries = [group.battery for group in scenario.households if group.battery]
    if any(each.preset in COMBINATIONS and each.price == COMBINATIONS[each.preset]["price"] for each in batteries):
        remedy = "Give each a `price`, under sizing.candidates for a sizing."
        yield Finding(("currency",), f"{opening} the battery presets' prices are in euros. {remedy}")
    if any(group.tariff not in scenario.tariffs for group in scenario.households):
        yield Finding(("currency",), f"{opening} the built-in tariffs are in euros. Add your own under `tariffs`.")


def _is_on_madeira(scenario: Scenario) -> bool:
    if scenario._location is None:
        return scenario.time.timezone == "Atlantic/Madeira"
    (south, north), (west, east) = _MADEIRA_LATITUDES, _MADEIRA_LONGITUDES
    return south <= scenario._location.latitude <= north and west <= scenario._location.longitude <= east
