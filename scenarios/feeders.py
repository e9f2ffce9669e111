"""From a scenario's feeder, curtailment and inverter keys to the feeder model."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from agents.arrays import Floats
from grids import rules, sources
from grids.feeder import Feeder, NetworkFeeder
from grids.inverter import VoltWatt
from grids.network import Network, prepare
from grids.sources import NetworkError
from scenarios.errors import InputError, suggest
from scenarios.log import Log
from scenarios.readers.series import read_input
from scenarios.schema.scenario import Scenario

_SOURCE = ("feeder", "source")
_RULES: dict[str, Callable[..., Floats]] = {
    "none": rules.no_limit,
    "zero_export": rules.zero_export,
    "export_cap": rules.export_cap,
}


def load_network(scenario: Scenario, log: Log) -> Network | None:
    feeder, origin = scenario.feeder, scenario._origin
    if feeder is None:
        return None
    suffix = Path(feeder.source).suffix.lower()
    if feeder.source not in sources.BUILT_IN and suffix != ".json":
        remedy = "Save it with pandapower.to_json." if suffix else suggest(feeder.source, sources.BUILT_IN)
        raise origin.error(
            _SOURCE, f"is {feeder.source!r}, which is neither a built-in feeder nor a .json file. {remedy}"
        )
    try:
        net = (
            sources.from_json(read_input(origin, _SOURCE, feeder.source, log))
            if suffix
            else sources.BUILT_IN[feeder.source]()
        )
        network = prepare(
            net, transformer=feeder.transformer, slack_vm_pu=feeder.slack_vm_pu, keep_generation=feeder.keep_generation
        )
    except NetworkError as error:
        raise _unusable(scenario, error) from None
    for notice in network.notices:
        log.notice(notice)
    return network


def make_feeder(
    scenario: Scenario, network: Network | None, buses: list[int] | None, kwp: Floats, rating_kw: Floats, log: Log
) -> Feeder:
    settings = scenario.curtailment.model_dump(exclude_none=True)
    export_limit_kw = _RULES[settings.pop("rule")](kwp, **settings)
    if network is None or scenario.feeder is None:
        return Feeder(export_limit_kw)
    points = scenario.inverter.volt_watt
    vm_pu, share = np.array(points or [], dtype=np.float64).reshape(-1, 2).T.copy()
    curve = VoltWatt(vm_pu, share, rating_kw) if points else None
    try:
        feeder = NetworkFeeder(
            export_limit_kw, network.net, np.array(buses), curve, fast=scenario.feeder.solver == "fast"
        )
    except NetworkError as error:
        raise _unusable(scenario, error) from None
    if feeder.unsupported:
        log.warn(
            f"The network has {', '.join(feeder.unsupported)}, so pandapower solves every step. That is far slower."
        )
    return feeder


def _unusable(scenario: Scenario, error: NetworkError) -> InputError:
    return scenario._origin.error(_SOURCE, f"is {scenario.feeder and scenario.feeder.source}, but {error}")
