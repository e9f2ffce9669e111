"""A whole run, and its critical steps: those in which a bus or a branch is at its worst."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.fleet import Offer
from cosim.running import simulate_into
from grids.feeder import NetworkFeeder
from grids.flow.flow_results import BatchResults
from grids.flow.readout import HIGH, LOADING, LOW, UNBALANCE
from grids.rules.dimming import LOADS
from grids.solutions import Solutions
from scenarios.building.case import Case, build_case
from scenarios.schema.scenario import Scenario

FILE = "critical.npz"
CAPS = np.arange(101) / 100  # on export, as shares of each home's kWp
_STEPS_PER_FIGURE, _UNSOLVED_STEPS = 16, 8
_NEAR_LOADING = 0.5  # of the limit; below it, a branch has no critical step of its own


class Steps(NamedTuple):
    """What the homes asked of the feeder, with a row for each step."""

    number: Ints
    load_kw: Floats
    load_kvar: Floats
    pv_kw: Floats
    output_kw: Floats
    devices_kw: Floats  # with no entries if the run has none
    is_broken: Bools

    def plus(self, others: "Steps") -> "Steps":
        if others.devices_kw.shape[1:] != self.devices_kw.shape[1:]:  # a run under dimming has its batteries there
            others = others._replace(devices_kw=np.zeros((len(others.number), *self.devices_kw.shape[1:])))
        return Steps._make(np.concatenate(pair) for pair in zip(self, others, strict=True))


def watched_run(scenario: Scenario, folder: Path) -> None:
    case = build_case(scenario)
    watch = _WorstSteps(case)
    simulate_into(case, folder, watch=watch.add)
    np.savez(folder / FILE, lost_share=watch.lost_share(), **watch.steps()._asdict())


def read_steps(folder: Path) -> Steps:
    with np.load(folder / FILE) as stored:
        return Steps(*(stored[name] for name in Steps._fields))


def read_lost_share(folder: Path) -> Floats:
    """For each of `CAPS`, the largest share of its PV that a home would lose."""
    with np.load(folder / FILE) as stored:
        return np.asarray(stored["lost_share"])


class _WorstSteps:
    def __init__(self, case: Case) -> None:
        assert isinstance(case.feeder, NetworkFeeder)
        assert case.limits
        circuit = case.feeder.reference.circuit
        self._results, self._limits, self._kwp = (
            BatchResults(circuit),
            case.limits.on(circuit.model),
            case.homes.kwp.to_numpy(),
        )
        self._rows = np.flatnonzero(circuit.model.is_low_voltage_bus)
        sizes = [len(self._rows)] * 3 + [len(circuit.model.branches.ends)]
        self._figure = np.repeat(np.arange(len(sizes)), sizes)  # by place
        self._worst, self._worst_step = np.full(sum(sizes), -np.inf), np.full(sum(sizes), -1)
        self._unsolved_kw: dict[int, float] = {}
        self._kept: dict[int, list[Floats]] = {}
        self._pv_kw = np.zeros(len(self._kwp))
        self._export_steps, self._export_kw = np.zeros(
            (2, len(self._kwp) * len(CAPS))
        )  # by home and highest cap exceeded

    def add(self, offer: Offer, solutions: Solutions) -> None:
        limits, rows = self._limits, self._rows
        for solved, results in solutions.each_batch(self._results):
            by_row, loading = results.rows[:, rows, : len(solved)], results.branches[LOADING, :, : len(solved)]
            excess = np.vstack(
                [
                    by_row[HIGH] - limits.max_vm_pu[rows, None],
                    limits.min_vm_pu[rows, None] - by_row[LOW],
                    by_row[UNBALANCE] - limits.max_unbalance_percent,
                    np.where(
                        loading > _NEAR_LOADING * limits.max_loading_percent,
                        loading - limits.max_loading_percent,
                        np.nan,
                    ),
                ]
            )
            worse = np.flatnonzero(np.fmax.reduce(excess, axis=1) > self._worst)
            if len(worse):
                self._worst[worse] = np.nanmax(excess[worse], axis=1)
                self._worst_step[worse] = offer.first_step + solved[np.nanargmax(excess[worse], axis=1)]
        for row in np.flatnonzero(~solutions.converged).tolist():
            self._unsolved_kw[offer.first_step + row] = float(np.abs(offer.load_kw[row] - offer.output_kw[row]).sum())
        heaviest = sorted(self._unsolved_kw, key=self._unsolved_kw.__getitem__)[-_UNSOLVED_STEPS:]
        self._unsolved_kw = {step: self._unsolved_kw[step] for step in heaviest}
        wanted = {*np.unique(self._worst_step[self._worst_step >= 0]).tolist(), *heaviest}
        self._kept = {
            step: self._kept.get(step) or _asked(offer, solutions, step - offer.first_step) for step in wanted
        }
        self._add_export(offer, len(solutions.converged))

    def _add_export(self, offer: Offer, steps: int) -> None:
        pv_kw = offer.pv_kw[:steps]
        export_kw = np.minimum(offer.output_kw[:steps] - offer.load_kw[:steps], pv_kw)
        self._pv_kw += pv_kw.sum(axis=0)
        row, home = np.nonzero((export_kw > 0) & (self._kwp > 0))
        place = home * len(CAPS) + np.searchsorted(CAPS, export_kw[row, home] / self._kwp[home]) - 1
        np.add.at(self._export_steps, place, 1.0)
        np.add.at(self._export_kw, place, export_kw[row, home])

    def lost_share(self) -> Floats:
        steps, kw = (
            each.reshape(-1, len(CAPS))[:, ::-1].cumsum(axis=1)[:, ::-1]
            for each in (self._export_steps, self._export_kw)
        )
        lost_kw = kw - steps * CAPS * self._kwp[:, None]
        return np.asarray((lost_kw / np.where(self._pv_kw > 0, self._pv_kw, np.inf)[:, None]).max(axis=0))

    def steps(self) -> Steps:
        chosen = dict.fromkeys(self._unsolved_kw)
        order = np.argsort(-self._worst, kind="stable")
        for figure in np.unique(self._figure):
            own = self._worst_step[order[(self._figure[order] == figure) & (self._worst_step[order] >= 0)]]
            chosen |= dict.fromkeys(list(dict.fromkeys(own.tolist()))[:_STEPS_PER_FIGURE])
        numbers, broken = np.array(sorted(chosen)), [*self._worst_step[self._worst > 0], *self._unsolved_kw]
        powers = [np.array(each) for each in zip(*(self._kept[step] for step in numbers), strict=True)]
        return Steps._make([numbers, *powers, np.isin(numbers, broken)])


def _asked(offer: Offer, solutions: Solutions, row: int) -> list[Floats]:
    """Before any dimming, which the recorded offer has taken off its load."""
    dimmed_kw = 0.0 if solutions.dimmed_kw is None else solutions.dimmed_kw[row, LOADS].sum(axis=0)
    devices_kw = np.zeros(0) if offer.devices_kw is None else offer.devices_kw[row]
    powers = (offer.load_kw[row] + dimmed_kw, offer.load_kvar[row], offer.pv_kw[row], offer.output_kw[row], devices_kw)
    return [each.copy() for each in powers]
