"""From a scenario's `limits`, and the keys that override them for one use, to the limits at each bus."""

from typing import Any, Literal, NamedTuple

import numpy as np

from agents.arrays import Floats
from grids import SAME_LEVEL_PU, topology
from grids.flow.model import Model
from grids.inverters.standards import Voltage
from grids.limits import Limits, on_low_voltage
from scenarios.building.inverters import has_settings_in_per_unit
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.errors import Key
from scenarios.schema.inverter import volts

_USUAL_NOMINAL_V, _USUAL_MAX_V = 230.0, 253.0
_NOMINAL_BY_LIMIT_V = {242.0: 220.0, 253.0: 230.0, 264.0: 240.0}  # 10% above a usual supply names that supply
_ALIKE = 0.02  # a network rated 400 V between phases has 231 V to neutral
_KEYS = ("max_vm_pu", "min_vm_pu", "max_loading_percent", "max_unbalance_percent")


class VoltageLimit(NamedTuple):
    pu: float  # at a bus that is rated as most homes' buses are
    is_in_volts: bool  # so that it is another share of another rating


class StatedLimits(NamedTuple):
    rated_v: float  # of most homes' buses, from phase to neutral
    highest: VoltageLimit
    lowest: VoltageLimit
    max_loading_percent: float
    max_unbalance_percent: float
    en50160_nominal_pu: Floats  # by home: the centre of that standard's band, over the rating of the home's bus

    def on(self, model: Model) -> Limits:
        to_own = self.rated_v / model.rated_v
        to_own = np.where(np.abs(1 / to_own - 1) <= SAME_LEVEL_PU, to_own, 1.0)
        highest, lowest = (each.pu * to_own if each.is_in_volts else each.pu for each in (self.highest, self.lowest))
        return on_low_voltage(model, highest, lowest, self.max_loading_percent, self.max_unbalance_percent)

    def figures(self) -> dict[str, Any]:
        """For a summary."""
        return {
            "rated_v": self.rated_v,
            "max_vm_pu": self.highest.pu,
            "min_vm_pu": self.lowest.pu,
            "max_loading_percent": self.max_loading_percent,
            "max_unbalance_percent": self.max_unbalance_percent,
        }


def stated_limits(
    neighbourhood: Neighbourhood, use: Literal["limits", "curtailment", "hosting"] = "limits"
) -> StatedLimits:
    """`use` is the section whose own keys come first."""
    scenario, rated_v = neighbourhood.scenario, _commonest_rating_v(neighbourhood)
    sections = {key: use if getattr(getattr(scenario, use), key, None) is not None else "limits" for key in _KEYS}
    values = {key: getattr(getattr(scenario, section), key) for key, section in sections.items()}
    highest, lowest = (_voltage(neighbourhood, values[key], (sections[key], key)) for key in ("max_vm_pu", "min_vm_pu"))
    if use != "curtailment" and lowest.pu >= highest.pu:
        key = "max_vm_pu" if sections["max_vm_pu"] == use else "min_vm_pu"
        problem = f"leaves no band: {lowest.pu * rated_v:.1f} to {highest.pu * rated_v:.1f} V. "
        raise scenario._origin.error((use, key), problem + "Put min_vm_pu below max_vm_pu.")
    limits = StatedLimits(
        rated_v,
        highest,
        lowest,
        values["max_loading_percent"],
        values["max_unbalance_percent"],
        _en50160_nominal_pu(neighbourhood),
    )
    if use == "limits":
        _doubt_the_nominal(neighbourhood, limits)
    else:
        _doubt_looser_limits(neighbourhood, use, limits, stated_limits(neighbourhood))
    return limits


def _en50160_nominal_pu(neighbourhood: Neighbourhood) -> Floats:
    feeder = neighbourhood.scenario.feeder
    nominal_v = (feeder and feeder.en50160_nominal_v) or _nominal(neighbourhood)[0]
    if not nominal_v:
        return np.ones(len(neighbourhood.rated_v))
    rated_v = _commonest_rating_v(neighbourhood)
    return nominal_v / np.where(
        np.abs(neighbourhood.rated_v / rated_v - 1) <= SAME_LEVEL_PU, neighbourhood.rated_v, rated_v
    )


def _ratings_v(neighbourhood: Neighbourhood) -> Floats:
    """Of every home's bus, also where only a part of the network is run."""
    assert neighbourhood.network
    buses = [point.bus for point in (neighbourhood.part.points if neighbourhood.part else neighbourhood.points)]
    return topology.rated_v(neighbourhood.network.net, buses)


def _are_between_phases(neighbourhood: Neighbourhood) -> bool:
    assert neighbourhood.network
    return topology.is_between_phases(neighbourhood.network.net, neighbourhood.points[0].bus)


def _measured(neighbourhood: Neighbourhood) -> str:
    return "between phases" if _are_between_phases(neighbourhood) else "from phase to neutral"


def _commonest_rating_v(neighbourhood: Neighbourhood) -> float:
    ratings_v, homes = np.unique(_ratings_v(neighbourhood), return_counts=True)
    return float(ratings_v[homes.argmax()])


def _nominal(neighbourhood: Neighbourhood) -> tuple[float | None, Key]:
    scenario = neighbourhood.scenario
    if scenario.limits.nominal_v:
        return scenario.limits.nominal_v, ("limits", "nominal_v")
    if scenario.feeder and scenario.feeder.en50160_nominal_v:
        return scenario.feeder.en50160_nominal_v, ("feeder", "en50160_nominal_v")
    highest = scenario.limits.max_vm_pu
    return _NOMINAL_BY_LIMIT_V.get(volts(highest)) if isinstance(highest, str) else None, ("limits", "max_vm_pu")


def _voltage(neighbourhood: Neighbourhood, voltage: Voltage, key: Key) -> VoltageLimit:
    if isinstance(voltage, str):
        return VoltageLimit(_over_rating(neighbourhood, volts(voltage), key), is_in_volts=True)
    nominal_v, nominal_key = _nominal(neighbourhood)
    if nominal_v and key[0] == "limits":
        return VoltageLimit(voltage * _over_rating(neighbourhood, nominal_v, nominal_key), is_in_volts=True)
    return VoltageLimit(voltage, is_in_volts=False)


def _over_rating(neighbourhood: Neighbourhood, voltage_v: float, key: Key) -> float:
    rated_v = _commonest_rating_v(neighbourhood)
    if abs(voltage_v / rated_v - 1) > SAME_LEVEL_PU:
        problem = f"is {voltage_v:g} V, but the homes' buses are rated {rated_v:.0f} V {_measured(neighbourhood)}. "
        raise neighbourhood.scenario._origin.error(key, problem + f"Give the voltage {_measured(neighbourhood)}.")
    return voltage_v / rated_v


def _doubt_the_nominal(neighbourhood: Neighbourhood, limits: StatedLimits) -> None:
    """A transformer that is rated 433 V feeds a 230 V supply all the same."""
    log, ratings_v = neighbourhood.log, np.unique(_ratings_v(neighbourhood))
    to_nameplate = 1 if _are_between_phases(neighbourhood) else np.sqrt(3)
    if limits.highest.is_in_volts and len(ratings_v) > 1:
        log.warn(
            f"The homes' buses are rated {' and '.join(f'{to_nameplate * each:.0f}' for each in ratings_v)} V, so one "
            "limit in volts is another per-unit value at each. The verdict holds each bus to its own, as buses.csv "
            f"gives it. Where the report shows one limit for all, it is that at {to_nameplate * limits.rated_v:.0f} V."
        )
    if nominal_v := _nominal(neighbourhood)[0]:
        if abs(limits.rated_v / nominal_v - 1) > _ALIKE and has_settings_in_per_unit(neighbourhood.scenario.inverter):
            log.warn(
                f"The inverters' settings are in per unit of the network's rating, {limits.rated_v:.0f} V, and not of "
                f"the supply's {nominal_v:g} V. To have them follow the supply, give them in volts."
            )
        return
    for rated_v in ratings_v:
        if _ALIKE < abs(rated_v / _USUAL_NOMINAL_V - 1) <= SAME_LEVEL_PU:
            follows = f"the voltage limit is {limits.highest.pu * rated_v:.0f} V"
            if limits.highest.is_in_volts:
                follows = "EN 50160 is judged around that"
            log.warn(
                f"The network is rated {to_nameplate * rated_v:.0f} V, so 1 pu is {rated_v:.0f} V and {follows}. The "
                f"usual limit is {_USUAL_MAX_V:g} V: for that, add limits: {{nominal_v: {_USUAL_NOMINAL_V:g}}}. If the "
                f"supply is {rated_v:.0f} V, give that instead."
            )


def _doubt_looser_limits(neighbourhood: Neighbourhood, use: str, own: StatedLimits, shared: StatedLimits) -> None:
    pairs = {
        "max_vm_pu": (own.highest.pu * own.rated_v, shared.highest.pu * own.rated_v, " V"),
        "min_vm_pu": (own.lowest.pu * own.rated_v, shared.lowest.pu * own.rated_v, " V"),
        "max_loading_percent": (own.max_loading_percent, shared.max_loading_percent, "%"),
        "max_unbalance_percent": (own.max_unbalance_percent, shared.max_unbalance_percent, "%"),
    }
    for key, (value, usual, unit) in pairs.items():
        if (usual - value if key.startswith("min") else value - usual) > 1e-6:
            neighbourhood.log.warn(
                f"{use}.{key} allows {value:.4g}{unit}, but `limits` and a run's verdict allow {usual:.4g}{unit}. "
                "Set it under `limits` to use one limit for all."
            )
