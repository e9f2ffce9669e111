"""Duration curves: for how long a loading or a power is exceeded."""

import numpy as np
import pandas as pd

from cosim.report import thinning
from cosim.report.page import Chart, Section
from cosim.report.plotting import BLUE, GREY, ORANGE, Trace, axis, figure, limit_lines, line
from cosim.report.run.view import View

LOADING_LOOKS = {"trafo_loading_percent": ("Transformer", BLUE), "line_loading_percent": ("Lines", ORANGE)}
_HOURS = "Time at or above (h)"


def section(run: View) -> Section:
    return Section("Loading", [*([_loading(run)] if run.loadings else []), _power(run)])


def _duration(values: "pd.Series[float]", step_hours: float, name: str, fill: str, **style: str) -> Trace:
    falling = np.sort(np.asarray(values.dropna(), dtype=np.float64))[::-1]
    kept = thinning.extremes(falling, buckets=400)
    return line(
        np.append(0, kept + 1) * step_hours, falling[np.append(0, kept)], name, fill, shape="vh", width=2, **style
    )


def _loading(run: View) -> Chart:
    traces = [_duration(run.steps[each.column], run.step_hours, *LOADING_LOOKS[each.column]) for each in run.loadings]
    traces.append(limit_lines([0, len(run.steps) * run.step_hours], [run.loadings[0].value], "Limit"))
    drawn = figure(traces, _hours(run), axis("Loading (% of rating)", rangemode="tozero", hoverformat=".1f"))
    caption = "The most loaded transformer and line of each step, in either direction, from the highest step down."
    return Chart("loading_duration", "Transformer and line load duration", caption, drawn)


def _power(run: View) -> Chart:
    traces = [_duration(run.steps.grid_kw, run.step_hours, "As simulated", BLUE)]
    if run.controllers and "grid_no_battery_kw" in run.steps:
        traces.append(_duration(run.steps.grid_no_battery_kw, run.step_hours, "Without batteries", GREY, dash="dot"))
    drawn = figure(traces, _hours(run), axis("Net import (kW)", rangemode="tozero", hoverformat=".1f"))
    return Chart("power_duration", "Power duration", "All meters together. Below zero the homes export.", drawn)


def _hours(run: View) -> dict[str, object]:
    """With room on both sides, so that a peak of one step does not hide behind an axis."""
    hours = len(run.steps) * run.step_hours
    return axis(_HOURS, range=[-0.02 * hours, 1.02 * hours], zeroline=False, hoverformat=",.2f")
