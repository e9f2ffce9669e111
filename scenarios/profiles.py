"""Each home's load and PV for every step."""

from typing import NamedTuple

import numpy as np

from agents.ageing import HOURS_PER_YEAR
from agents.arrays import Floats, Ints
from agents.profiles import Profiles
from scenarios.cohorts import Cohort
from scenarios.log import Log, Repair
from scenarios.readers.series import Column, Kind, SeriesFiles
from scenarios.rows import Rows
from scenarios.schema.households import MAX_HOMES, Load, Pv
from scenarios.schema.scenario import Scenario
from scenarios.synthetic.load import SyntheticLoads
from scenarios.timeline import Timeline

_MAX_PLAUSIBLE_ANNUAL_KWH = 100_000
_MAX_PEAK_PER_KWP = 1.5


class Solar(NamedTuple):
    pv_kw: Profiles
    kwp: Floats
    inverter_kva: Floats
    source: list[str]


class ProfileMaker:
    def __init__(
        self, scenario: Scenario, cohorts: list[Cohort], files: SeriesFiles, timeline: Timeline, log: Log
    ) -> None:
        self._scenario, self._cohorts, self._timeline, self._log = scenario, cohorts, timeline, log
        self._count = sum(len(cohort.homes) for cohort in cohorts)
        self._files = files

    def _rows(self) -> Rows:
        return Rows(self._count, self._timeline)

    def _dealt(self, cohort: Cohort, series: Load | Pv, kind: Kind) -> list[tuple[Column, Ints]]:
        """The file's columns, each with the homes that get it."""
        homes = cohort.homes
        columns = self._files.read(series, (*cohort.key, kind), kind, len(homes), series.max_gap_share)
        return [(column, homes[index :: len(columns)]) for index, column in enumerate(columns)]

    def loads(self) -> tuple[Profiles, list[str]]:
        """The profiles, and where each home's came from."""
        scenario, rows, source = self._scenario, self._rows(), np.full(self._count, "synthetic", dtype=object)
        synthetic = SyntheticLoads(self._timeline, scenario.seed, scenario.site.latitude if scenario.site else 50.0)
        for cohort in self._cohorts:
            load = cohort.group.load
            if load.file is None:
                for nth, home in enumerate(cohort.homes.tolist()):
                    habits = home if load.habits is None else (load.habits + 1) * MAX_HOMES + nth
                    values = synthetic.load_kw(habits, load.annual_kwh or 0.0, load.annual_spread, load.hourly_weights)
                    rows.add(cohort, [home], values)
            else:
                for column, homes in self._dealt(cohort, load, "load"):
                    rows.add(cohort, homes, column.values * self._load_scale(cohort, column))
                    source[homes] = f"{load.file}: {column.name}"
        profiles = rows.profiles()
        if scenario.feeder and len(profiles.values) < self._count:
            self._log.notice(
                f"The {self._count} homes have only {len(profiles.values)} different loads, so their peaks coincide "
                "more than real homes' would."
            )
        if count := int((source == "synthetic").sum()):
            self._log.notice(f"Load is synthetic in {count} of {self._count} homes.")
        return profiles, source.tolist()

    def _load_scale(self, cohort: Cohort, column: Column) -> float:
        load, annual_kwh = cohort.group.load, column.mean * HOURS_PER_YEAR
        if load.annual_kwh is None:
            if annual_kwh > _MAX_PLAUSIBLE_ANNUAL_KWH:
                self._log.warn(f"{load.file}: {column.name} comes to {annual_kwh:,.0f} kWh a year. Check its unit.")
            return 1.0
        if annual_kwh == 0:
            problem = f"cannot rescale column {column.name}, which is all zero. Remove this key or that column."
            raise self._scenario._origin.error((*cohort.key, "load", "annual_kwh"), problem)
        if column.days < 360:
            self._log.notice(f"{load.file} is rescaled to a year's use from {column.days:.0f} days, ignoring seasons.")
        return load.annual_kwh / annual_kwh

    def solar(self) -> Solar:
        rows, source, sky = self._rows(), np.full(self._count, "", dtype=object), None
        kwp, inverter_kva = np.zeros((2, self._count))
        for cohort in self._cohorts:
            pv, site, homes = cohort.group.pv, self._scenario.site, cohort.homes
            if pv is None:
                rows.add(cohort, homes, np.zeros(len(self._timeline.clock)))
            elif pv.file is not None:
                for column, homes in self._dealt(cohort, pv, "pv"):
                    values, kwp[homes], inverter_kva[homes] = self._measured_pv(cohort, pv, column)
                    rows.add(cohort, homes, values)
                    source[homes] = f"{pv.file}: {column.name}"
            else:
                from scenarios.synthetic.pv import SyntheticPv  # pvlib is slow to import

                assert site  # by the schema
                kwp[homes], inverter_kva[homes], source[homes] = pv.kwp, pv.inverter_kva, "synthetic"
                place = (site.latitude, site.longitude, site.clear_sky_index)
                sky = sky or SyntheticPv(self._timeline, self._scenario.seed, *place)
                values = kwp[homes[0]] * sky.kw_per_kwp(pv.tilt_degrees, pv.azimuth_degrees, pv.losses)
                rows.add(cohort, homes, np.minimum(values, inverter_kva[homes[0]]))
        if count := int((source == "synthetic").sum()):
            self._log.notice(f"PV is synthetic in {count} of {self._count} homes, under the same clouds.")
        return Solar(rows.profiles(), kwp, inverter_kva, source.tolist())

    def _measured_pv(self, cohort: Cohort, pv: Pv, column: Column) -> tuple[Floats, float, float]:
        """The series as the inverter passes it, the array's rating and the inverter's."""
        kwp = pv.kwp or column.peak
        file_kwp, inverter_kva = pv.file_kwp or kwp, pv.inverter_kva or kwp
        if column.peak > _MAX_PEAK_PER_KWP * file_kwp:
            raise self._scenario._origin.error(
                (*cohort.key, "pv", "file_kwp" if pv.file_kwp else "kwp"),
                f"is {file_kwp:g}, but {pv.file} peaks at {column.peak:g} kW. Check `unit`; to rescale the series, "
                "give the file's own rating as file_kwp.",
            )
        if pv.kwp is None:
            self._log.notice(f"PV from {pv.file} has no kwp, so each column's peak stands for its rating.")
        elif column.days >= 7 and column.peak < 0.3 * file_kwp:
            self._log.warn(
                f"{pv.file}: {column.name} peaks at only {column.peak:g} kW for {file_kwp:g} kWp. Check its unit; kwp "
                "rescales a file only together with file_kwp."
            )
        values = column.values * (kwp / file_kwp if pv.file_kwp else 1.0)
        clipped = int((values[: self._timeline.steps] > inverter_kva * (1 + 1e-12)).sum())
        self._log.repaired(Repair("clipped_pv_steps", str(pv.file), column.name, clipped))
        return np.minimum(values, inverter_kva), kwp, inverter_kva
