"""Each home's load."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.devices.ageing import HOURS_PER_YEAR
from agents.profiles import Profiles
from grids.network import Point
from scenarios.building.cohorts import COMMUNITY_KEY, Cohort, by_home
from scenarios.building.profiles.rows import Rows
from scenarios.building.profiles.sources import Sources
from scenarios.readers.fitting.run_series import Column
from scenarios.schema.households import MAX_HOMES
from scenarios.synthetic.load import SyntheticLoads


class Loads(NamedTuple):
    load_kw: Profiles
    reactive: Profiles  # times `kvar_per_kw`
    kvar_per_kw: Floats
    source: list[str]


def make_loads(sources: Sources, cohorts: list[Cohort]) -> Loads:
    scenario, count = sources.scenario, sum(len(cohort.homes) for cohort in cohorts)
    rows, source = Rows(count, sources.timeline), np.full(count, "synthetic", dtype=object)
    synthetic = SyntheticLoads(sources.timeline, scenario.seed, scenario.site.latitude if scenario.site else 50.0)
    own_kvar: dict[int, tuple[Cohort, Floats]] = {}
    for cohort in cohorts:
        load = cohort.group.load
        if cohort.key == COMMUNITY_KEY:
            rows.add(cohort, cohort.homes, np.zeros(len(sources.timeline.clock)))
            source[cohort.homes] = ""
        elif load.profile == "synthetic":
            places = np.array([cohort.homes, sources.numbers(cohort.homes), sources.turns(cohort)[0]])
            for home, number, nth in places.T.tolist():
                habits = number if load.habits is None else (load.habits + 1) * MAX_HOMES + nth
                values = synthetic.load_kw(habits, load.annual_kwh or 0.0, load.annual_spread, load.hourly_weights)
                rows.add(cohort, [home], values)
        elif load.profile == "feeder":
            for home in cohort.homes.tolist():
                values, kvar, source[home] = _own_load(sources, cohort, sources.points[home])
                rows.add(cohort, [home], values)
                own_kvar |= {} if load.power_factor else {home: (cohort, kvar)}
        else:
            for column, homes in sources.dealt(cohort, load, "load"):
                rows.add(cohort, homes, column.values * _load_scale(sources, cohort, column))
                source[homes] = f"{load.file}: {column.name}"
    profiles = rows.profiles()
    if scenario.feeder and len(profiles.values) < count:
        loads = f"only {len(profiles.values)} different loads" if len(profiles.values) > 1 else "no different loads"
        sources.log.notice(f"The {count} homes have {loads}, so their peaks coincide more than real homes' would.")
    if made_up := sources.counted(cohorts, "load", "synthetic"):
        sources.log.notice(f"Load is synthetic in {made_up}.")
    if own := sources.counted(cohorts, "load", "feeder"):
        sources.log.notice(f"Load is SimBench's own in {own}.")
    kvar_per_kw = np.tan(np.arccos(by_home(cohorts, [(each.group.load.power_factor or 1,) for each in cohorts])[0]))
    kvar_per_kw[list(own_kvar)] = 1.0
    return Loads(profiles, _reactive(sources, profiles, own_kvar), kvar_per_kw, source.tolist())


def _reactive(sources: Sources, load_kw: Profiles, own_kvar: dict[int, tuple[Cohort, Floats]]) -> Profiles:
    if not own_kvar:
        return load_kw
    rows = Rows(len(load_kw.row), sources.timeline)
    for home in range(len(load_kw.row)):
        if home in own_kvar:
            rows.add(own_kvar[home][0], [home], own_kvar[home][1])
        else:
            rows.add_as_is([home], load_kw.series(home))
    return rows.profiles()


def _own_load(sources: Sources, cohort: Cohort, point: Point) -> tuple[Floats, Floats, str]:
    """In kW and kvar, and where it came from."""
    own, load, annual_kwh = sources.own, point.own_load, cohort.group.load.annual_kwh
    if own is None or load is None or (annual_kwh and not own.mean_kw(load)):
        problem = f"is SimBench's, which has none at bus {point.bus}. Give annual_kwh alone for a synthetic one."
        raise sources.scenario._origin.error((*cohort.key, "load"), problem)
    scale = 1.0 if annual_kwh is None else annual_kwh and annual_kwh / (own.mean_kw(load) * HOURS_PER_YEAR)
    kw, kvar = scale * load.kw * own.shape(load.kw_shape), scale * load.kvar * own.shape(load.kvar_shape)
    return kw, kvar, f"SimBench: {load.kw_shape.removesuffix('_pload')}"


def _load_scale(sources: Sources, cohort: Cohort, column: Column) -> float:
    load, annual_kwh = cohort.group.load, column.mean * HOURS_PER_YEAR
    if load.annual_kwh is None:
        return 1.0
    if annual_kwh == 0:
        problem = f"cannot rescale column {column.name}, which is all zero. Remove this key or that column."
        raise sources.scenario._origin.error((*cohort.key, "load", "annual_kwh"), problem)
    if column.days < 360:
        sources.log.notice(f"{load.file} is rescaled to a year's use from {column.days:.0f} days, ignoring seasons.")
    return load.annual_kwh / annual_kwh
