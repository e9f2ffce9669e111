"""From a scenario's `inverter` keys to each home's curves and protection."""

import math
from typing import Any

import numpy as np

from agents.arrays import Floats
from grids import SAME_LEVEL_PU
from grids.inverters.curves import Inverters, make_inverters
from grids.inverters.standards import STANDARDS, Curve, Settings, Voltage
from grids.inverters.trip import Protection
from scenarios.log import Log
from scenarios.schema.base import minutes
from scenarios.schema.inverter import Inverter, Trip, volts
from scenarios.schema.scenario import Scenario

_CURVES = ("volt_watt", "volt_var", "cos_phi")


def settings_of(keys: Inverter, rating_kva: float) -> Settings:
    """The standard's, with the scenario's own curves in their place."""
    settings = STANDARDS[keys.standard](rating_kva) if keys.standard else Settings()
    if keys.volt_var or keys.cos_phi:
        settings = settings._replace(volt_var=None, cos_phi=None)
    own: dict[str, Any] = {name: getattr(keys, name) or None for name in _CURVES if getattr(keys, name) is not None}
    return settings._replace(**own)


def trip_of(keys: Inverter) -> Trip | None:
    if keys.trip is not None:
        return keys.trip or None
    preset = settings_of(keys, 0.0).trip
    return Trip(**preset._asdict()) if preset else None


def has_settings_in_per_unit(keys: Inverter) -> bool:
    settings, trip = settings_of(keys, 0.0), trip_of(keys)
    voltages = [curve[0][0] for curve in (settings.volt_watt, settings.volt_var) if curve]
    return any(not isinstance(voltage, str) for voltage in ([*voltages, trip.above] if trip else voltages))


def inverters_of(scenario: Scenario, rating_kva: Floats, rated_v: Floats) -> Inverters | None:
    """`rated_v` is from phase to neutral, at each home's bus."""
    by_rating = {kva: settings_of(scenario.inverter, kva) for kva in set(rating_kva.tolist())}

    def by_home(name: str) -> Floats | None:
        curves: list[Curve] = [getattr(by_rating[kva], name) for kva in rating_kva.tolist()]
        if curves[0] is None:
            return None
        key = ("inverter", name if getattr(scenario.inverter, name) else "standard")
        shares = [[share for _, share in curve] for curve in curves]
        return np.dstack([np.column_stack([_per_unit(x, rated_v, scenario, key) for x, _ in curves[0]]), shares])

    watt, var, phi = map(by_home, _CURVES)
    if watt is None and var is None and phi is None:
        return None
    return make_inverters(rating_kva, watt, var, phi, reactive_first=scenario.inverter.priority == "reactive")


def protection_of(scenario: Scenario, rated_v: Floats) -> Protection | None:
    trip, step = trip_of(scenario.inverter), minutes(scenario.time.step)
    if trip is None:
        return None
    key = ("inverter", "trip" if scenario.inverter.trip else "standard")
    above, below = (
        _per_unit(each or trip.above, rated_v, scenario, key) for each in (trip.above, trip.reconnect_below)
    )
    return Protection(above, below, minutes(trip.mean_over) / step, math.ceil(minutes(trip.wait) / step))


def _per_unit(voltage: Voltage, rated_v: Floats, scenario: Scenario, key: tuple[str, str]) -> Floats:
    if not isinstance(voltage, str):
        return np.full(len(rated_v), voltage)
    vm_pu = volts(voltage) / rated_v
    if (far := np.abs(vm_pu - 1) > SAME_LEVEL_PU).any():
        problem = (
            f"has a setting of {voltage}, but homes are supplied at {rated_v[far][0]:.0f} V from phase to neutral. "
        )
        remedy = "Choose one in per unit, like ieee1547_b." if key[1] == "standard" else "Give the curves in per unit."
        raise scenario._origin.error(key, problem + remedy)
    return vm_pu


def check_single_phase(keys: Inverter, ratings_kva: Floats, phases: list[str], log: Log) -> None:
    most_kva = settings_of(keys, 0.0).max_single_phase_kva
    largest_kva = max((kva for kva, own in zip(ratings_kva.tolist(), phases, strict=True) if len(own) == 1), default=0)
    if largest_kva > most_kva:
        log.warn(
            f"Inverters of up to {largest_kva:g} kVA are on one phase, but {keys.standard} allows {most_kva:g} kVA "
            "there. Give those homes `phase: abc`, or a smaller pv.inverter_kva and battery.power_kw."
        )


def _trip_text(trip: Trip) -> str:
    when = "at once" if minutes(trip.mean_over) == 1 else f"as a mean over {trip.mean_over}"
    return f"trip above {trip.above}, {when}, and reconnect below {trip.reconnect_below} after {trip.wait}"


def describe(keys: Inverter, ratings_kva: Floats) -> list[str]:
    """A line for each set of figures in use."""
    lines: dict[str, list[float]] = {}
    for kva in sorted(set(ratings_kva.tolist()) - {0}):
        settings, trip = settings_of(keys, kva), trip_of(keys)
        parts = [
            f"{name} {', '.join(f'{x}: {y:.3g}' for x, y in getattr(settings, name))}"
            for name in _CURVES
            if getattr(settings, name)
        ]
        parts += [_trip_text(trip)] if trip else []
        lines.setdefault("; ".join(parts) or "nothing", []).append(kva)
    return [
        f"Inverters{f' up to {sizes[-1]:g} kVA' if len(lines) > 1 else ''} follow {keys.standard}: {figures}."
        for figures, sizes in lines.items()
    ]
