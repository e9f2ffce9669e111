"""A network's equations with an unknown for each conductor at each bus, from its elements' admittance matrices.

So neutrals, windings and lines are as OpenDSS has them. A voltage is to earth, over the rating from phase to neutral.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from grids import EARTH, MAX_LOW_VOLTAGE_KV, topology
from grids.arrays import Bools, Complexes, Floats, Ints
from grids.conductors.readout import ConductorReadout
from grids.conductors.reduction import reduce
from grids.conductors.selection import FLOATING_OHM, Selection
from grids.conductors.voltmeters import Ports, Readings, voltmeters
from grids.flow.model import (
    BRANCH_TABLES,
    HOLDING_MVA,
    UNMOVED,
    Branches,
    Connections,
    Model,
    Neutrals,
    Port,
    Reduction,
    Sparse,
)
from grids.regulators import Regulator
from grids.sources import NetworkError, some
from grids.sources.opendss.conductors import Hookup, Part
from grids.sources.opendss.tracing import NEUTRAL

_BASE_KW = 1000.0  # of one phase


@dataclass(frozen=True, eq=False)
class ConductorModel(Model):
    selection: Selection
    ports: Ports
    nodes: Ints  # of `Conductors`, by unknown
    base_v: Floats
    unknown_of_conductor: Ints
    is_neutral: Bools  # by conductor
    saved_currents: Sparse
    saved_admittance: Sparse
    readings: list[Readings]  # by row
    doubts: list[str]

    def __deepcopy__(self, memo: dict[int, Any]) -> "ConductorModel":
        return self  # nothing changes it, and it is large

    @property
    def admittance(self) -> Sparse:
        return self.saved_admittance

    @functools.cached_property
    def voltages(self) -> Sparse:
        return _across([port for own in self.readings for port in own], len(self.nodes))

    @functools.cached_property
    def currents(self) -> Sparse:
        """A tap is an ideal transformer at one winding."""
        rows, columns, changes = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0, np.complex128)]
        for regulator, branch, move in zip(self.regulators, self.regulated_branches, self.taps, strict=True):
            part, winding = self.selection.parts[branch], self.selection.conductors.tapped[regulator.trafo]
            scale, wound, own = np.ones(len(part.nodes)), part.siemens.copy(), list(winding.conductors)
            scale[own] /= regulator.ratio(move)
            wound[own, own] -= winding.to_earth
            conductors = self.branches.first[2 * branch] + np.arange(len(part.nodes))
            unknowns = self.unknown_of_conductor[conductors]
            rows.append(np.repeat(conductors, len(unknowns)))
            columns.append(np.tile(unknowns, len(unknowns)))
            changes.append(_per_unit(wound * (np.outer(scale, scale) - 1), self.base_v[unknowns]).ravel())
        entries = np.concatenate(changes), (np.concatenate(rows), np.concatenate(columns))
        return self.saved_currents + scipy.sparse.csr_array(entries, shape=self.saved_currents.shape)

    @functools.cached_property
    def outflows(self) -> Sparse:
        return _picks(self.unknown_of_conductor, len(self.nodes)).T

    @functools.cached_property
    def neutrals(self) -> Neutrals | None:
        conductors = self.selection.conductors
        rows = np.append(self.row_of_bus, len(self.kv))[np.minimum(self._buses, len(self.row_of_bus))]
        is_neutral = np.array([conductors.labels[node] == NEUTRAL for node in self.nodes.tolist()])
        unknowns = np.flatnonzero(is_neutral & np.append(self.is_low_voltage_bus, False)[rows])
        branch = np.repeat(np.arange(len(self.branches.first) - 1) // 2, np.diff(self.branches.first))
        own = np.flatnonzero(np.isin(self.unknown_of_conductor, unknowns) & (self.branches.table[branch] >= 0))
        if not len(unknowns):
            return None
        amperes = self.currents[own] * (1000 * self.base_kw / self.base_v[self.unknown_of_conductor[own], None])
        volts = _picks(unknowns, len(self.nodes)) * self.base_v[unknowns, None]
        return Neutrals(rows[unknowns], volts.tocsr(), branch[own], amperes.tocsr())

    @property
    def _buses(self) -> Ints:
        """By unknown."""
        return np.array(self.selection.conductors.bus_of_node, dtype=np.int64)[self.nodes]

    def reduce(self, homes: Connections, others: Connections) -> Reduction:
        home_hookups, own_powers = self.selection.hookups(homes), list(self.selection.own_powers())
        at_homes, at_others, at_own = (
            [self._ports_of(hookup) for hookup in hookups]
            for hookups in (home_hookups, self.selection.hookups(others), [hookup for hookup, _ in own_powers])
        )
        groups = [_unknowns_of(own.values()) for own in (*at_homes, *at_others, *at_own)]
        for regulator, branch in zip(self.regulators, self.regulated_branches, strict=True):
            conductors = slice(self.branches.first[2 * branch], self.branches.first[2 * branch + 2])
            groups.append(set(self.unknown_of_conductor[conductors].tolist()))
            groups.append(_unknowns_of(filter(None, self.readings[self.row_of_bus[regulator.control.bus]])))
        pattern, admittance, expansion = reduce(self.admittance, groups, self._buses)
        removed, size = len(expansion.first) - 1, len(self.nodes)
        node = [*(np.argsort(expansion.unknown) - removed).tolist(), EARTH]

        def kept(ports: dict[int, Port]) -> list[Port]:
            return [Port(node[port.plus], node[port.minus], port.gain) for port in ports.values()]

        own_power: dict[Port, complex] = {}
        for ports, (_, kva) in zip(at_own, own_powers, strict=True):
            for port in kept(ports):
                own_power[port] = own_power.get(port, 0) - kva / (len(ports) * self.base_kw)
        to_nodes = _picks(expansion.unknown[removed:], size)
        filled = [[port or next(filter(None, own), None) for port in own] for own in self.readings]
        readout = ConductorReadout(
            expansion=expansion,
            open_voltage=self.open_voltage,
            at_rows=voltmeters(filled),
            at_homes=voltmeters([self.ports.of_home(*each) for each in zip(homes.buses, home_hookups, strict=True)]),
            home_rows=self.row_of_bus[list(homes.buses)],
            export_directions=self._export_directions(at_homes),
        )
        return Reduction(
            pattern=pattern,
            admittance=admittance,
            to_nodes=to_nodes,
            from_nodes=to_nodes.T.tocsr(),
            homes=list(map(kept, at_homes)),
            others=list(map(kept, at_others)),
            own_power=own_power,
            own_readings=np.array([[place in own for own in at_homes] for place in range(3)]),
            readout=readout,
        )

    def _ports_of(self, hookup: Hookup) -> dict[int, Port]:
        conductors, ports = self.selection.conductors, self.ports.of_hookup(hookup)
        bus = conductors.bus_of_node[max(hookup.nodes)]
        if EARTH in hookup.nodes and bus not in conductors.earthed_buses:
            problem = "returns through the earth, but the winding that feeds it is not earthed"
            raise self._refusal(hookup, problem, "Earth its star point, or put the load between two conductors.")
        if odd := [port for port in ports.values() if not self.ports.is_plausible(port)]:
            problem = f"has {self.ports.open_pu(odd[0]):.2f} pu with no load anywhere"
            raise self._refusal(hookup, problem, "Check the voltages and nodes of what feeds it.")
        return ports

    def _refusal(self, hookup: Hookup, problem: str, remedy: str) -> NetworkError:
        net, conductors = self.selection.net, self.selection.conductors
        position = topology.positions(net).get(conductors.bus_of_node[max(hookup.nodes)])
        feeding = "the source"
        if position and position.transformer is not None:
            feeding = f"transformer.{net.trafo.name[position.transformer]}"
        return NetworkError(f"the load at {conductors.written(hookup.nodes)}, behind {feeding}, {problem}. {remedy}")

    def _export_directions(self, homes: list[dict[int, Port]]) -> Floats:
        """1 if export sends power into a branch's end 0, -1 if into the other, and 0 if it does not get there."""
        across = _across([port for own in homes for port in own.values()], len(self.nodes))
        shares = np.array([1 / len(own) for own in homes for _ in own])
        change = splu(self.admittance.tocsc()).solve(across.T @ (shares / (across @ self.open_voltage).conj()))
        inflow = self.open_voltage[self.unknown_of_conductor] * (self.saved_currents @ (change * ~self.is_held)).conj()
        power = np.diff(np.append(0, np.cumsum(inflow.real))[self.branches.first])[::2]
        directions: Floats = np.sign(power) * (np.abs(power) > UNMOVED)
        return directions


def conductor_model(selection: Selection, regulators: Sequence[Regulator]) -> ConductorModel:
    net, conductors, parts = selection.net, selection.conductors, selection.parts
    buses = sorted(selection.supplied)
    row_of_bus = np.full(net.bus.index.max() + 1, len(buses))
    row_of_bus[buses] = np.arange(len(buses))
    held = selection.stiff_volts
    for supply, factor in selection.supplies:
        held |= dict(zip(supply.nodes, (factor * supply.volts).tolist(), strict=True))
    node_of_conductor = np.array([node for part in parts for node in part.nodes], dtype=np.int64)
    nodes = np.union1d(node_of_conductor, list(held))
    unknown_of_node = np.full(len(conductors.nodes), len(nodes))  # one that is not in use has no voltage
    unknown_of_node[nodes] = np.arange(len(nodes))
    base_v, unknown_of_conductor = np.array(conductors.rated_v)[nodes], unknown_of_node[node_of_conductor]
    currents = _currents(parts, unknown_of_conductor, base_v)
    at_sources, is_held = np.zeros(len(nodes), dtype=np.complex128), np.isin(nodes, list(held))
    at_sources[unknown_of_node[list(held)]] = list(held.values())
    whole = _picks(unknown_of_conductor, len(nodes)).T @ currents
    whole += scipy.sparse.diags_array(
        np.isin(nodes, selection.floating_nodes) * base_v**2 / (1000 * _BASE_KW * FLOATING_OHM)
    )
    admittance, open_voltage = _held(whole, is_held, at_sources / base_v)
    ports = Ports(selection, unknown_of_node, open_voltage, float(net.ext_grid.vm_pu[net.ext_grid.in_service].mean()))
    readings, doubts = _readings(selection, ports, buses)
    supplied = [each for each in regulators if each.control.bus in selection.supplied]
    return ConductorModel(
        open_voltage=open_voltage,
        idle_voltage=open_voltage,
        is_held=is_held,
        shunt_conductance=np.zeros(len(nodes)),
        fixed=np.isin(buses, list(topology.slack_buses(net))),
        kv=net.bus.vn_kv[buses].to_numpy(dtype=float),
        rated_v=topology.rated_v(net, buses),
        is_wired=np.array([[port is not None for port in own] for own in readings]),
        row_of_bus=row_of_bus,
        branches=_branches(selection, row_of_bus, base_v[unknown_of_conductor]),
        base_kw=_BASE_KW,
        regulators=supplied,
        taps=(0,) * len(supplied),
        selection=selection,
        ports=ports,
        nodes=nodes,
        base_v=base_v,
        unknown_of_conductor=unknown_of_conductor,
        is_neutral=np.array(conductors.labels)[node_of_conductor] == NEUTRAL,
        saved_currents=currents,
        saved_admittance=admittance,
        readings=readings,
        doubts=doubts,
    )


def _picks(columns: Ints, size: int) -> Sparse:
    return scipy.sparse.eye_array(size, format="csr")[columns]


def _across(ports: Sequence[Port | None], size: int) -> Sparse:
    """From the unknowns to the ports' voltages."""
    entries = [(row, port.plus, port.gain) for row, port in enumerate(ports) if port]
    entries += [(row, port.minus, -port.gain) for row, port in enumerate(ports) if port and port.minus != EARTH]
    rows, columns, gains = zip(*entries, strict=True)
    return scipy.sparse.csr_array((gains, (rows, columns)), shape=(len(ports), size))


def _unknowns_of(ports: Any) -> set[int]:
    return {unknown for port in ports for unknown in (port.plus, port.minus)} - {EARTH}


def _per_unit(siemens: Complexes, base_v: Floats) -> Complexes:
    return siemens * base_v[..., :, None] * base_v[..., None, :] / (1000 * _BASE_KW)


def _currents(parts: list[Part], unknown_of_conductor: Ints, base_v: Floats) -> Sparse:
    sizes = np.array([len(part.nodes) for part in parts])
    firsts, rows, columns, values = np.cumsum(sizes) - sizes, [], [], []
    for size in set(sizes.tolist()):
        alike = np.flatnonzero(sizes == size)
        conductors = firsts[alike, None] + np.arange(size)
        unknowns = unknown_of_conductor[conductors]
        rows.append(np.repeat(conductors, size, axis=1).ravel())
        columns.append(np.tile(unknowns, size).ravel())
        values.append(_per_unit(np.array([parts[nth].siemens for nth in alike]), base_v[unknowns]).ravel())
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csr_array(entries, shape=(len(unknown_of_conductor), len(base_v)))


def _held(whole: Sparse, is_held: Bools, at_sources: Complexes) -> tuple[Sparse, Complexes]:
    """The matrix without the sources' unknowns' ties to the others, and the voltages with no load."""
    free, held = scipy.sparse.diags_array(1.0 * ~is_held), scipy.sparse.diags_array(1.0 * is_held)
    admittance = scipy.sparse.csr_array(free @ whole @ free + held * (1000 * HOLDING_MVA / _BASE_KW))
    try:
        open_voltage = at_sources + splu(admittance.tocsc()).solve(-(free @ (whole @ at_sources)))
    except RuntimeError:
        raise NetworkError(
            "some of its conductors have no path to earth at all. Give its transformers a ppm_antifloat above 0."
        ) from None
    return admittance, open_voltage


def _readings(selection: Selection, ports: Ports, buses: list[int]) -> tuple[list[Readings], list[str]]:
    """By row. A voltage that is far from its rating even with no load, as a delta's high leg is, supplies no home."""
    readings, odd, kv = [], [], selection.net.bus.vn_kv.to_dict()
    for bus in buses:
        own = ports.at_bus(bus, is_between=bus in selection.between_phases)
        readings.append([port if port and ports.is_plausible(port) else None for port in own])
        if readings[-1] != own and kv[bus] <= MAX_LOW_VOLTAGE_KV:
            far = next(port for port in own if port and not ports.is_plausible(port))
            odd.append(f"{selection.net.bus.name[bus]} ({ports.open_pu(far):.2f} pu)")
    if not odd:
        return readings, []
    return readings, [
        f"{len(odd)} buses have a phase that is far from its rating even with no load: {some(odd, 3)}. Its voltage to "
        "neutral supplies no home, and the limits leave it out. Unless it is a delta's high leg, check the windings."
    ]


def _branches(selection: Selection, row_of_bus: Ints, base_v: Floats) -> Branches:
    """A branch for each part, and then one without conductors to each further bus of a transformer."""
    parts, ends, tables, further = selection.parts, [], [], []
    for part in parts:
        buses = [bus for bus in part.buses if bus in selection.supplied]
        is_branch = part.is_closed and part.buses[0] == buses[0]
        ends.append((buses[0], buses[min(1, len(buses) - 1)] if is_branch else buses[0]))
        tables.append(BRANCH_TABLES.index(part.table) if is_branch and part.table in BRANCH_TABLES else -1)
        further += [(buses[0], bus) for bus in buses[2:] if is_branch]
    counts = [count for part in parts for count in (part.at_first_end, len(part.nodes) - part.at_first_end)]
    is_named = np.repeat(np.array(tables) >= 0, [len(part.nodes) for part in parts])
    rated_a = np.where(is_named, [amperes for part in parts for amperes in part.rated_a], np.nan)
    return Branches(
        ends=row_of_bus[np.array(ends + further)],
        table=np.array(tables + [-1] * len(further), dtype=np.int64),
        element=np.array([part.row for part in parts] + [-1] * len(further), dtype=np.int64),
        first=np.cumsum([0, *counts, *[0, 0] * len(further)]),
        percent_per_current=100 * 1000 * _BASE_KW / base_v / rated_a,
    )
