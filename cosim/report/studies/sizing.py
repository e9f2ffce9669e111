"""`cosim size`: which battery pays best."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.analysis import HALF_A_CENT, YEARS
from cosim.headlines.numbers import amount, counted, money, payback, share, small_share
from cosim.headlines.studies import sizing_verdict
from cosim.headlines.units import Units
from cosim.report.basis import basis
from cosim.report.page import Answer, Chart, Format, Page, Section, Tile, sortable
from cosim.report.plotting import (
    BLUE,
    GREY,
    SKY,
    axis,
    bar_chart,
    bars,
    currency,
    figure,
    label,
    line,
    literal,
    marker,
    points,
)
from cosim.report.ratings import units_of
from cosim.results import SIZING
from cosim.results.stored_study import StoredStudy

_MOST_TILES = 6


def _numbers(units: Units) -> dict[str, tuple[str, Format]]:
    priced = units.money_heading
    return {
        "capacity_kwh": ("Capacity (kWh)", amount),
        "power_kw": ("Power (kW)", amount),
        "battery_price": (priced("Price"), amount),
        "battery_saving": (priced("Saving"), money),
        "returned": ("Saving over price", small_share),
        "battery_payback_years": ("Payback (years)", amount),
        "battery_payback_years_half_price": ("Payback at half price (years)", amount),
        "battery_npv": (priced("Net present value"), amount),
        "battery_break_even_price": (priced("Break-even price"), amount),
        "self_sufficiency": ("Self-sufficiency", share),
    }


def page(study: StoredStudy) -> Page:
    days = study.summary["days"]
    table = study.table.assign(returned=study.table.battery_saving / study.table.battery_price)
    table = table.assign(merit=table.battery_npv.fillna(table.returned))
    # Results may be stored in the order of saving per price.
    table = table.assign(rank=table.groupby("group").merit.rank(method="first", ascending=False))
    table = table.iloc[np.lexsort((table["rank"], pd.factorize(table.group)[0]))]
    units = units_of(study)
    worth = [_worth(table, units)] if table.battery_npv.notna().any() else []
    charts = [_ranking(table, days, currency(units)), *worth, _sufficiency(table)]
    caption = f"For the group's mean home, over {counted(days, 'day')}, the best first. `{SIZING}` has more. "
    caption += "Click a heading to sort."
    texts = {"group": "Group", "candidate": "Battery"}
    candidates = sortable("Each candidate", table, texts, _numbers(units), caption)
    sections = [Section("Which battery pays best", charts), Section("Candidates", tables=[candidates])]
    return Page("Battery sizing", study.summary, _answer(table, days, units), sections, basis(study))


def _answer(table: pd.DataFrame, days: int, units: Units) -> Answer:
    firsts: list[Any] = list(table[table["rank"] == 1].itertuples())
    best = max(firsts, key=lambda row: row.merit)
    size = "" if "kWh" in best.candidate else f", with {best.capacity_kwh:g} kWh and {best.power_kw:g} kW,"
    where = f" for group {best.group}" if len(firsts) > 1 else ""
    change = f"{'cuts' if best.battery_saving > 0 else 'raises'} the bill by {units.money(abs(best.battery_saving))}"
    if abs(best.battery_saving) < HALF_A_CENT:
        change = "saves nothing"
    sentences = [
        f"{best.candidate}{size} costs {units.money(best.battery_price)} and {change}{where} in {counted(days, 'day')}."
    ]
    if returns := payback(best.battery_payback_years):
        sentences[0] += f" Allowing for any ageing, it {returns}."
        tried = "pairs of group and battery" if len(firsts) > 1 else "tried"
        worth = int((table.battery_npv > 0).sum())
        sentences.append(
            f"Over {YEARS} years, with the savings discounted, {worth or 'none'} of the {len(table)} {tried} "
            f"{'earn' if worth > 1 else 'earns'} more than the price. "
            f"The net present value of {best.candidate} is {units.money(best.battery_npv)}."
        )
        if best.battery_saving >= HALF_A_CENT:
            sentences[-1] += f" It breaks even at a price of {units.money(best.battery_break_even_price)}."
    tiles = [
        Tile(
            f"Ranks first for {row.group}",
            row.candidate,
            payback(row.battery_payback_years) or f"saves {small_share(row.returned)} of its price",
        )
        for row in firsts
    ]
    return Answer(sizing_verdict(best), sentences, tiles if 1 < len(tiles) <= _MOST_TILES else [])


def _ranking(table: pd.DataFrame, days: int, money_unit: str) -> Chart:
    has_groups, is_by_value = table.group.nunique() > 1, table.battery_npv.notna().all()
    merit = table.battery_npv if is_by_value else 100 * table.returned
    names = (table.group + ": " + table.candidate if has_groups else table.candidate).tolist()
    said = {
        "text": ["" if np.isnan(years) else amount(years, " years") for years in table.battery_payback_years],
        "hovertemplate": "%{y}: %{x:,.2f}<extra></extra>",
    }
    traces = [
        bars(merit.where(chosen), name, fill, **said, textposition="auto", textangle=0, cliponaxis=False)
        for chosen, name, fill in ((table["rank"] == 1, "Best of its group", BLUE), (table["rank"] > 1, "Others", SKY))
    ]
    unit = f"Over {YEARS} years ({money_unit})" if is_by_value else f"Saving in {counted(days, 'day')} (% of price)"
    drawn = bar_chart(traces, names, unit, barmode="overlay")
    caption = "For each group's mean home, the best first." + (" Labels give the payback." if any(said["text"]) else "")
    return Chart("ranking", "Net present value" if is_by_value else "Saving over price", caption, drawn, is_wide=True)


def _by_group(
    table: pd.DataFrame, x: "pd.Series[float]", y: "pd.Series[float]", said: "pd.Series[str]"
) -> list[dict[str, Any]]:
    hover = "<b>" + table.candidate.map(literal) + "</b> " + table.group.map(literal) + "<br>" + said
    return [
        points(x[rows.index], y[rows.index], label(group), marker(nth, 9), hover[rows.index].tolist())
        for nth, (group, rows) in enumerate(table.groupby("group", sort=False))
    ]


def _worth(table: pd.DataFrame, units: Units) -> Chart:
    def written(value: float) -> str:
        return literal(units.money(value))

    money_unit = currency(units)
    price, worth = table.battery_price, table.battery_break_even_price
    traces = _by_group(table, price, worth, "Costs " + price.map(written) + ", is worth " + worth.map(written))
    traces.append(line([0, price.max()], [0, price.max()], "Break-even", GREY, dash="dash") | {"hoverinfo": "skip"})
    drawn = figure(traces, axis(f"Price ({money_unit})"), axis(f"Worth ({money_unit})"), 420)
    caption = f"Worth is {YEARS} years of savings, discounted. A battery above the line earns more than it costs."
    return Chart("worth", "Worth against price", caption, drawn)


def _sufficiency(table: pd.DataFrame) -> Chart:
    after, before = table.self_sufficiency, table.self_sufficiency_no_battery
    traces = _by_group(
        table, table.capacity_kwh, 100 * after, after.map(share) + ", from " + before.map(share) + " with none"
    )
    drawn = figure(
        traces, axis("Capacity (kWh)", rangemode="tozero"), axis("Self-sufficiency (%)", rangemode="tozero"), 420
    )
    caption = "The share of the load that the home's own PV covers, directly or through the battery."
    return Chart("self_sufficiency", "Self-sufficiency against capacity", caption, drawn)
