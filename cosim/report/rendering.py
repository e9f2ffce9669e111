"""A `Page` as HTML."""

import functools
import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from cosim.headlines.runs import money_is_in, period
from cosim.report.page import Page
from cosim.report.plotting import Figure

_DIGITS = 7  # of a series' largest value


def whole(page: Page) -> str:
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return _templates().get_template("page.html").render(page=page, plotly=Markup(plotly))


def opening(page: Page) -> str:
    """The answer alone, with styles that touch nothing around it."""
    return _templates().get_template("opening.html").render(page=page, in_notebook=True)


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"prose": _prose, "as_json": _as_json, "period": _period}
    return environment


def _prose(text: str) -> Markup:
    """Messages are written for the terminal, with commands and columns in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _period(summary: dict[str, Any]) -> str:
    if any(key.partition(".")[0] == "time" for key in summary.get("varied", [])):
        return "The period or its steps differ between the runs."
    start = pd.Timestamp(summary["start"]).tz_convert(summary["timezone"])
    clock = f"Times are local ({summary['timezone']})."
    return f"{period(summary)}, from {start.day} {start:%B %Y}. {clock}{money_is_in(summary)}"


def _as_json(figure: Figure) -> Markup:
    """Safe inside a script element, which only a `<` can end."""
    text = json.dumps(figure, default=_rounded, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _rounded(values: Any) -> Any:
    if values.dtype.kind != "f" or not values.ndim:
        return values.tolist()
    is_number = np.isfinite(values)
    largest = max(np.abs(values[is_number]).max(initial=0), 1e-3)
    rounded = values.round(_DIGITS - 1 - int(np.log10(largest))).astype(object)
    rounded[~is_number] = None
    return rounded.tolist()
