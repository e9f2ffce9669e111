"""What each battery saves in each of the next ten years, as it wears.

A saving falls more slowly than the capacity, as many days never fill the battery. So the run is replayed with worn
batteries, and each year's saving is read off the straight line through the two results, at that year's health.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.devices.ageing import health
from agents.devices.battery import changed
from cosim.analysis import YEARS
from cosim.analysis.economics import MIN_DAYS, year_weights
from cosim.recording.accounts import Account
from cosim.recording.replay import replay
from scenarios.building.case import Case
from scenarios.building.controllers import loads_follow_battery
from scenarios.schema.controllers import OwnController

_WORN = 0.75  # of the run's own health; after a first year, that is near the mean of the next nine
_PARTS_OF_YEAR = 4


class _Use(NamedTuple):
    """By home, over the whole run."""

    saving: Floats
    cycles: Floats


def yearly_savings(case: Case, homes: pd.DataFrame, mean_soh: Floats) -> Floats:
    """A row per home and a column per year. NaN for a run that is too short to tell."""
    days, ages = case.scenario.time.days, case.fleet.homes.batteries["ages"]
    years = days / 365 if days >= MIN_DAYS else np.nan
    real = _Use(credited(case, homes.battery_saving.to_numpy()), homes.cycles.to_numpy())
    savings = np.tile(real.saving[:, None] / years, YEARS)
    if days < MIN_DAYS or not ages.any():
        return savings
    if case.scenario.economics.projection == "madeira_eq5":
        for home in np.flatnonzero(ages):
            weights = year_weights(real.cycles[home] / years, years=max(YEARS, days // 365 + 1))
            in_first_years = weights @ np.clip(years - np.arange(len(weights)), 0, 1)
            savings[home] = real.saving[home] / in_first_years * weights[:YEARS]
        return savings

    final_soc = homes.final_soc.fillna(0).to_numpy()
    new = _replayed(case, mean_soh, final_soc) if _differs_from_replay(case) else real
    worn = _replayed(case, np.where(ages, _WORN * mean_soh, 1), final_soc)
    # What a replay cannot show, such as curtailment that the battery avoids, is taken to fade with the capacity.
    worn_saving = worn.saving + _WORN * (real.saving - new.saving)
    worn_cycles = worn.cycles + _WORN * (real.cycles - new.cycles)
    for home in np.flatnonzero(ages):
        wear = _wear_by_year(mean_soh[home], real.cycles[home] / years, worn_cycles[home] / years)
        savings[home] = (real.saving[home] + wear * (worn_saving[home] - real.saving[home])) / years
    return savings


def credited(case: Case, saving: Floats) -> Floats:
    """A community battery's saving is on the members' bills. Beside homes' batteries, its part is not known."""
    if not case.community or case.community.battery is None:
        return saving
    own = saving.copy()
    own[case.community.battery] = saving.sum() if (case.homes.capacity_kwh > 0).sum() == 1 else np.nan
    return own


def _differs_from_replay(case: Case) -> bool:
    has_own = any(isinstance(cohort.group.controller, OwnController) for cohort in case.cohorts)
    moves_loads = case.scenario.dimming.rule != "none" or any(loads_follow_battery(each.group) for each in case.cohorts)
    return has_own or moves_loads or case.feeder_without_batteries is not None


def _replayed(case: Case, soh: Floats, soc: Floats) -> _Use:
    """With batteries that stay at this health."""
    batteries = case.fleet.homes.batteries
    fleet = case.another_fleet(changed(batteries, ages=False, soc_initial=soc * soh))
    fleet.state["soh"][:] = soh
    with_battery, without = Account(case, case.community, has_battery=True), Account(case, case.community)
    for meters in replay(case, fleet, case.timeline.steps):
        with_battery.add(meters.first_step, meters.grid_kw)
        without.add(meters.first_step, meters.no_battery_kw)
    cycles = fleet.state["from_cells_kwh"] / np.where(batteries["capacity_kwh"] > 0, batteries["capacity_kwh"], 1)
    return _Use(credited(case, without.bill() - with_battery.bill()), cycles)


def _wear_by_year(run_soh: float, cycles_per_year: float, worn_cycles_per_year: float) -> Floats:
    """Each year's mean health, on a scale from 0 for the run's to 1 for that of the worn replay."""
    cycles, rate, wear = 0.0, cycles_per_year, []
    for part in range(YEARS * _PARTS_OF_YEAR):
        soh = health((part + 0.5) / _PARTS_OF_YEAR, cycles + rate / _PARTS_OF_YEAR / 2)
        wear.append((1 - soh / run_soh) / (1 - _WORN))
        rate = max(cycles_per_year + wear[-1] * (worn_cycles_per_year - cycles_per_year), 0.0)
        cycles += rate / _PARTS_OF_YEAR
    by_year: Floats = np.reshape(wear, (YEARS, _PARTS_OF_YEAR)).mean(axis=1)
    return by_year
