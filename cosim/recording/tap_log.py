"""The positions of the regulated transformers' taps, and how often they move."""

import numpy as np

from grids.arrays import Bools, Floats, Ints
from grids.flow.model import Model


class TapLog:
    def __init__(self, model: Model, steps: int, *, is_the_only_one: bool) -> None:
        """`model` may be one part of a network with more regulators."""
        self._model, self._is_the_only_one = model, is_the_only_one
        self.moves = np.zeros((steps, len(model.regulators)), dtype=np.int64)  # from the saved positions

    def _kept(self, is_solved: Bools) -> Ints:
        """With a first row for the saved positions. A step that was not solved keeps the last one's."""
        last_solved = np.maximum.accumulate(np.append(0, is_solved) * np.arange(len(is_solved) + 1))
        return np.pad(self.moves, ((1, 0), (0, 0)))[last_solved]

    def by_step(self, is_solved: Bools) -> dict[str, Floats | Ints]:
        moves, columns = self._kept(is_solved), dict[str, Floats | Ints]()
        for regulator, own in zip(self._model.regulators, moves[1:].T, strict=True):
            columns["tap_pos" if self._is_the_only_one else f"tap_pos_{regulator.trafo}"] = regulator.saved + own
        return columns | {"tap_operations": np.abs(np.diff(moves, axis=0)).sum(axis=1)}

    def operations_by_branch(self, is_solved: Bools) -> Floats:
        operations = np.full(len(self._model.branches.ends), np.nan)
        operations[self._model.regulated_branches] = np.abs(np.diff(self._kept(is_solved), axis=0)).sum(axis=0)
        return operations
