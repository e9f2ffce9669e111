"""Volt-watt: an inverter's output is limited to a share of its rating that falls with its voltage."""

from typing import NamedTuple

from grids.arrays import Floats, kernel


class VoltWatt(NamedTuple):
    """One curve for all homes: straight between its points, and level beyond its ends."""

    vm_pu: Floats
    share: Floats
    rating_kw: Floats  # by home


@kernel
def output_at(curve: VoltWatt, home: int, wanted_kw: float, vm_pu: float) -> tuple[float, float]:
    """The output that the curve allows of `wanted_kw`, and how steeply it falls there, in kW per pu."""
    point = 0
    while point < len(curve.vm_pu) and curve.vm_pu[point] <= vm_pu:
        point += 1
    if point == 0 or point == len(curve.vm_pu):
        share, fall = curve.share[max(point - 1, 0)], 0.0
    else:
        fall = (curve.share[point - 1] - curve.share[point]) / (curve.vm_pu[point] - curve.vm_pu[point - 1])
        share = curve.share[point] + fall * (curve.vm_pu[point] - vm_pu)
    rating_kw = curve.rating_kw[home]
    return (share * rating_kw, fall * rating_kw) if share * rating_kw < wanted_kw else (wanted_kw, 0.0)
