"""Electrical distance: the impedance through which a home sees the source."""

import numpy as np

from grids import EARTH
from grids.arrays import Complexes, Floats
from grids.flow.circuit import Circuit
from grids.flow.sparse import as_complex, blocks_at


def impedance_ohm(circuit: Circuit) -> Floats:
    """The size of each home's Thevenin impedance, for one of its phases while all of them draw alike.

    For a single-phase home it includes the way back, by the neutral or by another phase.
    """
    homes, ports, model = circuit.homes, circuit.ports, circuit.model
    counts = np.diff(homes.first)
    terminals = [
        range(first, first + count) for first, count in zip(homes.first.tolist(), counts.tolist(), strict=False)
    ]
    pairs = [(home, one, other) for home, own in enumerate(terminals) for one in own for other in own]
    home, one, other = np.array(pairs).T
    one, other, inverse = homes.port[one], homes.port[other], _inverse_on_pattern(circuit)
    mutual = np.zeros(len(pairs), dtype=np.complex128)
    for rows, row_sign in ((ports.plus[one], 1), (ports.minus[one], -1)):
        for columns, column_sign in ((ports.plus[other], 1), (ports.minus[other], -1)):
            are_nodes = (rows != EARTH) & (columns != EARTH)
            blocks = blocks_at(circuit.pattern, rows[are_nodes], columns[are_nodes])
            mutual[are_nodes] += row_sign * column_sign * inverse[blocks]
    turn = np.exp(1j * np.angle(circuit.open_at_ports))
    per_unit = np.zeros(len(counts), dtype=np.complex128)
    np.add.at(per_unit, home, turn[one].conj() * mutual * turn[other] / counts[home])
    ohm: Floats = np.abs(per_unit) * 1000 * model.kv[circuit.home_rows] ** 2 / (model.base_kw * model.phases)
    return ohm


def _inverse_on_pattern(circuit: Circuit) -> Complexes:
    """The entries of the impedance matrix where its factors have blocks: Erisman and Tinney (1975), CACM 18(3)."""
    first, updates, factors = circuit.pattern.first.tolist(), circuit.pattern.updates, as_complex(circuit.factors)
    size, end, inverse = len(first) - 1, len(updates), np.zeros_like(factors)
    for node in reversed(range(size)):
        count, start, stop = first[node + 1] - first[node], size + 2 * first[node], size + 2 * first[node + 1]
        later = inverse[updates[end - count**2 : end]].reshape(count, count)
        below, above, end = factors[start:stop:2], factors[node] * factors[start + 1 : stop : 2], end - count**2
        inverse[start:stop:2], inverse[start + 1 : stop : 2] = -later @ below, -above @ later
        inverse[node] = factors[node] - above @ inverse[start:stop:2]
    return inverse
