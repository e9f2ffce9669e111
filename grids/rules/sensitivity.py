"""How much a kW of each home's export adds to the excess at a place, with the other homes' currents held."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from grids.arrays import Complexes, Floats
from grids.flow.circuit import Circuit
from grids.rules.areas import PERCENT_PER_EXCESS, PU_PER_EXCESS, Areas
from grids.step_solver import StepSolver


class _Gauge(NamedTuple):
    """The phasors whose size is limited at a place, a row per phase, in units of excess."""

    rows: list[int]
    per_voltage: Complexes  # per sequence voltage of those rows
    per_current: Complexes  # per current injected at the homes' terminals
    limit: float


class Sensitivity:
    def __init__(self, circuit: Circuit, areas: Areas) -> None:
        self._circuit, self._areas = circuit, areas
        self._factors = [splu(matrix.T.tocsc()) for matrix in circuit.model.admittance]
        self._gauges: dict[int, _Gauge] = {}

    def at(self, place: int, solver: StepSolver) -> tuple[Floats, Floats]:
        """The excess of each phase, and its slope for each home. A branch's importing phases have no slope."""
        if place not in self._gauges:
            self._gauges[place] = self._gauge(place)
        gauge, homes, flow = self._gauges[place], self._circuit.homes, solver.flow
        phasors = gauge.per_voltage @ flow.results().voltage[gauge.rows].ravel()
        sizes = np.maximum(np.abs(phasors), 1e-12)
        by_terminal = ((phasors.conj() / sizes)[:, None] * gauge.per_current / flow.voltage[homes.node].conj()).real
        slopes = np.add.reduceat(by_terminal, homes.first[:-1], axis=1) * homes.pu_per_kw
        if place >= self._areas.rows:
            slopes[slopes.sum(axis=1) < 0] = 0
        return sizes - gauge.limit, slopes

    def _gauge(self, place: int) -> _Gauge:
        circuit, model, areas, limits = self._circuit, self._circuit.model, self._areas, self._areas.limits
        if place < areas.rows:
            rows, weights = [place], np.ones((1, model.phases)) / PU_PER_EXCESS
            limit = limits.max_vm_pu[place] / PU_PER_EXCESS
            to_phases = model.to_phases * model.is_wired[place, :, None]  # a phase that is not there has no voltage
        else:
            branches, branch = model.branches, place - areas.rows
            end = int(np.isfinite(branches.percent_per_current[branch, 1]))  # a transformer's homes are at end 1
            scale = branches.percent_per_current[branch, end] / PERCENT_PER_EXCESS
            rows, weights = branches.ends[branch].tolist(), scale * branches.admittance[branch, :, 2 * end :][:, :2].T
            limit = limits.max_loading_percent / PERCENT_PER_EXCESS
            to_phases = model.to_phases
        position, phase = (each.ravel()[np.argsort(circuit.nodes.ravel())] for each in np.indices(circuit.nodes.shape))
        at_rows, at_phases = circuit.kept_rows[position[circuit.homes.node]], phase[circuit.homes.node]
        picks = np.zeros((model.phases, areas.rows), dtype=np.complex128)
        picks[:, rows] = weights.T
        picks[0, model.fixed] = 0
        transfer = np.array([factors.solve(pick)[at_rows] for factors, pick in zip(self._factors, picks, strict=True)])
        per_current = to_phases @ (transfer * np.linalg.inv(model.to_phases)[:, at_phases])
        return _Gauge(rows, (to_phases[:, None, :] * weights).reshape(model.phases, -1), per_current, limit)
