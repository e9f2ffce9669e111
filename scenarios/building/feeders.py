"""From a scenario's curtailment, dimming and inverter keys to the feeder model."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from agents.arrays import Floats
from grids.dso_battery import DsoBattery, Rating
from grids.feeder import NetworkFeeder, Response
from grids.flow.circuit import Circuit
from grids.network import Device
from grids.plain_feeder import Feeder
from grids.rules import Rule, dimming, fixed, madeira
from grids.rules.areas import Areas
from grids.rules.envelope import Envelope
from grids.sequences.model import unsupported
from scenarios.building.inverters import check_single_phase, describe, inverters_of, protection_of
from scenarios.building.limits import StatedLimits, stated_limits
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.schema.curtailment import Curtailment


def _max_export(circuit: Circuit, areas: Areas, rating_kva: Floats) -> Rule:
    from grids.rules.max_export import MaxExport  # only this rule needs HiGHS

    return MaxExport(circuit, areas)


_FIXED: dict[str, Callable[..., Floats]] = {"zero_export": fixed.zero_export, "export_cap": fixed.export_cap}
_WATCHING: dict[str, Callable[[Circuit, Areas, Floats], Rule]] = {  # by `sharing` or `action`
    "equal": lambda circuit, areas, rating_kva: Envelope(areas, np.ones_like(rating_kva)),
    "proportional": lambda circuit, areas, rating_kva: Envelope(areas, rating_kva),
    "max_export": _max_export,
    "reduce": lambda circuit, areas, rating_kva: madeira.Reduce(areas),
    "disconnect": lambda circuit, areas, rating_kva: madeira.Disconnect(circuit, areas),
}


def make_feeder(
    neighbourhood: Neighbourhood,
    phases: list[str],
    devices: list[Device],
    kwp: Floats,
    rating_kva: Floats,
    devices_kw: Floats,
) -> Feeder:
    """`devices` are those on their own phases. `devices_kw` are the ratings of all, by kind and home."""
    scenario, keys = neighbourhood.scenario, neighbourhood.scenario.curtailment
    caps = keys.model_dump(include={"limit_kw", "share_of_kwp"}, exclude_none=True)
    export_limit_kw = _FIXED.get(keys.rule, fixed.no_limit)(kwp, **caps)
    if scenario.community and scenario.community.battery:
        export_limit_kw[-1] = np.inf  # a fixed limit is one on homes
    if neighbourhood.network is None or scenario.feeder is None:
        return Feeder(export_limit_kw)
    is_fast = scenario.feeder.solver == "fast"
    if is_fast and (beyond := unsupported(neighbourhood.network.net)):
        neighbourhood.log.warn(
            f"The network has {', '.join(beyond)}, so pandapower solves every step. That is far slower."
        )
        is_fast = False
    if neighbourhood.network.conductors and not is_fast:
        neighbourhood.log.notice("The model is solved by conductor, so its reference solver is OpenDSS.")
    for line in describe(scenario.inverter, rating_kva) if scenario.inverter.standard else []:
        neighbourhood.log.notice(line)
    check_single_phase(scenario.inverter, rating_kva, phases, neighbourhood.log)
    response = _response(neighbourhood, rating_kva)
    wired = neighbourhood.wired(phases, devices)
    response = response._replace(dimming=_dimming(neighbourhood, devices_kw), battery=_battery(neighbourhood))
    return NetworkFeeder(export_limit_kw, wired.reference, response, wired.surroundings, fast=is_fast)


def _dimming(neighbourhood: Neighbourhood, rated_kw: Floats) -> Callable[[Circuit], dimming.Dimming] | None:
    keys = neighbourhood.scenario.dimming
    if keys.rule == "none":
        return None
    guarantee = dimming.section_14a(rated_kw, keys.control) if keys.control else dimming.envelope(rated_kw)
    if ((rated_kw > 0) & ~guarantee.is_covered).any():
        neighbourhood.log.notice("§14a does not cover devices of 4.2 kW or less, so those are never dimmed.")
    limits, by_feeder = stated_limits(neighbourhood), keys.scope == "feeder"
    three_phase = bool(neighbourhood.network and neighbourhood.network.three_phase)
    return lambda circuit: dimming.Dimming(
        circuit, limits.on(circuit.model), guarantee, by_feeder=by_feeder, three_phase=three_phase
    )


def _battery(neighbourhood: Neighbourhood) -> Callable[[Circuit], DsoBattery] | None:
    feeder, surroundings = neighbourhood.scenario.feeder, neighbourhood.surroundings
    if not (feeder and feeder.battery and surroundings) or neighbourhood.dso_battery_shape is None:
        return None
    keys, limits, kw = (
        feeder.battery,
        stated_limits(neighbourhood),
        surroundings.shapes[neighbourhood.dso_battery_shape],
    )
    rest_kwh, hours = keys.rest_soc * keys.capacity_kwh, neighbourhood.timeline.step_hours
    rating = Rating(keys.power_kw, keys.capacity_kwh, rest_kwh, keys.efficiency, hours)
    return lambda circuit: DsoBattery(rating, limits.on(circuit.model), kw)


def without_batteries(neighbourhood: Neighbourhood, feeder: Feeder, pv_kva: Floats) -> Feeder | None:
    """The same with the PV's own inverters, if anything answers the network. Else it is mere arithmetic."""
    if not (isinstance(feeder, NetworkFeeder) and feeder.response.holds_output_back):
        return None
    reference, response = copy.deepcopy(feeder.reference), _response(neighbourhood, pv_kva)
    return NetworkFeeder(feeder.export_limit_kw, reference, response, feeder.surroundings, fast=feeder.is_fast)


def _response(neighbourhood: Neighbourhood, rating_kva: Floats) -> Response:
    scenario, keys = neighbourhood.scenario, neighbourhood.scenario.curtailment
    return Response(
        partial(_rule, keys, stated_limits(neighbourhood, "curtailment"), rating_kva) if keys.watches_network else None,
        inverters_of(scenario, rating_kva, neighbourhood.rated_v),
        protection_of(scenario, neighbourhood.rated_v),
        scenario.inverter.reactive_when_idle,
    )


def _rule(keys: Curtailment, limits: StatedLimits, rating_kva: Floats, circuit: Circuit) -> Rule:
    # For the most export, finer groups only show more places at once.
    by_feeder = keys.scope == "feeder" or keys.sharing == "max_export"
    areas = Areas(circuit, limits.on(circuit.model), by_feeder=by_feeder)
    return _WATCHING[str(keys.sharing or keys.action)](circuit, areas, rating_kva)
