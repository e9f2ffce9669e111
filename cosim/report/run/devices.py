"""Cars and heat pumps: their part in the load, the worst winter day, and who bears dimming, unmet charge and cold."""

import numpy as np
import pandas as pd

from cosim.headlines.numbers import amount
from cosim.report.page import Chart, Section
from cosim.report.plotting import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    axis,
    column_bars,
    figure,
    label,
    literal,
    marker,
    points,
)
from cosim.report.run.view import View, worst_homes
from cosim.report.run.worst_day import Day

_LOADS = {"household_kw": ("Households' own", GREY), "heat_pump_kw": ("Heat pumps", ORANGE), "ev_kw": ("Cars", BLUE)}
_BURDENS = {  # by column: the chart's name, its title and its unit
    "ev_unmet_kwh": ("unmet_charge_by_home", "Charge that cars did not get", "kWh"),
    "cold_degree_hours": ("cold_by_home", "Cold", "degree-hours"),
}
_NOTABLE = 0.05
_WINTER_MONTHS = {"north": (11, 12, 1, 2, 3), "south": (5, 6, 7, 8, 9)}


def section(run: View) -> Section | None:
    if "dimmed_kw" not in run.steps:
        return None
    steps = run.steps.assign(household_kw=run.steps.load_kw - run.steps.ev_kw - run.steps.heat_pump_kw)
    loads = {column: look for column, look in _LOADS.items() if steps[column].max() > 1e-6}
    charts = [_by_device(run, steps, loads), _winter_day(run, steps, loads)]
    if run.summary["dimmed_homes"]:
        charts += [_dimming_over_time(run), _dimming_by_home(run)]
    charts += [_by_home(run, column) for column in _BURDENS if run.homes[column].max() >= _NOTABLE]
    return Section("Cars, heat pumps and dimming", charts)


def _by_device(run: View, steps: pd.DataFrame, loads: dict[str, tuple[str, str]]) -> Chart:
    traces = [column_bars(*run.per_span(steps[column])[1:], *look) | {"offset": 0} for column, look in loads.items()]
    y_axis = axis(f"Load (kWh per {run.per_span(steps.load_kw)[0]})", hoverformat=",.1f")
    drawn = figure(traces, run.span_axis, y_axis, barmode="stack", bargap=0)
    return Chart("load_by_device", "Load by device", "All homes together.", drawn, is_wide=True)


def _winter_day(run: View, steps: pd.DataFrame, loads: dict[str, tuple[str, str]]) -> Chart:
    """The winter's day on which the homes asked for the most import, or in a run without a winter any such day."""
    is_winter = np.isin(run.clock.month, _WINTER_MONTHS["south" if run.is_southern else "north"])
    asked_kw = (steps.grid_kw + steps.dimmed_kw).to_numpy()
    step = int(np.where(is_winter | ~is_winter.any(), asked_kw, -np.inf).argmax())
    day, stacked = Day(run, step, steps), {"stackgroup": "loads"}
    traces = [day.line(column, *look) | stacked for column, look in loads.items()]
    traces.append(day.line("grid_kw", "Net import", GREEN))
    if steps.dimmed_kw.iloc[day.which].max() > 0:
        traces.append(day.line("dimmed_kw", "Dimmed", PINK) | stacked)
    caption = f"The homes asked for {amount(asked_kw[step], ' kW')} on {run.when(step)}."
    if "outdoor_c" in steps:
        outdoor_c = steps.outdoor_c.iloc[day.which]
        caption += f" It was {amount(outdoor_c.min())} to {amount(outdoor_c.max(), ' °C')} outdoors."
    title = "The worst winter day" if is_winter.any() else "The day of the highest import"
    drawn = figure(traces, day.axis, axis("Power (kW)", hoverformat=",.1f"))
    return Chart("worst_winter_day", title, caption, drawn, is_wide=True)


def _dimming_over_time(run: View) -> Chart:
    span, starts, hours = run.per_span((run.steps.dimmed_homes > 0).astype(float))
    traces = [column_bars(starts, hours, "Dimming", PINK) | {"offset": 0}]
    drawn = figure(traces, run.span_axis, axis(f"Dimming (h per {span})"), bargap=0, showlegend=False)
    return Chart("dimming_over_time", "When homes were dimmed", "The time in which any home was.", drawn)


def _dimming_by_home(run: View) -> Chart:
    homes = run.homes[(run.homes.charger_kw + run.homes.heat_kw + run.homes.capacity_kwh) > 0]
    traces = [
        points(
            rows.impedance_ohm,
            rows.dimmed_hours,
            label(group),
            marker(nth),
            [
                f"<b>{literal(name)}</b><br>{amount(hours, ' h')}"
                for name, hours in zip(rows.household, rows.dimmed_hours, strict=True)
            ],
        )
        for nth, group, rows in run.by_group(homes)
    ]
    drawn = figure(traces, axis("Impedance to the source (Ω)"), axis("Dimmed (h)", rangemode="tozero"))
    return Chart("dimming_by_home", "Who bears the dimming?", "Each home that has a device.", drawn)


def _by_home(run: View, column: str) -> Chart:
    name, title, unit = _BURDENS[column]
    homes, which = worst_homes(run.homes[run.homes[column] >= _NOTABLE], column)
    traces = [column_bars([literal(each) for each in homes.household], homes[column].to_numpy(), title, RED)]
    y_axis = axis(f"Over the run ({unit})", hoverformat=",.1f")
    drawn = figure(traces, axis("Home", type="category", tickangle=-90), y_axis, showlegend=False)
    return Chart(name, title, f"{which} that had any, from the most down.", drawn)
