"""Have the reference solver take a sample of a run's steps again, the worst ones among them."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Floats, Ints
from grids.feeder import NetworkFeeder
from grids.flow.flow_results import Reading
from grids.flow.model import Taps

# By the number of phases, as runpp_3ph stops sooner than runpp: the most in pu of voltage, the most as a share of a
# loading or loss, and the percent or kW below which that share is not taken.
_TOLERANCES = {1: (1e-6, 1e-4, 0.01), 3: (1e-5, 1e-3, 0.2)}
_EVEN_SAMPLES = 5


class _Sample(NamedTuple):
    step: int
    taps: Taps
    grid_kw: Floats
    grid_kvar: Floats
    vm_pu: Floats
    reading: Reading


class Findings(NamedTuple):
    passed: bool
    steps: list[int]
    unsolved_steps: int
    max_vm_difference_pu: float
    max_relative_difference: float  # of the loadings and the losses
    program: str


class Audit:
    def __init__(self, steps: int) -> None:
        self._even_steps = set(np.linspace(0, steps - 1, _EVEN_SAMPLES).astype(int).tolist())
        self._even: list[_Sample] = []
        self._worst: dict[int, _Sample] = {}
        self._records = [-np.inf] * 5

    def watch(
        self, first_step: int, readings: Floats, taps: Ints, grid_kw: Floats, grid_kvar: Floats, vm_pu: Floats
    ) -> None:
        """The arrays have a row per step. A step that was not solved has a reading of NaN."""

        def sample(row: int) -> _Sample:
            meters = grid_kw[row].copy(), grid_kvar[row].copy(), vm_pu[row].copy()
            return _Sample(first_step + row, tuple(taps[row].tolist()), *meters, Reading(*readings[row]))

        scores = np.nan_to_num(readings[:, :5] * [-1, 1, 1, 1, 1], nan=-np.inf, neginf=-np.inf)
        for kind, row in enumerate(scores.argmax(axis=0).tolist()):
            if scores[row, kind] > self._records[kind]:
                self._records[kind], self._worst[kind] = scores[row, kind], sample(row)
        rows = [step - first_step for step in self._even_steps if 0 <= step - first_step < len(readings)]
        self._even += [sample(row) for row in rows if not np.isnan(readings[row, 0])]

    def check(self, feeder: NetworkFeeder) -> Findings | None:
        """None if the run solved no step."""
        samples = {sample.step: sample for sample in [*self._even, *self._worst.values()]}
        unsolved, vm_difference, relative = 0, 0.0, 0.0
        most_pu, most_relative, negligible = _TOLERANCES[feeder.reference.circuit.model.phases]
        for sample in samples.values():
            reference = feeder.reference.with_taps(sample.taps)
            if conditions := feeder.conditions(sample.step):
                reference.set_conditions(conditions)
            if not reference.solve(sample.grid_kw, sample.grid_kvar):
                unsolved += 1
                continue
            ours, theirs = np.array(sample.reading), np.array(reference.read())
            differences = np.abs(np.concatenate([sample.vm_pu - reference.vm_pu, ours[:2] - theirs[:2]]))
            vm_difference = max(vm_difference, _largest(differences))
            shares = np.abs(ours - theirs) / np.maximum(np.abs(theirs), negligible)
            shares[np.isnan(ours) & np.isnan(theirs)] = 0  # a network without transformers, say
            relative = max(relative, _largest(shares[2:5]))
        passed = not unsolved and vm_difference <= most_pu and relative <= most_relative
        return (
            Findings(passed, sorted(samples), unsolved, vm_difference, relative, feeder.reference.program)
            if samples
            else None
        )


def _largest(differences: Floats) -> float:
    """A value that only one side has counts as wholly different."""
    return float(np.nan_to_num(differences, nan=1.0, posinf=1.0).max())
