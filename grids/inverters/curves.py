"""How an inverter's active and reactive power follow its voltage and its output, within its kVA rating."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Bools, Floats, inlined

_NEARLY_UPRIGHT = 1e-6  # of the rating: keeps the slope finite where the kVA circle meets an axis


class Inverters(NamedTuple):
    """A curve has, for each home, a row of x and a row of y: straight between the points, level beyond the ends.

    One with no points is not in use.
    """

    rating_kva: Floats
    volt_watt: Floats  # voltage in pu, and the share of the rating allowed
    volt_var: Floats  # voltage in pu, and the share of the rating supplied
    cos_phi: Floats  # output as a share of the rating, and the power factor, absorbing
    max_output_kw: Floats  # whatever the voltage
    reactive_first: bool  # at the kVA limit, active power gives way

    @property
    def has_reactive_power(self) -> bool:
        return bool(self.volt_var.size or self.cos_phi.size)

    def mixed_with(self, other: "Inverters", is_other: Bools) -> "Inverters":
        """With the other's in those homes. Both must have curves of as many points."""
        curves = ("volt_watt", "volt_var", "cos_phi")
        return self._replace(
            rating_kva=np.where(is_other, other.rating_kva, self.rating_kva),
            max_output_kw=np.where(is_other, other.max_output_kw, self.max_output_kw),
            **{name: np.where(is_other[:, None, None], getattr(other, name), getattr(self, name)) for name in curves},
        )


def make_inverters(
    rating_kva: Floats,
    volt_watt: Floats | None = None,
    volt_var: Floats | None = None,
    cos_phi: Floats | None = None,
    *,
    reactive_first: bool = True,
) -> Inverters:
    """A curve is a list of points, for all homes or for each."""
    watt, var, phi = (
        np.zeros((len(rating_kva), 2, 0))
        if points is None
        else np.broadcast_to(points, (len(rating_kva), *np.shape(points)[-2:])).transpose(0, 2, 1).astype(float, "C")
        for points in (volt_watt, volt_var, cos_phi)
    )
    share = watt[:, 1, 0] if watt.size else np.ones(len(rating_kva))
    if phi.size and reactive_first:
        share = np.minimum(share, [_share_on_circle(curve) for curve in phi])
    return Inverters(rating_kva, watt, var, phi, share * rating_kva, reactive_first)


def _share_on_circle(cos_phi: Floats) -> float:
    """The output at which the apparent power reaches the rating: where the share equals the power factor."""
    shares = np.array([0.0, *cos_phi[0], 1.0])
    return float(np.interp(0.0, shares - np.interp(shares, *cos_phi), shares))


@inlined
def _follow(curves: Floats, home: int, x: float) -> tuple[float, float]:
    """The curve's value and slope."""
    point, points = 0, curves.shape[2]
    while point < points and curves[home, 0, point] <= x:
        point += 1
    if point == 0 or point == points:
        return curves[home, 1, max(point - 1, 0)], 0.0
    rise, run = curves[home, 1, point] - curves[home, 1, point - 1], curves[home, 0, point] - curves[home, 0, point - 1]
    return curves[home, 1, point] + rise / run * (x - curves[home, 0, point]), rise / run


@inlined
def _room(rating: float, used: float, slope: float) -> tuple[float, float]:
    """What the kVA circle leaves for one kind of power when the other takes `used`, and the slope of that."""
    room = np.sqrt(max(rating * rating - used * used, 0.0))
    return room, -used * slope / max(room, _NEARLY_UPRIGHT * rating)


@inlined
def respond(
    inverters: Inverters, home: int, wanted_kw: float, awake: bool, vm_pu: float
) -> tuple[float, float, float, float]:
    """The output in kW and the kvar absorbed, then the slope of each per pu of voltage."""
    rating = inverters.rating_kva[home]
    kw, kvar, kw_slope, kvar_slope = min(wanted_kw, inverters.max_output_kw[home]), 0.0, 0.0, 0.0
    if inverters.volt_watt.shape[2]:
        share, slope = _follow(inverters.volt_watt, home, vm_pu)
        if share * rating < kw:
            kw, kw_slope = share * rating, slope * rating
    if not awake or rating == 0:
        return kw, kvar, kw_slope, kvar_slope
    if inverters.volt_var.shape[2]:
        share, slope = _follow(inverters.volt_var, home, vm_pu)
        kvar, kvar_slope = -share * rating, -slope * rating
    elif inverters.cos_phi.shape[2] and kw > 0:
        cosine, slope = _follow(inverters.cos_phi, home, kw / rating)
        sine, sine_slope = _room(1.0, cosine, slope)
        kvar = kw * sine / cosine
        kvar_slope = kw_slope * (sine + kw / rating * (sine_slope - sine * slope / cosine)) / cosine
    if kw * kw + kvar * kvar > rating * rating:
        if inverters.reactive_first and kw > 0:  # the feeder cannot make a battery charge less
            kw, kw_slope = _room(rating, kvar, kvar_slope)
        else:
            room, slope = _room(rating, kw, kw_slope)
            kvar, kvar_slope = (room, slope) if kvar > 0 else (-room, -slope)
    return kw, kvar, kw_slope, kvar_slope
