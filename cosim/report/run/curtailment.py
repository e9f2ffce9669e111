"""The PV that was lost: when, why, and by whom."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.analysis import HALF_A_CENT
from cosim.headlines.numbers import amount, share
from cosim.headlines.runs import CAUSE_NAMES, lost_pv_kwh
from cosim.headlines.units import Units
from cosim.report.page import Chart, Section
from cosim.report.plotting import (
    CAUSE_COLOURS,
    Figure,
    Trace,
    axis,
    column_bars,
    currency,
    figure,
    label,
    literal,
    marker,
    points,
)
from cosim.report.run.view import View, worst_homes


def section(run: View) -> Section:
    if not run.causes:
        return Section(
            "Curtailment", text="No PV was curtailed." if run.summary["pv_available_kwh"] else "There is no PV."
        )
    charts = [_by_cause(run), _by_home(run)]
    homes = run.homes[run.homes.pv_available_kwh > 0]
    if "impedance_ohm" in homes and homes.impedance_ohm.notna().any() and run.causes != ["choice"]:
        charts += _fairness(run, homes)
    return Section("Curtailment", charts)


def _stacked(cause: str, x: object, kwh: Any) -> Trace:
    return column_bars(x, np.asarray(kwh), CAUSE_NAMES[cause].capitalize(), CAUSE_COLOURS[cause])


def _by_cause(run: View) -> Chart:
    traces = []
    for cause in run.causes:
        span, starts, kwh = run.per_span(run.steps[f"curtailed_{cause}_kw"])
        traces.append(_stacked(cause, starts, kwh) | {"offset": 0})
    y_axis = axis(f"PV curtailed (kWh per {span})", hoverformat=",.1f")
    drawn = figure(traces, run.span_axis, y_axis, barmode="stack", bargap=0)
    return Chart("curtailment_by_cause", "By cause", "All homes together.", drawn)


def _by_home(run: View) -> Chart:
    homes, which = worst_homes(run.homes[run.homes.pv_available_kwh > 0], "curtailed_kwh")
    names = [literal(name) for name in homes.household]
    hover = {"text": [literal(name) for name in homes.group], "textposition": "none"}
    hover["hovertemplate"] = "%{x}, %{text}: %{y:,.1f} kWh"
    traces = [_stacked(cause, names, homes[f"curtailed_{cause}_kwh"]) | hover for cause in run.causes]
    drawn = figure(traces, axis("Home", type="category", tickangle=-90), axis("PV curtailed (kWh)"), barmode="stack")
    return Chart("curtailment_by_home", "By home", f"{which} with PV, from the largest loss down.", drawn)


def _fairness(run: View, homes: pd.DataFrame) -> list[Chart]:
    def against_impedance(column: str, scale: float, title: str) -> Figure:
        traces = [
            points(rows.impedance_ohm, scale * rows[column], label(group), marker(nth), _hover(rows, run.units))
            for nth, group, rows in run.by_group(homes)
        ]
        return figure(traces, axis("Impedance to the source (Ω)"), axis(title, rangemode="tozero"))

    caption = "What the rule and the network took from each home, leaving out its own choice."
    shares = against_impedance("curtailed_share", 100, "PV curtailed (% of available)")
    charts = [Chart("curtailment_by_impedance", "Do the far homes lose more?", caption, shares)]
    if homes.lost_money.abs().max() >= HALF_A_CENT:
        caption = (
            f"The same {amount(lost_pv_kwh(run.summary), ' kWh')}, at the price that it would have saved or earned in "
            f"each step: {run.units.money(run.summary['lost_money'])} in all."
        )
        worth = against_impedance("lost_money", 1, f"Lost PV's value ({currency(run.units)})")
        charts.append(Chart("lost_money_by_impedance", "What that cost them", caption, worth))
    return charts


def _hover(homes: pd.DataFrame, units: Units) -> list[str]:
    rows: list[Any] = homes.to_dict("records")
    return [
        f"<b>{literal(home['household'])}</b><br>{share(home['curtailed_share'])} of its PV<br>"
        f"{amount(lost_pv_kwh(home), ' kWh')}, worth {literal(units.money(home['lost_money']))}"
        for home in rows
    ]
