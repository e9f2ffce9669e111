"""What every map of the feeder has: its wires, and its frame."""

from typing import Any

import numpy as np

from cosim.report.layout import Layout
from cosim.report.plotting import Trace, figure, points
from cosim.results.stored_network import Link, Wiring


def drawn_links(wiring: Wiring, layout: Layout) -> list[Link]:
    return [link for link in wiring.links if link.start in layout.places and link.end in layout.places]


def network_traces(links: list[Link], layout: Layout) -> list[Trace]:
    """Closed links are solid, and open ones dotted."""
    return [
        wire_trace([link for link in links if link.is_closed], layout, color="#aab1b9", width=1.3),
        wire_trace([link for link in links if not link.is_closed], layout, color="#aab1b9", width=1, dash="dot"),
    ]


def background_traces(links: list[Link], layout: Layout) -> list[Trace]:
    """The wires and the transformers, for a study to mark places on."""
    stations = [layout.middle(link.start, link.end) for link in links if link.element.startswith("trafo")]
    square = {"symbol": "square-open", "size": 16, "color": "#1c2126", "line": {"width": 2}}
    traces = [trace | {"showlegend": False} for trace in network_traces(links, layout)]
    x, y = np.reshape(stations, (-1, 2)).T
    traces.append(points(x, y, "Transformer", square, ["Transformer"] * len(stations)))
    return traces


def wire_trace(links: list[Link], layout: Layout, **style: Any) -> Trace:
    path = [point for link in links for point in (*layout.route(link.start, link.end), (np.nan, np.nan))]
    x, y = np.reshape(path, (-1, 2)).T
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style, "hoverinfo": "skip"}


def framed(traces: list[Trace], layout: Layout, **more: Any) -> dict[str, Any]:
    lanes = len({y for _, y in layout.places.values()})
    height = 620 if layout.is_geographic else int(np.clip(170 + 26 * lanes, 260, 760))
    y_axis = {"visible": False} | ({"scaleanchor": "x"} if layout.is_geographic else {})
    margin = {"l": 4, "r": 4, "t": 42, "b": 70}
    return figure(traces, {"visible": False}, y_axis, height, **{"showlegend": False, "margin": margin} | more)
