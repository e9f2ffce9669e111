"""Cut one transformer's area out of a network."""

import networkx as nx
import pandapower as pp
from pandapower.toolbox import select_subnet
from pandapower.topology import create_nxgraph

from grids import MAX_LOW_VOLTAGE_KV, topology
from grids.sources import Net, NetworkError
from grids.sources.impedance import STIFF_SOURCE

_POWER_TABLES = ("load", "asymmetric_load", "sgen", "asymmetric_sgen", "storage", "motor", "ward", "xward", "gen")


def transformer_area(net: Net, transformer: int | str, notices: list[str], *, keeps_impedance: bool) -> Net:
    """With the impedance of the network above it, or behind a stiff source."""
    trafos = net.trafo
    chosen = trafos[trafos.index == transformer]
    if isinstance(transformer, str):
        chosen = trafos[trafos.name == transformer]
        chosen = chosen if len(chosen) else trafos[trafos.name.astype(str).str.casefold() == transformer.casefold()]
    if len(chosen) != 1:
        choices = ", ".join(f"{index} ({name})" for index, name in trafos.name.head(30).items()) or "none"
        raise NetworkError(f"it has no single transformer {transformer!r}. Choose by index or name from: {choices}.")
    area, supplied = topology.area_of(net, chosen.lv_bus.iloc[0]), topology.supplied_buses(net)
    feeding = trafos[trafos.lv_bus.isin(area) & trafos.in_service]
    if not area & supplied or feeding.empty:
        raise NetworkError(f"transformer {transformer!r} supplies nothing. Put it in service, or choose another.")
    if len(feeding) > 1:
        notices.append(f"Transformers {', '.join(map(str, feeding.index))} feed the same area, so all are kept.")
    above = _above(net, area, set(feeding.hv_bus)) if keeps_impedance else set(feeding.hv_bus)
    part = select_subnet(net, area | above)
    part.sn_mva, part.f_hz = net.sn_mva, net.f_hz
    part.bus = part.bus.sort_index()
    if keeps_impedance:
        for table in _POWER_TABLES:
            is_source = part.gen.slack.astype(bool) if table == "gen" else False
            part[table] = part[table][part[table].bus.isin(area) | is_source]
        notices.append("The network above the area keeps its lines and transformers, with no other load on them.")
    for bus in sorted(set(feeding.hv_bus) & supplied - _held(part, area)):
        pp.create_ext_grid(part, bus, **STIFF_SOURCE)
        notices.append(
            f"The network above bus {topology.named(net, 'bus', bus)} is replaced by a stiff source, at 1.0 pu unless "
            "feeder.slack_vm_pu is given."
            + ("" if keeps_impedance else " To keep its impedance, set feeder.upstream: impedance.")
        )
    return part


def _without(net: Net, area: set[int]) -> list[set[int]]:
    """The sets of connected buses that are left."""
    graph = create_nxgraph(net, include_dclines=False)
    graph.remove_nodes_from(area)
    return list(nx.connected_components(graph))


def _above(net: Net, area: set[int], feeding: set[int]) -> set[int]:
    """Without the other low-voltage areas."""
    reached = set().union(*(buses for buses in _without(net, area) if buses & feeding))
    is_high = net.bus.vn_kv > MAX_LOW_VOLTAGE_KV
    return set(net.bus.index[is_high]) & reached | set().union(*(topology.area_of(net, bus) for bus in feeding))


def _held(part: Net, area: set[int]) -> set[int]:
    """The buses that reach a source without passing the area."""
    slacks = topology.slack_buses(part)
    return set().union(*(buses for buses in _without(part, area) if buses & slacks))
