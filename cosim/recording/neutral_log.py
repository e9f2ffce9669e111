"""The voltage to earth and the current of a network's own neutral conductors."""

import numpy as np

from grids.arrays import Floats, Ints
from grids.flow.circuit import Circuit
from grids.flow.flow_results import BatchResults


class NeutralLog:
    """Each array has the highest value, and NaN where there is no neutral."""

    def __init__(self, circuit: Circuit, steps: int) -> None:
        self._home_rows, model = circuit.home_rows, circuit.model
        self.by_step = {"neutral_v": np.full(steps, np.nan), "neutral_a": np.full(steps, np.nan)}
        self.volts_by_row = np.full(len(model.kv), np.nan)
        self.amperes_by_branch = np.full(len(model.branches.ends), np.nan)

    def add(self, steps: Ints, results: BatchResults) -> Floats:
        """Returns the volts at the homes' buses, with a row per step."""
        at_rows = np.full((len(self.volts_by_row), len(steps)), np.nan)
        if neutrals := results.model.neutrals:
            volts, amperes = np.abs(results.phasors(neutrals.volts)), np.abs(results.phasors(neutrals.amperes))
            np.fmax.at(at_rows, neutrals.rows, volts)
            np.fmax.at(self.volts_by_row, neutrals.rows, volts.max(axis=1))
            np.fmax.at(self.amperes_by_branch, neutrals.branches, amperes.max(axis=1))
            self.by_step["neutral_v"][steps] = volts.max(axis=0)
            self.by_step["neutral_a"][steps] = np.fmax.reduce(amperes, initial=np.nan)
        return at_rows[self._home_rows].T
