"""The network as pandapower's solver sees it: nodes, admittances and branches, in per unit.

Taking these from pandapower means that switches, taps and transformer models need no second implementation.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import PD, QD

from grids import topology
from grids.arrays import Bools, Complexes, Floats, Ints
from grids.flow.sparse import Pattern, analyse
from grids.sources import Net


class Nodes(NamedTuple):
    admittance: Floats  # blocks; a node of fixed voltage has a row of the identity
    fixed: Bools
    idle_voltage: Complexes  # with no power at any home
    idle_power: Complexes  # injected by what the network has besides homes
    of_home: Ints
    base_kw: float


class Branches(NamedTuple):
    ends: Ints  # from and to
    admittance: Complexes  # from-from, from-to, to-from, to-to
    percent_per_current: Floats  # at each end; NaN without a rating
    is_transformer: Bools


class Circuit(NamedTuple):
    pattern: Pattern
    nodes: Nodes
    branches: Branches
    node_of_row: Ints  # of pandapower's internal bus table
    low_voltage_nodes: Ints
    slack_nodes: Ints
    slack_admittance: Any  # the admittance matrix's rows of the slack nodes


def extract(net: Net, buses: Ints) -> Circuit:
    """`net` must just have been solved with no power at the homes, which are at `buses`."""
    case, row_of_bus = net._ppc["internal"], net._pd2ppc_lookups["bus"]
    admittance = case["Ybus"].tocsr()
    # Generators hold only their voltage's size. They rule out the fast flow, and this is close enough for the rest.
    fixed = np.isin(np.arange(admittance.shape[0]), [*case["ref"], *case["pv"]])
    held = scipy.sparse.diags(1.0 * ~fixed) @ admittance + scipy.sparse.diags(1.0 * fixed)
    node, pattern, blocks = analyse(held)
    row = np.argsort(node)
    low = sorted(topology.low_voltage_buses(net) & set(net.res_bus.vm_pu.dropna().index))
    power = -(case["bus"][:, PD] + 1j * case["bus"][:, QD]) / case["baseMVA"]
    nodes = Nodes(blocks, fixed[row], case["V"][row], power[row], node[row_of_bus[buses]], 1000.0 * case["baseMVA"])
    slack_rows = admittance[case["ref"]][:, row]
    return Circuit(pattern, nodes, _branches(net, node), node, node[row_of_bus[low]], node[case["ref"]], slack_rows)


def _branches(net: Net, node: Ints) -> Branches:
    case, spans = net._ppc["internal"], net._pd2ppc_lookups["branch"]
    live = case["branch_is"]
    percent_per_mva = np.full((len(live), 2), np.nan)  # at the bus's nominal voltage
    is_transformer = np.zeros(len(live), dtype=np.bool_)
    if "line" in spans:
        line = net.line
        bus_kv = np.column_stack([net.bus.vn_kv[line.from_bus], net.bus.vn_kv[line.to_bus]])
        rated_ka = (line.max_i_ka * line.df * line.parallel).to_numpy(dtype=float)[:, None]
        percent_per_mva[slice(*spans["line"])] = 100 / (np.sqrt(3) * bus_kv * rated_ka)
    if "trafo" in spans:
        trafo = net.trafo
        bus_kv = np.column_stack([net.bus.vn_kv[trafo.hv_bus], net.bus.vn_kv[trafo.lv_bus]])
        rated_mva = (trafo.sn_mva * trafo.df * trafo.parallel).to_numpy(dtype=float)[:, None]
        percent_per_mva[slice(*spans["trafo"])] = 100 * trafo[["vn_hv_kv", "vn_lv_kv"]].to_numpy() / bus_kv / rated_mva
        is_transformer[slice(*spans["trafo"])] = True
    ends = case["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64)
    each = np.arange(len(ends))
    admittance = np.column_stack(
        [np.asarray(case[side].tocsr()[each, ends[:, end]]).ravel() for side in ("Yf", "Yt") for end in (0, 1)]
    )
    admittance[ends[:, 0] == ends[:, 1]] /= 2  # a branch shorted by a switch has both entries summed in one place
    return Branches(node[ends], admittance, percent_per_mva[live] * case["baseMVA"], is_transformer[live])
