"""How much a kW of each home's export adds to the excess at a place, with the other homes' currents held."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from grids.arrays import Complexes, Floats, Ints
from grids.flow.circuit import Circuit
from grids.flow.model import Model
from grids.rules.areas import PERCENT_PER_EXCESS, PU_PER_EXCESS, Areas
from grids.step_solver import StepSolver


class _Gauge(NamedTuple):
    """The phasors whose size is limited at a place, a row per conductor, in units of excess."""

    unknowns: Ints
    per_voltage: Complexes  # of those unknowns
    per_current: Complexes  # injected at the homes' terminals
    limit: float


class Sensitivity:
    def __init__(self, circuit: Circuit, areas: Areas) -> None:
        self._circuit, self._areas = circuit, areas
        self._factors = splu(circuit.model.admittance.T.tocsc())
        self._at_terminals = circuit.to_ports[circuit.homes.port] @ circuit.from_nodes.T
        self._gauges: dict[tuple[int, int], _Gauge] = {}

    def at(self, place: int, solver: StepSolver) -> tuple[Floats, Floats]:
        """The excess of each phase, and its slope for each home. A branch's importing phases have no slope."""
        homes, flow, model = self._circuit.homes, solver.flow, solver.flow.circuit.model
        key = place, dict(zip(model.regulated_branches, model.taps, strict=True)).get(place - self._areas.rows, 0)
        if key not in self._gauges:
            self._gauges[key] = self._gauge(place, model)
        gauge = self._gauges[key]
        phasors = gauge.per_voltage @ flow.results().voltage[gauge.unknowns]
        sizes = np.maximum(np.abs(phasors), 1e-12)
        by_terminal = ((phasors.conj() / sizes)[:, None] * gauge.per_current / flow.at_ports[homes.port].conj()).real
        slopes = np.add.reduceat(by_terminal, homes.first[:-1], axis=1) * homes.pu_per_kw
        if place >= self._areas.rows:
            slopes[slopes.sum(axis=1) < 0] = 0
        return sizes - gauge.limit, slopes

    def _gauge(self, place: int, model: Model) -> _Gauge:
        rows, limits = self._areas.rows, self._areas.limits
        if place < rows:
            weights = model.voltages[place * model.phases + np.flatnonzero(model.is_wired[place])].toarray()
            weights, limit = weights / PU_PER_EXCESS, limits.max_vm_pu[place] / PU_PER_EXCESS
        else:
            branches, branch = model.branches, place - rows
            conductors = branches.conductors(branch, int(branches.is_rated[branch, 1]))  # a transformer's homes' side
            percent = branches.percent_per_current[conductors, None]
            weights = (model.currents[conductors].toarray() * percent)[np.isfinite(percent[:, 0])]
            weights, limit = weights / PERCENT_PER_EXCESS, limits.max_loading_percent / PERCENT_PER_EXCESS
        unknowns = np.flatnonzero(weights.any(axis=0))
        per_current = self._at_terminals @ self._factors.solve((weights * ~model.is_held).T.astype(np.complex128))
        return _Gauge(unknowns, weights[:, unknowns], per_current.T, limit)
