"""What each variant does to voltage, curtailment and bills: as a table, and in words where the variants form a grid.

Variants that are named like "capped + greedy" form a grid if every combination of the names' parts is there. Each
choice in the first part is told by its own figures. In a later part, a choice's effect is the difference between two
variants whose names differ in that part alone, as the first part's larger effects would hide it otherwise.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from cosim.headlines.numbers import amount, listed, money, per_unit, quoted, share
from cosim.headlines.studies import yes_or_no
from cosim.headlines.units import Units
from cosim.report.page import Format, Table

_BETWEEN_PARTS = re.compile(r", | \+ | / ")
_MOST_CHOICES_TOLD = 8  # over all parts; the table has the rest
_NOTABLE_KWH = 0.05
_NOTABLE_SHARE = 0.001
_NOTABLE_PU = 0.002  # by which the lowest voltage must move to be told


class _Quantity(NamedTuple):
    column: str
    name: str
    written: Callable[[float], str]  # without the unit
    unit: str

    def size(self, least: float, most: float) -> str:
        """Of a change. "By 3 to 5" would read as if 5 were the new value."""
        if self.written(least) == self.written(most):
            return self.written(most) + self.unit
        return f"between {self.written(least)} and {self.written(most)}{self.unit}"

    def span(self, values: "pd.Series[float]") -> str:
        ends = dict.fromkeys([self.written(values.min()), self.written(values.max())])
        return " to ".join(ends) + self.unit

    def is_zero(self, value: float) -> bool:
        return self.written(value) == self.written(0)


def overview(means: pd.DataFrame, keeping: list[str], units: Units, seeds: int) -> Table:
    """A row per variant. `keeping` are those that keep the limits."""
    figures = _with_ratios(means)
    columns: dict[str, tuple[str, Format]] = {}
    if "vm_max_pu" in figures:
        figures["keeps"] = figures.variant.isin(keeping).where(figures.vm_max_pu.notna())
        columns["keeps"] = ("Keeps the limits", yes_or_no)
        columns["vm_max_pu"] = ("Highest voltage", units.voltage)
        columns["vm_min_pu"] = ("Lowest voltage", units.voltage)
    if figures.curtailed_kwh.max() >= _NOTABLE_KWH:
        columns["curtailed_kwh"] = ("PV curtailed (kWh)", amount)
        columns["share_of_pv"] = ("Share of all PV", share)
        columns["max_curtailed_share"] = ("Worst-hit home's loss", share)
    columns["peak_import_kw"] = ("Peak import (kW)", amount)
    columns["mean_bill"] = (units.money_heading("Mean bill per home"), money)
    columns = {name: each for name, each in columns.items() if name in figures}
    rows = [
        [row["variant"], *("-" if pd.isna(row[name]) else written(row[name]) for name, (_, written) in columns.items())]
        for row in figures.to_dict("records")
    ]
    caption = "Over the whole run" + (f", as means of {seeds} seeds." if seeds > 1 else ".")
    if figures.mean_bill.min() < 0:
        caption += " With a bill below zero, a home earns more than it pays."
    if "share_of_pv" in columns and figures.get("curtailed_choice_kwh", pd.Series([0])).max() >= _NOTABLE_KWH:
        caption += " The worst-hit home's loss leaves out PV that homes chose to give up."
    headings = ["Variant", *(heading for heading, _ in columns.values())]
    return Table("The variants at a glance", headings, rows, units.with_caveat(caption))


def effects(means: pd.DataFrame, units: Units) -> list[str]:
    """An opening, and a sentence for each choice of each part. Empty unless the variants form a grid."""
    if (grid := _grid(means.variant.tolist())) is None:
        return []
    figures, sentences = _with_ratios(means).set_index(grid), []
    choices = [list(grid.unique(part)) for part in range(grid.nlevels)]
    for part, names in enumerate(choices):
        rows = {name: pd.DataFrame(figures.xs(name, level=part)) for name in names}
        first = names[0]
        for name in names:
            if part == 0 or name == first:
                sentences.append(f"With {quoted(name)}, {_clauses(_levels(rows[name], units))}.")
            else:
                changes = _changes(rows[name], rows[first], units)
                sentences.append(f"Against {quoted(first)}, {quoted(name)} {_clauses(changes)}.")
    each_of = [f"each of {listed(list(map(quoted, names)))}" for names in choices]
    return [f"The variants combine {' with '.join(each_of)}. What each does, as a range over its variants:", *sentences]


def _clauses(clauses: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _grid(names: list[str]) -> pd.MultiIndex | None:
    parts = [tuple(_BETWEEN_PARTS.split(name)) for name in names]
    if len({len(each) for each in parts}) > 1 or len(parts[0]) < 2:
        return None
    choices = [len(set(column)) for column in zip(*parts, strict=True)]
    is_whole = len(set(parts)) == len(parts) == math.prod(choices)
    if not is_whole or min(choices) < 2 or sum(choices) > _MOST_CHOICES_TOLD:
        return None
    return pd.MultiIndex.from_tuples(parts)


def _with_ratios(means: pd.DataFrame) -> pd.DataFrame:
    return means.assign(mean_bill=means.bill / means.homes, share_of_pv=means.curtailed_kwh / means.pv_available_kwh)


def _voltage(column: str, name: str, units: Units) -> _Quantity:
    return _Quantity(column, name, units.volts, " V") if units.rated_v else _Quantity(column, name, per_unit, " pu")


def _bill(units: Units) -> _Quantity:
    return _Quantity("mean_bill", "the mean home's bill", money, f" {units.currency}".rstrip())


def _has_voltages(units: Units, *tables: pd.DataFrame) -> bool:
    """That can be compared."""
    are_known = all("vm_max_pu" in table and table.vm_max_pu.notna().all() for table in tables)
    return are_known and not units.has_several_ratings


def _levels(rows: pd.DataFrame, units: Units) -> list[str]:
    clauses = []
    if _has_voltages(units, rows):
        clauses.append(f"the highest voltage is {_voltage('vm_max_pu', '', units).span(rows.vm_max_pu)}")
    if rows.curtailed_kwh.max() >= _NOTABLE_KWH:
        most = rows.max_curtailed_share.max()
        worst_hit = f" (up to {share(most)} in one home)" if most > rows.share_of_pv.max() + _NOTABLE_SHARE else ""
        percent = _Quantity("share_of_pv", "", share, "")
        clauses.append(f"{percent.span(rows.share_of_pv)} of the PV is curtailed{worst_hit}")
    elif rows.pv_available_kwh.any():
        clauses.append("no PV is curtailed")
    if rows.mean_bill.max() < 0:
        return [*clauses, f"the mean home earns {_bill(units).span(-rows.mean_bill)} more than it pays"]
    return [*clauses, f"the mean home's bill is {_bill(units).span(rows.mean_bill)}"]


def _changes(rows: pd.DataFrame, baseline: pd.DataFrame, units: Units) -> list[str]:
    """Both are indexed by the other parts of their names."""
    quantities = []
    if _has_voltages(units, rows, baseline):
        quantities.append(_voltage("vm_max_pu", "the highest voltage", units))
        if (rows.vm_min_pu - baseline.vm_min_pu).abs().max() >= _NOTABLE_PU:
            quantities.append(_voltage("vm_min_pu", "the lowest voltage", units))
    if rows.pv_available_kwh.any() or baseline.pv_available_kwh.any():
        quantities.append(_Quantity("curtailed_kwh", "curtailed PV", amount, " kWh"))
    quantities.append(_bill(units))
    return [_change(each, rows[each.column] - baseline[each.column]) for each in quantities]


def _change(quantity: _Quantity, differences: "pd.Series[float]") -> str:
    low, high = (0.0 if quantity.is_zero(end) else end for end in (differences.min(), differences.max()))
    if low == high == 0:
        return f"leaves {quantity.name} as it is"
    if low < 0 < high:
        return (
            f"changes {quantity.name} by between {quantity.written(low)} and +{quantity.written(high)}{quantity.unit}"
        )
    least, most = sorted([abs(low), abs(high)])
    size = quantity.size(least, most) if least else f"up to {quantity.size(most, most)}"
    return f"{'raises' if high > 0 else 'lowers'} {quantity.name} by {size}"
