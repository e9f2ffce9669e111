"""Find the element that keeps pandapower from solving a network.

The network is built up from its sources outwards, and then loaded from the smallest power to the largest. Halving that
sequence finds the first element with which the power flow fails.
"""

import bisect
import copy
import warnings

import networkx as nx
import pandapower as pp
from pandapower.topology import create_nxgraph

from grids import topology
from grids.sources import Net

_BRANCHES = {
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km", "parallel"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "pfe_kw", "i0_percent", "shift_degree", "parallel"),
    "trafo3w": ("sn_hv_mva", "vn_hv_kv", "vn_mv_kv", "vn_lv_kv", "vk_hv_percent", "pfe_kw", "i0_percent"),
    "impedance": ("rft_pu", "xft_pu", "sn_mva"),
}
_POWERS = {
    **dict.fromkeys(("load", "sgen", "storage", "shunt"), ("p_mw", "q_mvar")),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), ("p_a_mw", "p_b_mw", "p_c_mw")),
    **dict.fromkeys(("ward", "xward"), ("ps_mw", "qs_mvar")),
    "motor": ("pn_mech_mw",),
    "gen": ("p_mw", "vm_pu"),
}


def blame(net: Net) -> str:
    """The cause and the remedy, for a network that pandapower has failed on."""
    part, order = copy.deepcopy(net), _from_the_sources(net) + _by_size(net)

    def fails_with(count: int) -> bool:
        """pandapower would stumble over a row even if it were out of service."""
        for table in (*_BRANCHES, *_POWERS):
            is_source = net.gen.slack if table == "gen" else False
            part[table] = net[table][
                net[table].index.isin([row for own, row in order[:count] if own == table]) | is_source
            ]
        rows = {"b": net.bus.index, "l": part.line.index, "t": part.trafo.index, "t3": part.trafo3w.index}
        part.switch = net.switch.loc[[each.Index for each in net.switch.itertuples() if each.element in rows[each.et]]]
        return not _solves(part)

    count = bisect.bisect_left(range(len(order) + 1), True, key=fails_with)
    if count > len(order):
        return "Its balanced flow has a solution, so check the zero-sequence data of its transformers and sources."
    if not count:
        return "It fails on its sources and switches alone. Check each ext_grid's vm_pu and va_degree."
    table, row = order[count - 1]
    values = ", ".join(f"{column} {net[table][column][row]:.4g}" for column in (_BRANCHES | _POWERS)[table])
    remedy = "Check those figures, and their units"
    if table.startswith("trafo"):
        remedy += "; transformers in parallel need the same shift_degree"
    return f"It fails once {topology.label(net, table, row)} is added, which has {values}. {remedy}."


def _from_the_sources(net: Net) -> list[tuple[str, int]]:
    graph = create_nxgraph(net)
    depth = {bus: nth for nth, buses in enumerate(nx.bfs_layers(graph, topology.slack_buses(net))) for bus in buses}
    branches = sorted(
        (max(depth[one], depth[other]), key) for one, other, key in graph.edges(keys=True) if one in depth
    )
    return list(dict.fromkeys((table, int(row)) for _, (table, row) in branches if table in _BRANCHES))


def _by_size(net: Net) -> list[tuple[str, int]]:
    sizes: list[tuple[float, str, int]] = []
    for table, columns in _POWERS.items():
        rows = net[table][net[table].in_service]
        rows = rows[~rows.slack] if table == "gen" else rows
        powers = rows[[column for column in columns if column != "vm_pu"]].astype(float).abs().sum(axis=1)
        sizes += [(size, table, int(row)) for row, size in powers.items()]
    return [(table, row) for _, table, row in sorted(sizes)]


def _solves(net: Net) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pp.runpp(net, numba=False, max_iteration=12)
    except Exception:  # pandapower raises whatever bad network data happens to trip
        return False
    return True
