"""The tables of a comparison, with a column per variant."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cosim.headlines.numbers import amount, counted, decimals, money, per_unit, share
from cosim.headlines.runs import CAUSE_NAMES
from cosim.headlines.studies import indicative, yes_or_no

if TYPE_CHECKING:
    import pandas as pd

_OF_DEVICES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "Cars, kWh": ("ev_kwh", amount),
    "  charge not got, kWh": ("ev_unmet_kwh", amount),
    "Heat pumps, kWh": ("heat_pump_kwh", amount),
    "  most cold in a home, degree-hours": ("max_cold_degree_hours", amount),
    "Dimming, h": ("dimming_hours", amount),
    "  in the worst-hit home, h": ("max_dimmed_hours", amount),
}
_OVER_SEEDS: dict[str, tuple[str, Callable[[float], str]]] = {
    "bill": ("Total bills", money),
    "network_revenue": ("  to the network", money),
    "revenue_neutral_factor": ("Factor for equal revenue", "{:.4f}".format),
    "peak_import_kw": ("Peak import, kW", amount),
    "peak_export_kw": ("Peak export, kW", amount),
    "vm_max_pu": ("Highest voltage, pu", per_unit),
    "vm_min_pu": ("Lowest voltage, pu", per_unit),
    "trafo_loading_percent": ("Transformer loading, %", amount),
}
_CLASSES = {"all": "{}", "group": "in group {}", "equipment": "with {}", "yearly_use": "using {} a year"}


def totals_title(summary: dict[str, Any]) -> str:
    return "All homes together" + (", with the first seed" if summary.get("seeds", 1) > 1 else "")


def comparison_rows(variants: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """A column per variant."""
    formats: dict[str, tuple[str, Callable[[Any], str]]] = {
        "PV curtailed, kWh": ("curtailed_kwh", amount),
        **{f"  by {name}": (f"curtailed_{cause}_kwh", amount) for cause, name in CAUSE_NAMES.items()},
        "Least-hit home's loss of PV": ("min_curtailed_share", share),
        "Worst-hit home's loss of PV": ("max_curtailed_share", share),
        "Gini of the losses": ("curtailed_gini", lambda value: decimals(value, 2)),
        "Lost money": ("lost_money", money),
        **(_OF_DEVICES if any(each.get("dimming_hours") is not None for each in variants) else {}),
        "Total bills": ("bill", money),
        "  to suppliers": ("supplier_revenue", money),
        "  to the network": ("network_revenue", money),
        "  to the state, without VAT": ("state_revenue", money),
        "Factor for equal revenue": ("revenue_neutral_factor", "{:.4f}".format),
        "Shared, kWh": ("community_received_kwh", amount),
        "Peak import, kW": ("peak_import_kw", amount),
        "Peak export, kW": ("peak_export_kw", amount),
        "Highest voltage, pu": ("vm_max_pu", per_unit),
        "Lowest voltage, pu": ("vm_min_pu", per_unit),
        "Unbalance, %": ("unbalance_percent", "{:.2f}".format),
        "Limits kept": ("limits_kept", yes_or_no),
        f"Homes outside EN 50160{indicative(variants)}": ("en50160_failed_homes", "{:,.0f}".format),
        "Line loading, %": ("line_loading_percent", amount),
        "Transformer loading, %": ("trafo_loading_percent", amount),
        "Losses, kWh": ("losses_kwh", amount),
    }
    return [
        (label, *(shown(each[key]) if each[key] == each[key] else "-" for each in variants))
        for label, (key, shown) in formats.items()
        if key in variants[0] and (any(abs(each[key]) >= 0.05 for each in variants) or not label.startswith(" "))
    ]


def spread_title(summary: dict[str, Any]) -> str:
    return f"The mean of {summary['seeds']} seeds, and from the lowest to the highest"


def spread_rows(seeds: "pd.DataFrame", between: str = "\n") -> list[tuple[str, ...]]:
    by_variant, rows = [own for _, own in seeds.groupby("variant", sort=False)], []
    for column, (label, shown) in _OVER_SEEDS.items():
        if column in seeds and seeds[column].any():
            figures = [own[column] for own in by_variant]
            cells = (
                f"{shown(each.mean())}{between}({shown(each.min())} to{between}{shown(each.max())})" for each in figures
            )
            rows.append((label, *cells))
    if "limits_kept" in seeds:
        rows.append(
            ("Seeds that keep the limits", *(f"{own.limits_kept.sum():.0f} of {len(own)}" for own in by_variant))
        )
    return rows


def gain_legend(summary: dict[str, Any]) -> str:
    if summary["seeds"] == 1:
        return "The mean, and how many pay more."
    return "The mean, and its range over the seeds. ~ marks one within that spread."


def gain_rows(gains: "pd.DataFrame", between: str) -> list[tuple[str, ...]]:
    """A row per class of homes, for the variants after the first."""
    has_seeds = gains.within_spread.notna().any()

    def cell(row: Any) -> str:
        if row is None:
            return "-"
        if not has_seeds:
            return f"{_signed(row['mean_gain'])}{between}({row['losing_homes']:,.0f} of {row['homes']:,.0f})"
        spread = f"({_signed(row['lowest_mean_gain'])} to{between}{_signed(row['highest_mean_gain'])})"
        if row["seeds"] < gains.seeds.max():
            spread = f"(in {counted(row['seeds'], 'seed')})"
        return f"{_signed(row['mean_gain'])}{'~' if row['within_spread'] else ''}{between}{spread}"

    found = {(row["by"], row["class"], row["variant"]): row for row in gains.to_dict("records")}
    variants = gains.variant.unique()[1:]
    classes = sorted(dict.fromkeys(key[:2] for key in found), key=lambda each: list(_CLASSES).index(each[0]))
    rows = []
    for by, name in classes:
        words = class_words(by, name)
        rows.append((words[0].upper() + words[1:], *(cell(found.get((by, name, variant))) for variant in variants)))
    return rows


def class_words(by: str, name: str) -> str:
    """As they follow "homes"."""
    return _CLASSES[by].format(name)


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0:+,.2f}"
