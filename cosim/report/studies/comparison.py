"""`cosim compare`: who gains and who loses under each variant, and what each does to the feeder."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines import studies
from cosim.headlines.numbers import amount, counted, decimals, listed, money
from cosim.headlines.runs import CAUSE_NAMES
from cosim.report.basis import basis
from cosim.report.limits import limit_values, limits_by_row
from cosim.report.page import Answer, Chart, Format, Mood, Page, Section, Table, sortable
from cosim.report.plotting import (
    CAUSE_COLOURS,
    CURRENCY,
    bar_chart,
    bars,
    colour,
    limit_lines,
    marker,
    points,
    whiskers,
)
from cosim.report.studies.breaches import breaches
from cosim.results import COMPARED_HOMES, REPORT
from cosim.results.stored_study import StoredStudy

_NOTABLE_SHARE = 0.01  # of the PV, by which curtailment must differ for its chart to lead
_TEXTS = {"variant": "Variant", "group": "Group"}
_NUMBERS: dict[str, tuple[str, Format]] = {
    "homes": ("Homes", str),
    "mean_bill": ("Mean bill", money),
    "mean_gain": ("Mean gain", money),
    "min_gain": ("Least gain", money),
    "max_gain": ("Most gain", money),
    "gaining_homes": ("Homes that gain", str),
    "losing_homes": ("Homes that lose", str),
}
_quoted = "“{}”".format


def page(study: StoredStudy) -> Page:
    assert study.groups is not None
    table, baseline = study.table[study.table.status == "ok"].reset_index(drop=True), study.summary["baseline"]
    is_about_pv = np.ptp(table.curtailed_kwh) > _NOTABLE_SHARE * table.pv_available_kwh.max()
    bills = Section("Who gains and who loses", [_gains(table, study.groups, baseline)])
    curtailment = [Section("Curtailment", [_curtailment(table)])] if table.curtailed_kwh.max() >= 0.05 else []
    variants: list[Any] = table.to_dict("records")
    caption = f"Each home's gain is in `{COMPARED_HOMES}`. Click a heading to sort."
    tables = [
        Table("All homes together", ["", *table.variant], studies.comparison_rows(variants)),
        sortable(f"Gain per home against {_quoted(baseline)}", study.groups, _TEXTS, _NUMBERS, caption),
    ]
    links = [(each["variant"], f"{each['folder']}/{REPORT}") for each in variants]
    sections = [
        *([*curtailment, bills] if is_about_pv else [bills, *curtailment]),
        Section("The feeder and who is paid", _feeder(table)),
        Section("Side by side", tables=tables),
        Section("Each variant's report", text="These open where the results folder is at hand.", links=links),
    ]
    summary = study.summary | {"homes": int(table.homes[0])}
    return Page("Comparison", summary, _answer(table, study.summary, is_about_pv=is_about_pv), sections, basis(study))


def _range(table: pd.DataFrame, column: str, what: str, written: Callable[[float], str]) -> str:
    shown = table[column].map(written)
    low, high = written(table[column].min()), written(table[column].max())
    if low == high:
        return f"{what}: {low} in every variant."
    lowest, highest = (listed(table.variant[shown == each].map(_quoted).tolist(), 3) for each in (low, high))
    return f"{what} range{'' if what.endswith('s') else 's'} from {low} ({lowest}) to {high} ({highest})."


def _burdens(table: pd.DataFrame) -> list[str]:
    """What a lower bill or peak may have been bought with."""
    figures = {
        "max_dimmed_hours": ("The worst-hit home's dimming", " h"),
        "ev_unmet_kwh": ("The charge that cars did not get", " kWh"),
        "max_cold_degree_hours": ("The coldest home's cold", " degree-hours"),
    }
    return [
        _range(table.fillna({column: 0.0}), column, what, functools.partial(amount, unit=unit))
        for column, (what, unit) in figures.items()
        if column in table and table[column].max() >= 0.05
    ]


def _answer(table: pd.DataFrame, summary: dict[str, Any], *, is_about_pv: bool) -> Answer:
    bills = _range(table, "bill", "The homes' bills", money)
    curtailed = _range(table, "curtailed_kwh", "Curtailed PV", lambda kwh: amount(kwh, " kWh"))
    side = max(("import", "export"), key=lambda side: np.ptp(table[f"peak_{side}_kw"]))
    peak = _range(table, f"peak_{side}_kw", f"Peak {side}", lambda kw: amount(kw, " kW"))
    if table.get(f"peak_{side}_rests_on_timing", pd.Series([0])).any():
        peak += f" Peak {side} depends on the MPC's `timing`."
    limits, is_broken = breaches(table, table.variant.map(_quoted), "variant", summary)
    if table.curtailed_kwh.max() < 0.05 and not is_about_pv:
        curtailed = ""
    sentences = [limits, bills if is_about_pv else curtailed, peak, *_burdens(table)]
    if len(table) > 1:
        losers = [
            f"{row['losing_homes']:,.0f} in {_quoted(row['variant'])}"
            for _, row in table[table.losing_homes > 0].iterrows()
        ]
        against = f"more than in {_quoted(summary['baseline'])}"
        sentences.append(f"Homes that pay {against}: {listed(losers)}." if losers else f"No home pays {against}.")
    if failed := summary["failed_runs"]:
        sentences.insert(0, f"{failed} of {counted(summary['runs'], 'variant')} failed; this shows the rest.")
    mood: Mood = "bad" if is_broken or failed else "plain"
    return Answer(curtailed if is_about_pv else bills, [each for each in sentences if each], mood=mood)


def _gains(table: pd.DataFrame, groups: pd.DataFrame, baseline: str) -> Chart:
    names, traces = table.variant.tolist()[1:] or [baseline], []
    for nth, (group, rows) in enumerate(groups.groupby("group")):
        rows = rows.set_index("variant").reindex(names)
        spread = whiskers(rows.mean_gain, rows.min_gain, rows.max_gain)
        traces.append(bars(rows.mean_gain, group, colour(nth), error_x=spread))
    drawn = bar_chart(traces, names, f"Gain per home ({CURRENCY})", barmode="group", showlegend=True)
    caption = "Each group's mean, with whiskers from its worst home to its best. Left of zero, bills are higher."
    return Chart("gains", f"Bills against {_quoted(baseline)}", caption, drawn, is_wide=True)


def _curtailment(table: pd.DataFrame) -> Chart:
    traces = [
        bars(table[f"curtailed_{cause}_kwh"], name.capitalize(), CAUSE_COLOURS[cause])
        for cause, name in CAUSE_NAMES.items()
        if table[f"curtailed_{cause}_kwh"].max() > 1e-6
    ]
    drawn = bar_chart(traces, table.variant.tolist(), "PV curtailed (kWh)", barmode="stack", showlegend=True)
    return Chart("curtailment", "PV curtailed, by cause", "All homes together, over the whole run.", drawn, True)


def _feeder(table: pd.DataFrame) -> list[Chart]:
    names, span = table.variant.tolist(), [-0.5, len(table) - 0.5]

    def side_by_side(title: str, limits: Sequence[float] = (), **columns: str) -> dict[str, Any]:
        present = {column: name for column, name in columns.items() if column in table}
        traces = [bars(table[column], name, colour(nth)) for nth, (column, name) in enumerate(present.items())]
        traces += [limit_lines(span, limits, "Limit", upright=True)] if limits else []
        return bar_chart(traces, names, title, barmode="group")

    peaks = side_by_side("Peak power (kW)", peak_import_kw="Import", peak_export_kw="Export")
    paid = side_by_side(f"Revenue ({CURRENCY})", supplier_revenue="Suppliers", network_revenue="Network")
    charts = [Chart("peaks", "Peak power", "Of all meters together.", peaks)]
    if "vm_max_pu" in table:
        traces = [
            points(
                table[column], table.index, name, marker(nth, 10), [decimals(each, 4, " pu") for each in table[column]]
            )
            for nth, (column, name) in enumerate((("vm_max_pu", "Highest"), ("vm_min_pu", "Lowest")))
        ]
        band = [*limit_values(table, "vm_min_pu"), *limit_values(table, "vm_max_pu")]
        traces.append(limit_lines(span, band, "Limits", upright=True))
        most = sorted(
            {limits["line_loading_percent"].value for limits in limits_by_row(table[table.vm_max_pu.notna()])}
        )
        loading = side_by_side(
            "Highest loading (%)", most, trafo_loading_percent="Transformer", line_loading_percent="Lines"
        )
        voltage = bar_chart(traces, names, "Voltage (pu)", height=peaks["layout"]["height"])
        charts.append(Chart("voltage", "Voltage", "The extremes of the whole run.", voltage))
        charts.append(Chart("loading", "Loading", "The most loaded transformer and line.", loading))
    return [
        *charts,
        Chart("revenue", "Who is paid", "The bills less VAT. Suppliers' is net of what they pay for export.", paid),
    ]
