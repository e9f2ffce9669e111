"""`cosim remedies`: what each costs, and what is built where."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines import remedies
from cosim.headlines.numbers import amount
from cosim.headlines.remedies import title, whole
from cosim.report.basis import basis
from cosim.report.layout import lay_out
from cosim.report.maps import background_traces, drawn_links, framed, wire_trace
from cosim.report.page import Chart, Page, Section, Table
from cosim.report.plotting import BLUE, GREY, ORANGE, RED, bar_chart, bars, currency, literal, points
from cosim.report.studies.recommendation import answer, figure, moved, not_tried, place_of
from cosim.results import REPORT, WORKS
from cosim.results.stored_network import Link, read_wiring
from cosim.results.stored_study import StoredStudy

_ITEMS = {
    **{"annuity": "Annuity", "upkeep": "Upkeep", "control": "Control", "losses": "Losses"},
    **{"lost_pv": "Lost PV", "other_bills": "Other bills", "unmet_charge": "Unmet charge", "cold": "Cold"},
}


def page(study: StoredStudy) -> Page:
    assert study.works is not None
    table, summary, sections = study.table, study.summary, []
    holding = table[(table.holds == 1) & (table.remedy != "none")]
    if len(holding):
        priced = holding[holding.annual_cost.notna()]
        costs = Table(
            remedies.COST_TITLE,
            remedies.COST_HEADER,
            remedies.cost_rows(holding),
            "A dash: it has no price.",
        )
        charts = [_costs(priced, currency(summary))] if len(priced) else []
        sections.append(Section("Cost by remedy", charts, [costs, _items(holding)]))
        sections += _built(study, study.works, holding.remedy.tolist())
    if failures := [*remedies.failures(table), *not_tried(summary)]:
        sections.append(Section("What does not hold", tables=[Table("", [""], [[each] for each in failures])]))
    if len(holding):
        sections.append(Section("Prices", tables=_prices(summary)))
    links = [
        (title(name).capitalize(), f"{folder}/{REPORT}")
        for name, folder in zip(table.remedy, table.folder, strict=True)
    ]
    sections.append(
        Section("Each remedy's whole run", text="These open where the results folder is at hand.", links=links)
    )
    return Page("Remedies", summary, answer(study), sections, basis(study))


def _costs(priced: pd.DataFrame, unit: str) -> Chart:
    names = [title(name).capitalize() for name in priced.remedy]
    look = {"symbol": "diamond", "size": 10, "color": "#1c2126"}
    traces = [
        bars(priced.annual_cost_network, "Network", BLUE),
        bars(priced.annual_cost_homes, "Homes", ORANGE),
        points(
            priced.annual_cost, np.arange(len(priced)), "Together", look, [whole(each) for each in priced.annual_cost]
        ),
    ]
    drawn = bar_chart(traces, names, f"Cost a year ({unit})", barmode="relative")
    drawn["layout"]["yaxis"]["ticktext"] = [name.replace(" and ", "<br>and ") for name in names]
    drawn["layout"]["height"] += 12 * len(names)
    return Chart("costs", "Cost a year", "Against the feeder as it is. Left of zero is a saving.", drawn, is_wide=True)


def _items(holding: pd.DataFrame) -> Table:
    shown = {f"annual_{key}": label for key, label in _ITEMS.items() if (holding[f"annual_{key}"].abs() >= 0.5).any()}
    rows = [[title(row["remedy"]).capitalize(), *(whole(row[key]) for key in shown)] for _, row in holding.iterrows()]
    caption = "Annuity, upkeep, control and losses are the network's. The others are the homes'."
    return Table("What a year's cost is made of", ["Remedy", *shown.values()], rows, caption)


def _built(study: StoredStudy, works: pd.DataFrame, names: list[str]) -> list[Section]:
    """The map is of the cheapest remedy that has works at a place."""
    by_remedy: dict[str, list[Any]] = {name: works[works.remedy == name].to_dict("records") for name in names}
    placed = [name for name in names if any(work["bus"] is not None for work in by_remedy[name])]
    listings = [
        Table(
            f"Works for: {title(name)}",
            ["Where", "What", "Cable, m", "Price"],
            list(map(_work_row, own)),
            text_columns=2,
        )
        for name, own in by_remedy.items()
    ]
    charts, text = [_map(study, placed[0], by_remedy[placed[0]])] if placed else [], f"`{WORKS}` lists these too."
    return [Section("What is built where", charts, listings, f"{text} The price of control is for a year.")]


def _work_row(work: Any) -> list[str]:
    metres = amount(1000 * work["cable_km"]) if work["cable_km"] else "-"
    return [place_of(work) or "the homes", work["what"], metres, whole(work["cost"])]


def _map(study: StoredStudy, remedy: str, works: list[Any]) -> Chart:
    wiring = read_wiring(study)
    layout = lay_out(wiring)
    works = [work for work in works if work["bus"] in layout.places]
    traces = background_traces(drawn_links(wiring, layout), layout)
    for is_new, name, style in (
        (False, "Stronger line", {"color": RED}),
        (True, "New cable", {"color": BLUE, "dash": "dash"}),
    ):
        lines = [work for work in works if work["cable_km"] and (work["index"] is None) == is_new]
        links = [Link("line", 0, work["bus"], work["to_bus"], True) for work in lines]
        traces += [wire_trace(links, layout, width=4, **style) | {"name": name}] if links else []
    x, y = np.array(
        [
            layout.middle(work["bus"], work["to_bus"])
            if work["to_bus"] in layout.places
            else layout.places[work["bus"]]
            for work in works
        ]
    ).T
    look = {"color": GREY, "size": [6 if work["element"] == "line" else 15 for work in works], "opacity": 0.8}
    hover = [f"<b>{literal(place_of(work))}</b><br>{literal(work['what'])}" for work in works]
    traces.append(points(x, y, "Work", look, hover))
    return Chart(
        "works_map",
        f"Map of the works for: {title(remedy)}",
        "Hover over a mark for its work.",
        framed(traces, layout, showlegend=True),
        is_wide=True,
    )


def _prices(summary: dict[str, Any]) -> list[Table]:
    def origin(each: dict[str, Any]) -> str:
        return "not given" if each["value"] is None else "default" if each["is_default"] else "yours"

    rows = [
        [each["price"], origin(each), "-" if each["value"] is None else figure(each["value"])]
        for each in summary["prices"]
    ]
    tables = [Table("Prices and rates in use", ["Key of costs", "From", "Value"], rows, text_columns=2)]
    if changes := [[moved(each).replace("`", ""), title(each["winner"])] for each in summary["break_even"]]:
        caption = "One price at a time, and with every remedy's works as they are."
        tables.append(Table("What would change the choice", ["If", "Then"], changes, caption, text_columns=2))
    return tables
