"""Each home's load, PV and prices for every step."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.profiles import Profiles
from agents.tariffs import BUILT_IN_BUY_PRICES, ClockPrice
from scenarios.cohorts import Cohort
from scenarios.log import Log
from scenarios.readers.series import Column, Kind, SeriesFiles
from scenarios.schema.households import Load, Pv
from scenarios.schema.scenario import Scenario
from scenarios.schema.tariffs import PriceSeries, TimeOfUse
from scenarios.synthetic.load import SyntheticLoads
from scenarios.timeline import Timeline

_HOURS_PER_YEAR = 8760
_MAX_PLAUSIBLE_ANNUAL_KWH = 100_000
_MAX_PLAUSIBLE_PRICE = 5.0
_MAX_PEAK_PER_KWP = 1.5


class Solar(NamedTuple):
    pv_kw: Profiles
    kwp: Floats
    inverter_kva: Floats
    source: list[str]


def price_of(scenario: Scenario, tariff: str, side: str) -> ClockPrice | PriceSeries:
    """A tariff's `buy` or `sell` price."""
    if tariff in BUILT_IN_BUY_PRICES:
        return BUILT_IN_BUY_PRICES[tariff] if side == "buy" else ClockPrice(0.0)
    price: float | TimeOfUse | PriceSeries = getattr(scenario.tariffs[tariff], side)
    if isinstance(price, PriceSeries):
        return price
    return price.clock_price if isinstance(price, TimeOfUse) else ClockPrice(price)


class _Rows:
    """Collects profiles. There is room for a row per home, but memory is only taken up by the rows that are used."""

    def __init__(self, homes: int, length: int) -> None:
        self._values = np.empty((homes, length))
        self._row = np.zeros(homes, dtype=np.int64)
        self._rows: dict[Hashable, int] = {}

    def add(self, identity: Hashable, homes: Ints | int, values: Floats | float) -> None:
        self._row[homes] = row = self._rows.setdefault(identity, len(self._rows))
        self._values[row] = values

    def profiles(self) -> Profiles:
        return Profiles(self._values[: len(self._rows)], self._row)


class ProfileMaker:
    def __init__(self, scenario: Scenario, cohorts: list[Cohort], timeline: Timeline, log: Log) -> None:
        self._scenario, self._cohorts, self._timeline, self._log = scenario, cohorts, timeline, log
        self._count = sum(len(cohort.homes) for cohort in cohorts)
        self._files = SeriesFiles(scenario._origin, timeline, log)

    def _rows(self) -> _Rows:
        return _Rows(self._count, len(self._timeline.edges) - 1)

    def _dealt(self, cohort: Cohort, series: Load | Pv, kind: Kind) -> list[tuple[Column, Ints]]:
        """The file's columns, each with the homes that get it."""
        homes = cohort.homes
        columns = self._files.read(series, (*cohort.key, kind), kind, len(homes), series.max_gap_share)
        if kind == "load" and len(homes) > len(columns):
            self._log.notice(
                f"The {len(homes)} homes of group {cohort.group.name} share {len(columns)} load series, so their peaks "
                "coincide more than real homes' would."
            )
        return [(column, homes[index :: len(columns)]) for index, column in enumerate(columns)]

    def loads(self) -> tuple[Profiles, list[str]]:
        """The profiles, and where each home's came from."""
        scenario, rows, source = self._scenario, self._rows(), np.full(self._count, "synthetic", dtype=object)
        synthetic = SyntheticLoads(self._timeline, scenario.seed, scenario.site.latitude if scenario.site else 50.0)
        for cohort in self._cohorts:
            load = cohort.group.load
            if load.file is None:
                for home in cohort.homes.tolist():
                    rows.add(home, home, synthetic.load_kw(home, load.annual_kwh or 0.0, load.annual_spread))
            else:
                for column, homes in self._dealt(cohort, load, "load"):
                    rows.add((load, column.name), homes, column.values * self._load_scale(cohort, column))
                    source[homes] = f"{load.file}: {column.name}"
        if count := int((source == "synthetic").sum()):
            self._log.notice(f"The loads of {count} homes are synthetic.")
        return rows.profiles(), source.tolist()

    def _load_scale(self, cohort: Cohort, column: Column) -> float:
        load, annual_kwh = cohort.group.load, column.mean * _HOURS_PER_YEAR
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
                rows.add(None, homes, 0.0)
            elif pv.file is not None:
                for column, homes in self._dealt(cohort, pv, "pv"):
                    values, kwp[homes], inverter_kva[homes] = self._measured_pv(cohort, pv, column)
                    rows.add((pv, column.name), homes, values)
                    source[homes] = f"{pv.file}: {column.name}"
            else:
                from scenarios.synthetic.pv import SyntheticPv  # pvlib is slow to import

                assert site  # by the schema
                kwp[homes], inverter_kva[homes], source[homes] = pv.kwp, pv.inverter_kva, "synthetic"
                place = (site.latitude, site.longitude, site.clear_sky_index)
                sky = sky or SyntheticPv(self._timeline, self._scenario.seed, *place)
                values = kwp[homes[0]] * sky.kw_per_kwp(pv.tilt_degrees, pv.azimuth_degrees)
                rows.add(pv, homes, np.minimum(values, inverter_kva[homes[0]]))
        if count := int((source == "synthetic").sum()):
            self._log.notice(f"The PV of {count} homes is synthetic, under the same clouds.")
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
        if count := int((values[: self._timeline.steps] > inverter_kva * (1 + 1e-12)).sum()):
            self._log.counts["clipped_pv_steps"] += count
            self._log.warn(
                f"Group {cohort.group.name}: {pv.file}: {column.name} is cut to inverter_kva ({inverter_kva:g}) in "
                f"{count} steps."
            )
        return np.minimum(values, inverter_kva), kwp, inverter_kva

    def prices(self, side: str) -> Profiles:
        rows = self._rows()
        for tariff in dict.fromkeys(str(cohort.group.tariff) for cohort in self._cohorts):
            price = price_of(self._scenario, tariff, side)
            if isinstance(price, ClockPrice):
                values = self._timeline.by_step(price.by_minute())
            else:
                values = self._files.read(price, ("tariffs", tariff, side), "price")[0].values + price.add_per_kwh
            if (mean := np.nanmean(np.abs(values))) > _MAX_PLAUSIBLE_PRICE:
                self._log.warn(f"Tariff {tariff} has a mean {side} price of {mean:g} per kWh. Check its unit.")
            rows.add(tariff, np.concatenate([c.homes for c in self._cohorts if c.group.tariff == tariff]), values)
        return rows.profiles()
