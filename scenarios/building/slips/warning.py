"""All checks for slips, as the warnings of a run."""

from scenarios.building.slips import omissions, ranges, site
from scenarios.building.slips.buy_prices import BuyPrices
from scenarios.errors import is_within
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


def slip_warnings(scenario: Scenario, timeline: Timeline) -> list[str]:
    findings = [
        *ranges.implausible_numbers(scenario, BuyPrices(scenario, timeline)),
        *site.clock_unfit_for_site(scenario),
        *site.panels_facing_the_pole(scenario),
        *omissions.blank_keys(scenario),
        *omissions.madeira_tariff_elsewhere(scenario),
        *omissions.euros_under_another_currency(scenario),
    ]
    origin, warnings = scenario._origin, dict[tuple[str, str | int, str], str]()
    for key, problem in findings:
        if not is_within(key, origin.derived):
            # A line that several groups share through an alias is named once.
            warnings.setdefault((origin.place(key), key[-1], problem), origin.message(key, problem))
    return list(warnings.values())
