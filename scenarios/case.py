"""Build everything that a run needs. All bad input is found here, before the first step."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.battery import Batteries, curve_efficiency
from agents.billing import Terms
from agents.fleet import Fleet
from agents.homes import Homes
from grids.feeder import Feeder, NetworkFeeder
from grids.network import Network
from scenarios.cohorts import Cohort, by_home, cohorts_of
from scenarios.controllers import Context, make_controllers
from scenarios.feeders import load_network, make_feeder
from scenarios.log import Log
from scenarios.placement import place
from scenarios.prices import make_prices, make_terms
from scenarios.profiles import ProfileMaker
from scenarios.readers.series import SeriesFiles
from scenarios.readers.text import ASSUMED_ENCODING
from scenarios.schema.base import minutes
from scenarios.schema.battery import Battery
from scenarios.schema.controllers import MpcController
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
    feeder_without_batteries: Feeder | None  # only where volt-watt makes it more than arithmetic
    terms: Terms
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

    files = SeriesFiles(origin, timeline, log)
    buy, sell = (make_prices(scenario, cohorts, side, files, timeline, log) for side in ("buy", "sell"))
    terms = make_terms(scenario, cohorts, log)
    maker = ProfileMaker(scenario, cohorts, files, timeline, log)
    (load_kw, load_source), solar = maker.loads(), maker.solar()
    batteries = Batteries(*by_home(cohorts, [_battery_values(cohort.group.battery) for cohort in cohorts]))
    # A battery stronger than the PV's inverter has an inverter of its own size.
    rating_kw = np.maximum(solar.inverter_kva, batteries.power_kw)
    power_factor, contract_kw = by_home(
        cohorts, [(cohort.group.load.power_factor, cohort.group.contract_kw or np.inf) for cohort in cohorts]
    )
    curve = scenario.inverter.volt_watt
    homes = Homes(
        steps=timeline.steps,
        step_hours=timeline.step_hours,
        load_kw=load_kw,
        pv_kw=solar.pv_kw,
        buy_price=buy.price,
        sell_price=sell.price,
        buy_published=buy.published,
        sell_published=sell.published,
        kvar_per_kw=np.tan(np.arccos(power_factor)),
        contract_kw=contract_kw,
        max_output_kw=rating_kw * curve[0][1] if curve else np.full(len(table), np.inf),
        batteries=batteries,
    )
    context = Context(scenario, homes, timeline, log, target_soc=np.full(len(table), np.nan))
    fleet = Fleet(homes, make_controllers(cohorts, context))
    feeder = make_feeder(scenario, network, placement.buses, solar.kwp, rating_kw, log)
    twin = None
    if curve and isinstance(feeder, NetworkFeeder):
        twin = feeder.with_ratings(solar.inverter_kva)
    table = table.assign(
        load_source=load_source,
        pv_source=solar.source,
        kwp=solar.kwp,
        inverter_kva=rating_kw,
        capacity_kwh=batteries.capacity_kwh,
        target_soc=context.target_soc,
    )
    return Case(scenario, timeline, fleet, feeder, twin, terms, network, table, log)


def _timeline(scenario: Scenario) -> Timeline:
    time, step_seconds = scenario.time, 60 * minutes(scenario.time.step)
    start, end = (midnight(time.start + datetime.timedelta(days), time.timezone) for days in (0, time.days))
    if (end - start) % step_seconds or end == start:
        problem = f"is {time.step}, which does not fit a change of the clock in {time.timezone}. Try 15min."
        raise scenario._origin.error(("time", "step"), problem)
    controllers = [group.controller for group in scenario.households]
    # The other controllers look a day ahead at most.
    horizon = max(minutes(each.horizon if isinstance(each, MpcController) else "1d") for each in controllers)
    return Timeline(start, step_seconds, (end - start) // step_seconds, 60 * horizon // step_seconds, time.timezone)


def _battery_values(battery: Battery | None) -> tuple[float, ...]:
    """In the order of the fields of `Batteries`."""
    if battery is None:
        return 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 1, 0
    return (
        battery.capacity_kwh,
        battery.power_kw,
        battery.soc_min,
        battery.soc_max,
        battery.soc_initial,
        curve_efficiency(0.5) if battery.efficiency == "inverter_curve" else battery.efficiency,
        battery.efficiency == "inverter_curve",
        battery.standby_w / 1000,
        (battery.idle_w or 0) / 1000,
        battery.idle_below_soc or 0,
        battery.top_up_soc or battery.soc_min,
        1 if battery.taper_from_soc is None else battery.taper_from_soc,
        battery.ageing == "warranty",
    )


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
            "forecast": [getattr(group.controller, "forecast_used", "") if group.battery else "" for group in groups],
            "tariff": [group.tariff for group in groups],
            "pv_price": np.array([group.pv.price if group.pv else 0.0 for group in groups], dtype=np.float64),
            "battery_price": np.array(
                [group.battery.price if group.battery else 0.0 for group in groups], dtype=np.float64
            ),
        }
    )
