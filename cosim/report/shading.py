"""Colour scales: ever darker as things get worse. They are green to blue within a limit, and red past it."""

from typing import Any

import numpy as np

from agents.arrays import Floats
from cosim.report.limits import ROUNDING

# After Cynthia Brewer's GnBu and OrRd, which colour-blind readers can follow.
_WITHIN = ("#dcefa0", "#c4e6a8", "#a8ddb5", "#8fd3c0", "#7bccc4", "#63bfcc", "#4eb3d3")
_PAST = ("#ef6548", "#d7301f", "#b30000", "#7f0000", "#4d0000")
_LEAST_RANGE = 1e-3  # so that rounding noise is not spread over the whole scale


class Shading:
    """`sign` is -1 where lower values are worse."""

    def __init__(self, values: Any, limit: float = np.inf, sign: int = 1) -> None:
        badness, self._sign, self._limit = sign * np.asarray(values, dtype=float), sign, sign * limit + ROUNDING
        best = float(np.nanmin(badness))
        worst = max(float(np.nanmax(badness)), min(best + _LEAST_RANGE, self._limit))
        worst = max(worst, best + _LEAST_RANGE) if best >= self._limit else worst
        self._stops: list[tuple[float, str]] = []
        if best < self._limit:
            self._stops += zip(np.linspace(best, min(worst, self._limit), len(_WITHIN)).tolist(), _WITHIN, strict=True)
        if worst > self._limit:
            self._stops += zip(np.linspace(max(best, self._limit), worst, len(_PAST)).tolist(), _PAST, strict=True)

    def keys(self, prefix: str, title: str) -> dict[str, Any]:
        """Plotly's keys: `prefix` is z for a heat map and c for markers. The bar lies below, to save width."""
        stops = [(self._sign * at, shade) for at, shade in self._stops][:: self._sign]
        low, high = stops[0][0], stops[-1][0]
        place = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "len": 0.9, "thickness": 10}
        return {
            f"{prefix}min": low,
            f"{prefix}max": high,
            "colorscale": [[(at - low) / (high - low), shade] for at, shade in stops],
            "colorbar": {"title": {"text": title, "side": "bottom"}, "outlinewidth": 0, "nticks": 6, **place},
        }

    def nearest(self, values: Floats) -> list[str]:
        """Each value's shade, from its own side of the limit."""
        badness, at = self._sign * values[:, None], np.array([at for at, _ in self._stops])
        is_other_side = (badness > self._limit) != np.array([shade in _PAST for _, shade in self._stops])
        return [self._stops[nth][1] for nth in np.where(is_other_side, np.inf, np.abs(badness - at)).argmin(axis=1)]
