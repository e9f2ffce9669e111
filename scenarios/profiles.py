"""Each home's load and PV for every step."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.ageing import HOURS_PER_YEAR
from agents.arrays import Floats, Ints
from agents.profiles import Profiles
from grids.network import Point
from scenarios.cohorts import COMMUNITY_KEY, Cohort, by_home
from scenarios.log import Log, Repair
from scenarios.own_profiles import OwnProfiles
from scenarios.parts import Part
from scenarios.readers.series import Column, SeriesFiles
from scenarios.readers.units import Kind
from scenarios.rows import Rows
from scenarios.schema.households import MAX_HOMES, Load, Pv
from scenarios.schema.scenario import Scenario
from scenarios.synthetic.load import SyntheticLoads
from scenarios.timeline import Timeline

_MAX_PEAK_PER_KWP = 1.5


class Solar(NamedTuple):
    pv_kw: Profiles
    kwp: Floats
    inverter_kva: Floats
    source: list[str]


class Loads(NamedTuple):
    load_kw: Profiles
    reactive: Profiles  # times `kvar_per_kw`
    kvar_per_kw: Floats
    source: list[str]


class ProfileMaker:
    def __init__(
        self,
        scenario: Scenario,
        points: list[Point],
        files: SeriesFiles,
        own: OwnProfiles | None,
        timeline: Timeline,
        log: Log,
        part: Part | None = None,
    ) -> None:
        self._part = part
        self._scenario, self._points, self._files, self._own = scenario, points, files, own
        self._timeline, self._log = timeline, log
        self._sky: Callable[[float | None, float | None, float], Floats] | None = None

    def _dealt(self, cohort: Cohort, series: Load | Pv, kind: Kind) -> list[tuple[Column, Ints]]:
        """The file's columns, each with the homes that get it."""
        turns, size = self._turns(cohort)
        columns = self._files.read(series, (*cohort.key, kind), kind, size, series.max_gap_share or 0.0)
        turns = turns % len(columns)
        return [(columns[index], cohort.homes[turns == index]) for index in np.unique(turns).tolist()]

    def _turns(self, cohort: Cohort) -> tuple[Ints, int]:
        return self._part.turns(cohort) if self._part else (np.arange(len(cohort.homes)), len(cohort.homes))

    def _numbers(self, homes: Ints) -> Ints:
        return self._part.numbers[homes] if self._part else homes

    def _counted(self, cohorts: list[Cohort], name: str, profile: str) -> str:
        """How many of all homes have this kind of load or PV, if any do."""
        cohorts = [each for each in (self._part.whole if self._part else cohorts) if each.key != COMMUNITY_KEY]
        sizes = [(getattr(getattr(each.group, name), "profile", None), len(each.homes)) for each in cohorts]
        count = sum(size for kind, size in sizes if kind == profile)
        return f"{count} of {sum(size for _, size in sizes)} homes" if count else ""

    def loads(self, cohorts: list[Cohort]) -> Loads:
        scenario, count = self._scenario, sum(len(cohort.homes) for cohort in cohorts)
        rows, source = Rows(count, self._timeline), np.full(count, "synthetic", dtype=object)
        synthetic = SyntheticLoads(self._timeline, scenario.seed, scenario.site.latitude if scenario.site else 50.0)
        own_kvar: dict[int, tuple[Cohort, Floats]] = {}
        for cohort in cohorts:
            load = cohort.group.load
            if cohort.key == COMMUNITY_KEY:
                rows.add(cohort, cohort.homes, np.zeros(len(self._timeline.clock)))
                source[cohort.homes] = ""
            elif load.profile == "synthetic":
                places = np.array([cohort.homes, self._numbers(cohort.homes), self._turns(cohort)[0]])
                for home, number, nth in places.T.tolist():
                    habits = number if load.habits is None else (load.habits + 1) * MAX_HOMES + nth
                    values = synthetic.load_kw(habits, load.annual_kwh or 0.0, load.annual_spread, load.hourly_weights)
                    rows.add(cohort, [home], values)
            elif load.profile == "feeder":
                for home in cohort.homes.tolist():
                    values, kvar, source[home] = self._own_load(cohort, self._points[home])
                    rows.add(cohort, [home], values)
                    own_kvar |= {} if load.power_factor else {home: (cohort, kvar)}
            else:
                for column, homes in self._dealt(cohort, load, "load"):
                    rows.add(cohort, homes, column.values * self._load_scale(cohort, column))
                    source[homes] = f"{load.file}: {column.name}"
        profiles = rows.profiles()
        if scenario.feeder and len(profiles.values) < count:
            self._log.notice(
                f"The {count} homes have only {len(profiles.values)} different loads, so their peaks coincide "
                "more than real homes' would."
            )
        if made_up := self._counted(cohorts, "load", "synthetic"):
            self._log.notice(f"Load is synthetic in {made_up}.")
        if own := self._counted(cohorts, "load", "feeder"):
            self._log.notice(f"Load is SimBench's own in {own}.")
        kvar_per_kw = np.tan(np.arccos(by_home(cohorts, [(each.group.load.power_factor or 1,) for each in cohorts])[0]))
        kvar_per_kw[list(own_kvar)] = 1.0
        return Loads(profiles, self._reactive(profiles, own_kvar), kvar_per_kw, source.tolist())

    def _reactive(self, load_kw: Profiles, own_kvar: dict[int, tuple[Cohort, Floats]]) -> Profiles:
        if not own_kvar:
            return load_kw
        rows = Rows(len(load_kw.row), self._timeline)
        for home in range(len(load_kw.row)):
            if home in own_kvar:
                rows.add(own_kvar[home][0], [home], own_kvar[home][1])
            else:
                rows.add_as_is([home], load_kw.series(home))
        return rows.profiles()

    def _own_load(self, cohort: Cohort, point: Point) -> tuple[Floats, Floats, str]:
        """In kW and kvar, and where it came from."""
        own, load, annual_kwh = self._own, point.own_load, cohort.group.load.annual_kwh
        if own is None or load is None or (annual_kwh and not own.mean_kw(load)):
            problem = f"is SimBench's, which has none at bus {point.bus}. Give annual_kwh alone for a synthetic one."
            raise self._scenario._origin.error((*cohort.key, "load"), problem)
        scale = 1.0 if annual_kwh is None else annual_kwh and annual_kwh / (own.mean_kw(load) * HOURS_PER_YEAR)
        kw, kvar = scale * load.kw * own.shape(load.kw_shape), scale * load.kvar * own.shape(load.kvar_shape)
        return kw, kvar, f"SimBench: {load.kw_shape.removesuffix('_pload')}"

    def _load_scale(self, cohort: Cohort, column: Column) -> float:
        load, annual_kwh = cohort.group.load, column.mean * HOURS_PER_YEAR
        if load.annual_kwh is None:
            return 1.0
        if annual_kwh == 0:
            problem = f"cannot rescale column {column.name}, which is all zero. Remove this key or that column."
            raise self._scenario._origin.error((*cohort.key, "load", "annual_kwh"), problem)
        if column.days < 360:
            self._log.notice(f"{load.file} is rescaled to a year's use from {column.days:.0f} days, ignoring seasons.")
        return load.annual_kwh / annual_kwh

    def solar(self, cohorts: list[Cohort]) -> Solar:
        count = sum(len(cohort.homes) for cohort in cohorts)
        rows, source = Rows(count, self._timeline), np.full(count, "", dtype=object)
        kwp, inverter_kva = np.zeros((2, count))
        plants = self._own_plants(cohorts)
        for cohort in cohorts:
            pv, homes = cohort.group.pv, cohort.homes
            if pv is None:
                if bare := [home for home in homes.tolist() if home not in plants]:
                    rows.add(cohort, bare, np.zeros(len(self._timeline.clock)))
                for home in sorted(plants.keys() & set(homes.tolist())):
                    values, kwp[home], source[home] = plants[home]
                    inverter_kva[home] = kwp[home]
                    rows.add(cohort, [home], np.clip(values, 0, kwp[home]))
            elif pv.file is not None:
                for column, homes in self._dealt(cohort, pv, "pv"):
                    values, kwp[homes], inverter_kva[homes] = self._measured_pv(cohort, pv, column)
                    rows.add(cohort, homes, values)
                    source[homes] = f"{pv.file}: {column.name}"
            else:
                kwp[homes], inverter_kva[homes] = pv.kwp, pv.inverter_kva
                for per_kwp, name, sharing in self._per_kwp(cohort, pv):
                    rows.add(cohort, sharing, np.clip(kwp[homes[0]] * per_kwp, 0, inverter_kva[homes[0]]))
                    source[sharing] = name
        if made_up := self._counted(cohorts, "pv", "synthetic"):
            self._log.notice(f"PV is synthetic in {made_up}, under the same clouds.")
        return Solar(rows.profiles(), kwp, inverter_kva, source.tolist())

    def _per_kwp(self, cohort: Cohort, pv: Pv) -> list[tuple[Floats, str, Ints]]:
        """Each series with its name, and the homes that get it."""
        homes, site = cohort.homes, self._scenario.site
        if pv.profile == "synthetic":
            from scenarios.synthetic.pv import SyntheticPv  # pvlib is slow to import

            assert site  # by the schema
            place = (site.latitude, site.longitude, site.clear_sky_index)
            self._sky = self._sky or functools.cache(
                SyntheticPv(self._timeline, self._scenario.seed, *place).kw_per_kwp
            )
            return [(self._sky(pv.tilt_degrees, pv.azimuth_degrees, pv.losses), "synthetic", homes)]
        if self._own is None or not (names := self._own.pv_shapes):
            problem = "is to follow SimBench's, but this network has no PV. Add a `site` for synthetic PV, or a file."
            raise self._scenario._origin.error((*cohort.key, "pv"), problem)
        turns = self._numbers(homes) % len(names)
        return [(self._own.shape(names[n]), f"SimBench: {names[n]}", homes[turns == n]) for n in np.unique(turns)]

    def _own_plants(self, cohorts: list[Cohort]) -> dict[int, tuple[Floats, float, str]]:
        """SimBench's PV, by the first home at its bus: the series, the rating and the name."""
        own, feeder = self._own, self._scenario.feeder
        if own is None or feeder is None or not own.network.own_pv:
            return {}
        first_at = {point.bus: home for home, point in reversed(list(enumerate(self._points)))}
        without_pv = {home for cohort in cohorts if cohort.group.pv is None for home in cohort.homes.tolist()}
        kept = [plant for plant in own.network.own_pv if feeder.own_pv and first_at.get(plant.bus) in without_pv]
        self._log.notice(
            f"Of SimBench's {len(own.network.own_pv)} PV plants at connection points, {len(kept)} belong to the homes "
            "there. " + ("A group's own `pv` replaces the rest." if feeder.own_pv else "feeder.own_pv is false.")
        )
        plants: dict[int, tuple[Floats, float, str]] = {}
        for plant in kept:
            values, kwp, _ = plants.get(first_at[plant.bus], (np.zeros(1), 0.0, ""))
            name = f"SimBench: {plant.kw_shape}"
            plants[first_at[plant.bus]] = values + plant.kw * own.shape(plant.kw_shape), kwp + plant.kw, name
        return plants

    def _measured_pv(self, cohort: Cohort, pv: Pv, column: Column) -> tuple[Floats, float, float]:
        """The series as the inverter passes it, the array's rating and the inverter's."""
        origin, sunlight = self._scenario._origin, column.sunlight
        if sunlight and sunlight.modelled:
            if pv.kwp is None:
                raise origin.error(
                    (*cohort.key, "pv", "kwp"), "is missing. With a weather file, give the array's size."
                )
            if pv.file_kwp:
                raise origin.error((*cohort.key, "pv", "file_kwp"), "is not for a weather file. Remove it.")
        elif unfit := [key for key in pv.FOR_WEATHER if getattr(pv, key) != Pv.model_fields[key].default]:
            problem = f"is for a synthetic profile or a weather file, but {pv.file} holds power. Remove one of them."
            raise origin.error((*cohort.key, "pv", unfit[0]), problem)
        rated_kwp = pv.file_kwp or (sunlight.kwp if sunlight else None)
        kwp = pv.kwp or rated_kwp or column.peak
        file_kwp, inverter_kva = rated_kwp or kwp, pv.inverter_kva or kwp
        if sunlight and not sunlight.modelled and kwp != file_kwp:
            self._log.notice(f"{pv.file} is rescaled from its {file_kwp:g} kWp to {kwp:g} kWp.")
        if column.peak > _MAX_PEAK_PER_KWP * file_kwp:
            raise origin.error(
                (*cohort.key, "pv", "file_kwp" if pv.file_kwp else "kwp"),
                f"is {file_kwp:g}, but {pv.file} peaks at {column.peak:g} kW. Check `unit`; to rescale the series, "
                "give the file's own rating as file_kwp.",
            )
        if pv.kwp is None and not rated_kwp:
            self._log.notice(f"PV from {pv.file} has no kwp, so each column's peak stands for its rating.")
        elif column.days >= 7 and column.peak < 0.3 * file_kwp:
            self._log.warn(
                f"{pv.file}: {column.name} peaks at only {column.peak:g} kW for {file_kwp:g} kWp. Check its unit; kwp "
                "rescales a file only together with file_kwp."
            )
        values = column.values * (kwp / file_kwp if rated_kwp else 1.0)
        clipped = int((values[: self._timeline.steps] > inverter_kva * (1 + 1e-12)).sum())
        self._log.repaired(Repair("clipped_pv_steps", str(pv.file), column.name, clipped))
        return np.minimum(values, inverter_kva), kwp, inverter_kva
