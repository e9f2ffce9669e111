"""A network operator's battery. It takes or gives the least power that holds the limits, found within the step.

Otherwise it goes back to its resting charge as fast as the limits allow. It has no forecast.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from grids.arrays import Floats
from grids.limits import TOO_UNBALANCED, Limits, excesses
from grids.step_solver import StepSolver

_AIM, _RECOVERY_AIM, _UNSOLVED = -1e-3, -1e-2, 1000.0  # of severity; the aims lie just inside the limits
_NEAR_KWH, _FIRST_TRY_KW = 1e-9, 0.1
_MOST_TRIES = 20


class Rating(NamedTuple):
    power_kw: float
    capacity_kwh: float
    rest_kwh: float
    efficiency: float  # one way
    step_hours: float


class DsoBattery:
    def __init__(self, rating: Rating, limits: Limits, kw: Floats) -> None:
        """`kw` is what its connection draws, by step."""
        self.rating, self.limits, self.kw = rating, limits._replace(max_unbalance_percent=np.inf), kw
        self.stored_kwh, self.kwh = rating.rest_kwh, np.full(len(kw), rating.rest_kwh)  # the latter at each step's end
        kw[:] = 0

    @property
    def is_at_rest(self) -> bool:
        return abs(self.stored_kwh - self.rating.rest_kwh) <= _NEAR_KWH

    def _kw_to_reach(self, kwh: float) -> float:
        rating = self.rating
        cells_kw = (kwh - self.stored_kwh) / rating.step_hours
        kw = cells_kw / rating.efficiency if cells_kw > 0 else cells_kw * rating.efficiency
        return min(max(kw, -rating.power_kw), rating.power_kw)

    def act(self, step: int, solver: StepSolver, solve: Callable[[], object]) -> None:
        """`solve` solves the step with the battery's present power. The last call has the power that it keeps."""

        def excess(kw: float) -> float:
            self.kw[step] = kw
            solve()
            if not solver.solved:
                return np.inf
            return float(excesses(self.limits, solver.flow.results().batch).severity[:TOO_UNBALANCED].max())

        wanted_kw = 0.0 if self.is_at_rest else self._kw_to_reach(self.rating.rest_kwh)
        if (at_wanted := excess(wanted_kw)) <= 0:
            return
        if (at_zero := excess(0.0) if wanted_kw else at_wanted) <= 0:
            kw = _crossing_kw(excess, _RECOVERY_AIM, 0.0, wanted_kw) if at_zero < _RECOVERY_AIM else 0.0
        else:
            kw = self._holding_kw(excess, at_zero, 1 if solver.surplus_kw.sum() > solver.load_kw.sum() / 2 else -1)
        if kw != self.kw[step]:
            excess(kw)

    def _holding_kw(self, excess: Callable[[float], float], at_zero: float, likely_sign: int) -> float:
        """By the secant method, from the side on which the limits are broken. If none holds them, the best one."""
        sign = likely_sign
        if np.isfinite(at_zero) and excess(sign * _FIRST_TRY_KW) > at_zero:
            sign = -sign
        most_kw = abs(self._kw_to_reach(self.rating.capacity_kwh if sign > 0 else 0.0))
        kw, amount, next_kw = 0.0, at_zero, min(_FIRST_TRY_KW, most_kw)
        for _ in range(_MOST_TRIES):
            next_amount = excess(sign * next_kw) if next_kw > kw else amount
            if next_kw == kw or (next_amount >= amount and np.isfinite(amount)):
                break
            if next_amount < _RECOVERY_AIM:  # more than the limits need
                return _crossing_kw(excess, _AIM, sign * next_kw, sign * kw)
            slope = (next_amount - amount) / (next_kw - kw) if np.isfinite(amount) else 0.0
            kw, amount = next_kw, next_amount
            if amount <= 0:
                break
            next_kw = min(kw + (_AIM - amount) / slope if slope else 1.5 * kw + 1, most_kw)
        return sign * kw

    def end_step(self, step: int) -> None:
        kw, rating = self.kw[step], self.rating
        self.stored_kwh += (kw * rating.efficiency if kw > 0 else kw / rating.efficiency) * rating.step_hours
        self.kwh[step] = self.stored_kwh


def _crossing_kw(excess: Callable[[float], float], aim: float, holding_kw: float, breaking_kw: float) -> float:
    """Where the excess meets `aim`, between a power that holds the limits and one that breaks them."""
    kw = float(brentq(lambda kw: min(excess(kw), _UNSOLVED) - aim, holding_kw, breaking_kw, xtol=1e-4))
    return kw if excess(kw) <= 0 else holding_kw
