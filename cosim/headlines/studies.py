"""The figures of studies."""

from collections.abc import Callable
from typing import Any

from cosim.headlines.numbers import amount, decimals, money, per_unit, share
from cosim.headlines.runs import CAUSE_NAMES

SIZING_HEADER = (
    *("Group", "Battery", "Target SOC", "Self-cons.", "Self-suff.", "Saving", "Per price", "Cycles", "Health"),
    *("10-year saving", "Balance", "Payback years", "Half price", "Quarter price"),
)


def comparison_rows(variants: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """A column per variant."""
    formats: dict[str, tuple[str, Callable[[Any], str]]] = {
        "PV curtailed, kWh": ("curtailed_kwh", amount),
        **{f"  by {name}": (f"curtailed_{cause}_kwh", amount) for cause, name in CAUSE_NAMES.items()},
        "Worst home's share": ("max_curtailed_share", share),
        "Jain's index": ("jain_index", lambda value: decimals(value, 3)),
        "Lost money": ("lost_money", money),
        "Bills": ("bill", money),
        "  to suppliers": ("supplier_revenue", money),
        "  to the network": ("network_revenue", money),
        "Shared, kWh": ("community_received_kwh", amount),
        "Peak import, kW": ("peak_import_kw", amount),
        "Peak export, kW": ("peak_export_kw", amount),
        "Highest voltage, pu": ("vm_max_pu", per_unit),
        "Lowest voltage, pu": ("vm_min_pu", per_unit),
        "Unbalance, %": ("unbalance_percent", "{:.2f}".format),
        "Homes outside EN 50160": ("en50160_failed_homes", "{:,.0f}".format),
        "Line loading, %": ("line_loading_percent", amount),
        "Transformer loading, %": ("trafo_loading_percent", amount),
        "Losses, kWh": ("losses_kwh", amount),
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


def hosting_rows(case: dict[str, Any]) -> list[tuple[str, ...]]:
    """A column per percentile."""
    return [
        ("Homes with PV", *(f"{homes:,}" for homes in case["pv_homes"].values())),
        ("Uptake", *(f"{share:.0%}" for share in case["uptake"].values())),
        ("kWp", *map(amount, case["kwp"].values())),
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


def sizing_row(row: Any) -> tuple[str, ...]:
    """Under `SIZING_HEADER`."""
    return (
        row.group,
        row.candidate,
        *map(share, (row.target_soc, row.self_consumption, row.self_sufficiency)),
        amount(row.battery_saving),
        share(row.battery_saving / row.battery_price),
        amount(row.cycles),
        share(row.final_soh),
        amount(row.battery_ten_year_saving),
        share(row.battery_balance),
        *(amount(getattr(row, f"battery_payback_years{at}")) for at in ("", "_half_price", "_quarter_price")),
    )
