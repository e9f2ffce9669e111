"""The inverters' curves over many steps: a first guess at their powers, and the test of that guess."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Complexes, Floats, Ints, Singles, kernel, squared
from grids.flow.circuit import Terminals
from grids.inverters.curves import Inverters, respond


class Asked(NamedTuple):
    """What the inverters are asked for, with a row per step and a column per home."""

    load_kw: Floats
    load_kvar: Floats
    wanted_kw: Floats
    awake: Bools


class Powers(NamedTuple):
    """What they give, likewise."""

    output_kw: Floats
    kvar: Floats  # absorbed

    def at_meters(self, asked: Asked, rows: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        return asked.load_kw[rows] - self.output_kw[rows], asked.load_kvar[rows] + self.kvar[rows]


def at_1_pu(inverters: Inverters | None, asked: Asked) -> Powers:
    """Curves are level round 1 pu, so these powers are right in most steps."""
    powers = Powers(asked.wanted_kw.copy(), np.zeros(asked.wanted_kw.shape))
    if inverters:
        _at_1_pu(inverters, asked, powers)
    return powers


@kernel
def _at_1_pu(inverters: Inverters, asked: Asked, powers: Powers) -> None:
    for row in range(len(asked.awake)):
        for home in range(asked.awake.shape[1]):
            if asked.awake[row, home]:
                response = respond(inverters, home, asked.wanted_kw[row, home], True, 1.0)
                powers.output_kw[row, home], powers.kvar[row, home] = response[0], response[1]


@kernel
def strike_out(
    homes: Terminals, inverters: Inverters, asked: Asked, powers: Powers, voltage: Complexes | Singles, agrees: Bools
) -> None:
    """Clear `agrees` in the steps in which a curve gives other powers at `voltage`, which is by port."""
    for row in range(len(agrees)):
        home = 0
        while agrees[row] and home < asked.awake.shape[1]:
            if asked.awake[row, home]:
                total_pu = 0.0
                for terminal in range(homes.first[home], homes.first[home + 1]):
                    total_pu += np.sqrt(squared(voltage[row, homes.port[terminal]]))
                mean_pu = total_pu / (homes.first[home + 1] - homes.first[home])
                response = respond(inverters, home, asked.wanted_kw[row, home], True, mean_pu)
                agrees[row] = response[0] == powers.output_kw[row, home] and response[1] == powers.kvar[row, home]
            home += 1
