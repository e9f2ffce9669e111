"""The feeder as a map, coloured by its worst voltage, loading or curtailment."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.headlines.numbers import amount, counted, share
from cosim.headlines.units import Units
from cosim.report.layout import Layout, lay_out
from cosim.report.limits import Limit
from cosim.report.maps import (
    Place,
    drawn_links,
    element_name,
    framed,
    hover_name,
    label_name,
    labels,
    network_traces,
    wire_trace,
)
from cosim.report.page import Chart, Section
from cosim.report.plotting import GREY, RED, Trace, literal, points
from cosim.report.ratings import low_voltage_ratings_v
from cosim.report.run.view import View
from cosim.report.shading import Shading
from cosim.report.volts import shaded_in_volts
from cosim.results.stored_network import Link, Wiring
from grids import MAX_LOW_VOLTAGE_KV

_MOST_HOMES_NAMED = 5


class _Colouring(NamedTuple):
    """One choice in the map's menu."""

    traces: list[Trace]
    labels: list[dict[str, Any]]


def section(run: View) -> Section | None:
    if not (run.wiring and run.limits):  # the answer says why
        return None
    layout = lay_out(run.wiring)
    links = drawn_links(run.wiring, layout)
    buses, branches = _buses(run, run.wiring, layout), _branches(run, links, layout)
    size = float(np.clip(110 / np.sqrt(len(buses)), 4, 14))
    voltages = [run.limits[name] for name in ("vm_max_pu", "vm_min_pu")]
    views = {limit.title: _by_voltage(run, buses, layout, limit, size) for limit in voltages}
    if run.loadings and branches.loading_percent.notna().any():
        views["Highest loading"] = _by_loading(branches, layout, run.loadings[0])
    if run.causes:
        views["PV curtailed"] = _by_curtailment(buses, layout, size)
    first = "Highest loading" if run.tightest in run.loadings else run.tightest.title if run.tightest else ""
    wires = network_traces(links, layout)
    plain = {"size": 0.6 * size, "color": "#aab1b9"}  # these carry the buses' details in every view
    wires.append(points(buses.x, buses.y, "Buses", plain, buses.hover.tolist(), hoverlabel={"bgcolor": "white"}))
    first = first if first in views else next(iter(views))
    traces, menu = _with_menu(wires, views, [_transformers(branches, run, size)], first)
    caption = "At the network's coordinates." if layout.is_geographic else "A diagram from the source on, not to scale."
    caption += " Darker is worse, and past a limit it turns red. "
    caption += "Large dots have homes, and squares are transformers. "
    caption += "Labels name the worst place, and the worst that lie well away from it. Hover for any other."
    drawn = framed(traces, layout, updatemenus=[menu], annotations=views[first].labels)
    return Section("Feeder", [Chart("map", "The worst of the whole run", caption, drawn, is_wide=True)])


def _buses(run: View, wiring: Wiring, layout: Layout) -> pd.DataFrame:
    """The low-voltage ones. Results without a table of buses have the voltages at the homes."""
    by_bus, stored = run.homes.groupby("bus"), run.result.buses
    voltages = by_bus.agg({"vm_min_pu": "min", "vm_max_pu": "max"}) if stored is None else stored.set_index("bus")
    buses = pd.DataFrame(list(layout.places.values()), list(layout.places), ["x", "y"])
    buses = buses.join([wiring.buses[["name", "vn_kv"]], voltages.filter(regex="^vm_m|^limit_m")])
    buses["rated_v"] = low_voltage_ratings_v(wiring.buses if stored is None else voltages)
    totals = by_bus[["curtailed_kwh", "pv_available_kwh"]].sum()
    buses = buses.assign(curtailed_percent=100 * totals.curtailed_kwh / totals.pv_available_kwh)
    buses, homes_at = buses[buses.vn_kv <= MAX_LOW_VOLTAGE_KV], defaultdict[Any, list[Any]](list)
    for home in run.homes[["bus", "household", "group", "kwp", "capacity_kwh"]].itertuples():
        homes_at[home.bus].append(home)
    rows: list[Any] = list(buses.itertuples())
    hover = [_bus_text(bus, homes_at[bus.Index], run.units_at(bus.rated_v)) for bus in rows]
    return buses.assign(hover=hover, has_homes=buses.index.isin(run.homes.bus))


def _bus_text(bus: Any, homes: list[Any], units: Units) -> str:
    lines = [hover_name("Bus", bus.Index, bus.name)]
    if not np.isnan(bus.vm_min_pu):
        lines.append(units.voltage_range(bus.vm_min_pu, bus.vm_max_pu))
    if bus.curtailed_percent > 0:
        lines.append(f"{share(bus.curtailed_percent / 100)} of the PV curtailed")
    for home in homes[:_MOST_HOMES_NAMED]:
        sizes = [f"{size:.4g} {unit}" for size, unit in ((home.kwp, "kWp"), (home.capacity_kwh, "kWh")) if size > 0]
        lines.append(", ".join([f"{literal(home.household)}: {literal(home.group)}", *sizes]))
    if (more := len(homes) - _MOST_HOMES_NAMED) > 0:
        lines.append(f"and {counted(more, 'more home')}")
    return "<br>".join(lines)


def _branches(run: View, links: list[Link], layout: Layout) -> pd.DataFrame:
    """Each with the place at which it is hovered."""
    branches = pd.DataFrame(links, columns=list(Link._fields)).assign(link=pd.Series(links, dtype=object))
    middles = [layout.middle(link.start, link.end) for link in links]
    branches[["x", "y"]] = np.reshape(middles, (-1, 2))
    figures = ["name", "loading_percent", "overload_hours"]
    if run.result.branches is None:
        branches[figures] = np.nan
    else:
        branches = branches.join(run.result.branches.set_index(["element", "index"])[figures], ["element", "row"])
    return branches.assign(hover=[_branch_text(branch) for branch in branches.itertuples()])


def _branch_text(branch: Any) -> str:
    lines = [hover_name(element_name(branch.element), branch.row, branch.name)]
    if branch.loading_percent >= 0:
        lines.append(f"Loaded up to {amount(branch.loading_percent, '%')}")
    if branch.overload_hours > 0:
        lines.append(f"Above 100% for {amount(branch.overload_hours, ' h')}")
    return "<br>".join(lines)


def _coloured(rows: pd.DataFrame, column: str, name: str, size: Any, shades: dict[str, Any], rim: float = 0.4) -> Trace:
    look = {
        "color": rows[column].to_numpy(dtype=float),
        "size": size,
        "opacity": 1,
        "line": {"color": GREY, "width": rim},
    }
    return points(rows.x, rows.y, name, look | shades, [], hoverinfo="skip")


def _places(buses: pd.DataFrame, badness: "pd.Series[float]", figure: Callable[[Any], str]) -> Iterator[Place]:
    """The worst first."""
    rows: Iterator[Any] = buses.loc[badness.sort_values(ascending=False, kind="stable").index].itertuples()
    return (Place((bus.x, bus.y), label_name("Bus", bus.Index, bus.name), figure(bus)) for bus in rows)


def _by_voltage(run: View, buses: pd.DataFrame, layout: Layout, limit: Limit, size: float) -> _Colouring:
    def figure(bus: Any) -> str:
        return run.units_at(bus.rated_v).voltage(getattr(bus, limit.column))

    buses = buses[buses[limit.column].notna()].sort_values("has_homes", kind="stable")
    if run.units.has_several_ratings and limit.by_bus in buses:
        buses = buses.assign(shown=(buses[limit.column] - buses[limit.by_bus]) * buses.rated_v)
        shades = Shading(buses.shown, 0, limit.sign).keys("c", f"{limit.title} less the bus's own limit (V)")
    else:
        buses = buses.assign(shown=buses[limit.column])
        shades = Shading(buses.shown, limit.value, limit.sign).keys("c", limit.scale_title)
        shades = shaded_in_volts(shades, "c", run.units.rated_v)
    dots = _coloured(buses, "shown", limit.title, np.where(buses.has_homes, size + 3, size - 1), shades)
    return _Colouring([dots], labels(_places(buses, limit.sign * buses.shown, figure), layout))


def _by_curtailment(buses: pd.DataFrame, layout: Layout, size: float) -> _Colouring:
    with_pv = buses[buses.curtailed_percent.notna()]
    shades = Shading([0, with_pv.curtailed_percent.max()]).keys("c", "PV curtailed (% of available)")
    losses = with_pv.curtailed_percent[with_pv.curtailed_percent > 0]
    places = _places(with_pv, losses, lambda bus: f"{amount(bus.curtailed_percent, '%')} curtailed")
    dots = _coloured(with_pv, "curtailed_percent", "PV curtailed", size + 3, shades)
    return _Colouring([dots], labels(places, layout))


def _by_loading(branches: pd.DataFrame, layout: Layout, limit: Limit) -> _Colouring:
    """A trace has one colour of line, so the lines go into a trace for each shade, the worst on top."""
    rated = branches[branches.loading_percent.notna()].sort_values("loading_percent", kind="stable")
    shading = Shading([0, rated.loading_percent.max()], limit.value)
    by_shade = rated.link.groupby(np.array(shading.nearest(np.asarray(rated.loading_percent))), sort=False)
    lines = [wire_trace(links.tolist(), layout, color=shade, width=3.5) for shade, links in by_shade]
    shades = shading.keys("c", f"Highest loading (%); limit {limit}")
    middles = _coloured(rated, "loading_percent", "Highest loading", 3, shades, rim=0)
    rows: Iterator[Any] = rated[::-1].itertuples()
    places = (
        Place(
            (row.x, row.y),
            label_name(element_name(row.element), row.row, row.name),
            amount(row.loading_percent, "% loaded"),
        )
        for row in rows
    )
    traces = [*lines, middles | {"hovertext": rated.hover.tolist(), "hoverinfo": "text"}]
    return _Colouring(traces, labels(places, layout))


def _transformers(branches: pd.DataFrame, run: View, size: float) -> Trace:
    rows = branches[branches.element.isin(["trafo", "trafo3w"])]
    colours = [RED if run.loadings and run.loadings[0].broken(each) else "#1c2126" for each in rows.loading_percent]
    look = {"symbol": "square-open", "size": size + 8, "color": colours, "line": {"width": 2}}
    return points(rows.x, rows.y, "Transformers", look, rows.hover.tolist())


def _with_menu(
    under: list[Trace], views: dict[str, _Colouring], over: list[Trace], first: str
) -> tuple[list[Trace], dict[str, Any]]:
    def shown(chosen: str) -> list[bool]:
        of_views = [name == chosen for name, view in views.items() for _ in view.traces]
        return [True] * len(under) + of_views + [True] * len(over)

    traces = [*under, *(trace for view in views.values() for trace in view.traces), *over]
    buttons = [
        {"label": name, "method": "update", "args": [{"visible": shown(name)}, {"annotations": view.labels}]}
        for name, view in views.items()
    ]
    menu = {
        "buttons": buttons,
        "active": list(views).index(first),
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "bottom",
        "pad": {"b": 6},
    }
    return [trace | {"visible": visible} for trace, visible in zip(traces, shown(first), strict=True)], menu
