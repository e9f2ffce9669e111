"""Check what a user asks of an environment, and build its task."""

import functools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.arrays import Floats, Ints
from agents.controllers.now import FORECASTS, MOST_FORECAST_HOURS, OBSERVABLE, OF_BATTERY, OF_CLOCK
from agents.controllers.own import has_cars, has_heat_pumps
from agents.forecasts import DAYS
from cosim.learning.days import EpisodeDays
from cosim.learning.episodes import Episodes, own_controller_of
from cosim.learning.interface import DEVICES, Interface
from cosim.learning.task import Reward, Task
from cosim.results.inputs import checked_scenario
from scenarios.building.case import Case, equip
from scenarios.building.controllers import planner_of
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.building.tariffs.steering import tariffs_of
from scenarios.errors import InputError, suggest
from scenarios.files.loading import ScenarioSource, holding, with_values
from scenarios.schema.households import Group
from scenarios.schema.scenario import Scenario

_SEEN_WITH = {
    "battery": OF_BATTERY,
    "ev": ("ev_kw", "ev_needs_kwh", "ev_hours_left", "ev_max_kw"),
    "heat_pump": ("heat_pump_kw", "heat_pump_max_kw", "indoor_c", "outdoor_c", "hot_water_share"),
}


class Learner:
    """Holds the place of the group's controller."""

    def decide(self, now: Any) -> Any:
        raise AssertionError("an environment makes this group's requests itself")


def task_of(
    source: Scenario | ScenarioSource,
    group: Any,
    reward: Any,
    episode_days: Any,
    period: Any,
    devices: Any,
    observe: Any,
    forecast_hours: Any,
    forecast: Any,
) -> tuple[Task, list[str]]:
    """With the warnings for its user."""
    scenario = checked_scenario(source)
    index = _group_index(scenario, group)
    keys = scenario.households[index]
    planner = planner_of(keys).model_dump(mode="json", exclude_unset=True) if keys.plans_loads else None
    case, members = _case(scenario, index, planner)
    owned = _owned_devices(case, members)
    steered = _steered_devices(devices, owned, str(keys.name))
    observed = _names("observe", observe, OBSERVABLE + FORECASTS) or _usual_observations(case, members, owned)
    _check_forecast(forecast_hours, forecast, observed)
    days = EpisodeDays(case.timeline, period, episode_days)
    interface = Interface(steered, observed, forecast_hours, forecast, case.timeline.step_hours, planner)
    episodes = Episodes(case, members, days.first_steps, tests_limits=reward != "bill")
    options = (group, reward, episode_days, period, devices, observe, forecast_hours, forecast)
    task = Task(episodes, days, interface, _reward(reward, case), functools.partial(task_of, scenario, *options))
    doubts = case.log.warnings
    if not callable(reward) and {"ev", "heat_pump"} & set(steered):
        doubts.append(
            f"The reward `{reward}` is highest if cars stay empty and houses cold. Give a function that also counts "
            "ev_unmet_kwh, deferred_kwh, cold_degree_hours and hot_water_unmet_kwh."
        )
    return task, doubts + _hindsight(keys, case, members)


def _hindsight(keys: Group, case: Case, members: Ints) -> list[str]:
    """The agent sees the power of its homes' planned devices, and with it whatever their plans know of the future."""
    if not keys.plans_loads:
        return []
    opening = f"The MPC plans the car or heat pump of group {keys.name} with"
    doubts = []
    if planner_of(keys).forecast == "perfect":
        doubts.append(
            f"{opening} a perfect forecast, so what the agent sees depends on the future. Give the group "
            "`controller: {type: mpc, forecast: adaptive}`."
        )
    if any(tariff.rests_on_totals for tariff in tariffs_of(case.tariffs, members)):
        doubts.append(
            f"{opening} marginal prices, which rest on the true totals of the month or year. So what the agent sees "
            "depends on the future, also beyond `period`. To keep test days out, end the scenario before them."
        )
    return doubts


def _group_index(scenario: Scenario, group: Any) -> int:
    names = [str(each.name) for each in scenario.households]
    if not names:
        raise InputError(f"{scenario._origin.name} has no group of homes. Add one with a battery under `households`.")
    if group is None:
        equipped = [str(each.name) for each in scenario.households if each.battery or each.has_flexible_loads] or names
        if len(equipped) > 1:
            raise InputError(f"{scenario._origin.name} has several groups. Give `group`: one of {', '.join(equipped)}.")
        group = equipped[0]
    if group not in names:
        raise InputError(
            f"group is {group!r:.60}, but {scenario._origin.name} has no such group. {suggest(str(group), names)}"
        )
    return names.index(group)


def _case(scenario: Scenario, index: int, planner: dict[str, Any] | None) -> tuple[Case, Ints]:
    """With the group's homes. It is built just as it will be when the policy runs as the group's own controller."""
    key = f"households.{index}.controller"
    held, values = holding(scenario, {key: [{"type": Learner, "planner": planner}]})
    neighbourhood = Neighbourhood(with_values(held, {key: values[key][0]}, "make_env"))
    case = equip(neighbourhood, neighbourhood.cohorts, with_savings=False)
    homes = [cohort.homes[0] for cohort in case.cohorts if cohort.key == ("households", index)]
    if not homes:
        raise scenario._origin.error(("households", index), "has no homes. Give it some, or choose another group.")
    return case, own_controller_of(case.fleet, homes[0]).members


def _owned_devices(case: Case, members: Ints) -> list[str]:
    homes, loads = case.fleet.homes, case.fleet.loads
    has = {
        "battery": homes.batteries["capacity_kwh"][members].any(),
        "ev": has_cars(loads, members),
        "heat_pump": has_heat_pumps(loads, members),
        "pv": (homes.pv_kw.values[np.unique(homes.pv_kw.row[members])] > 0).any(),
    }
    return [device for device, is_owned in has.items() if is_owned]


def _steered_devices(devices: Any, owned: list[str], group: str) -> tuple[str, ...]:
    steered = _names("devices", devices, list(DEVICES))
    if lacking := [device for device in steered if device not in owned]:
        raise InputError(f"devices has {lacking[0]}, but group {group} has none. Add it to the group, or leave it out.")
    usual = ("battery",) if "battery" in owned else tuple(device for device in owned if device != "pv")
    if not (steered or usual):
        raise InputError(
            f"Group {group} has no battery, car or heat pump to run. Give it one, or choose another group."
        )
    return steered or usual


def _usual_observations(case: Case, members: Ints, owned: list[str]) -> tuple[str, ...]:
    scenario, names = case.scenario, [*OF_CLOCK, "load_kw", "pv_kw", "buy_price", "sell_price"]
    applies = {
        "vm_pu": case.network is not None,
        "export_limit_kw": scenario.curtailment.rule != "none",
        "contract_kw": np.isfinite(case.fleet.homes.contract_kw[members]).any(),
        "dimmed_kw": scenario.dimming.rule != "none",
    }
    names += [name for name, is_of_use in applies.items() if is_of_use]
    return (*names, *(name for device in owned for name in _SEEN_WITH.get(device, ())))


def _names(argument: str, given: Any, known: Sequence[str]) -> tuple[str, ...]:
    """None if it is left out."""
    if given is None:
        return ()
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"{argument} is {given!r:.60}. Give a list of some of: {', '.join(known)}.")
    for nth, name in enumerate(names):
        if name not in known:
            raise InputError(f"{argument} has {name!r:.60}, which is not known. {suggest(str(name), known)}")
        if name in names[:nth]:
            raise InputError(f"{argument} has {name} twice. Give it once.")
    return tuple(names)


def _check_forecast(hours: Any, method: Any, observed: tuple[str, ...]) -> None:
    if not isinstance(hours, numbers.Real) or not 0 < float(hours) <= MOST_FORECAST_HOURS:
        raise InputError(f"forecast_hours is {hours!r:.60}. Give a number above 0, up to {MOST_FORECAST_HOURS}.")
    if method not in list(DAYS):
        raise InputError(f"forecast is {method!r:.60}, which is not a method. {suggest(str(method), DAYS)}")
    if (float(hours), method) != (24, "persistence") and not set(observed) & set(FORECASTS):
        raise InputError(f"A forecast is set, but none is observed. Add to `observe` some of: {', '.join(FORECASTS)}.")


def _reward(reward: Any, case: Case) -> Reward:
    if callable(reward):
        own: Reward = reward
        return own
    if reward == "bill":
        return _from_bill
    if reward != "limits":
        raise InputError(f'reward is {reward!r:.60}. Give "bill", "limits", or a function of a step\'s info.')
    if case.network is None:
        raise InputError(f'reward is "limits", but {case.scenario._origin.name} has no network. Add `feeder` to it.')
    return functools.partial(_from_limits, case.timeline.step_hours)


def _from_bill(info: dict[str, Any]) -> Floats:
    bill: Floats = info["bill"]
    return 0 - bill


def _from_limits(step_hours: float, info: dict[str, Any]) -> float:
    excess: float = info["excess"]
    return 0 - excess * step_hours
