"""The wiring in `network.json`. It is read as plain JSON: pandapower takes seconds, and builds objects from a file."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.results import NETWORK
from cosim.results.stored import Stored, reading_later

_ENDS = {
    "line": [("from_bus", "to_bus")],
    "trafo": [("hv_bus", "lv_bus")],
    "trafo3w": [("hv_bus", "mv_bus"), ("hv_bus", "lv_bus")],
    "impedance": [("from_bus", "to_bus")],
}
_SWITCHED = {"line": "l", "trafo": "t", "trafo3w": "t3"}


class Link(NamedTuple):
    element: str  # a table of the network
    row: int
    start: int
    end: int
    is_closed: bool


class Wiring(NamedTuple):
    buses: pd.DataFrame  # by pandapower's index: name, vn_kv, and x and y, which may be NaN
    links: list[Link]
    sources: list[int]


def read_wiring(stored: Stored) -> Wiring:
    with reading_later(stored, NETWORK) as path:
        net = json.loads(path.read_bytes())["_object"]
        buses, grids, generators = (_table(net, name) for name in ("bus", "ext_grid", "gen"))
        x, y = np.array([_point(geo) for geo in buses.get("geo", [None] * len(buses))]).T
        sources = [*grids["bus"], *generators["bus"][generators["slack"].astype(bool)]]
        return Wiring(buses[["name", "vn_kv"]].assign(x=x, y=y), _links(net), sources)


def _table(net: dict[str, Any], name: str) -> pd.DataFrame:
    table = json.loads(net[name]["_object"])
    return pd.DataFrame(table["data"], table["index"], table["columns"])


def _point(geo: Any) -> tuple[float, float]:
    """From GeoJSON. Users' networks hold all sorts of things there, and no result depends on it."""
    try:
        x, y, *_ = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"]
        return (float(x), float(y)) if np.isfinite([float(x), float(y)]).all() else (np.nan, np.nan)
    except (ValueError, TypeError, KeyError):
        return np.nan, np.nan


def _links(net: dict[str, Any]) -> list[Link]:
    switches = _table(net, "switch")
    switches = switches.assign(closed=switches["closed"].astype(bool))
    opened = set(zip(switches["et"][~switches.closed], switches["element"][~switches.closed], strict=True))
    links = [
        Link("switch", row, int(bus), int(other), closed)
        for row, bus, other, closed in switches[switches.et == "b"][["bus", "element", "closed"]].itertuples()
    ]
    for name, pairs in _ENDS.items():
        table = _table(net, name)
        links += [
            Link(name, row, int(start), int(end), bool(in_service) and (_SWITCHED.get(name), row) not in opened)
            for pair in pairs
            for row, start, end, in_service in table[[*pair, "in_service"]].itertuples()
        ]
    return links
