"""From a scenario's curtailment and inverter keys to the feeder model."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from agents.arrays import Floats
from grids.feeder import NetworkFeeder, Response
from grids.flow.circuit import Circuit
from grids.plain_feeder import Feeder
from grids.rules import Rule, fixed, madeira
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


def make_feeder(neighbourhood: Neighbourhood, phases: list[str], kwp: Floats, rating_kva: Floats) -> Feeder:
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
    return NetworkFeeder(
        export_limit_kw, neighbourhood.reference(phases), response, neighbourhood.surroundings, fast=is_fast
    )


def without_batteries(neighbourhood: Neighbourhood, feeder: Feeder, pv_kva: Floats) -> Feeder | None:
    """The same with the PV's own inverters, if anything answers the network. Else it is mere arithmetic."""
    if not (isinstance(feeder, NetworkFeeder) and feeder.response.answers_the_network):
        return None
    reference, response = copy.deepcopy(feeder.reference), _response(neighbourhood, pv_kva)
    return NetworkFeeder(feeder.export_limit_kw, reference, response, feeder.surroundings, fast=feeder.is_fast)


def _response(neighbourhood: Neighbourhood, rating_kva: Floats) -> Response:
    scenario, keys = neighbourhood.scenario, neighbourhood.scenario.curtailment
    return Response(
        partial(_rule, keys, stated_limits(neighbourhood, "curtailment"), rating_kva) if keys.watches_network else None,
        inverters_of(scenario, rating_kva, neighbourhood.nominal_v),
        protection_of(scenario, neighbourhood.nominal_v),
        scenario.inverter.reactive_when_idle,
    )


def _rule(keys: Curtailment, limits: StatedLimits, rating_kva: Floats, circuit: Circuit) -> Rule:
    # For the most export, finer groups only show more places at once.
    by_feeder = keys.scope == "feeder" or keys.sharing == "max_export"
    areas = Areas(circuit, limits.on(circuit.model), by_feeder=by_feeder)
    return _WATCHING[str(keys.sharing or keys.action)](circuit, areas, rating_kva)
