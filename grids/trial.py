"""Solve one step of the network and its inverters, for as many sets of export limits as a rule wants to try."""

import numpy as np

from grids.arrays import Bools, Floats
from grids.flow.base import Conditions, Flow
from grids.flow.survey import Reading
from grids.inverters.voltage_loop import VoltageLoop

DISCONNECTED = -np.inf
NO_READING = Reading(*[np.nan] * len(Reading._fields))


class Trial:
    """`flows` are tried in turn. The attributes belong to the last `run`."""

    def __init__(self, flows: list[Flow], loop: VoltageLoop | None) -> None:
        self._flows, self._loop = flows, loop
        self.flow, self.solved = flows[0], False
        self._none = self.load_kw = self._load_kvar = self._wanted_kw = np.zeros(len(self.flow.vm_pu))
        self.output_kw = self.kvar = self._none
        self._awake = self._none > 0
        self._conditions: Conditions | None = None
        self._tried_kw: Floats | None = None

    def begin(
        self, conditions: Conditions | None, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats, awake: Bools
    ) -> None:
        self._conditions, self._tried_kw = conditions, None
        self.load_kw, self._load_kvar, self._wanted_kw, self._awake = load_kw, load_kvar, wanted_kw, awake

    @property
    def reading(self) -> Reading:
        return self.flow.read() if self.solved else NO_READING

    @property
    def surplus_kw(self) -> Floats:
        """What each home wants to export."""
        return np.maximum(self._wanted_kw - self.load_kw, 0)

    @property
    def export_kw(self) -> Floats:
        return np.maximum(self.output_kw - self.load_kw, 0)

    @property
    def possible_kw(self) -> Floats:
        """What each home could export at its present voltage."""
        if self._loop is None:
            return self.surplus_kw
        return np.maximum(self._loop.outputs_kw(self._wanted_kw, self._awake, self.flow.vm_pu) - self.load_kw, 0)

    @property
    def fell_back(self) -> bool:
        return self.flow is not self._flows[0]

    def run(self, limit_kw: Floats | None = None) -> bool:
        """Say whether the step could be solved. If not, the outputs follow the limits alone."""
        wanted_kw, awake = self._wanted_kw, self._awake
        if limit_kw is not None:
            wanted_kw, awake = np.minimum(wanted_kw, np.maximum(self.load_kw + limit_kw, 0)), awake & (limit_kw >= 0)
            if self._tried_kw is not None and (wanted_kw == self._tried_kw).all():
                return self.solved
        self._tried_kw = wanted_kw
        for flow in self._flows:
            self.flow = flow
            if powers := self._solve(wanted_kw, awake):
                (self.output_kw, self.kvar), self.solved = powers, True
                return True
        self.output_kw, self.kvar, self.solved = wanted_kw, self._none, False
        return False

    def _solve(self, wanted_kw: Floats, awake: Bools) -> tuple[Floats, Floats] | None:
        if self._conditions:
            self.flow.set_conditions(self._conditions)
        if self._loop:
            return self._loop.solve(self.flow, self.load_kw, self._load_kvar, wanted_kw, awake)
        return (wanted_kw, self._none) if self.flow.solve(self.load_kw - wanted_kw, self._load_kvar) else None
