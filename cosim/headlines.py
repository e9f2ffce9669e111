"""A summary's figures in words and rounded numbers, for the terminal and the report alike."""

import math
from collections.abc import Callable
from typing import Any

CAUSE_NAMES = {
    "rule": "export rule",
    "voltage": "voltage",
    "thermal": "loading",
    "trip": "trips",
    "choice": "home's choice",
}
GROUP_HEADER = (
    "Group",
    "Homes",
    "Import kWh",
    "Export kWh",
    "Curtailed kWh",
    "Self-cons.",
    "Self-suff.",
    "Cycles",
    "Bill",
    "Battery saving",
)
_BILL_ITEMS = {
    "energy": "energy",
    "net_metering": "net metering",
    "fixed": "fixed fee",
    "contract": "contracted power",
    "peak": "peak charge",
    "vat": "VAT",
    "export": "export",
    "community_bought": "bought in the community",
    "community_sold": "sold in the community",
    "community_fee": "network fee on that",
}
SIZING_HEADER = (
    *("Group", "Battery", "Target SOC", "Self-cons.", "Self-suff.", "Saving", "Per price", "Cycles", "Health"),
    *("10-year saving", "Balance", "Payback years", "Half price", "Quarter price"),
)


def _amount(value: float | None, unit: str = "") -> str:
    if value == math.inf:
        return "never"
    return "-" if value is None or math.isnan(value) else f"{value:,.{0 if abs(value) >= 1000 else 1}f}{unit}"


def _share(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.1%}"


def period(summary: dict[str, Any]) -> str:
    homes, days = (f"{summary[name]:,} {name[:-1] if summary[name] == 1 else name}" for name in ("homes", "days"))
    return f"{homes}, {days} in {summary['steps']:,} steps of {summary['step_minutes']} min"


def headline_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Stored results may lack the figures that are fetched with `get`."""
    curtailed = _amount(summary["curtailed_kwh"], " kWh")
    if summary["pv_available_kwh"]:
        curtailed += f" ({_share(summary['curtailed_kwh'] / summary['pv_available_kwh'])})"
    causes = {cause: summary.get(f"curtailed_{cause}_kwh", 0) for cause in CAUSE_NAMES}
    rows = [
        ("Load", _amount(summary["load_kwh"], " kWh")),
        ("PV available", _amount(summary["pv_available_kwh"], " kWh")),
        ("PV curtailed", curtailed),
        *((f"  by {CAUSE_NAMES[cause]}", _amount(kwh, " kWh")) for cause, kwh in causes.items() if kwh >= 0.05),
        ("Import", _amount(summary["import_kwh"], " kWh")),
        ("Export", _amount(summary["export_kwh"], " kWh")),
        ("Bills", f"{summary['bill']:,.2f}"),
    ]
    items = {name: summary[f"bill_{name}"] for name in _BILL_ITEMS if abs(summary.get(f"bill_{name}", 0)) >= 0.005}
    if len(items) > 1:
        rows += [(f"  {_BILL_ITEMS[name]}", f"{amount:,.2f}") for name, amount in items.items()]
    if summary["capacity_kwh"] or summary["pv_available_kwh"]:
        rows.append(("Saved by PV and batteries", f"{summary['system_saving']:,.2f}"))
    if summary["capacity_kwh"]:
        rows.append(("  by the batteries", f"{summary['battery_saving']:,.2f}"))
    if "community_saving" in summary:
        label = "  by the community" + ", with its battery" * summary["community_batteries"]
        rows.append((label, f"{summary['community_saving']:,.2f}"))
        rows.append(("Shared in the community", _amount(summary["community_received_kwh"], " kWh")))
    rows += _fairness_rows(summary) + _peak_rows(summary)
    if summary["vm_max_pu"] is not None:
        rows += [
            ("Voltage", f"{summary['vm_min_pu']:.4f} to {summary['vm_max_pu']:.4f} pu"),
            *_compliance_rows(summary),
            ("Highest line loading", _loading(summary, "line")),
            ("Highest transformer loading", _loading(summary, "trafo")),
            ("Network losses", _amount(summary["losses_kwh"], " kWh")),
        ]
    if summary.get("reverse_hours"):
        rows.append(
            (
                "Reverse flow",
                f"{_amount(summary['reverse_hours'], ' h')}, up to {_amount(summary['peak_reverse_kw'], ' kW')}",
            )
        )
    if summary["feeder_solver"]:
        rows.append(("Failed steps", f"{summary['failed_steps']:,}"))
    if audit := summary["audit"]:
        found = f"within {audit['max_vm_difference_pu']:.0e} pu" if audit["passed"] else "FAILED"
        rows.append(("pandapower audit", f"{found} on {len(audit['steps'])} steps"))
    return rows


def _fairness_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not (summary.get("max_curtailed_share") or 0) >= 0.0005:
        return []
    return [
        ("Lost to curtailment", f"{summary['lost_money']:,.2f}"),
        ("  worst home's share of PV", _share(summary["max_curtailed_share"])),
        ("  Jain's index", _index(summary["jain_index"])),
    ]


def _index(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.3f}"


def _peak_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for name in ("import", "export"):
        if (kw := summary.get(f"peak_{name}_kw", 0)) >= 0.05:
            rows.append((f"Peak {name}", f"{_amount(kw, ' kW')}, coincidence {summary[f'{name}_coincidence']:.2f}"))
            if summary["capacity_kwh"]:
                rows.append(("  without batteries", _amount(summary[f"peak_{name}_no_battery_kw"], " kW")))
    if summary.get("off_peak_start_kw") is not None:
        rows += [
            ("Import as off-peak starts", _amount(summary["off_peak_start_kw"], " kW")),
            ("  without batteries", _amount(summary["off_peak_start_no_battery_kw"], " kW")),
            ("  if all charged at once", _amount(summary["off_peak_start_all_charging_kw"], " kW")),
        ]
    return rows


def _compliance_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("Highest unbalance", f"{summary['unbalance_percent']:.2f}%")] if summary.get("three_phase") else []
    if (failed := summary.get("en50160_failed_homes")) is not None:
        verdict = f"broken at {failed:,} of {summary['homes']:,} homes" if failed else "kept at every home"
        rows.append(("EN 50160" + " (indicative)" * summary["en50160_indicative"], verdict))
    return rows


def _loading(summary: dict[str, Any], kind: str) -> str:
    hours = summary.get(f"{kind}_overload_hours")
    return _amount(summary[f"{kind}_loading_percent"], "%") + (
        f", overloaded for {_amount(hours, ' h')}" if hours else ""
    )


def comparison_rows(variants: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """A column per variant."""
    formats: dict[str, tuple[str, Callable[[Any], str]]] = {
        "PV curtailed, kWh": ("curtailed_kwh", _amount),
        **{f"  by {name}": (f"curtailed_{cause}_kwh", _amount) for cause, name in CAUSE_NAMES.items()},
        "Worst home's share": ("max_curtailed_share", _share),
        "Jain's index": ("jain_index", _index),
        "Lost money": ("lost_money", "{:,.2f}".format),
        "Bills": ("bill", "{:,.2f}".format),
        "  to suppliers": ("supplier_revenue", "{:,.2f}".format),
        "  to the network": ("network_revenue", "{:,.2f}".format),
        "Shared, kWh": ("community_received_kwh", _amount),
        "Peak import, kW": ("peak_import_kw", _amount),
        "Peak export, kW": ("peak_export_kw", _amount),
        "Highest voltage, pu": ("vm_max_pu", "{:.4f}".format),
        "Lowest voltage, pu": ("vm_min_pu", "{:.4f}".format),
        "Unbalance, %": ("unbalance_percent", "{:.2f}".format),
        "Homes outside EN 50160": ("en50160_failed_homes", "{:,.0f}".format),
        "Line loading, %": ("line_loading_percent", _amount),
        "Transformer loading, %": ("trafo_loading_percent", _amount),
        "Losses, kWh": ("losses_kwh", _amount),
    }
    return [
        (label, *(shown(each[key]) if each[key] == each[key] else "-" for each in variants))
        for label, (key, shown) in formats.items()
        if key in variants[0] and (any(abs(each[key]) >= 0.05 for each in variants) or not label.startswith(" "))
    ]


def gain_rows(variants: list[dict[str, Any]], groups: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """A column per variant, and a row per group."""

    def cell(figures: dict[str, Any] | None) -> str:
        if figures is None:
            return "-"
        mean, gaining, losing = (figures[name] for name in ("mean_gain", "gaining_homes", "losing_homes"))
        return f"{round(mean, 2) + 0:+,.2f}\n{gaining:.0f} and {losing:.0f}"

    found = {(each["group"], each["variant"]): each for each in groups}
    names = dict.fromkeys(name for name, _ in found)
    rows = [(name, *(cell(found.get((name, each["variant"]))) for each in variants)) for name in names]
    if "mean_gain_without_pv" in variants[0]:
        rows.append(("All without PV", *(f"{round(each['mean_gain_without_pv'], 2) + 0:+,.2f}" for each in variants)))
    return rows


def sweep_rows(varied: list[str], runs: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """The header, and a row per run."""
    shown = {
        "bill": ("Bills", "{:,.2f}"),
        "curtailed_kwh": ("Curtailed kWh", "{:,.1f}"),
        "peak_import_kw": ("Peak import kW", "{:,.1f}"),
        "peak_export_kw": ("Peak export kW", "{:,.1f}"),
        "vm_max_pu": ("Highest pu", "{:.4f}"),
    }
    shown = {key: each for key, each in shown.items() if key in runs[0]}
    rows = [(*varied, "Status", *(label for label, _ in shown.values()))]
    for run in runs:
        figures = (form.format(run[key]) if run["status"] == "ok" else "-" for key, (_, form) in shown.items())
        rows.append((*(str(run[key]) for key in varied), run["status"], *figures))
    return rows


COMMUNITY_HEADER = ("Group", "Received kWh", "Supplied kWh", "Bill alone", "Bill together", "Gain")


def community_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    energies, money = (
        ("community_received_kwh", "community_supplied_kwh"),
        ("bill_no_community", "bill", "community_saving"),
    )
    return [
        (
            group["group"],
            *(_amount(group[name] / group["homes"]) for name in energies),
            *(f"{round(group[name] / group['homes'], 2) + 0:,.2f}" for name in money),
        )
        for group in summary["groups"]
    ]


def hosting_rows(case: dict[str, Any]) -> list[tuple[str, ...]]:
    """A column per percentile."""
    return [
        ("Homes with PV", *(f"{homes:,}" for homes in case["pv_homes"].values())),
        ("Uptake", *(f"{share:.0%}" for share in case["uptake"].values())),
        ("kWp", *map(_amount, case["kwp"].values())),
    ]


def binding_limits(case: dict[str, Any], placements: int) -> list[str]:
    """A sentence for each kind of limit, the commonest first."""
    by_limit: dict[str, list[dict[str, Any]]] = {}
    for place in case["binding"]:
        by_limit.setdefault(place["limit"], []).append(place)
    lines = []
    for limit, places in sorted(by_limit.items(), key=lambda pair: -sum(each["placements"] for each in pair[1])):
        count = f"{sum(place['placements'] for place in places)} of {placements} placements"
        where = ", ".join(
            f"{each['element']} {each['index']} ({each['placements']})" for each in places[:3] if each["element"]
        )
        if limit == "none":
            lines.append(f"Every home can have PV in {count}.")
        else:
            lines.append(f"Stopped by {limit} in {count}{f', most often at {where}' if where else ''}.")
    return lines


def group_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    """Means per home, under `GROUP_HEADER`."""
    return [
        (
            group["group"],
            f"{group['homes']:,}",
            *(_amount(group[name] / group["homes"]) for name in ("import_kwh", "export_kwh", "curtailed_kwh")),
            _share(group["self_consumption"]),
            _share(group["self_sufficiency"]),
            _amount(group["cycles"] / group["homes"] if group["capacity_kwh"] else None),
            f"{group['bill'] / group['homes']:,.2f}",
            f"{group['battery_saving'] / group['homes']:,.2f}" if group["capacity_kwh"] else "-",
        )
        for group in summary["groups"]
    ]


def sizing_row(row: Any) -> tuple[str, ...]:
    """Under `SIZING_HEADER`."""
    return (
        row.group,
        row.candidate,
        *map(_share, (row.target_soc, row.self_consumption, row.self_sufficiency)),
        _amount(row.battery_saving),
        _share(row.battery_saving / row.battery_price),
        _amount(row.cycles),
        _share(row.final_soh),
        _amount(row.battery_ten_year_saving),
        _share(row.battery_balance),
        *(_amount(getattr(row, f"battery_payback_years{at}")) for at in ("", "_half_price", "_quarter_price")),
    )
