"""Which charges `revenue_neutral.factor` multiplies."""

from agents.tariffs.clock_prices import ClockPrice
from scenarios.building.tariffs.written import WrittenPart, parts_of
from scenarios.errors import suggest
from scenarios.schema.scenario import Scenario
from scenarios.schema.tariffs import SCALED_KINDS


def _names(part: WrittenPart, kind: str) -> set[str]:
    """All that pick this charge."""
    owners = {part.name, str(part.keys.payee)}
    return {kind, *owners, *(f"{owner}.{kind}" for owner in owners)}


def _kinds_charged(part: WrittenPart) -> list[str]:
    keys = part.keys
    is_charged = {
        "buy": part.buy != ClockPrice(0.0) or keys.tiers,
        "fixed": keys.fixed_per_day,
        "contract": keys.contract_per_kw_day,
        "peak": keys.peak and (keys.peak.per_kw_month or keys.peak.steps),
    }
    return [kind for kind in SCALED_KINDS if is_charged[kind]]


def factors(scenario: Scenario, tariff: str, part: WrittenPart) -> dict[str, float]:
    """By kind of charge."""
    keys = scenario.revenue_neutral
    scaled = keys.scaled if tariff in (keys.tariffs or [tariff]) else []
    return {kind: keys.factor if _names(part, kind).intersection(scaled) else 1.0 for kind in SCALED_KINDS}


def check_scaled(scenario: Scenario, in_use: list[str]) -> None:
    """Raises `InputError` if `revenue_neutral.scale` names a charge that no home pays."""
    keys = scenario.revenue_neutral
    parts = [part for tariff in in_use if tariff in (keys.tariffs or in_use) for part in parts_of(scenario, tariff)]
    known = sorted({name for part in parts for kind in _kinds_charged(part) for name in _names(part, kind)})
    for name in keys.scaled:
        if name not in known:
            remedy = suggest(name, known) if known else "Name a tariff that has homes."
            problem = f"has {name!r}, but no home in {scenario.name} pays such a charge. {remedy}"
            raise scenario._origin.error(("revenue_neutral", "scale"), problem)
