"""`cosim remedies`: what each costs, and what is built where."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines import remedies
from cosim.headlines.keys import name_of, unit_of
from cosim.headlines.numbers import amount
from cosim.headlines.remedies import title, whole
from cosim.headlines.units import Units
from cosim.report.basis import basis
from cosim.report.layout import Point, lay_out
from cosim.report.maps import Place, background_traces, element_name, framed, label_name, labels, wire_trace
from cosim.report.page import LINKS_NEED_FOLDER, Chart, Page, Section, Table
from cosim.report.plotting import BLUE, GREY, ORANGE, RED, bar_chart, bars, currency, literal, points
from cosim.report.ratings import units_of
from cosim.report.studies.recommendation import answer, figure, moved, not_tried, place_of
from cosim.results import REPORT, WORKS
from cosim.results.stored_network import Link, Wiring, read_wiring
from cosim.results.stored_study import StoredStudy

_ITEMS = {
    **{"annuity": "Annuity", "upkeep": "Upkeep", "control": "Control", "losses": "Losses"},
    **{"lost_pv": "Value of lost PV", "other_bills": "Other bills", "unmet_charge": "Unmet charge", "cold": "Cold"},
}


def page(study: StoredStudy) -> Page:
    assert study.works is not None
    table, summary, sections = study.table, study.summary, []
    units = units_of(study)
    holding = table[(table.holds == 1) & (table.remedy != "none")]
    if len(holding):
        priced = holding[holding.annual_cost.notna()]
        costs = Table(
            remedies.COST_TITLE,
            remedies.cost_header(units),
            remedies.cost_rows(holding),
            "A dash means that the remedy has no price." if len(priced) < len(holding) else "",
        )
        charts = [_costs(priced, units)] if len(priced) else []
        sections.append(Section("Cost by remedy", charts, [costs, _items(holding, units)]))
        sections += _built(study, study.works, holding.remedy.tolist(), units)
    if failures := [*remedies.failures(table), *not_tried(summary)]:
        sections.append(
            Section("What does not hold, or was left out", tables=[Table("", (), [[each] for each in failures])])
        )
    if len(holding):
        sections.append(Section("Prices", tables=_prices(summary, units)))
    links = [
        (title(name).capitalize(), f"{folder}/{REPORT}")
        for name, folder in zip(table.remedy, table.folder, strict=True)
    ]
    sections.append(Section("Each remedy's whole run", text=LINKS_NEED_FOLDER, links=links))
    return Page("Remedies", summary, answer(study), sections, basis(study))


def _costs(priced: pd.DataFrame, units: Units) -> Chart:
    totals = [literal(units.with_currency(whole(each))) for each in priced.annual_cost]
    names = [title(name).capitalize() for name in priced.remedy]
    look = {"symbol": "diamond", "size": 10, "color": "#1c2126"}
    traces = [
        bars(priced.annual_cost_network, "Network", BLUE),
        bars(priced.annual_cost_homes, "Homes", ORANGE),
        points(priced.annual_cost, np.arange(len(priced)), "In all", look, totals),
    ]
    drawn = bar_chart(traces, names, f"Cost a year ({currency(units)})", barmode="relative")
    drawn["layout"]["yaxis"]["ticktext"] = [name.replace(" and ", "<br>and ") for name in names]
    drawn["layout"]["height"] += 12 * len(names)
    return Chart("costs", "Cost a year", "Against the feeder as it is. Left of zero is a saving.", drawn, is_wide=True)


def _items(holding: pd.DataFrame, units: Units) -> Table:
    shown: dict[str, str] = {}
    for key, label in _ITEMS.items():
        if key == "lost_pv" and (holding.annual_curtailed_kwh >= 0.5).any():  # even where it is worth nothing
            shown |= {"annual_curtailed_kwh": "Lost PV (kWh)", "annual_lost_pv": units.money_heading(label)}
        elif (holding[f"annual_{key}"].abs() >= 0.5).any():
            shown[f"annual_{key}"] = units.money_heading(label)
    rows = [[title(row["remedy"]).capitalize(), *(whole(row[key]) for key in shown)] for _, row in holding.iterrows()]
    caption = "Annuity, upkeep, control and losses are the network's. The others are the homes'."
    return Table("What a year's cost is made of", ["Remedy", *shown.values()], rows, caption)


def _built(study: StoredStudy, works: pd.DataFrame, names: list[str], units: Units) -> list[Section]:
    """The map is of the cheapest remedy that has works at a place."""
    works = works.sort_values("cost", ascending=False, kind="stable")
    by_remedy: dict[str, list[Any]] = {name: works[works.remedy == name].to_dict("records") for name in names}
    placed = [name for name in names if any(work["bus"] is not None for work in by_remedy[name])]
    listings = [
        Table(
            f"Works for: {title(name)}",
            ["Where", "What", "Cable (m)", units.money_heading("Price")],
            list(map(_work_row, own)),
            text_columns=2,
        )
        for name, own in by_remedy.items()
    ]
    charts, text = [_map(study, placed[0], by_remedy[placed[0]])] if placed else [], f"`{WORKS}` lists these too."
    return [
        Section(
            "What is built where",
            charts,
            listings,
            f"{text} The dearest come first. The price of control is for a year.",
        )
    ]


def _work_row(work: Any) -> list[str]:
    metres = amount(1000 * work["cable_km"]) if work["cable_km"] else "-"
    return [place_of(work) or "the homes", work["what"], metres, whole(work["cost"])]


def _map(study: StoredStudy, remedy: str, works: list[Any]) -> Chart:
    wiring = read_wiring(study)
    layout = lay_out(wiring)
    works = [work for work in works if work["bus"] in layout.places]
    traces = background_traces(wiring, layout)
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
    dearest = (_place(work, at, wiring) for work, at in zip(works, zip(x, y, strict=True), strict=True))
    return Chart(
        "works_map",
        f"Map of the works for: {title(remedy)}",
        "Labels name the dearest works. Hover over a mark for its work, and over a bus for its name.",
        framed(traces, layout, showlegend=True, annotations=labels(dearest, layout)),
        is_wide=True,
    )


def _place(work: Any, at: Point, wiring: Wiring) -> Place:
    ends = [label_name("bus", bus, wiring.buses.name[bus]) for bus in (work["bus"], work["to_bus"]) if bus is not None]
    name = label_name(element_name(work["element"]), work["index"], work["name"]) if work["index"] is not None else ""
    return Place(at, name or place_of(work), " to ".join(ends))


def _price_row(each: dict[str, Any], units: Units) -> list[str]:
    """A price of `remedies.cables` or `remedies.transformers` has its type after a colon."""
    key, _, std_type = each["price"].partition(":")
    origin = "not given" if each["value"] is None else "default" if each["is_default"] else "yours"
    name, unit = f"{name_of(key)} {std_type}".rstrip(), unit_of(f"costs.{key}", units.currency)
    value = "-" if each["value"] is None else figure(each["value"])
    return [f"{name} ({unit})", value, origin, "-" if std_type else f"costs.{key}"]


def _prices(summary: dict[str, Any], units: Units) -> list[Table]:
    rows = [_price_row(each, units) for each in summary["prices"]]
    tables = [Table("Prices and rates in use", ["What", "Value", "From", "Key"], rows)]
    if changes := [[moved(each, units).replace("`", ""), title(each["winner"])] for each in summary["break_even"]]:
        caption = "One price at a time, and with every remedy's works as they are."
        tables.append(
            Table("What would change the choice", ["If", "The cheapest is"], changes, caption, text_columns=2)
        )
    return tables
