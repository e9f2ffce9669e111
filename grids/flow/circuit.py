"""The reduced network as the solvers iterate on it: nodes, and the ports between them at which power is drawn."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from grids import EARTH
from grids.arrays import Bools, Complexes, Floats, Ints, inlined, kernel, squared
from grids.flow.model import Connections, Model, Port, Readout, Sparse, Taps
from grids.flow.sparse import Pattern, as_blocks, blocks_at, factorise, substitute


class Ports(NamedTuple):
    """The fields of `Port`, by port. A current injected at one enters `plus` and leaves `minus`, times `gain`."""

    plus: Ints
    minus: Ints
    gain: Floats


class Terminals(NamedTuple):
    """Connection `k` shares its power equally over the ports `port[first[k]:first[k + 1]]`."""

    first: Ints
    port: Ints
    pu_per_kw: Floats  # by connection, at each of its ports


@dataclass(frozen=True, eq=False)
class Circuit:
    model: Model
    pattern: Pattern
    admittance: Floats  # blocks
    open_voltage: Complexes  # by node, with no power drawn anywhere
    to_nodes: Sparse  # as in `Reduction`
    from_nodes: Sparse
    readout: Readout
    ports: Ports
    own_power: Complexes  # that the network's constant loads and generators inject, by port
    homes: Terminals
    home_rows: Ints
    own_readings: Bools
    others: Terminals  # what else changes from step to step

    @functools.cached_property
    def factors(self) -> Floats:
        factors = self.admittance.copy()
        factorise(self.pattern, factors, len(self.open_voltage))
        return factors

    @functools.cached_property
    def to_ports(self) -> Sparse:
        """From the nodes' voltages to the ports'. Its transpose takes the ports' currents to the nodes."""
        plus, minus, gain = self.ports
        returning = np.flatnonzero(minus != EARTH)
        places = (np.append(np.arange(len(plus)), returning), np.append(plus, minus[returning]))
        shape = (len(plus), len(self.open_voltage))
        return scipy.sparse.csr_array((np.append(gain, -gain[returning]), places), shape=shape)

    @functools.cached_property
    def open_at_ports(self) -> Complexes:
        return np.asarray(self.to_ports @ self.open_voltage)

    @functools.cached_property
    def idle_at_ports(self) -> Complexes:
        """Where a search starts."""
        return np.asarray(self.to_ports @ (self.to_nodes @ self.model.idle_voltage))

    @functools.cached_property
    def impedance(self) -> Complexes:
        """The change of every node's voltage, a column each, per current injected at each port."""
        changes: Complexes = self.to_ports.toarray().astype(np.complex128)
        for change in changes:
            substitute(self.pattern, self.factors, change)
        return changes

    def with_taps(self, taps: Taps) -> "Circuit":
        """Of a circuit with the saved taps. The nodes stay the same, so states of both can be kept side by side."""
        saved, model = self.model, self.model.with_taps(taps)
        if model is saved:
            return self
        is_free = scipy.sparse.diags_array(1.0 * ~saved.is_held)
        change = is_free @ saved.outflows @ (model.currents - saved.currents)
        at_nodes = (self.to_nodes @ change @ is_free @ self.from_nodes).tocoo()
        admittance = self.admittance.copy()
        np.add.at(admittance, blocks_at(self.pattern, at_nodes.row, at_nodes.col), as_blocks(at_nodes.data))
        circuit = dataclasses.replace(
            self, model=model, admittance=admittance, open_voltage=-self.to_nodes @ (change @ saved.open_voltage)
        )
        substitute(circuit.pattern, circuit.factors, circuit.open_voltage)  # from a current to what the taps add
        circuit.open_voltage[:] += self.open_voltage
        return circuit


def connect(model: Model, homes: Connections, others: Connections) -> Circuit:
    reduction = model.reduce(homes, others)
    in_use = sorted({port for own in (*reduction.homes, *reduction.others, reduction.own_power) for port in own})
    number = {port: nth for nth, port in enumerate(in_use)}

    def terminals(connections: list[list[Port]]) -> Terminals:
        counts = np.array([len(own) for own in connections], dtype=np.int64)
        ports = np.array([number[port] for own in connections for port in own], dtype=np.int64)
        return Terminals(np.cumsum([0, *counts]), ports, 1 / (model.base_kw * counts))

    return Circuit(
        model=model,
        pattern=reduction.pattern,
        admittance=reduction.admittance,
        open_voltage=reduction.to_nodes @ model.open_voltage,
        to_nodes=reduction.to_nodes,
        from_nodes=reduction.from_nodes,
        readout=reduction.readout,
        ports=Ports(*map(np.array, zip(*in_use, strict=True))),
        own_power=np.array([reduction.own_power.get(port, 0) for port in in_use], dtype=np.complex128),
        homes=terminals(reduction.homes),
        home_rows=model.row_of_bus[list(homes.buses)],
        own_readings=reduction.own_readings,
        others=terminals(reduction.others),
    )


@inlined
def across(ports: Ports, port: int, by_node: Complexes) -> complex:
    """A port's voltage."""
    minus = ports.minus[port]
    voltage: complex = by_node[ports.plus[port]] - (0j if minus == EARTH else by_node[minus])
    return complex(voltage.real * ports.gain[port], voltage.imag * ports.gain[port])


@inlined
def feed(ports: Ports, port: int, current: complex, by_node: Complexes) -> None:
    """Add a port's current to its nodes'."""
    current = complex(current.real * ports.gain[port], current.imag * ports.gain[port])
    by_node[ports.plus[port]] += current
    if ports.minus[port] != EARTH:
        by_node[ports.minus[port]] -= current


@kernel
def inject(terminals: Terminals, drawn_kw: Floats, drawn_kvar: Floats, before: Complexes, power: Complexes) -> None:
    """Fill in the power injected at each port: `before`, less what the connections draw."""
    for port in range(len(power)):
        power[port] = before[port]
    for connection, pu_per_kw in enumerate(terminals.pu_per_kw):
        drawn = complex(drawn_kw[connection] * pu_per_kw, drawn_kvar[connection] * pu_per_kw)
        for terminal in range(terminals.first[connection], terminals.first[connection + 1]):
            power[terminals.port[terminal]] -= drawn


@kernel
def highest_phase(homes: Terminals, at_ports: Complexes, vm_pu: Floats) -> None:
    for home in range(len(vm_pu)):
        highest = 0.0
        for terminal in range(homes.first[home], homes.first[home + 1]):
            highest = max(highest, squared(at_ports[homes.port[terminal]]))
        vm_pu[home] = np.sqrt(highest)
