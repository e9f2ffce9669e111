"""Build everything that a run needs. All bad input is found here, before the first step."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.battery import Batteries
from agents.fleet import Fleet
from agents.homes import Homes
from grids.feeder import Feeder
from grids.network import Network
from scenarios.cohorts import Cohort, cohorts_of
from scenarios.controllers import Context, make_controllers
from scenarios.feeders import load_network, make_feeder
from scenarios.log import Log
from scenarios.placement import place
from scenarios.profiles import ProfileMaker
from scenarios.readers.text import ASSUMED_ENCODING
from scenarios.schema.base import minutes
from scenarios.schema.controllers import MpcController
from scenarios.schema.households import Battery
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline, midnight

_MAX_HOME_STEPS = 1_000_000_000  # 8 GB of loads


@dataclass(frozen=True)
class Case:
    """Its fleet and feeder hold state, so a case is run once."""

    scenario: Scenario
    timeline: Timeline
    fleet: Fleet
    feeder: Feeder
    network: Network | None
    homes: pd.DataFrame  # a row per home, saying what and where it is
    log: Log


def build_case(scenario: Scenario) -> Case:
    log, origin, timeline = Log(), scenario._origin, _timeline(scenario)
    if origin.sha256:
        log.input_hashes[origin.name] = origin.sha256
    if origin.assumed_encoding:
        log.notice(ASSUMED_ENCODING.format(origin.name))
    network = load_network(scenario, log)
    placement = place(scenario, network, log)
    cohorts = cohorts_of(scenario, placement)
    table = _describe(cohorts, network, placement.buses)
    if len(table) * timeline.steps > _MAX_HOME_STEPS:
        problem = (
            f"makes {timeline.steps:,} steps for {len(table):,} homes, and their product may be {_MAX_HOME_STEPS:,}"
        )
        raise origin.error(("time", "days"), problem + " at most. Take fewer days or longer steps.")

    maker = ProfileMaker(scenario, cohorts, timeline, log)
    (load_kw, load_source), solar = maker.loads(), maker.solar()
    batteries = Batteries(*_by_home(cohorts, [_battery_values(cohort.group.battery) for cohort in cohorts]))
    # A battery stronger than the PV's inverter has an inverter of its own size.
    rating_kw = np.maximum(solar.inverter_kva, batteries.power_kw)
    power_factor, contract_kw = _by_home(
        cohorts, [(cohort.group.load.power_factor, cohort.group.contract_kw or np.inf) for cohort in cohorts]
    )
    curve = scenario.inverter.volt_watt
    homes = Homes(
        steps=timeline.steps,
        step_hours=timeline.step_hours,
        load_kw=load_kw,
        pv_kw=solar.pv_kw,
        buy_price=maker.prices("buy"),
        sell_price=maker.prices("sell"),
        kvar_per_kw=np.tan(np.arccos(power_factor)),
        contract_kw=contract_kw,
        max_output_kw=rating_kw * curve[0][1] if curve else np.full(len(table), np.inf),
        batteries=batteries,
    )
    context = Context(scenario, homes, timeline, log, target_soc=np.full(len(table), np.nan))
    fleet = Fleet(homes, make_controllers(cohorts, context))
    feeder = make_feeder(scenario, network, placement.buses, solar.kwp, rating_kw, log)
    table = table.assign(
        load_source=load_source,
        pv_source=solar.source,
        kwp=solar.kwp,
        inverter_kva=rating_kw,
        capacity_kwh=batteries.capacity_kwh,
        target_soc=context.target_soc,
    )
    return Case(scenario, timeline, fleet, feeder, network, table, log)


def _timeline(scenario: Scenario) -> Timeline:
    time, step_seconds = scenario.time, 60 * minutes(scenario.time.step)
    start, end = (midnight(time.start + datetime.timedelta(days), time.timezone) for days in (0, time.days))
    if (end - start) % step_seconds or end == start:
        problem = f"is {time.step}, which does not fit a change of the clock in {time.timezone}. Try 15min."
        raise scenario._origin.error(("time", "step"), problem)
    controllers = [group.controller for group in scenario.households]
    horizon = max((minutes(each.horizon) for each in controllers if isinstance(each, MpcController)), default=0)
    return Timeline(start, step_seconds, (end - start) // step_seconds, 60 * horizon // step_seconds, time.timezone)


def _by_home(cohorts: list[Cohort], by_cohort: list[tuple[float, ...]]) -> Floats:
    """A row for each of the values that every cohort has."""
    values = np.empty((len(by_cohort[0]), sum(len(cohort.homes) for cohort in cohorts)))
    for cohort, own in zip(cohorts, by_cohort, strict=True):
        values[:, cohort.homes] = np.array(own)[:, None]
    return values


def _battery_values(battery: Battery | None) -> tuple[float, ...]:
    """In the order of the fields of `Batteries`."""
    if battery is None:
        return 0, 0, 0, 1, 0, 1, 0
    window = (battery.soc_min, battery.soc_max, battery.soc_initial)
    return battery.capacity_kwh, battery.power_kw, *window, battery.efficiency, battery.standby_w / 1000


def _describe(cohorts: list[Cohort], network: Network | None, buses: list[int] | None) -> pd.DataFrame:
    group_of = {home: cohort.group for cohort in cohorts for home in cohort.homes.tolist()}
    groups = [group_of[home] for home in range(len(group_of))]
    positions = [network.positions[bus] for bus in buses] if network and buses else [(None, None, np.nan)] * len(groups)
    transformer, feeder, distance_m = zip(*positions, strict=True)
    digits = max(len(str(len(groups))), 3)
    return pd.DataFrame(
        {
            "household": [f"h{home + 1:0{digits}}" for home in range(len(groups))],
            "group": [group.name for group in groups],
            "bus": pd.Series(buses, index=range(len(groups)), dtype="Int64"),
            "phase": "abc",
            "transformer": pd.array(transformer, dtype="Int64"),
            "feeder": pd.array(feeder, dtype="Int64"),
            "distance_m": np.array(distance_m, dtype=np.float64),
            "controller": [group.controller.type if group.battery else "" for group in groups],
            "tariff": [group.tariff for group in groups],
        }
    )
