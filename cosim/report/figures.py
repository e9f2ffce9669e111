"""The report's charts."""

import html
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from agents.arrays import Floats, Ints
from cosim.headlines import CAUSE_NAMES
from cosim.results.result import Result

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
_BUCKETS = 1500
_VOLTAGE_LIMITS_PU = (0.9, 1.1)
_DAILY_BARS_FROM_DAYS = 8
_DISTANCES = {"distance_m": "Cable distance from the transformer (m)", "impedance_ohm": "Impedance to the source (Ω)"}


class Chart(NamedTuple):
    caption: str
    figure: Any


class Section(NamedTuple):
    title: str
    charts: list[Chart]
    instead: str  # said if there are no charts


def sections(result: Result) -> list[Section]:
    summary, homes = result.summary, result.households
    feeder = result.feeder.set_index(result.feeder.time.dt.tz_convert(summary["timezone"]).dt.tz_localize(None))
    has_voltage, is_curtailed = summary["vm_max_pu"] is not None, summary["curtailed_kwh"] > 1e-6
    voltage = [_voltage(feeder), _by_distance(homes, homes.vm_max_pu, "Highest voltage (pu)")] if has_voltage else []
    battery = [_battery(feeder), _battery_day(feeder, homes)] if summary["capacity_kwh"] else []
    curtailment = [_curtailment(feeder, summary)] if is_curtailed else []
    if is_curtailed and has_voltage:
        curtailment += _fairness(homes)
    return [
        Section("Voltage", voltage, "No step was solved." if summary["feeder_solver"] else "This run has no feeder."),
        Section("Aggregate battery power", battery, "No home has a battery."),
        Section("Curtailment", curtailment, "No PV was curtailed."),
    ]


def extremes(values: Floats, buckets: int = _BUCKETS) -> Ints:
    """The positions to draw of a long series: each stretch's lowest and highest value, and any gap in it."""
    if len(values) <= 2 * buckets:
        return np.arange(len(values))
    width = -(-len(values) // buckets)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    gaps = np.isnan(rows)
    lowest, highest = np.where(gaps, np.inf, rows).argmin(axis=1), np.where(gaps, -np.inf, rows).argmax(axis=1)
    picks = np.array([lowest, highest, np.where(gaps.any(axis=1), gaps.argmax(axis=1), lowest)])
    return np.unique(np.minimum(picks + width * np.arange(len(rows)), len(values) - 1))


def _figure(traces: list[Any], x_title: str, y_title: str, **layout: Any) -> Any:
    axis = {"gridcolor": "#e6e8eb", "zerolinecolor": "#b8bdc4", "automargin": True}
    style = {
        "template": {},
        "colorway": _COLOURS,
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "margin": {"l": 10, "r": 10, "t": 35, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
        "showlegend": True,
        "xaxis": {"title": {"text": x_title}, **axis},
        "yaxis": {"title": {"text": y_title, "standoff": 12}, **axis},
    }
    return go.Figure(traces, style | layout)


def _over_time(series: "pd.Series[float]", name: str) -> Any:
    shown = series.iloc[extremes(np.asarray(series, dtype=np.float64))]
    return go.Scatter(x=shown.index.astype(str), y=shown.to_numpy(), name=name, mode="lines", line={"width": 1.2})


def _voltage(feeder: pd.DataFrame) -> Chart:
    traces = [_over_time(feeder.vm_min_pu, "Lowest"), _over_time(feeder.vm_max_pu, "Highest")]
    low, high = _VOLTAGE_LIMITS_PU
    near = [
        limit
        for limit, gap in ((low, feeder.vm_min_pu.min() - low), (high, high - feeder.vm_max_pu.max()))
        if gap < 0.04
    ]
    ends = feeder.index[[0, -1]].astype(str)
    line = {"dash": "dash", "color": "#555555", "width": 1}
    traces += [go.Scatter(x=ends, y=[limit] * 2, name=f"Limit, {limit} pu", mode="lines", line=line) for limit in near]
    return Chart(
        "The lowest and highest voltage on the low-voltage network.", _figure(traces, "Local time", "Voltage (pu)")
    )


def _fairness(homes: pd.DataFrame) -> list[Chart]:
    if "impedance_ohm" not in homes:  # stored results may lack it
        return [_by_distance(homes, 100 * homes.curtailed_kwh / homes.pv_available_kwh, "PV curtailed (%)")]
    return [
        _by_distance(homes, 100 * homes.curtailed_share, "PV curtailed by rule or network (%)", "impedance_ohm"),
        _by_distance(homes, homes.lost_money.where(homes.kwp > 0), "Lost money (tariff's currency)", "impedance_ohm"),
    ]


def _by_distance(homes: pd.DataFrame, values: "pd.Series[float]", y_title: str, distance: str = "distance_m") -> Chart:
    traces = [
        go.Scatter(
            x=members[distance].to_numpy(),
            y=values[members.index].to_numpy(),
            text=members.household.tolist(),
            name=html.escape(str(name), quote=False),  # Plotly reads markup in names
            mode="markers",
            marker={"size": 8, "color": _COLOURS[index % len(_COLOURS)]},
        )
        for index, (name, members) in enumerate(homes.groupby("group"))
        if values[members.index].notna().any()
    ]
    return Chart("Each home, by group.", _figure(traces, _DISTANCES[distance], y_title))


def _battery(feeder: pd.DataFrame) -> Chart:
    figure = _figure([_over_time(feeder.battery_kw, "All batteries")], "Local time", "Power (kW)")
    return Chart("All batteries together. Above zero they charge.", figure)


def _battery_day(feeder: pd.DataFrame, homes: pd.DataFrame) -> Chart:
    clock = pd.DatetimeIndex(feeder.index)
    traces = []
    for name, count in homes.controller[homes.controller != ""].value_counts().sort_index().items():
        day = feeder[f"battery_{name}_kw"].groupby(clock.hour + clock.minute / 60).mean() / count
        hours, values = [*day.index, 24], [*day, day.iloc[-1]]
        traces.append(go.Scatter(x=hours, y=values, name=str(name), mode="lines", line={"shape": "hv"}))
    figure = _figure(traces, "Local time of day (h)", "Power per battery (kW)").update_xaxes(dtick=3)
    return Chart("The mean day of one battery, by controller.", figure)


def _curtailment(feeder: pd.DataFrame, summary: dict[str, Any]) -> Chart:
    span, rule = ("day", "D") if summary["days"] >= _DAILY_BARS_FROM_DAYS else ("hour", "h")
    traces = []
    for index, (cause, name) in enumerate(CAUSE_NAMES.items()):
        if f"curtailed_{cause}_kw" not in feeder:  # stored results may lack it
            continue
        kwh = feeder[f"curtailed_{cause}_kw"].resample(rule).sum() * summary["step_minutes"] / 60
        if kwh.sum() > 1e-7:
            marker = {"color": _COLOURS[index], "line": {"width": 0}}
            traces.append(go.Bar(x=kwh.index.astype(str), y=kwh.to_numpy(), name=name.capitalize(), marker=marker))
    figure = _figure(traces, "Local time", f"PV curtailed (kWh per {span})", barmode="stack", bargap=0.05)
    return Chart("PV that was lost, by cause.", figure)
