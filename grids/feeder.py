"""The feeder's half of a time step: apply the rule, then find where inverter curves and voltages agree."""

import copy
from typing import NamedTuple

import numpy as np

from grids.arrays import Floats, Ints
from grids.flow import Flow, Reading
from grids.flow.fast import FastFlow, unsupported
from grids.flow.reference import PandapowerFlow
from grids.inverter import VoltWatt
from grids.sources import Net
from grids.voltage_loop import VoltageLoop

_NO_READING = Reading(*[np.nan] * len(Reading._fields))


class Solution(NamedTuple):
    allowed_kw: Floats  # each home's output: PV plus discharge, less charge
    vm_pu: Floats
    reading: Reading
    converged: bool


class Feeder:
    """Homes under a curtailment rule, with no network between them."""

    def __init__(self, export_limit_kw: Floats) -> None:
        self.export_limit_kw = export_limit_kw
        self.counts: dict[str, int] = {}
        self.no_voltage = np.full(len(export_limit_kw), np.nan)

    def solve(self, load_kw: Floats, load_kvar: Floats, output_kw: Floats) -> Solution:
        return self._solve_network(load_kw, load_kvar, self.under_rule_kw(load_kw, output_kw))

    def under_rule_kw(self, load_kw: Floats, output_kw: Floats) -> Floats:
        """What the export limit alone leaves of each output."""
        return np.minimum(output_kw, load_kw + self.export_limit_kw)

    def _solve_network(self, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats) -> Solution:
        return Solution(wanted_kw, self.no_voltage, _NO_READING, converged=True)


class NetworkFeeder(Feeder):
    """Homes at `buses` of a network. A step that cannot be solved has no voltages, and only the rule limits it."""

    def __init__(
        self, export_limit_kw: Floats, net: Net, buses: Ints, volt_watt: VoltWatt | None = None, *, fast: bool = True
    ) -> None:
        super().__init__(export_limit_kw)
        self.reference = PandapowerFlow(net, buses)
        self.unsupported = unsupported(net) if fast else []
        self.is_fast = fast and not self.unsupported
        self._curve = volt_watt
        self._start()

    def with_ratings(self, rating_kw: Floats) -> "NetworkFeeder":
        """The same network and curve with other inverters, and with a state and counts of its own."""
        twin = copy.copy(self)
        twin._curve = self._curve and self._curve._replace(rating_kw=rating_kw)
        twin.reference = copy.deepcopy(self.reference)
        twin._start()
        return twin

    def _start(self) -> None:
        self.counts = {"failed_steps": 0, "pandapower_fallback_steps": 0}
        circuit = self.reference.circuit
        self._flows: list[Flow] = [FastFlow(circuit), self.reference] if self.is_fast else [self.reference]
        self._loop = None if self._curve is None else VoltageLoop(circuit, self._curve)

    def _solve_network(self, load_kw: Floats, load_kvar: Floats, wanted_kw: Floats) -> Solution:
        for flow in self._flows:
            if self._loop:
                allowed_kw = self._loop.solve(flow, load_kw, load_kvar, wanted_kw)
            else:
                allowed_kw = wanted_kw if flow.solve(load_kw - wanted_kw, load_kvar) else None
            if allowed_kw is not None:
                self.counts["pandapower_fallback_steps"] += flow is not self._flows[0]
                return Solution(allowed_kw, flow.vm_pu, flow.reading(), converged=True)
        self.counts["failed_steps"] += 1
        return Solution(wanted_kw, self.no_voltage, _NO_READING, converged=False)
