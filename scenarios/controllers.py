"""From each group's settings to one controller of each type, for all the homes that use it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.controllers import Controller
from agents.controllers.greedy import Greedy
from agents.controllers.mpc.controller import Mpc, Settings
from agents.controllers.precharge import Precharge, auto_target_soc
from agents.homes import Homes
from agents.tariffs import MADEIRA_OFF_PEAK, MINUTES_PER_DAY, ClockPrice
from scenarios.cohorts import Cohort
from scenarios.log import Log
from scenarios.profiles import price_of
from scenarios.schema.base import minutes
from scenarios.schema.controllers import MpcController, PrechargeController
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


@dataclass(frozen=True)
class Context:
    scenario: Scenario
    homes: Homes
    timeline: Timeline
    log: Log
    target_soc: Floats  # by home, filled in by pre-charge for the results


def make_controllers(cohorts: list[Cohort], context: Context) -> list[Controller]:
    by_type: dict[str, list[Cohort]] = {}
    for cohort in cohorts:
        group = cohort.group
        if group.battery:
            by_type.setdefault(group.controller.type, []).append(cohort)
        elif group.controller.type != "greedy":
            context.log.notice(f"Group {group.name} has no battery, so its {group.controller.type} controller is idle.")
    return [_MAKERS[name](users, context) for name, users in by_type.items()]


def _members(cohorts: list[Cohort]) -> Ints:
    return np.concatenate([cohort.homes for cohort in cohorts])


def _by_member(cohorts: list[Cohort], by_cohort: list[Any]) -> Any:
    return np.repeat(by_cohort, [len(cohort.homes) for cohort in cohorts], axis=0)


def _greedy(cohorts: list[Cohort], context: Context) -> Controller:
    return Greedy(_members(cohorts))


def _precharge(cohorts: list[Cohort], context: Context) -> Controller:
    off_peaks = []
    for group, _, homes in cohorts:
        settings = group.controller
        assert isinstance(settings, PrechargeController)
        by_minute = _off_peak_by_minute(settings, str(group.name), str(group.tariff), context)
        off_peaks.append(context.timeline.by_step(by_minute.astype(np.float64)) > 0.5)
        for home in homes:
            target = settings.target_soc
            context.target_soc[home] = (
                auto_target_soc(context.homes, home, off_peaks[-1]) if target == "auto" else target
            )
    members = _members(cohorts)
    return Precharge(context.homes, members, context.target_soc[members], _by_member(cohorts, off_peaks).T.copy())


def _off_peak_by_minute(settings: PrechargeController, group: str, tariff: str, context: Context) -> Bools:
    if settings.off_peak:
        return settings.off_peak.span.holds(np.arange(MINUTES_PER_DAY))
    price = price_of(context.scenario, tariff, "buy")
    if isinstance(price, ClockPrice) and (cheapest := price.off_peak_by_minute()) is not None:
        return cheapest
    context.log.notice(
        f"Tariff {tariff} has no off-peak hours, so group {group} pre-charges from 23:00 to 09:00. "
        "Set the controller's off_peak to change that."
    )
    return MADEIRA_OFF_PEAK.holds(np.arange(MINUTES_PER_DAY))


def _mpc(cohorts: list[Cohort], context: Context) -> Controller:
    chosen = [cohort.group.controller for cohort in cohorts if isinstance(cohort.group.controller, MpcController)]
    context.log.notice(
        "The MPC has a perfect forecast of load, PV and prices, so it does better than a real one would."
    )
    settings = Settings(
        _members(cohorts),
        _by_member(cohorts, [60 * minutes(each.horizon) // context.timeline.step_seconds for each in chosen]),
        _by_member(cohorts, [float(each.cycle_cost_per_kwh) for each in chosen]),
        _by_member(cohorts, [np.nan if (v := each.terminal_value_per_kwh) == "auto" else float(v) for each in chosen]),
        _by_member(cohorts, [each.solver == "exact" for each in chosen]),
    )
    return Mpc(context.homes, settings)


_MAKERS: dict[str, Callable[[list[Cohort], Context], Controller]] = {
    "greedy": _greedy,
    "precharge": _precharge,
    "mpc": _mpc,
}
