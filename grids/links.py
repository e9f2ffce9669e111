"""Lines with no impedance to speak of. pandapower cannot solve them, so their ends are joined."""

import pandapower as pp
from pandapower.toolbox import drop_elements

from grids import topology
from grids.sources import Net, Remarks, some
from grids.sources.impedance import LEAST_OHM_PER_SQUARED_KV

_LEAST_OHM = 1e-9  # pandapower cannot start from a branch without reactance


def join_links(net: Net, remarks: Remarks, *, by_conductor: bool) -> None:
    """By conductor, they already have a least impedance, and keep their currents."""
    lines = net.line[net.line.in_service & (net.line.length_km >= 0)]  # any other length is a fault
    ohm = (lines.r_ohm_per_km.astype(float) + 1j * lines.x_ohm_per_km.astype(float)).abs() * lines.length_km
    links = lines[ohm < LEAST_OHM_PER_SQUARED_KV * net.bus.vn_kv[lines.from_bus].to_numpy() ** 2]
    if len(links):
        names = some((topology.named(net, "line", index) for index in links.index), 3)
        judged = "" if by_conductor else " Their loading is not judged."
        remarks.notices.append(
            f"{len(links)} lines have no length or almost no impedance, and join their ends: {names}.{judged}"
        )
    if len(links) and not by_conductor:
        opened = net.switch.element[(net.switch.et == "l") & ~net.switch.closed.astype(bool)]
        closed = ~links.index.isin(opened)
        pp.create_switches(
            net, links.from_bus.to_numpy(), links.to_bus.to_numpy(), "b", closed, name=links.name.to_numpy()
        )
        drop_elements(net, "line", links.index)
    lacking = (net.line.x_ohm_per_km == 0) & (net.line.length_km > 0)
    net.line.loc[lacking, "x_ohm_per_km"] = _LEAST_OHM / net.line.length_km[lacking]
