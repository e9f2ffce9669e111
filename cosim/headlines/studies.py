"""The figures of studies."""

import math
from typing import Any

from cosim.analysis import HALF_A_CENT, YEARS
from cosim.headlines.numbers import amount, counted, listed, money, named, share, small_share
from cosim.headlines.runs import limits_in_words
from cosim.headlines.units import Units

_EQUIPMENT = {"pv": "PV", "ev": "cars", "heat_pump": "heat pumps"}
_MOST_PLACES_TOLD = 3
PLACEMENTS_FOR_A_PERCENTILE = 20  # with fewer, the lowest of them is all that can be said of the 5th


def yes_or_no(flag: float) -> str:
    return "yes" if flag else "no"


def indicative(rows: list[dict[str, Any]]) -> str:
    """To follow the name of EN 50160."""
    return " (indicative)" if any(row.get("en50160_indicative") == 1 for row in rows) else ""


def equipment(summary: dict[str, Any]) -> str:
    """What a hosting study spreads. In a mix of groups, a home gets only some of it."""
    *others, last = (_EQUIPMENT[name] for name in summary.get("equipment", ["pv"]))
    return f"{', '.join(others)} or {last}" if summary.get("is_mixed") else listed([*others, last])


def _homes_by_kind(case: dict[str, Any], summary: dict[str, Any]) -> dict[str, dict[str, float]]:
    """By percentile, in a mix of groups."""
    kinds = summary["equipment"] if summary.get("is_mixed") else []
    return {_EQUIPMENT[kind]: case[f"{kind}_homes"] for kind in kinds if f"{kind}_homes" in case}


def equipped_homes(case: dict[str, Any]) -> dict[str, int]:
    """By percentile. Results of PV alone may have only the homes with that."""
    return dict(case.get("equipped_homes", case["pv_homes"]))


def hosting_rows(case: dict[str, Any], summary: dict[str, Any]) -> list[tuple[str, ...]]:
    """A column per percentile."""
    rows = [
        (f"Homes with {equipment(summary)}", *(f"{homes:,}" for homes in equipped_homes(case).values())),
        *(
            (f"  with {kind}", *(f"{each:,.0f}" for each in homes.values()))
            for kind, homes in _homes_by_kind(case, summary).items()
        ),
        ("Share of all homes", *(f"{share:.0%}" for share in case["uptake"].values())),
    ]
    return [*rows, ("PV in all (kWp)", *map(amount, case["kwp"].values()))] if spreads_pv(summary) else rows


def spreads_pv(summary: dict[str, Any]) -> bool:
    return "pv" in summary.get("equipment", ["pv"])


def planning_case(summary: dict[str, Any]) -> dict[str, Any]:
    """The case with the lowest capacity, as a planner cannot count on batteries, nor on their absence."""
    case: dict[str, Any] = min(
        reversed(summary["cases"]), key=lambda each: (equipped_homes(each)["p5"], each["kwp"]["p5"])
    )
    return case


def planning_sentences(summary: dict[str, Any]) -> list[str]:
    """The figure to plan on, and then what it rests on."""
    case, placements = planning_case(summary), summary["placements"]
    what, has_pv = equipment(summary), spreads_pv(summary)
    if not case.get("holds_at_all", True):
        return [f"The feeder breaks a limit before any {what} {'is' if what == 'PV' else 'are'} added."]
    uptake = f"{equipped_homes(case)['p5']:,} of the feeder's {counted(summary['homes'], 'home')}"
    if by_kind := _homes_by_kind(case, summary):
        counts = [f"{kind} in {homes['p5']:,.0f}" for kind, homes in by_kind.items()]
        uptake += f" ({listed(counts)})"
    if has_pv:
        uptake += f", {'or' if what == 'PV' else 'with'} {amount(case['kwp']['p5'], ' kWp')}"
    if has_pv and (existing := summary.get("existing_pv_homes")):
        uptake += f", including the {amount(summary['existing_kwp'], ' kWp')} already on {counted(existing, 'home')}"
    uptake = f"{what} {'on' if what == 'PV' else 'in'} {uptake}"
    which = f", {case['case']}" if len(summary["cases"]) > 1 or case["case"] == "with batteries" else ""
    if all(place["limit"] == "none" for place in case["binding"]):
        return [
            f"Nothing stopped the study with {uptake}.",
            "The study ran out of homes, so that is not the feeder's capacity, which may be higher."
            + (" To find it, give each home more kWp." if what == "PV" else ""),
        ]
    verdict = f"Plan on {uptake}."
    orders = f"{counted(placements, 'random order')} in which homes get {what}{which}"
    if placements >= PLACEMENTS_FOR_A_PERCENTILE:
        return [verdict, f"That is the 5th percentile of {orders}: at least 95% of them take as much."]
    return [
        verdict,
        f"That is the lowest of {orders}. That is too few for a 5th percentile, which needs "
        f"{PLACEMENTS_FOR_A_PERCENTILE}, and another order may take less. Raise `hosting.placements`.",
    ]


def hosting_limits(keys: dict[str, Any], summary: dict[str, Any], units: Units, *, three_phase: bool) -> str:
    limits = limits_in_words(keys, three_phase=three_phase, units=units)
    if keys["max_rise_pu"]:
        limits.append(f"a rise of {units.voltage_limit(keys['max_rise_pu'])}")
    if spreads_pv(summary) or summary["existing_pv_homes"]:
        limits.append(f"{share(keys['tolerated_curtailment_share'])} of the PV lost to the network")
    if "tolerated_dimmed_share" in keys:
        limits.append(f"a home dimmed in {share(keys['tolerated_dimmed_share'])} of the steps")
    if spare := keys["tolerated_time_share"]:
        return f"The limits are {listed(limits)}. {share(spare)} of the steps may break them."
    return f"The limits are {listed(limits)}."


def binding_limits(case: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    """A sentence for each kind of limit, the commonest first."""
    by_limit: dict[str, list[dict[str, Any]]] = {}
    for place in case["binding"]:
        by_limit.setdefault(place["limit"], []).append(place)
    lines = []
    for limit, places in sorted(by_limit.items(), key=lambda pair: -sum(each["placements"] for each in pair[1])):
        count = f"{sum(place['placements'] for place in places)} of {summary['placements']} placements"
        where = [
            f"{each['placements']} at {named(each['element'], each['index'], each.get('name', ''))}"
            for each in places
            if each["element"]
        ]
        which = ": " if len(where) <= _MOST_PLACES_TOLD else ", among them "
        if limit == "none":
            lines.append(f"Every home can have {equipment(summary)} in {count}: the homes ran out first.")
        else:
            lines.append(f"Stopped by {limit} in {count}{which + listed(where[:_MOST_PLACES_TOLD]) if where else ''}.")
    return lines


def sizing_header(units: Units) -> tuple[str, ...]:
    priced = units.money_heading
    return (
        *("Group", "Battery", "Target charge", "Self-consumption", "Self-sufficiency"),
        *(priced("Saving"), "Saving over price", priced("Net present value"), "Cycles", "Health at the end"),
        *(priced(f"Saving in {YEARS} years"), f"Gain in {YEARS} years, over price"),
        *("Payback (years)", "Payback at half price (years)", "Payback at quarter price (years)"),
    )


def sizing_row(row: Any) -> tuple[str, ...]:
    """Under `sizing_header`."""
    return (
        row.group,
        row.candidate,
        *map(share, (row.target_soc, row.self_consumption, row.self_sufficiency)),
        money(row.battery_saving),
        small_share(row.battery_saving / row.battery_price),
        amount(row.battery_npv),
        amount(row.cycles),
        share(row.final_soh),
        amount(row.battery_ten_year_saving),
        share(row.battery_balance),
        *(amount(getattr(row, f"battery_payback_years{at}")) for at in ("", "_half_price", "_quarter_price")),
    )


def sizing_verdict(best: Any) -> str:
    """Of the first row in the ranking."""
    if best.battery_saving < HALF_A_CENT:
        return "No battery saves money."
    if math.isnan(best.battery_npv):
        return f"The best battery for its price is {best.candidate}."
    if best.battery_npv <= 0:
        return f"No battery earns its price in {YEARS} years. {best.candidate} loses least."
    return f"The best battery is {best.candidate}, by net present value."
