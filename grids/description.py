"""A network in a few lines."""

from grids import topology
from grids.sources import Net

_TABLES = ("line", "trafo", "trafo3w", "impedance", "switch", "ext_grid", "gen", "load", "asymmetric_load", "sgen")
_MORE_TABLES = ("asymmetric_sgen", "storage", "shunt", "ward", "xward", "motor", "dcline")
_MOST_AREAS = 30


def describe(net: Net, point_buses: list[int]) -> list[str]:
    """`net` must have no faults."""
    levels = net.bus.vn_kv.value_counts().sort_index(ascending=False)
    lines = [
        f"Buses: {', '.join(f'{count:,} at {kv:g} kV' for kv, count in levels.items())}",
        f"Elements: {', '.join(f'{len(net[name]):,} {name}' for name in (*_TABLES, *_MORE_TABLES) if len(net[name]))}",
    ]
    positions, areas = topology.positions(net), dict[int | None, list[topology.Position]]()
    for bus in point_buses:
        if bus in positions:
            areas.setdefault(positions[bus].transformer, []).append(positions[bus])
    for index, places in sorted(areas.items(), key=lambda area: area[0] or 0)[:_MOST_AREAS]:
        source = "Without a two-winding transformer"
        if index is not None:
            trafo = net.trafo.loc[index]
            name = f" ({trafo['name']})" if isinstance(trafo["name"], str) and trafo["name"] else ""
            source = f"Transformer {index}{name}, {1000 * trafo.sn_mva:,.0f} kVA"
        feeders, farthest_m = {place.feeder for place in places} - {None}, max(place.distance_m for place in places)
        lines.append(
            f"{source}; connection points: {len(places):,}, feeders: {len(feeders)}, farthest: {farthest_m:,.0f} m"
        )
    return lines + ([f"And {len(areas) - _MOST_AREAS} more transformers."] if len(areas) > _MOST_AREAS else [])
