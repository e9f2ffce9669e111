"""What the readouts of both kinds of model share. They work on several steps at once.

The step is the last axis of every array and the innermost loop, so that the processor takes several steps in one
instruction. For that, a complex number is kept as its two parts, on the axis before the step. Each kernel works on the
first `steps` entries of that axis.
"""

from grids.arrays import inlined, squared

LOW, HIGH, UNBALANCE = range(3)  # by row: the lowest and highest phase in pu, and the unbalance in percent
LOADING, EXPORT_LOADING, INFLOW_KW, LOSSES_KW = range(4)  # by branch
# A current counts as export's in full once this share of it is active. A sudden switch would trap the rules' search.
_FADING_SHARE = 0.1


@inlined
def larger(a: float, b: float) -> float:
    """NaN only if both are."""
    return a if (a > b) | (b != b) else b


@inlined
def exported(current: complex, export_power: float) -> float:
    """The squared current, as far as it is export's. `export_power` flows with it, in the direction of export."""
    active = max(export_power, 0.0) * (1 / _FADING_SHARE)
    return min(squared(current), active * active)
