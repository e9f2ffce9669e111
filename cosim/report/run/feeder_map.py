"""The feeder as a map, coloured by its worst voltage, loading or curtailment."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines.numbers import amount, counted, per_unit, share
from cosim.report.layout import Layout, lay_out
from cosim.report.limits import Limit
from cosim.report.maps import drawn_links, framed, network_traces, wire_trace
from cosim.report.page import Chart, Section
from cosim.report.plotting import GREY, RED, Trace, literal, points
from cosim.report.run.view import View
from cosim.report.shading import Shading
from cosim.results.stored_network import Link, Wiring
from grids import MAX_LOW_VOLTAGE_KV

_MOST_HOMES_NAMED = 5
_KINDS = {"trafo": "Transformer", "trafo3w": "Transformer"}


def section(run: View) -> Section | None:
    if not (run.wiring and run.limits):  # the answer says why
        return None
    layout = lay_out(run.wiring)
    links = drawn_links(run.wiring, layout)
    buses, branches = _buses(run, run.wiring, layout), _branches(run, links, layout)
    size = float(np.clip(110 / np.sqrt(len(buses)), 4, 14))
    views = {
        run.limits[name].title: [_by_voltage(buses, run.limits[name], size)] for name in ("vm_max_pu", "vm_min_pu")
    }
    if run.loadings and branches.loading_percent.notna().any():
        views["Highest loading"] = _by_loading(branches, layout, run.loadings[0])
    if run.causes:
        views["PV curtailed"] = [_by_curtailment(buses, size)]
    first = "Highest loading" if run.tightest in run.loadings else run.tightest.title if run.tightest else ""
    wires = network_traces(links, layout)
    plain = {"size": 0.6 * size, "color": "#aab1b9"}  # these carry the buses' details in every view
    wires.append(points(buses.x, buses.y, "Buses", plain, buses.hover.tolist(), hoverlabel={"bgcolor": "white"}))
    traces, menu = _with_menu(
        wires, views, [_transformers(branches, run, size)], first if first in views else next(iter(views))
    )
    caption = "At the network's coordinates." if layout.is_geographic else "A diagram from the source on, not to scale."
    caption += " Darker is worse, and past a limit it turns red. "
    caption += "Large dots have homes, and squares are transformers. Hover for details."
    return Section(
        "Feeder",
        [Chart("map", "The worst of the whole run", caption, framed(traces, layout, updatemenus=[menu]), True)],
    )


def _buses(run: View, wiring: Wiring, layout: Layout) -> pd.DataFrame:
    """The low-voltage ones. Results without a table of buses have the voltages at the homes."""
    by_bus, stored = run.homes.groupby("bus"), run.result.buses
    voltages = by_bus.agg({"vm_min_pu": "min", "vm_max_pu": "max"}) if stored is None else stored.set_index("bus")
    buses = pd.DataFrame(list(layout.places.values()), list(layout.places), ["x", "y"])
    buses = buses.join([wiring.buses[["name", "vn_kv"]], voltages[["vm_min_pu", "vm_max_pu"]]])
    totals = by_bus[["curtailed_kwh", "pv_available_kwh"]].sum()
    buses = buses.assign(curtailed_percent=100 * totals.curtailed_kwh / totals.pv_available_kwh)
    buses, homes_at = buses[buses.vn_kv <= MAX_LOW_VOLTAGE_KV], defaultdict[Any, list[Any]](list)
    for home in run.homes[["bus", "household", "group", "kwp", "capacity_kwh"]].itertuples():
        homes_at[home.bus].append(home)
    hover = [_bus_text(bus, homes_at[bus.Index]) for bus in buses.itertuples()]
    return buses.assign(hover=hover, has_homes=buses.index.isin(run.homes.bus))


def _named(kind: str, index: int, name: Any) -> str:
    return f"<b>{kind} {index}</b>" + (f" {literal(name)}" if isinstance(name, str) and name else "")


def _bus_text(bus: Any, homes: list[Any]) -> str:
    lines = [_named("Bus", bus.Index, bus.name)]
    if not np.isnan(bus.vm_min_pu):
        lines.append(f"{per_unit(bus.vm_min_pu)} to {per_unit(bus.vm_max_pu)} pu")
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
    lines = [_named(_KINDS.get(branch.element, branch.element.capitalize()), branch.row, branch.name)]
    if branch.loading_percent >= 0:
        lines.append(f"Loaded up to {amount(branch.loading_percent, '%')}")
    if branch.overload_hours > 0:
        lines.append(f"Overloaded for {amount(branch.overload_hours, ' h')}")
    return "<br>".join(lines)


def _coloured(rows: pd.DataFrame, column: str, size: Any, shades: dict[str, Any], rim: float = 0.4) -> Trace:
    look = {
        "color": rows[column].to_numpy(dtype=float),
        "size": size,
        "opacity": 1,
        "line": {"color": GREY, "width": rim},
    }
    return points(rows.x, rows.y, column, look | shades, [], hoverinfo="skip")


def _by_voltage(buses: pd.DataFrame, limit: Limit, size: float) -> Trace:
    buses = buses[buses[limit.column].notna()].sort_values("has_homes", kind="stable")
    shades = Shading(buses[limit.column], limit.value, limit.sign).keys("c", f"{limit.title} (pu); limit {limit}")
    return _coloured(buses, limit.column, np.where(buses.has_homes, size + 3, size - 1), shades)


def _by_curtailment(buses: pd.DataFrame, size: float) -> Trace:
    with_pv = buses[buses.curtailed_percent.notna()]
    shades = Shading([0, with_pv.curtailed_percent.max()]).keys("c", "PV curtailed (% of available)")
    return _coloured(with_pv, "curtailed_percent", size + 3, shades)


def _by_loading(branches: pd.DataFrame, layout: Layout, limit: Limit) -> list[Trace]:
    """A trace has one colour of line, so the lines go into a trace for each shade, the worst on top."""
    rated = branches[branches.loading_percent.notna()].sort_values("loading_percent", kind="stable")
    shading = Shading([0, rated.loading_percent.max()], limit.value)
    by_shade = rated.link.groupby(np.array(shading.nearest(np.asarray(rated.loading_percent))), sort=False)
    lines = [wire_trace(links.tolist(), layout, color=shade, width=3.5) for shade, links in by_shade]
    middles = _coloured(rated, "loading_percent", 3, shading.keys("c", f"Highest loading (%); limit {limit}"), rim=0)
    return [*lines, middles | {"hovertext": rated.hover.tolist(), "hoverinfo": "text"}]


def _transformers(branches: pd.DataFrame, run: View, size: float) -> Trace:
    rows = branches[branches.element.isin(list(_KINDS))]
    colours = [RED if run.loadings and run.loadings[0].broken(each) else "#1c2126" for each in rows.loading_percent]
    look = {"symbol": "square-open", "size": size + 8, "color": colours, "line": {"width": 2}}
    return points(rows.x, rows.y, "Transformers", look, rows.hover.tolist())


def _with_menu(
    under: list[Trace], views: dict[str, list[Trace]], over: list[Trace], first: str
) -> tuple[list[Trace], dict[str, Any]]:
    def shown(chosen: str) -> list[bool]:
        return [True] * len(under) + [name == chosen for name in views for _ in views[name]] + [True] * len(over)

    traces = [*under, *(trace for each in views.values() for trace in each), *over]
    buttons = [{"label": name, "method": "restyle", "args": [{"visible": shown(name)}]} for name in views]
    menu = {
        "buttons": buttons,
        "active": list(views).index(first),
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "bottom",
    }
    return [trace | {"visible": visible} for trace, visible in zip(traces, shown(first), strict=True)], menu
