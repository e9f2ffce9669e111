"""State of health under a warranty's curves for age and for cycles: the worse of the two counts.

Pereira, Cavaleiro and Barros (2020), section 4.1.4, doi:10.3390/app10207366. A cycle is the nominal capacity
discharged from the cells, and a year has 365 days.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from agents.arrays import Floats, kernel

HOURS_PER_YEAR = 8760
_HEALTH = (1.0, 0.916, 0.85, 0.72, 0.6)
_YEARS = np.array([0.0, 1, 2, 5, 10])
_CYCLES = np.array([0.0, 650, 1250, 2812, 5625])
_BY_YEARS = np.ascontiguousarray(PchipInterpolator(_YEARS, _HEALTH).c.T)
_BY_CYCLES = np.ascontiguousarray(PchipInterpolator(_CYCLES, _HEALTH).c.T)
_LEAST_HEALTH = 0.2


@kernel
def health(years: float, cycles: float) -> float:
    return max(min(_along(_YEARS, _BY_YEARS, years), _along(_CYCLES, _BY_CYCLES, cycles)), _LEAST_HEALTH)


@kernel
def _along(points: Floats, cubics: Floats, x: float) -> float:
    """A smooth curve through the warranty's points; past the last, on along its tangent."""
    piece = 0
    while piece + 2 < len(points) and points[piece + 1] <= x:
        piece += 1
    t = min(x, points[-1]) - points[piece]
    a, b, c, d = cubics[piece, 0], cubics[piece, 1], cubics[piece, 2], cubics[piece, 3]
    value: float = ((a * t + b) * t + c) * t + d + ((3 * a * t + 2 * b) * t + c) * max(x - points[-1], 0.0)
    return value
