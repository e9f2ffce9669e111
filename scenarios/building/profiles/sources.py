"""Where the homes' series come from, and which home gets which."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.arrays import Floats, Ints
from grids.network import Point
from scenarios.building.cohorts import COMMUNITY_KEY, Cohort
from scenarios.building.parts import Part
from scenarios.building.profiles.simbench import OwnProfiles
from scenarios.log import Log
from scenarios.readers.fitting.run_series import Column, SeriesFiles
from scenarios.readers.units import Kind
from scenarios.schema.households import Load, Pv
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


@dataclass(frozen=True)
class Sources:
    scenario: Scenario
    points: list[Point]
    files: SeriesFiles
    own: OwnProfiles | None
    timeline: Timeline
    log: Log
    part: Part | None

    def dealt(self, cohort: Cohort, series: Load | Pv, kind: Kind) -> list[tuple[Column, Ints]]:
        """The file's columns, each with the homes that get it."""
        turns, size = self.turns(cohort)
        columns = self.files.read(series, (*cohort.key, kind), kind, size, series.max_gap_share or 0.0)
        turns = turns % len(columns)
        return [(columns[index], cohort.homes[turns == index]) for index in np.unique(turns).tolist()]

    def turns(self, cohort: Cohort) -> tuple[Ints, int]:
        return self.part.turns(cohort) if self.part else (np.arange(len(cohort.homes)), len(cohort.homes))

    def numbers(self, homes: Ints) -> Ints:
        return self.part.numbers[homes] if self.part else homes

    def counted(self, cohorts: list[Cohort], name: str, profile: str) -> str:
        """How many of all homes have this kind of load or PV, if any do."""
        cohorts = [each for each in (self.part.whole if self.part else cohorts) if each.key != COMMUNITY_KEY]
        sizes = [(getattr(getattr(each.group, name), "profile", None), len(each.homes)) for each in cohorts]
        count = sum(size for kind, size in sizes if kind == profile)
        return f"{count} of {sum(size for _, size in sizes)} homes" if count else ""

    @functools.cached_property
    def sky(self) -> Callable[[float | None, float | None, float], Floats]:
        """Synthetic kW per kWp, by tilt, azimuth and losses."""
        from scenarios.synthetic.pv import SyntheticPv  # pvlib is slow to import

        site = self.scenario.site
        assert site  # by the schema
        place = (site.latitude, site.longitude, site.clear_sky_index)
        return functools.cache(SyntheticPv(self.timeline, self.scenario.seed, *place).kw_per_kwp)
