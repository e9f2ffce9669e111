"""Electrical distance: the impedance through which a home sees the source."""

import numpy as np
from scipy.sparse.linalg import splu

from grids.arrays import Floats
from grids.flow.circuit import Circuit

_ROWS_AT_ONCE = 64


def impedance_ohm(circuit: Circuit) -> Floats:
    """The size of each home's Thevenin impedance. For a single-phase home it includes the way back by the neutral."""
    model = circuit.model
    rows, of_home = np.unique(circuit.home_rows, return_inverse=True)
    own = np.zeros((model.phases, len(rows)), dtype=np.complex128)
    for sequence, matrix in enumerate(model.admittance):
        factors = splu(matrix.tocsc())
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[first : first + _ROWS_AT_ONCE]
            currents = (np.arange(matrix.shape[0])[:, None] == some).astype(np.complex128)
            own[sequence, first : first + len(some)] = factors.solve(currents)[some].diagonal()
    per_unit = np.where(np.diff(circuit.homes.first) == 1, own.mean(axis=0)[of_home], own[0, of_home])
    ohm: Floats = np.abs(per_unit) * 1000 * model.kv[circuit.home_rows] ** 2 / (model.base_kw * model.phases)
    return ohm
