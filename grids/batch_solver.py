"""Solve many steps of the network and its inverters at once, as if no rule acted and no inverter tripped.

Each step is first tried with the powers that the curves give at 1 pu. Mostly they give the same at the voltages that
follow, and the step is done. Anderson's method takes the others. What is still open is left to `StepSolver`.
"""

from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, kernel
from grids.flow.base import Conditions
from grids.flow.batch import BatchFlow, Injections, with_homes, without_homes
from grids.flow.circuit import Circuit, Terminals, highest_phase
from grids.flow.flow_results import States
from grids.inverters.anderson import MAX_PORTS, AndersonSolver
from grids.inverters.curves import Inverters
from grids.inverters.steps import Asked, Powers, at_1_pu, strike_out
from grids.screen import Bounds, Screen


class Batch(NamedTuple):
    """A row per step, which means nothing if the step is neither solved nor cleared."""

    powers: Powers
    vm_pu: Floats
    states: States
    is_solved: Bools
    is_cleared: Bools  # by a screen. It has its powers, but no voltages


class BatchSolver:
    def __init__(self, circuit: Circuit, inverters: Inverters | None) -> None:
        self.circuit, self.inverters, self._flow = circuit, inverters, BatchFlow(circuit)
        is_small = len(circuit.own_power) <= MAX_PORTS
        self._anderson = AndersonSolver(circuit, inverters) if inverters and is_small else None

    def solve(
        self,
        conditions: Conditions | None,
        asked: Asked,
        screen: Screen | None = None,
        least_kw: Floats | None = None,
        *,
        solves_withheld: bool = False,
    ) -> Batch:
        """The steps after one whose curves give less than `least_kw` may be left open, as the homes will offer anew.

        With `solves_withheld`, the screen spares no step in which the curves hold output back.
        """
        circuit, steps = self.circuit, len(asked.load_kw)
        powers, others = at_1_pu(self.inverters, asked), without_homes(circuit, conditions, steps)
        injections = with_homes(circuit, others, *powers.at_meters(asked))
        voltage = np.empty((steps, len(circuit.open_voltage)), dtype=np.complex128)
        at_ports = self._flow.unloaded(others.source_scale)
        is_cleared, is_solved = np.zeros((2, steps), dtype=np.bool_)

        # First find the steps in which the curves may give other powers, by the screen or else by a power flow.
        if screen:
            bounds = screen.rough.bounds(injections)
            is_steady = self.are_steady(asked, powers, bounds)
            is_cleared = is_steady & screen.rough.clears(
                bounds, self.loads_alone(screen.rough, others, asked, slice(None))
            )
            if len(rows := np.flatnonzero(is_steady & ~is_cleared)):
                alone = self.loads_alone(screen, others, asked, rows)
                is_cleared[rows] = screen.clears(screen.bounds(injections.of(rows)), alone)
                self._flow.solve(injections, rows[~is_cleared[rows]], at_ports, voltage, is_solved)
            rows = np.flatnonzero(~is_steady)
        else:
            is_tried = np.ones(steps, dtype=np.bool_)
            if self._anderson and self.inverters:  # curves that act even with no load will hardly be steady
                strike_out(self.circuit.homes, self.inverters, asked, powers, at_ports, is_tried)
            self._flow.solve(injections, np.flatnonzero(is_tried), at_ports, voltage, is_solved)
            was_solved = is_solved.copy()
            if self.inverters:
                strike_out(circuit.homes, self.inverters, asked, powers, at_ports, is_solved)
            rows = np.flatnonzero((was_solved & ~is_solved) | ~is_tried)

        if self._anderson and len(rows):
            rows = self._anderson.solve_steps(others, asked, rows, at_ports, powers, least_kw)
            injections.power[rows] = with_homes(circuit, others.of(rows), *powers.at_meters(asked, rows)).power
            for each in (screen.rough, screen) if screen else ():
                if len(rows := rows[~is_cleared[rows]]):
                    bounds = each.bounds_at(injections.of(rows), at_ports[rows])
                    is_cleared[rows] = each.clears(bounds, self.loads_alone(each, others, asked, rows))
            if len(rows := rows[~is_cleared[rows]]):
                self._flow.solve(injections, rows, at_ports, voltage, is_solved)

        if screen and solves_withheld:
            rows = np.flatnonzero(is_cleared & (powers.output_kw < asked.wanted_kw).any(axis=1))
            is_cleared[rows] = False
            self._flow.solve(injections, rows, at_ports, voltage, is_solved)

        vm_pu = np.full(asked.load_kw.shape, np.nan)
        if is_solved.any():
            _highest_phases(circuit.homes, at_ports, np.flatnonzero(is_solved), vm_pu)
        taps = np.full((steps, len(circuit.model.taps)), circuit.model.taps, dtype=np.int64)
        states = States(voltage, others.source_scale, injections.power.real.sum(axis=1), taps)
        return Batch(powers, vm_pu, states, is_solved, is_cleared)

    def are_steady(self, asked: Asked, powers: Powers, bounds: Bounds) -> Bools:
        """The steps in which the curves give these powers at any voltage within the bounds. Curves only fall."""
        if self.inverters is None:
            return np.ones(len(asked.load_kw), dtype=np.bool_)
        is_steady = ~np.isnan(bounds.high[:, 0])
        strike_out(self.circuit.homes, self.inverters, asked, powers, bounds.high, is_steady)
        # Curves that agree at 1 pu and at the high bound agree between the two.
        if (bounds.low[:, : len(self.circuit.own_power)] < 1).any():
            strike_out(self.circuit.homes, self.inverters, asked, powers, bounds.low, is_steady)
        return is_steady

    def loads_alone(self, screen: Screen, others: Injections, asked: Asked, rows: Ints | slice) -> Bounds | None:
        """The bounds with no output from any home, if the screen needs them."""
        if not screen.max_rise_pu:
            return None
        return screen.bounds(with_homes(self.circuit, others.of(rows), asked.load_kw[rows], asked.load_kvar[rows]))


def clears_between(
    screen: Screen, conditions: Conditions | None, one: tuple[BatchSolver, Asked], other: tuple[BatchSolver, Asked]
) -> Bools:
    """The steps that the screen clears whichever homes are taken from `other` instead of `one`.

    Under a limit on the rise of the voltage, their loads must agree.
    """
    (solver, asked), (other_solver, other_asked) = one, other
    circuit = solver.circuit
    powers, other_powers = at_1_pu(solver.inverters, asked), at_1_pu(other_solver.inverters, other_asked)
    meters, other_meters = np.array(powers.at_meters(asked)), np.array(other_powers.at_meters(other_asked))
    middle_kw, middle_kvar = (meters + other_meters) / 2
    leeway_kva = np.hypot(meters[0] - middle_kw, meters[1] - middle_kvar)
    nothing = Injections(np.zeros((len(leeway_kva), len(circuit.own_power)), np.complex128), np.ones(len(leeway_kva)))
    leeway_pu = -with_homes(circuit, nothing, leeway_kva, np.zeros_like(leeway_kva)).power.real
    others = without_homes(circuit, conditions, len(leeway_kva))
    bounds = screen.bounds(with_homes(circuit, others, middle_kw, middle_kvar), leeway_pu)
    are_steady = solver.are_steady(asked, powers, bounds) & other_solver.are_steady(other_asked, other_powers, bounds)
    return are_steady & screen.clears(bounds, solver.loads_alone(screen, others, asked, slice(None)))


@kernel
def _highest_phases(homes: Terminals, at_ports: Complexes, rows: Ints, vm_pu: Floats) -> None:
    for row in rows:
        highest_phase(homes, at_ports[row], vm_pu[row])
