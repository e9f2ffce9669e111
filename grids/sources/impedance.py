"""Sources and impedances in the form that both of pandapower's power flows solve alike."""

from typing import Any

import pandapower as pp

from grids.sources import Net

_SWITCH_OHM = (2 + 1j) / abs(2 + 1j)  # pandapower's ratio of resistance to reactance
LEAST_OHM_PER_SQUARED_KV = 1e-7  # a line with less is a link. 1 MVA through it drops this many pu
STIFF_SOURCE = {"s_sc_max_mva": 1e5, "rx_max": 0.1, "x0x_max": 1.0, "r0x0_max": 0.1}
# As OpenDSS has it: the zero-sequence impedance is the short-circuit impedance, with no magnetising path beside it.
NO_ZERO_SEQUENCE_MAGNETISING = {"mag0_percent": 1e8, "mag0_rx": 0.0, "si0_hv_partial": 0.5}


def add_impedance(net: Net, ends: tuple[int, int], positive_ohm: complex, zero_ohm: complex, name: str) -> int:
    positive, zero = (ohm / net.bus.vn_kv[ends[0]] ** 2 for ohm in (positive_ohm, zero_ohm))  # per unit of 1 MVA
    sequence = {"rft0_pu": zero.real, "xft0_pu": zero.imag, "gf0_pu": 0.0, "bf0_pu": 0.0}
    return int(pp.create_impedance(net, *ends, positive.real, positive.imag, 1.0, name=name, **sequence))


def replace_switches(net: Net, switches: Any) -> None:
    """Put an impedance in place of each of these rows of closed switches between buses. It keeps their rating."""
    for switch in switches.itertuples():
        ohm = switch.z_ohm * _SWITCH_OHM
        row = add_impedance(net, (switch.bus, switch.element), ohm, ohm, f"switch {switch.Index}")
        net.impedance.loc[row, ["switch", "in_ka"]] = float(switch.Index), float(switch.in_ka)
    net.switch = net.switch.drop(switches.index)


def add_source(net: Net, bus: int, vm_pu: float, va_degree: float, positive_ohm: complex, zero_ohm: complex) -> int:
    """pandapower holds an ext_grid's voltage whatever its short-circuit power, so the impedance gets its own bus.

    Returns the impedance's index.
    """
    behind = pp.create_bus(net, net.bus.vn_kv[bus], name="source voltage")
    pp.create_ext_grid(net, behind, vm_pu, va_degree, name="source", **STIFF_SOURCE)
    return add_impedance(net, (behind, bus), positive_ohm, zero_ohm, "source impedance")
