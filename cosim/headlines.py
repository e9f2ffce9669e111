"""A summary's figures in words and rounded numbers, for the terminal and the report alike."""

import math
from typing import Any

CAUSE_NAMES = {"rule": "export rule", "voltage": "volt-watt", "choice": "home's choice"}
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
    curtailed = _amount(summary["curtailed_kwh"], " kWh")
    if summary["pv_available_kwh"]:
        curtailed += f" ({_share(summary['curtailed_kwh'] / summary['pv_available_kwh'])})"
    causes = {cause: summary[f"curtailed_{cause}_kwh"] for cause in CAUSE_NAMES}
    rows = [
        ("Load", _amount(summary["load_kwh"], " kWh")),
        ("PV available", _amount(summary["pv_available_kwh"], " kWh")),
        ("PV curtailed", curtailed),
        *((f"  by {CAUSE_NAMES[cause]}", _amount(kwh, " kWh")) for cause, kwh in causes.items() if kwh >= 0.05),
        ("Import", _amount(summary["import_kwh"], " kWh")),
        ("Export", _amount(summary["export_kwh"], " kWh")),
        ("Bills", f"{summary['bill']:,.2f}"),
    ]
    items = {name: summary[f"bill_{name}"] for name in _BILL_ITEMS if abs(summary[f"bill_{name}"]) >= 0.005}
    if len(items) > 1:
        rows += [(f"  {_BILL_ITEMS[name]}", f"{amount:,.2f}") for name, amount in items.items()]
    if summary["capacity_kwh"] or summary["pv_available_kwh"]:
        rows.append(("Saved by PV and batteries", f"{summary['system_saving']:,.2f}"))
    if summary["capacity_kwh"]:
        rows.append(("  by the batteries", f"{summary['battery_saving']:,.2f}"))
    if summary["vm_max_pu"] is not None:
        rows += [
            ("Voltage", f"{summary['vm_min_pu']:.4f} to {summary['vm_max_pu']:.4f} pu"),
            ("Highest line loading", _amount(summary["line_loading_percent"], "%")),
            ("Highest transformer loading", _amount(summary["trafo_loading_percent"], "%")),
            ("Network losses", _amount(summary["losses_kwh"], " kWh")),
        ]
    if summary["feeder_solver"]:
        rows.append(("Failed steps", f"{summary['failed_steps']:,}"))
    if audit := summary["audit"]:
        found = f"within {audit['max_vm_difference_pu']:.0e} pu" if audit["passed"] else "FAILED"
        rows.append(("pandapower audit", f"{found} on {len(audit['steps'])} steps"))
    return rows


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
