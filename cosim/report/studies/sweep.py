"""`cosim sweep`: how the figures move with the values that were varied."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.headlines import sweeps
from cosim.headlines.keys import CURRENCY, heading_of, name_of
from cosim.headlines.numbers import counted, listed, quoted
from cosim.headlines.sweeps import FIGURES, OF_DEVICES
from cosim.headlines.units import Units
from cosim.report.basis import basis
from cosim.report.limits import limit_values
from cosim.report.page import Answer, Chart, Format, Page, Section, Table, sortable
from cosim.report.plotting import (
    COLOURS,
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
from cosim.report.ratings import units_of
from cosim.report.studies.breaches import breaches
from cosim.report.volts import with_volts_axis
from cosim.results.stored_study import StoredStudy

_MOST_FIGURES_TOLD = 4


class _Roles(NamedTuple):
    """Of the varied keys."""

    along: str
    coloured: list[str]
    spread: list[str]


def page(study: StoredStudy) -> Page:
    varied, units = study.summary["varied"], units_of(study)
    table = sweeps.readable(study.table, varied)
    done = table[table.status == "ok"]
    present, moving, roles = sweeps.present(done), sweeps.moving(done, units), _roles(table, varied)
    drawn = moving or (["bill"] if present else [])
    charts = [_chart(table, name, roles, units, is_wide=name == drawn[0]) for name in drawn]
    still = [FIGURES[name].in_sentence for name in sweeps.comparable(done, units) if name not in moving]
    text = f"The same in every run: {listed(still, len(still))}." if still and len(done) > 1 else ""
    sections = [Section("What changes", charts, text=text)] if charts else []
    sections.append(Section("Runs", tables=[_runs(table, varied, units)]))
    return Page("Sweep", study.summary, _answer(done, study.summary, moving, units), sections, basis(study))


def _runs(table: pd.DataFrame, varied: list[str], units: Units) -> Table:
    table, order = sweeps.worst_first(table, units)
    columns = sweeps.columns(table, FIGURES, units)
    # A voltage fills two columns, so each goes by its heading.
    table = table.assign(**{each.heading: table[each.source] for each in columns})
    numbers: dict[str, tuple[str, Format]] = {each.heading: (each.heading, each.written) for each in columns}
    texts = {"run": "Run"} | sweeps.key_headings(table, varied, units) | {"status": "Status"}
    caption = f"{order} `sweep.csv` has every figure. Click a heading to sort.".lstrip()
    return sortable("Each run", table, texts, numbers, units.with_caveat(caption))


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


def _answer(done: pd.DataFrame, summary: dict[str, Any], moving: list[str], units: Units) -> Answer:
    runs, failed, keys = summary["runs"], summary["failed_runs"], summary["varied"]
    if done.empty:
        return Answer("Every run failed.", [], mood="bad")

    limits, is_broken = breaches(done, "run " + done.run.astype(str), "run", summary, units)
    sentences = [
        f"{counted(runs, 'run')} varied {listed([f'`{key}`' for key in keys])}."
        + (f" {failed:,} failed; the charts show the rest." if failed else "")
    ]
    told = [name for nth, name in enumerate(moving) if nth < _MOST_FIGURES_TOLD or name in OF_DEVICES]
    spans = [_span(done, name, units) for name in told]
    verdict, *others = spans or ["No headline figure differs between the runs."]
    if moving:
        values = done[moving[0]]
        lowest, highest = (_where_it_is(done, moving[0], end, keys) for end in (values.min(), values.max()))
        sentences.insert(0, f"It is lowest {lowest}. It is highest {highest}.")
    return Answer(verdict, [*sentences, limits, *others], mood="bad" if is_broken or failed else "plain")


def _where_it_is(runs: pd.DataFrame, name: str, value: float, keys: list[str]) -> str:
    """Of several runs that show this value, only what they have in common."""
    alike = runs[runs[name].map(FIGURES[name].bare) == FIGURES[name].bare(value)]
    common = [key for key in keys if alike[key].nunique() == 1]
    in_runs = f"in {'run' if len(alike) == 1 else 'runs'} {listed(alike.run.astype(str).tolist())}"
    return f"{in_runs}, with {_setting(alike, alike.index[0], common)}" if common else in_runs


def _span(runs: pd.DataFrame, name: str, units: Units) -> str:
    shown = FIGURES[name]
    lowest, highest = (shown.written(value, units) for value in (runs[name].min(), runs[name].max()))
    return f"{shown.title} ranges from {lowest} to {highest}."


def _setting(table: pd.DataFrame, row: Any, keys: list[str]) -> str:
    """Keys go by their last part, where that tells them apart."""
    ends = [key.rpartition(".")[2] for key in keys]
    names = ends if len(set(ends)) == len(ends) else keys
    return "; ".join(f"{name} = {table[key][row]}" for name, key in zip(names, keys, strict=True))


def _chart(table: pd.DataFrame, name: str, roles: _Roles, units: Units, *, is_wide: bool) -> Chart:
    shown, values = FIGURES[name], table[roles.along]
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
            f"{literal(each)}: <b>{literal(shown.written(mean, units))}</b><br>{literal(setting)}"
            for each, mean in zip(found.value, found["mean"], strict=True)
        ]
        x = found.index + (0 if is_number else 0.08 * (nth - (len(series) - 1) / 2))
        trace = points(
            x, found["mean"], label("; ".join(map(str, chosen))), marker(nth, 9), hover, showlegend=bool(roles.coloured)
        )
        trace |= {"mode": "lines+markers", "line": {"color": marker(nth)["color"], "width": 1.5}} if is_number else {}
        traces.append(trace | ({"error_y": whiskers(found["mean"], found.low, found.high)} if roles.spread else {}))
    y_unit = currency(units) if shown.unit == CURRENCY else shown.unit
    x_axis = axis(literal(heading_of(roles.along, units.currency, is_number=is_number)), zeroline=False)
    ends = [float(table.x.min()), float(table.x.max())] if is_number else [-0.5, len(choices) - 0.5]
    if not is_number:
        every = -(-len(choices) // 25)
        x_axis |= {
            "tickvals": np.arange(len(choices))[::every],
            "ticktext": [label(each) for each in choices[::every]],
            "range": ends,
        }
    if limits := limit_values(table, name):
        traces.append(limit_lines(ends, limits, f"Limit, {listed([shown.written(each, units) for each in limits])}"))
    drawn = figure(traces, x_axis, axis(f"{shown.title} ({y_unit})"), 380 if is_wide else 330)
    if roles.coloured:
        title = "; ".join(sweeps.key_headings(table, roles.coloured, units).values())
        drawn["layout"]["legend"] |= {"title": {"text": label(title, 44), "side": "top"}}
    if shown.unit == "pu":
        drawn = with_volts_axis(drawn, units.rated_v)
    caption = "Each point is a run."
    if roles.spread:
        over = listed(["the seeds" if key == "seed" else quoted(name_of(key)) for key in roles.spread])
        caption = f"The mean over {over}, with whiskers from the lowest run to the highest."
    return Chart(name, shown.title, caption if is_wide else "", drawn, is_wide)
