"""`cosim compare`: who gains and who loses under each variant, and what each does to the feeder."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cosim.headlines import comparison as compared
from cosim.headlines.numbers import amount, money, quoted
from cosim.headlines.runs import CAUSE_NAMES
from cosim.headlines.units import Units
from cosim.report.basis import basis
from cosim.report.limits import limit_values, limits_by_row
from cosim.report.page import LINKS_NEED_FOLDER, Chart, Format, Page, Section, Table, sortable
from cosim.report.plotting import (
    CAUSE_COLOURS,
    bar_chart,
    bars,
    colour,
    currency,
    limit_lines,
    marker,
    points,
    whiskers,
)
from cosim.report.ratings import units_of
from cosim.report.studies.conclusion import answer, is_about_pv
from cosim.report.volts import with_volts_axis
from cosim.results import COMPARED_HOMES, REPORT
from cosim.results.stored_study import StoredStudy


def page(study: StoredStudy) -> Page:
    assert study.groups is not None
    table, baseline = study.table[study.table.status == "ok"].reset_index(drop=True), study.summary["baseline"]
    header, first_seed = ["", *table.variant], " With the first seed." if study.seeds is not None else ""
    by_class, units = [], units_of(study)
    if study.gains is not None and len(table) > 1:
        rows, legend = compared.gain_rows(study.gains), compared.gain_legend(study.summary, units)
        by_class = [Table(f"Gain by class of home, against {quoted(baseline)}", ["", *header[2:]], rows, legend)]
    gains = _gains(table, study.groups, baseline, first_seed, currency(units))
    bills = Section("Who gains and who loses", [gains], by_class)
    curtailment = [Section("Curtailment", [_curtailment(table)])] if table.curtailed_kwh.max() >= 0.05 else []
    variants: list[Any] = table.to_dict("records")
    tables = [
        Table(compared.totals_title(study.summary), header, compared.comparison_rows(variants, units)),
        _by_group(study.groups, baseline, first_seed, units),
    ]
    if study.seeds is not None:
        spread = compared.spread_rows(study.seeds, units)
        tables.insert(0, Table(compared.spread_title(study.summary), header, spread))
    links = [(each["variant"], f"{each['folder']}/{REPORT}") for each in variants]
    sections = [
        *([*curtailment, bills] if is_about_pv(table) else [bills, *curtailment]),
        Section("The feeder and who is paid", _feeder(table, units), text=first_seed.strip()),
        Section("Side by side", tables=tables),
        Section("Each variant's report", text=LINKS_NEED_FOLDER, links=links),
    ]
    summary = study.summary | {"homes": int(table.homes[0])}
    return Page("Comparison", summary, answer(study), sections, basis(study))


def _by_group(groups: pd.DataFrame, baseline: str, which_seed: str, units: Units) -> Table:
    priced = units.money_heading
    numbers: dict[str, tuple[str, Format]] = {
        "homes": ("Homes", str),
        "mean_bill": (priced("Mean bill"), money),
        "mean_gain": (priced("Mean gain"), money),
        "min_gain": (priced("Least gain"), money),
        "max_gain": (priced("Most gain"), money),
        "gaining_homes": ("Homes that gain", str),
        "losing_homes": ("Homes that lose", str),
    }
    caption = f"The groups that fare worst come first. Each home's gain is in `{COMPARED_HOMES}`. "
    caption += f"Click a heading to sort.{which_seed}"
    worst_first, texts = groups.sort_values("mean_gain", kind="stable"), {"variant": "Variant", "group": "Group"}
    return sortable(f"Gain per home against {quoted(baseline)}", worst_first, texts, numbers, caption)


def _gains(table: pd.DataFrame, groups: pd.DataFrame, baseline: str, which_seed: str, unit: str) -> Chart:
    names, traces = table.variant.tolist()[1:] or [baseline], []
    for nth, (group, rows) in enumerate(groups.groupby("group")):
        rows = rows.set_index("variant").reindex(names)
        spread = whiskers(rows.mean_gain, rows.min_gain, rows.max_gain)
        traces.append(bars(rows.mean_gain, group, colour(nth), error_x=spread))
    drawn = bar_chart(traces, names, f"Gain per home ({unit})", barmode="group", showlegend=True)
    caption = "Each group's mean, with whiskers from its worst home to its best. Left of zero, bills are higher."
    return Chart("gains", f"Bills against {quoted(baseline)}", caption + which_seed, drawn, is_wide=True)


def _curtailment(table: pd.DataFrame) -> Chart:
    traces = [
        bars(table[f"curtailed_{cause}_kwh"], name.capitalize(), CAUSE_COLOURS[cause])
        for cause, name in CAUSE_NAMES.items()
        if table[f"curtailed_{cause}_kwh"].max() > 1e-6
    ]
    drawn = bar_chart(traces, table.variant.tolist(), "PV curtailed (kWh)", barmode="stack", showlegend=True)
    look = {"showarrow": False, "xanchor": "left", "xshift": 2}
    totals = [{"x": kwh, "y": nth, "text": amount(kwh), **look} for nth, kwh in enumerate(table.curtailed_kwh)]
    drawn["layout"]["annotations"] = totals  # beside a large loss, a small one's bar can hardly be seen
    return Chart("curtailment", "PV curtailed, by cause", "All homes together, over the whole run.", drawn, True)


def _feeder(table: pd.DataFrame, units: Units) -> list[Chart]:
    names, span = table.variant.tolist(), [-0.5, len(table) - 0.5]

    def side_by_side(title: str, limits: Sequence[float] = (), **columns: str) -> dict[str, Any]:
        present = {column: name for column, name in columns.items() if column in table}
        traces = [bars(table[column], name, colour(nth)) for nth, (column, name) in enumerate(present.items())]
        traces += [limit_lines(span, limits, "Limit", upright=True)] if limits else []
        return bar_chart(traces, names, title, barmode="group")

    peaks = side_by_side("Peak power (kW)", peak_import_kw="Import", peak_export_kw="Export")
    taxes: dict[str, Any] = {"state_revenue": "State"} if table.get("state_revenue", pd.Series([0])).any() else {}
    paid = side_by_side(
        f"Revenue ({currency(units)})", supplier_revenue="Suppliers", network_revenue="Network", **taxes
    )
    charts = [Chart("peaks", "Peak power", "Of all meters together.", peaks)]
    if "vm_max_pu" in table:
        traces = [
            points(table[column], table.index, name, marker(nth, 10), [units.voltage(each) for each in table[column]])
            for nth, (column, name) in enumerate((("vm_max_pu", "Highest"), ("vm_min_pu", "Lowest")))
        ]
        band = [*limit_values(table, "vm_min_pu"), *limit_values(table, "vm_max_pu")]
        traces += [] if units.has_several_ratings else [limit_lines(span, band, "Limits", upright=True)]
        judged = limits_by_row(table[table.vm_max_pu.notna()], units)
        most = sorted({limits["line_loading_percent"].value for limits in judged})
        loading = side_by_side(
            "Highest loading (%)", most, trafo_loading_percent="Transformer", line_loading_percent="Lines"
        )
        voltage = bar_chart(traces, names, "Voltage (pu)", height=peaks["layout"]["height"])
        voltage = with_volts_axis(voltage, units.rated_v, "x")
        charts.append(Chart("voltage", "Voltage", units.with_caveat("The extremes of the whole run."), voltage))
        charts.append(Chart("loading", "Loading", "The most loaded transformer and line.", loading))
    return [
        *charts,
        Chart(
            "revenue",
            "Who is paid",
            "The total bills less VAT. What suppliers pay for export is taken off theirs.",
            paid,
        ),
    ]
