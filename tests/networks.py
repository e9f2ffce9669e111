"""Small pandapower networks with known answers, and a bench to solve them on."""

import numpy as np
import pandapower as pp

from grids.feeder import NetworkFeeder, Response
from grids.preparing import prepare
from grids.sources import Remarks
from grids.three_phase import Assumption, assume_zero_sequence

WEAK = {"source": "kerber_extrem_landnetz_freileitung", "slack_vm_pu": 1.04}


def one_line(r_ohm=0.5, x_ohm=1e-6, vm_pu=1.0):
    """A 400 V source, and one load at bus 1."""
    net = pp.create_empty_network()
    source, end = pp.create_buses(net, 2, vn_kv=0.4)
    pp.create_ext_grid(net, source, vm_pu=vm_pu)
    pp.create_line_from_parameters(net, source, end, 1.0, r_ohm, x_ohm, 0.0, 0.1)
    pp.create_load(net, end, 0.001)
    return net


def two_stations():
    """Two transformers, a ring, taps, and switches of every kind. Buses are 0, 1 and 10 onwards.

    0 -MV- 1        trafo 0: 0 to 10        trafo 1: 1 to 20
    10 -100 m- 11 -200 m- 12 -250 m- 13 -50 m- 10,   13 =switch= 14,   12 -open- 21,   20 -300 m- 21 =0.01 Ω= 22
    """
    net = pp.create_empty_network(sn_mva=0.5)
    pp.create_buses(net, 2, vn_kv=20)
    pp.create_buses(net, 8, vn_kv=0.4, index=[10, 11, 12, 13, 14, 20, 21, 22])
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_transformer(net, 0, 10, "0.25 MVA 20/0.4 kV", tap_pos=-1, name="west")
    pp.create_transformer(net, 1, 20, "0.4 MVA 20/0.4 kV", tap_pos=2, parallel=2, df=0.9, name="east")
    for start, end, km in [(10, 11, 0.1), (11, 12, 0.2), (12, 13, 0.25), (13, 10, 0.05), (12, 21, 0.1), (20, 21, 0.3)]:
        pp.create_line(net, start, end, km, "NAYY 4x50 SE", df=0.8)
    pp.create_line(net, 0, 1, 2.0, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_switch(net, 21, 4, "l", closed=False)
    pp.create_switch(net, 13, 14, "b")
    pp.create_switch(net, 21, 22, "b", z_ohm=0.01)
    pp.create_shunt(net, 11, q_mvar=-0.005, p_mw=0.0001)
    pp.create_loads(net, [11, 12, 12, 13, 14, 21, 22], p_mw=0.002)
    return net


def with_zero_sequence(net):
    assume_zero_sequence(net, Assumption(4, 3), Remarks())
    return net


class Bench:
    """A home at each supplied load of a network. `phases` are dealt out in turn, and make the flow three-phase."""

    def __init__(self, net, phases=None, *, fast=True, **options):
        self.network = prepare(net, keep_generation=True, three_phase=phases is not None, **options)
        points = [point for point in self.network.points if point.bus in self.network.positions]
        self.net, self.buses, self.count = self.network.net, [point.bus for point in points], len(points)
        self.phases = [point.phase for point in points] if phases == "own" else np.resize(phases or "abc", self.count)
        self.reference = self.network.reference(points, self.phases)
        self._fast = fast
        self.equip()

    def equip(self, **response):
        self.feeder = NetworkFeeder(np.full(self.count, np.inf), self.reference, Response(**response), fast=self._fast)
        return self

    def solve(self, load_kw=0.0, pv_kw=0.0, kvar_per_kw=0.0):
        load_kw, pv_kw = (np.full(self.count, kw, dtype=float) for kw in (load_kw, pv_kw))
        return self.feeder.solve(0, load_kw, kvar_per_kw * load_kw, pv_kw, pv_kw)
