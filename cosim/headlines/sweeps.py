"""A sweep's table of runs."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, NamedTuple

from cosim.headlines.keys import CURRENCY, heading_of
from cosim.headlines.numbers import decimals
from cosim.headlines.studies import yes_or_no
from cosim.headlines.units import Units

if TYPE_CHECKING:
    import pandas as pd


class Figure(NamedTuple):
    title: str
    unit: str
    places: int
    is_worse_if_lower: bool = False

    @property
    def in_sentence(self) -> str:
        return self.title[0].lower() + self.title[1:]

    def bare(self, value: float) -> str:
        return decimals(value, self.places)

    def written(self, value: float, units: Units) -> str:
        if self.unit == CURRENCY:
            return units.money(value)
        if self.unit == "pu":
            return units.voltage(value)
        return decimals(value, self.places, "%" if self.unit == "%" else f" {self.unit}")


OF_DEVICES = {  # what a lower bill or peak may have been bought with
    "dimming_hours": Figure("Dimming", "h", 1),
    "ev_unmet_kwh": Figure("Charge that cars did not get", "kWh", 1),
    "max_cold_degree_hours": Figure("Cold in the coldest home", "degree-hours", 1),
    "hot_water_unmet_kwh": Figure("Hot water that homes did not get", "kWh", 1),
    "deferred_kwh": Figure("Energy that devices lack at the end", "kWh", 1),
}
FIGURES = {
    "curtailed_kwh": Figure("Curtailed PV", "kWh", 1),
    "bill": Figure("Sum of bills", CURRENCY, 2),
    "vm_max_pu": Figure("Highest voltage", "pu", 4),
    "vm_min_pu": Figure("Lowest voltage", "pu", 4, is_worse_if_lower=True),
    "trafo_loading_percent": Figure("Transformer loading", "%", 1),
    "line_loading_percent": Figure("Line loading", "%", 1),
    "peak_import_kw": Figure("Peak import", "kW", 1),
    "peak_export_kw": Figure("Peak export", "kW", 1),
    "battery_saving": Figure("Battery saving", CURRENCY, 2, is_worse_if_lower=True),
    **OF_DEVICES,
}
_NEGLIGIBLE = 1e-6
_OF_PV_IN_TERMINAL = ("curtailed_kwh", "vm_max_pu", "peak_export_kw")
_OF_DEVICES_IN_TERMINAL = ("vm_min_pu", "trafo_loading_percent", *OF_DEVICES)


class Column(NamedTuple):
    source: str  # of sweep.csv
    heading: str
    written: Callable[[Any], str]


def present(table: "pd.DataFrame") -> list[str]:
    """Those of devices only if some run has any."""
    known = [name for name in FIGURES if name in table and table[name].notna().any()]
    return [name for name in known if name not in OF_DEVICES or table[name].max() > _NEGLIGIBLE]


def readable(table: "pd.DataFrame", varied: list[str]) -> "pd.DataFrame":
    """A varied mapping is stored as JSON, whose quotes and outer braces only take room."""

    def plain(text: str) -> str:
        return "defaults" if text == "{}" else text[1:-1].replace('"', "") if text.startswith('{"') else text

    return table.assign(**{key: table[key].map(plain) for key in varied if table[key].dtype.kind not in "if"})


def comparable(table: "pd.DataFrame", units: Units) -> list[str]:
    return [name for name in present(table) if not (units.has_several_ratings and FIGURES[name].unit == "pu")]


def moving(table: "pd.DataFrame", units: Units) -> list[str]:
    """The figures that differ between the runs, as far as they are shown."""
    return [name for name in comparable(table, units) if table[name].dropna().map(FIGURES[name].bare).nunique() > 1]


def worst_first(table: "pd.DataFrame", units: Units) -> tuple["pd.DataFrame", str]:
    """And that order in words. A failed run has no figure, and counts as the worst."""
    order = []
    for name in moving(table, units)[:1]:
        figure = FIGURES[name]
        table = table.sort_values(name, ascending=figure.is_worse_if_lower, kind="stable")
        order.append(f"{figure.in_sentence}, {'rising' if figure.is_worse_if_lower else 'falling'}")
    if "limits_kept" in table and (table.limits_kept == 0).any():
        broken_steps = table.filter(regex="^(overvoltage|undervoltage|.*_overload|unbalance|failed)_steps$").sum(axis=1)
        table = table.loc[broken_steps.sort_values(ascending=False, kind="stable").index]
        order.insert(0, "steps with a broken limit")
    if (table.status != "ok").any():
        table = table.sort_values("status", key=lambda status: status == "ok", kind="stable")
        order.insert(0, "failure")
    return table, f"The worst runs come first: by {', then by '.join(order)}." if order else ""


def key_headings(table: "pd.DataFrame", varied: list[str], units: Units) -> dict[str, str]:
    def is_quantity(key: str) -> bool:
        return table[key].dtype.kind in "if" and key != "seed"

    return {key: heading_of(key, units.currency, is_number=is_quantity(key)) for key in varied}


def columns(table: "pd.DataFrame", names: Collection[str], units: Units) -> list[Column]:
    """For those of `names` that the table has."""
    found = [Column("limits_kept", "Limits kept", yes_or_no)] if "limits_kept" in table else []
    for name in (name for name in present(table) if name in names):
        figure = FIGURES[name]
        if figure.unit == "pu" and units.rated_v:
            found.append(Column(name, f"{figure.title} (V)", units.volts))
        heading = units.money_heading(figure.title) if figure.unit == CURRENCY else f"{figure.title} ({figure.unit})"
        found.append(Column(name, heading, figure.bare))
    return found


def terminal_rows(table: "pd.DataFrame", varied: list[str], units: Units) -> list[tuple[str, ...]]:
    """The header, and a row per run. A terminal has room for fewer figures than the report."""
    names, has_devices = ["bill", "peak_import_kw"], "dimming_hours" in table
    if has_devices:
        names += _OF_DEVICES_IN_TERMINAL
    if not has_devices or table.pv_available_kwh.any():
        names += _OF_PV_IN_TERMINAL
    shown = columns(table, names, units)
    rows = [("Run", *key_headings(table, varied, units).values(), "Status", *(each.heading for each in shown))]
    runs: list[Any] = table.to_dict("records")
    for run in runs:
        figures = (each.written(run[each.source]) if run[each.source] == run[each.source] else "-" for each in shown)
        rows.append((str(run["run"]), *(str(run[key]) for key in varied), run["status"], *figures))
    return rows
