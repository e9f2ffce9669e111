"""Each home's heat pump, house and hot water."""

import functools
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Records
from agents.devices import heat_pump
from agents.profiles import Profiles
from scenarios.building.cohorts import Cohort
from scenarios.building.flexible.outdoors import outdoor_c
from scenarios.building.profiles.sources import Sources
from scenarios.schema.heat_pump import HeatPump
from scenarios.synthetic.hot_water import SyntheticHotWater


class HeatPumps(NamedTuple):
    parameters: Records  # by home
    outdoor_c: Floats
    hot_water_kw: Profiles


class HeatSources:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    @functools.cached_property
    def _outdoor_c(self) -> Floats:
        if any(group.heat_pump for group in self._sources.scenario.households):
            return outdoor_c(self._sources)
        return np.full(len(self._sources.timeline.clock), np.nan)

    @functools.cached_property
    def _hot_water(self) -> SyntheticHotWater:
        return SyntheticHotWater(self._sources.timeline, self._sources.scenario.seed)

    def heat_pumps(self, cohorts: list[Cohort]) -> HeatPumps:
        sources, count = self._sources, sum(len(cohort.homes) for cohort in cohorts)
        parameters, rows = np.zeros(count, heat_pump.PARAMETERS), np.zeros(count, dtype=np.int64)
        heated = [(keys, home) for each in cohorts if (keys := each.group.heat_pump) for home in each.homes.tolist()]
        drawn_kw, numbers = (
            np.zeros((len(heated) + 1, len(self._outdoor_c))),
            sources.numbers(np.arange(count)).tolist(),
        )
        for row, (keys, home) in enumerate(heated, start=1):
            spread, chance = keys.spread or 0.0, np.random.default_rng([sources.scenario.seed, 11, numbers[home]])
            size = float(np.exp(spread * chance.standard_normal() - spread**2 / 2))
            for name, value in _fields(keys, size, sources.timeline.step_hours).items():
                parameters[name][home] = value
            rows[home], drawn_kw[row] = row, self._hot_water.drawn_kw(numbers[home], size * keys.hot_water_kwh_per_day)
        return HeatPumps(parameters, self._outdoor_c, Profiles(drawn_kw, rows))


def _fields(keys: HeatPump, size: float, step_hours: float) -> dict[str, float]:
    assert keys.heat_kw and keys.loss_w_per_k and keys.mass_kwh_per_k and keys.hot_water_store_kwh  # noqa: PT018
    return {
        "heat_kw": size * keys.heat_kw,
        "backup_kw": keys.backup_kw,
        "loss_kw_per_k": size * keys.loss_w_per_k / 1000,
        "mass_kwh_per_k": size * keys.mass_kwh_per_k,
        "retention": np.exp(-keys.loss_w_per_k / 1000 * step_hours / keys.mass_kwh_per_k),
        "gains_k": keys.gains_k,
        "low_c": keys.comfort_c[0],
        "high_c": keys.comfort_c[1],
        "soil_c": keys.soil_c,
        "store_kwh": size * keys.hot_water_store_kwh,
        "is_ground_source": keys.source == "ground",
        "heats_floor": keys.emitter == "floor",
        "is_planned": keys.control == "mpc",
    }
