"""A single run's figures."""

from typing import Any

from cosim.analysis import HALF_A_CENT
from cosim.headlines.numbers import amount, counted, decimals, money, share
from cosim.headlines.units import Units

CAUSE_NAMES = {
    "rule": "export rule",
    "voltage": "voltage",
    "thermal": "loading",
    "trip": "trips",
    "choice": "home's choice",
}
_BILL_ITEMS = {
    "energy": "energy",
    "net_metering": "net metering",
    "fixed": "fixed fee",
    "contract": "contracted power",
    "peak": "peak charge",
    "export_charge": "export charge",
    "rebate": "rebate",
    "vat": "VAT",
    "export": "export",
    "community_bought": "bought in the community",
    "community_sold": "sold in the community",
    "community_fee": "network fee on that",
}
_BREACHES = {
    "overvoltage_steps": "high voltage",
    "undervoltage_steps": "low voltage",
    "trafo_overload_steps": "an overloaded transformer",
    "line_overload_steps": "an overloaded line",
    "unbalance_steps": "unbalance",
    "failed_steps": "no solution",
}


def period(summary: dict[str, Any]) -> str:
    """A study's summary may have no count of homes."""
    homes = f"{counted(summary['homes'], 'home')}, " if "homes" in summary else ""
    return f"{homes}{counted(summary['days'], 'day')} in {summary['steps']:,} steps of {summary['step_minutes']} min"


def money_is_in(summary: dict[str, Any]) -> str:
    """A sentence to go after another, if the scenario names its currency."""
    return f" Money is in {summary['currency']}." if summary.get("currency") else ""


def heading(summary: dict[str, Any]) -> str:
    text, of_money = f"{summary['name']}: {period(summary)}", money_is_in(summary)
    return f"{text}.{of_money}" if of_money else text


def headline_rows(summary: dict[str, Any], units: Units) -> list[tuple[str, str]]:
    """Stored results may lack the figures that are fetched with `get`."""
    curtailed = amount(summary["curtailed_kwh"], " kWh")
    if summary["pv_available_kwh"]:
        curtailed += f" ({share(summary['curtailed_kwh'] / summary['pv_available_kwh'])})"
    causes = {cause: summary.get(f"curtailed_{cause}_kwh", 0) for cause in CAUSE_NAMES}
    rows = [
        ("Load", amount(summary["load_kwh"], " kWh")),
        *_device_rows(summary),
        ("PV available", amount(summary["pv_available_kwh"], " kWh")),
        ("PV curtailed", curtailed),
        *((f"  by {CAUSE_NAMES[cause]}", amount(kwh, " kWh")) for cause, kwh in causes.items() if kwh >= 0.05),
        ("Import", amount(summary["import_kwh"], " kWh")),
        ("Export", amount(summary["export_kwh"], " kWh")),
        ("Total bills", units.money(summary["bill"])),
    ]
    items = {name: total for name in _BILL_ITEMS if abs(total := summary.get(f"bill_{name}", 0)) >= HALF_A_CENT}
    if len(items) > 1:
        rows += [(f"  {_BILL_ITEMS[name]}", units.money(total)) for name, total in items.items()]
    if summary.get("lost_credit", 0) >= HALF_A_CENT:
        rows.append(("Credit lost to a cap", units.money(summary["lost_credit"])))
    if summary["capacity_kwh"] or summary["pv_available_kwh"]:
        rows.append(("Saved by PV and batteries", units.money(summary["system_saving"])))
    if summary["capacity_kwh"]:
        rows.append(("  by the batteries", units.money(summary["battery_saving"])))
    if abs(summary.get("stored_energy_value", 0)) >= HALF_A_CENT:
        rows.append(("    of which their change in charge", units.money(summary["stored_energy_value"])))
    if "community_saving" in summary:
        label = "  by the community" + (", with its battery" if summary["community_batteries"] else "")
        rows.append((label, units.money(summary["community_saving"])))
        rows.append(("Shared in the community", amount(summary["community_received_kwh"], " kWh")))
    rows += _fairness_rows(summary, units) + _burden_rows(summary) + _peak_rows(summary)
    if summary["vm_max_pu"] is not None:
        rows += [
            *_limit_rows(summary, units),
            (
                "Voltage, over each bus's own rating" if units.has_several_ratings else "Voltage",
                units.voltage_range(summary["vm_min_pu"], summary["vm_max_pu"]),
            ),
            *_compliance_rows(summary),
            ("Highest line loading", _loading(summary, "line")),
            ("Highest transformer loading", _loading(summary, "trafo")),
            ("Network losses", amount(summary["losses_kwh"], " kWh")),
        ]
    if summary.get("reverse_hours"):
        rows.append(
            (
                "Reverse flow",
                f"{amount(summary['reverse_hours'], ' h')}, up to {amount(summary['peak_reverse_kw'], ' kW')}",
            )
        )
    if summary["feeder_solver"]:
        rows.append(("Failed steps", f"{summary['failed_steps']:,}"))
    if audit := summary["audit"]:
        found = f"within {audit['max_vm_difference_pu']:.0e} pu" if audit["passed"] else "FAILED"
        rows.append((f"{auditor(summary)} audit", f"{found} on {len(audit['steps'])} steps"))
    return rows


def lost_pv_kwh(figures: dict[str, Any]) -> float:
    """What `lost_money` is the value of: all that was curtailed, but for the homes' own choice."""
    return float(figures["curtailed_kwh"] - figures.get("curtailed_choice_kwh", 0))


def _fairness_rows(summary: dict[str, Any], units: Units) -> list[tuple[str, str]]:
    if not (summary.get("max_curtailed_share") or 0) >= 0.0005:
        return []
    lost = f"{amount(lost_pv_kwh(summary), ' kWh')}, worth {units.money(summary['lost_money'])}"
    rows = [("PV lost to rule and network", lost)]
    if "min_curtailed_share" in summary:
        rows.append(("  least-hit home's share of PV", share(summary["min_curtailed_share"])))
    rows.append(("  worst-hit home's share of PV", share(summary["max_curtailed_share"])))
    if "curtailed_gini" in summary:
        rows.append(("  Gini of the losses (0 is equal)", decimals(summary["curtailed_gini"], 2)))
    return rows


def _device_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for count, name, noun in (("cars", "ev", "car"), ("heat_pumps", "heat_pump", "heat pump")):
        if summary.get(count):
            figures = f"{amount(summary[f'{name}_kwh'], ' kWh')}, peak {amount(summary[f'peak_{name}_kw'], ' kW')}"
            rows.append((f"  of which {counted(summary[count], noun)}", figures))
    return rows


def _burden_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("Charge that cars did not get", amount(summary["ev_unmet_kwh"], " kWh"))] if summary.get("cars") else []
    if summary.get("heat_pumps"):
        rows.append(("Heat delivered", amount(summary["heat_kwh"], " kWh")))
        rows.append(("Lowest outdoor temperature", amount(summary["outdoor_min_c"], " °C")))
        rows.append(("Cold in the coldest home", amount(summary["max_cold_degree_hours"], " degree-hours")))
    if summary.get("dimmed_homes"):
        rows.append(
            ("Dimming", f"{amount(summary['dimming_hours'], ' h')}, up to {amount(summary['peak_dimmed_kw'], ' kW')}")
        )
        rows.append(("  homes that bore it", f"{summary['dimmed_homes']:,}"))
        rows.append(("  worst-hit home", amount(summary["max_dimmed_hours"], " h")))
    return rows


def breaches_in_words(summary: dict[str, Any]) -> list[str]:
    return [f"{name} in {counted(summary[key], 'step')}" for key, name in _BREACHES.items() if summary[key]]


def _limit_rows(summary: dict[str, Any], units: Units) -> list[tuple[str, str]]:
    if not summary.get("limits"):
        return []
    broken = breaches_in_words(summary)
    band, *others = limits_in_words(summary["limits"], three_phase=summary["three_phase"], units=units)
    return [
        ("Limits", "BROKEN" if broken else "kept"),
        *(("", words) for words in broken),
        ("  voltage", band),
        ("  others", ", ".join(others)),
    ]


def _peak_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for name in ("import", "export"):
        if (kw := summary.get(f"peak_{name}_kw", 0)) >= 0.05:
            rows.append((f"Peak {name}", f"{amount(kw, ' kW')}, coincidence {summary[f'{name}_coincidence']:.2f}"))
            if summary.get(f"peak_{name}_rests_on_timing"):
                rows.append(("", "depends on the MPC's timing"))
            if summary["capacity_kwh"]:
                rows.append(("  without batteries", amount(summary[f"peak_{name}_no_battery_kw"], " kW")))
    if summary.get("off_peak_start_kw") is not None:
        rows += [
            ("Import as off-peak starts", amount(summary["off_peak_start_kw"], " kW")),
            ("  without batteries", amount(summary["off_peak_start_no_battery_kw"], " kW")),
            ("  if all charged at once", amount(summary["off_peak_start_all_charging_kw"], " kW")),
        ]
    return rows


def auditor(summary: dict[str, Any]) -> str:
    """The program that solved some of a run's steps again."""
    return str((summary.get("audit") or {}).get("program", "pandapower"))


def _compliance_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("Highest unbalance", decimals(summary["unbalance_percent"], 2, "%"))] if summary.get("three_phase") else []
    if summary.get("neutral_v") is not None:
        rows.append(("Neutral to earth, highest", amount(summary["neutral_v"], " V")))
        rows.append(("Current in a neutral, highest", amount(summary["neutral_a"], " A")))
    if "tap_operations" in summary:
        rows.append(("Tap operations", f"{summary['tap_operations']:,}"))
    if (failed := summary.get("en50160_failed_homes")) is not None:
        verdict = f"broken at {failed:,} of {summary['homes']:,} homes" if failed else "kept at every home"
        rows.append(("EN 50160" + (" (indicative)" if summary["en50160_indicative"] else ""), verdict))
    return rows


def _loading(summary: dict[str, Any], kind: str) -> str:
    """The hours are those above the rating, whatever `limits` allows."""
    highest, hours = amount(summary[f"{kind}_loading_percent"], "%"), summary.get(f"{kind}_overload_hours")
    return f"{highest}, above 100% for {amount(hours, ' h')}" if hours else highest


def group_header(units: Units) -> tuple[str, ...]:
    return (
        *("Group", "Homes", "Import (kWh)", "Export (kWh)", "PV curtailed (kWh)"),
        *("Self-consumption", "Self-sufficiency", "Battery cycles"),
        *map(units.money_heading, ("Bill", "Battery saving")),
    )


def group_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    """Means per home, under `group_header`."""
    return [
        (
            group["group"],
            f"{group['homes']:,}",
            *(amount(group[name] / group["homes"]) for name in ("import_kwh", "export_kwh", "curtailed_kwh")),
            share(group["self_consumption"]),
            share(group["self_sufficiency"]),
            amount(group["cycles"] / group["homes"] if group["capacity_kwh"] else None),
            money(group["bill"] / group["homes"]),
            money(group["battery_saving"] / group["homes"]) if _has_saving(group) else "-",
        )
        for group in summary["groups"]
    ]


def _has_saving(group: dict[str, Any]) -> bool:
    """Homes without a battery can gain from a shared one, or from their neighbours'."""
    return bool(group["capacity_kwh"] or abs(group["battery_saving"]) >= HALF_A_CENT)


def community_header(units: Units) -> tuple[str, ...]:
    bills = map(units.money_heading, ("Bill alone", "Bill together", "Gain"))
    return ("Group", "Received (kWh)", "Supplied (kWh)", *bills)


def community_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    """Means per home, under `community_header`."""
    energies = ("community_received_kwh", "community_supplied_kwh")
    bills = ("bill_no_community", "bill", "community_saving")
    return [
        (
            group["group"],
            *(amount(group[name] / group["homes"]) for name in energies),
            *(money(group[name] / group["homes"]) for name in bills),
        )
        for group in summary["groups"]
    ]


def limits_in_words(limits: dict[str, Any], *, three_phase: bool, units: Units | None = None) -> list[str]:
    """The limits' own `rated_v` is that of most homes, and `units` tell whether it holds at every bus."""
    low, high = limits["min_vm_pu"], limits["max_vm_pu"]
    band = f"{round(low, 4):g} to {round(high, 4):g} pu"
    if rated_v := limits.get("rated_v") or (units and units.rated_v):
        where = " at most homes" if units and not units.rated_v else ""
        band = f"{low * rated_v:.1f} to {high * rated_v:.1f} V{where} ({band})"
    unbalance = [f"{limits['max_unbalance_percent']:g}% unbalance"] if three_phase else []
    return [band, f"{limits['max_loading_percent']:g}% loading", *unbalance]
