"""The tables of a comparison, with a column per variant."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cosim.headlines.numbers import amount, counted, decimals, money, per_unit, share
from cosim.headlines.runs import CAUSE_NAMES, lost_pv_kwh
from cosim.headlines.studies import indicative, yes_or_no
from cosim.headlines.units import Units

if TYPE_CHECKING:
    import pandas as pd

_Rows = dict[str, tuple[str, Callable[[Any], str]]]  # by label: the column of compare.csv, and how it is written
_OF_DEVICES: _Rows = {
    "Cars (kWh)": ("ev_kwh", amount),
    "  charge not got (kWh)": ("ev_unmet_kwh", amount),
    "Heat pumps (kWh)": ("heat_pump_kwh", amount),
    "  most cold in a home (degree-hours)": ("max_cold_degree_hours", amount),
    "  hot water not got (kWh)": ("hot_water_unmet_kwh", amount),
    "Still lacking at the end (kWh)": ("deferred_kwh", amount),
    "Dimming (h)": ("dimming_hours", amount),
    "  in the worst-hit home (h)": ("max_dimmed_hours", amount),
}
_CLASSES = {"all": "{}", "group": "in group {}", "equipment": "with {}", "yearly_use": "that use {} a year"}


def totals_title(summary: dict[str, Any]) -> str:
    return "All homes together" + (", with the first seed" if summary.get("seeds", 1) > 1 else "")


def _voltage_rows(units: Units) -> _Rows:
    rows: _Rows = {}
    for title, column in (("Highest voltage", "vm_max_pu"), ("Lowest voltage", "vm_min_pu")):
        if units.rated_v:
            rows[f"{title} (V)"] = (column, units.volts)
        rows[f"{title} (pu)"] = (column, per_unit)
    return rows


def comparison_rows(variants: list[dict[str, Any]], units: Units) -> list[tuple[str, ...]]:
    """A column per variant."""
    variants, priced = [each | {"lost_pv_kwh": lost_pv_kwh(each)} for each in variants], units.money_heading
    of_pv: _Rows = {
        "PV curtailed (kWh)": ("curtailed_kwh", amount),
        **{f"  by {name} (kWh)": (f"curtailed_{cause}_kwh", amount) for cause, name in CAUSE_NAMES.items()},
        "PV lost to rule and network (kWh)": ("lost_pv_kwh", amount),
        priced("Value of that PV"): ("lost_money", money),
        "Least-hit home's loss of PV": ("min_curtailed_share", share),
        "Worst-hit home's loss of PV": ("max_curtailed_share", share),
        "Gini of the losses (0 is equal)": ("curtailed_gini", lambda value: decimals(value, 2)),
    }
    formats: _Rows = {
        **(of_pv if any(each["pv_available_kwh"] for each in variants) else {}),
        **(_OF_DEVICES if any(each.get("dimming_hours") is not None for each in variants) else {}),
        priced("Total bills"): ("bill", money),
        priced("  to suppliers"): ("supplier_revenue", money),
        priced("  to the network"): ("network_revenue", money),
        priced("  to the state, without VAT"): ("state_revenue", money),
        "Factor for equal revenue": ("revenue_neutral_factor", "{:.4f}".format),
        "Shared (kWh)": ("community_received_kwh", amount),
        "Peak import (kW)": ("peak_import_kw", amount),
        "Peak export (kW)": ("peak_export_kw", amount),
        **_voltage_rows(units),
        "Unbalance (%)": ("unbalance_percent", "{:.2f}".format),
        "Limits kept": ("limits_kept", yes_or_no),
        f"Homes outside EN 50160{indicative(variants)}": ("en50160_failed_homes", "{:,.0f}".format),
        "Line loading (%)": ("line_loading_percent", amount),
        "Transformer loading (%)": ("trafo_loading_percent", amount),
        "Network losses (kWh)": ("losses_kwh", amount),
    }
    return [
        (label, *(shown(each[key]) if each[key] == each[key] else "-" for each in variants))
        for label, (key, shown) in formats.items()
        if key in variants[0] and (any(abs(each[key]) >= 0.05 for each in variants) or not label.startswith(" "))
    ]


def spread_title(summary: dict[str, Any]) -> str:
    return f"The mean of {summary['seeds']} seeds, and from the lowest to the highest"


def spread_rows(seeds: "pd.DataFrame", units: Units) -> list[tuple[str, ...]]:
    formats: _Rows = {
        units.money_heading("Total bills"): ("bill", money),
        units.money_heading("  to the network"): ("network_revenue", money),
        "Factor for equal revenue": ("revenue_neutral_factor", "{:.4f}".format),
        "Peak import (kW)": ("peak_import_kw", amount),
        "Peak export (kW)": ("peak_export_kw", amount),
        **_voltage_rows(units),
        "Transformer loading (%)": ("trafo_loading_percent", amount),
    }
    by_variant, rows = [own for _, own in seeds.groupby("variant", sort=False)], []
    for label, (column, shown) in formats.items():
        if column in seeds and seeds[column].any():
            figures = [own[column] for own in by_variant]
            cells = (f"{shown(each.mean())}\n({shown(each.min())} to {shown(each.max())})" for each in figures)
            rows.append((label, *cells))
    if "limits_kept" in seeds:
        rows.append(
            ("Seeds that keep the limits", *(f"{own.limits_kept.sum():.0f} of {len(own)}" for own in by_variant))
        )
    return rows


def gain_legend(summary: dict[str, Any], units: Units) -> str:
    mean = f"The mean in {units.currency}" if units.currency else "The mean"
    if summary["seeds"] == 1:
        return f"{mean}, and in brackets how many homes pay more."
    return f"{mean}, and its range over the seeds. ~ marks one within that spread."


def gain_rows(gains: "pd.DataFrame") -> list[tuple[str, ...]]:
    """A row per class of homes, for the variants after the first."""
    has_seeds = gains.within_spread.notna().any()

    def cell(row: Any) -> str:
        if row is None:
            return "-"
        if not has_seeds:
            return f"{_signed(row['mean_gain'])}\n({row['losing_homes']:,.0f} of {row['homes']:,.0f})"
        spread = f"({_signed(row['lowest_mean_gain'])} to {_signed(row['highest_mean_gain'])})"
        if row["seeds"] < gains.seeds.max():
            spread = f"(in {counted(row['seeds'], 'seed')})"
        return f"{_signed(row['mean_gain'])}{'~' if row['within_spread'] else ''}\n{spread}"

    found = {(row["by"], row["class"], row["variant"]): row for row in gains.to_dict("records")}
    variants = gains.variant.unique()[1:]
    classes = sorted(dict.fromkeys(key[:2] for key in found), key=lambda each: list(_CLASSES).index(each[0]))
    rows = []
    for by, name in classes:
        words = name if by == "all" else f"homes {class_words(by, name)}"
        rows.append((words[0].upper() + words[1:], *(cell(found.get((by, name, variant))) for variant in variants)))
    return rows


def class_words(by: str, name: str) -> str:
    """As they follow "homes"."""
    return _CLASSES[by].format(name)


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0:+,.2f}"
