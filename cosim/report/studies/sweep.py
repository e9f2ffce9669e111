"""`cosim sweep`: how the figures move with the values that were varied."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.headlines.numbers import counted, decimals, listed
from cosim.report.basis import basis
from cosim.report.limits import limit_values
from cosim.report.page import Answer, Chart, Format, Page, Section, sortable
from cosim.report.plotting import (
    COLOURS,
    CURRENCY,
    axis,
    currency,
    figure,
    label,
    limit_lines,
    literal,
    marker,
    points,
    whiskers,
)
from cosim.report.studies.breaches import breaches
from cosim.report.studies.key_units import unit_of
from cosim.results.stored_study import StoredStudy


class _Figure(NamedTuple):
    title: str
    unit: str
    places: int

    @property
    def heading(self) -> str:
        return self.title if self.unit == CURRENCY else f"{self.title} {self.unit}"

    def bare(self, value: float) -> str:
        return decimals(value, self.places)

    def written(self, value: float) -> str:
        return decimals(value, self.places, {CURRENCY: "", "%": "%"}.get(self.unit, f" {self.unit}"))


_FIGURES = {
    "curtailed_kwh": _Figure("Curtailed PV", "kWh", 1),
    "bill": _Figure("Sum of bills", CURRENCY, 2),
    "vm_max_pu": _Figure("Highest voltage", "pu", 4),
    "vm_min_pu": _Figure("Lowest voltage", "pu", 4),
    "trafo_loading_percent": _Figure("Transformer loading", "%", 1),
    "line_loading_percent": _Figure("Line loading", "%", 1),
    "peak_import_kw": _Figure("Peak import", "kW", 1),
    "peak_export_kw": _Figure("Peak export", "kW", 1),
    "battery_saving": _Figure("Battery saving", CURRENCY, 2),
}


class _Roles(NamedTuple):
    """Of the varied keys."""

    along: str
    coloured: list[str]
    spread: list[str]


def page(study: StoredStudy) -> Page:
    varied = study.summary["varied"]
    table = study.table.assign(**{key: _readable(study.table[key]) for key in varied})
    done = table[table.status == "ok"]
    present = {name: each for name, each in _FIGURES.items() if name in done and done[name].notna().any()}
    moving = [name for name, each in present.items() if done[name].dropna().map(each.written).nunique() > 1]
    roles = _roles(table, varied)
    drawn = moving or (["bill"] if present else [])
    charts = [_chart(table, name, roles, currency(study.summary), is_wide=name == drawn[0]) for name in drawn]
    still = [each.title[0].lower() + each.title[1:] for name, each in present.items() if name not in moving]
    text = f"The same in every run: {listed(still, len(still))}." if still and len(done) > 1 else ""
    numbers: dict[str, tuple[str, Format]] = {"run": ("Run", str)}
    numbers |= {name: (each.heading, each.bare) for name, each in present.items()}
    texts = {key: key.replace(".", ".\u200b") for key in varied} | {"status": "Status"}
    runs = sortable("Each run", table, texts, numbers, "`sweep.csv` has every figure. Click a heading to sort.")
    sections = ([Section("What changes", charts, text=text)] if charts else []) + [Section("Runs", tables=[runs])]
    return Page("Sweep", study.summary, _answer(done, study.summary, moving), sections, basis(study))


def _readable(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """A mapping is stored as JSON, whose quotes and outer braces only take room."""
    if values.dtype.kind in "if":
        return values
    return values.replace("{}", "defaults").map(
        lambda text: text[1:-1].replace('"', "") if text.startswith('{"') else text
    )


def _roles(table: pd.DataFrame, varied: list[str]) -> _Roles:
    """The first key that is a number runs along the axis. The next ones get colours while those last."""
    keys = [key for key in varied if table[key].nunique() > 1] or varied[:1]
    settings = [key for key in keys if key != "seed"]
    along = next((key for key in settings if table[key].dtype.kind in "if"), (settings or keys)[0])
    coloured: list[str] = []
    for key in settings:
        if key != along and len(table[[*coloured, key]].drop_duplicates()) <= len(COLOURS):
            coloured.append(key)
    return _Roles(along, coloured, [key for key in keys if key != along and key not in coloured])


def _answer(done: pd.DataFrame, summary: dict[str, Any], moving: list[str]) -> Answer:
    runs, failed, keys = summary["runs"], summary["failed_runs"], summary["varied"]
    if done.empty:
        return Answer("Every run failed.", [], mood="bad")

    limits, is_broken = breaches(done, "run " + done.run.astype(str), "run", summary)
    sentences = [
        f"{counted(runs, 'run')} varied {listed(keys)}."
        + (f" {failed:,} failed; the charts show the rest." if failed else "")
    ]
    verdict, *others = [_span(done, name) for name in moving[:4]] or ["No headline figure differs between the runs."]
    if moving:
        lowest, highest = (_setting(done, row, keys) for row in (done[moving[0]].idxmin(), done[moving[0]].idxmax()))
        sentences.insert(0, f"It is lowest with {lowest}. It is highest with {highest}.")
    return Answer(verdict, [*sentences, limits, *others], mood="bad" if is_broken or failed else "plain")


def _span(runs: pd.DataFrame, name: str) -> str:
    shown = _FIGURES[name]
    return f"{shown.title} ranges from {shown.written(runs[name].min())} to {shown.written(runs[name].max())}."


def _setting(table: pd.DataFrame, row: Any, keys: list[str]) -> str:
    """Keys go by their last part, where that tells them apart."""
    ends = [key.rpartition(".")[2] for key in keys]
    names = ends if len(set(ends)) == len(ends) else keys
    return "; ".join(f"{name} = {table[key][row]}" for name, key in zip(names, keys, strict=True))


def _chart(table: pd.DataFrame, name: str, roles: _Roles, money_unit: str, *, is_wide: bool) -> Chart:
    shown, values = _FIGURES[name], table[roles.along]
    is_number = values.dtype.kind in "if" and roles.along != "seed"
    codes, choices = pd.factorize(values)
    table = table.assign(x=values if is_number else codes)
    series = list(table.groupby(roles.coloured, sort=False)) if roles.coloured else [((), table)]
    traces = []
    for nth, (chosen, rows) in enumerate(series):
        found = rows.groupby("x").agg(
            mean=(name, "mean"), low=(name, "min"), high=(name, "max"), value=(roles.along, "first")
        )
        setting = _setting(rows, rows.index[0], roles.coloured)
        hover = [
            f"{literal(each)}: <b>{shown.written(mean)}</b><br>{literal(setting)}"
            for each, mean in zip(found.value, found["mean"], strict=True)
        ]
        x = found.index + (0 if is_number else 0.08 * (nth - (len(series) - 1) / 2))
        trace = points(
            x, found["mean"], label("; ".join(map(str, chosen))), marker(nth, 9), hover, showlegend=bool(roles.coloured)
        )
        trace |= {"mode": "lines+markers", "line": {"color": marker(nth)["color"], "width": 1.5}} if is_number else {}
        traces.append(trace | ({"error_y": whiskers(found["mean"], found.low, found.high)} if roles.spread else {}))
    x_unit, y_unit = (unit.replace(CURRENCY, money_unit) for unit in (unit_of(roles.along), shown.unit))
    x_axis = axis(literal(roles.along) + (f" ({x_unit})" if is_number else ""), zeroline=False)
    ends = [float(table.x.min()), float(table.x.max())] if is_number else [-0.5, len(choices) - 0.5]
    if not is_number:
        every = -(-len(choices) // 25)
        x_axis |= {
            "tickvals": np.arange(len(choices))[::every],
            "ticktext": [label(each) for each in choices[::every]],
            "range": ends,
        }
    if limits := limit_values(table, name):
        traces.append(limit_lines(ends, limits, f"Limit, {listed([shown.written(each) for each in limits])}"))
    drawn = figure(traces, x_axis, axis(f"{shown.title} ({y_unit})"), 380 if is_wide else 330)
    caption = (
        f"The mean over {listed(roles.spread)}, with whiskers from the lowest run to the highest."
        if roles.spread
        else "Each point is a run."
    )
    caption += f" Colours are {listed(roles.coloured)}." if roles.coloured else ""
    return Chart(name, shown.title, caption if is_wide else "", drawn, is_wide)
