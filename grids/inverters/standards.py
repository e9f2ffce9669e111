"""Inverter settings from grid codes. The figures are second-hand, from open implementations."""

import math
from collections.abc import Callable
from typing import NamedTuple

Voltage = float | str  # per unit, or volts as in "253 V"
Curve = list[tuple[Voltage, float]]


_VDE_SINGLE_PHASE_KVA = 4.6


class TripSettings(NamedTuple):
    above: Voltage
    mean_over: str
    reconnect_below: Voltage
    wait: str


_VDE_TRIP = TripSettings(above="253 V", mean_over="10min", reconnect_below="253 V", wait="1min")


class Settings(NamedTuple):
    volt_watt: Curve | None = None
    volt_var: Curve | None = None
    cos_phi: Curve | None = None
    trip: TripSettings | None = None
    max_single_phase_kva: float = math.inf


def _as4777_australia_a(rating_kva: float) -> Settings:
    return Settings(
        volt_watt=[("253 V", 1.0), ("260 V", 0.2)],
        volt_var=[("207 V", 0.44), ("220 V", 0.0), ("240 V", 0.0), ("258 V", -0.6)],
        trip=TripSettings(above="258 V", mean_over="10min", reconnect_below="253 V", wait="1min"),
    )


def _ieee1547_b(rating_kva: float) -> Settings:
    """The defaults of EPRI's OpenDER 2.2. It trips within 13 s, so on the voltage of even the shortest step."""
    return Settings(
        volt_watt=[(1.06, 1.0), (1.10, 0.0)],
        volt_var=[(0.92, 0.44), (0.98, 0.0), (1.02, 0.0), (1.08, -0.44)],
        trip=TripSettings(above=1.10, mean_over="1min", reconnect_below=1.05, wait="5min"),
    )


def _vde_power_factor(rating_kva: float) -> float:
    return 0.95 if rating_kva <= 4.6 else 0.90


def _vde4105(rating_kva: float) -> Settings:
    most = math.sin(math.acos(_vde_power_factor(rating_kva)))
    return Settings(
        volt_var=[(0.93, most), (0.97, 0.0), (1.03, 0.0), (1.07, -most)],
        trip=_VDE_TRIP,
        max_single_phase_kva=_VDE_SINGLE_PHASE_KVA,
    )


def _vde4105_cos_phi(rating_kva: float) -> Settings:
    return Settings(
        cos_phi=[(0.5, 1.0), (1.0, _vde_power_factor(rating_kva))],
        trip=_VDE_TRIP,
        max_single_phase_kva=_VDE_SINGLE_PHASE_KVA,
    )


STANDARDS: dict[str, Callable[[float], Settings]] = {
    "as4777_australia_a": _as4777_australia_a,
    "ieee1547_b": _ieee1547_b,
    "vde4105": _vde4105,
    "vde4105_cos_phi": _vde4105_cos_phi,
}
