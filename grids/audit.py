"""Have pandapower solve a sample of a run's steps again, the worst ones among them."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Floats
from grids.feeder import NetworkFeeder, Solution
from grids.flow.survey import Reading

# In pu of voltage, and as a share of a loading or loss, by the number of phases. runpp_3ph stops sooner than runpp.
_MAX_DIFFERENCES = {1: (1e-6, 1e-4), 3: (1e-5, 1e-3)}
_EVEN_SAMPLES = 5
_NEGLIGIBLE = 0.01  # percent or kW: a smaller loading or loss is not compared more finely than this one


class _Sample(NamedTuple):
    step: int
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


class Audit:
    def __init__(self, steps: int) -> None:
        self._even_steps = set(np.linspace(0, steps - 1, _EVEN_SAMPLES).astype(int).tolist())
        self._even: list[_Sample] = []
        self._worst: dict[int, _Sample] = {}
        self._records = [-np.inf] * 5

    def watch(self, step: int, load_kw: Floats, load_kvar: Floats, solution: Solution) -> None:
        if not solution.converged:
            return
        reading = solution.reading
        scores = (-reading.vm_min_pu, *reading[1:5])
        broken = [kind for kind, record in enumerate(self._records) if scores[kind] > record]
        if broken or step in self._even_steps:
            meters = load_kw - solution.allowed_kw, load_kvar + solution.inverter_kvar
            sample = _Sample(step, *meters, solution.vm_pu.copy(), reading)
            for kind in broken:
                self._records[kind], self._worst[kind] = scores[kind], sample
            if step in self._even_steps:
                self._even.append(sample)

    def check(self, feeder: NetworkFeeder) -> Findings | None:
        """None if the run solved no step."""
        samples = {sample.step: sample for sample in [*self._even, *self._worst.values()]}
        unsolved, vm_difference, relative = 0, 0.0, 0.0
        reference = feeder.reference
        for sample in samples.values():
            if conditions := feeder.conditions(sample.step):
                reference.set_conditions(conditions)
            if not reference.solve(sample.grid_kw, sample.grid_kvar):
                unsolved += 1
                continue
            ours, theirs = np.array(sample.reading), np.array(reference.read())
            differences = np.abs(np.concatenate([sample.vm_pu - reference.vm_pu, ours[:2] - theirs[:2]]))
            vm_difference = max(vm_difference, _largest(differences))
            shares = np.abs(ours - theirs) / np.maximum(np.abs(theirs), _NEGLIGIBLE)
            shares[np.isnan(ours) & np.isnan(theirs)] = 0  # a network without transformers, say
            relative = max(relative, _largest(shares[2:5]))
        most_pu, most_relative = _MAX_DIFFERENCES[reference.circuit.model.phases]
        passed = not unsolved and vm_difference <= most_pu and relative <= most_relative
        return Findings(passed, sorted(samples), unsolved, vm_difference, relative) if samples else None


def _largest(differences: Floats) -> float:
    """A value that only one side has counts as wholly different."""
    return float(np.nan_to_num(differences, nan=1.0, posinf=1.0).max())
