"""Each home's charger and sessions."""

import functools
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, Records
from agents.devices import car
from agents.tariffs.clock_prices import ClockSpan
from scenarios.building.cohorts import Cohort
from scenarios.building.names import some_of
from scenarios.building.profiles.sources import Sources
from scenarios.building.tariffs.written import cheapest_hours, with_holidays
from scenarios.readers.sessions.cars import Car, read_cars
from scenarios.schema.base import minutes
from scenarios.schema.ev import Ev, Sessions
from scenarios.synthetic.sessions import SyntheticSessions
from scenarios.timeline import DAY, Timeline

_NIGHT = ClockSpan(22 * 60, 6 * 60)
_QUARTER_HOUR = 900
_SURE_SHARE_OF_CONTRACT = 0.5  # the rest is left to the home's other loads
_DELAYS = 4093  # a prime, so that the minutes of a day pick different ones on each day
_NOTABLE_MISSING_DAYS, _NOTABLE_MISSING_SHARE = 14, 0.1
_DAYS_BEFORE = 7


class Cars(NamedTuple):
    parameters: Records  # by home
    sessions: Records
    source: list[str]


class CarSources:
    """It reads each file once, as a study equips the same homes many times."""

    def __init__(self, sources: Sources, customer_ids: list[str]) -> None:
        self._sources, self._customer_ids = sources, customer_ids
        self.has_reshuffled = False  # whether a home's car has ever depended on which other homes have one
        self._files: dict[str, list[Car]] = {}
        self._windows: dict[str, tuple[Ints, Ints]] = {}
        self._synthetic = functools.cache(self._synthetic_car)

    def cars(self, cohorts: list[Cohort]) -> Cars:
        count, parts, first = sum(len(cohort.homes) for cohort in cohorts), [np.zeros(0, car.SESSION)], 0
        parameters, source = np.zeros(count, car.PARAMETERS), [""] * count
        for cohort in cohorts:
            if (ev := cohort.group.ev) is None:
                continue
            sure_kw = min(ev.charger_kw, _SURE_SHARE_OF_CONTRACT * (cohort.group.contract_kw or np.inf))
            for home, own in zip(cohort.homes.tolist(), self._of_cohort(cohort, ev, cohorts), strict=True):
                start = self._timed(cohort, ev, own, home, sure_kw) if ev.charging == "timer" else own.plug_in
                parts.append(_in_steps(own, start, ev.charger_kw, self._sources.timeline))
                parameters[home] = ev.charger_kw, sure_kw, car.CHARGING[ev.charging], first, first + len(parts[-1])
                source[home] = ": ".join(filter(None, (ev.sessions.file, own.name))) if ev.sessions else "synthetic"
                first += len(parts[-1])
        if "synthetic" in source:
            self._sources.log.notice("Charging sessions are synthetic, after those of Norwegian flats in 2018 to 2020.")
        if any(source) and self._sources.scenario.feeder and self._sources.timeline.step_seconds > _QUARTER_HOUR:
            self._sources.log.notice(
                "A car's power is its mean over the step, so steps of more than 15 minutes understate the peaks, and "
                "the dimming that they would need."
            )
        return Cars(parameters, np.concatenate(parts), source)

    @functools.cached_property
    def _model(self) -> SyntheticSessions:
        return SyntheticSessions(self._sources.timeline, self._sources.scenario.seed, self._sources.latitude)

    def _synthetic_car(self, number: int, annual_kwh: float, spread: float) -> Car:
        if not annual_kwh:
            never = np.zeros(0, dtype=np.int64)
            return Car("", never, never, np.zeros(0), 0.0)
        return Car("", *self._model.of_car(number, annual_kwh, spread), 0.0)

    def _of_cohort(self, cohort: Cohort, ev: Ev, cohorts: list[Cohort]) -> list[Car]:
        sources, numbers = self._sources, self._sources.numbers(cohort.homes).tolist()
        if ev.sessions is None:
            return [self._synthetic(number, ev.annual_kwh or 0.0, ev.annual_spread) for number in numbers]
        if (keys := ev.sessions.model_dump_json()) not in self._files:
            key = (*cohort.key, "ev", "sessions")
            self._files[keys] = read_cars(ev.sessions, key, sources.scenario._origin, sources.timeline, sources.log)
        whole = sources.part.whole if sources.part else cohorts
        alike = [each.homes for each in whole if each.group.ev and each.group.ev.sessions == ev.sessions]
        users = sorted(np.concatenate(alike).tolist())
        dealt = self._dealt(self._files[keys], users, ev.sessions)
        return [dealt[number] for number in numbers]

    def _dealt(self, cars: list[Car], users: list[int], keys: Sessions) -> dict[int, Car]:
        """A customer gets the car that has its id. The other homes get those whose records cover most of the run."""
        by_name, ids, log = {each.name: each for each in cars}, self._customer_ids, self._sources.log
        dealt = {user: by_name[ids[user]] for user in users if user < len(ids) and ids[user] in by_name}
        left = [user for user in users if user not in dealt]
        free = [each for each in cars if each.name not in ids] or cars
        gaps = sorted(round(each.missing_days) for each in free)
        longest_gap = gaps[min(max(len(left), 1), len(free)) - 1]
        fitting = [each for each in free if round(each.missing_days) <= longest_gap]
        if len(free) > len(left):
            log.notice(
                f"{keys.file}: of its {len(cars):,} cars, {len(users):,} are used: see ev_source in households.csv."
            )
        places = _places(left, len(fitting))
        self.has_reshuffled |= longest_gap > gaps[0] or places != [user % len(fitting) for user in left]
        dealt |= {user: fitting[place] for user, place in zip(left, places, strict=True)}
        if len(dealt) > len({each.name for each in dealt.values()}):
            log.warn(
                f"{keys.file} has fewer cars than homes, so some homes repeat another's sessions. Their peaks "
                "coincide far more than real cars' would: see ev_source in households.csv."
            )
        timeline = self._sources.timeline
        most_days = max(_NOTABLE_MISSING_DAYS, _NOTABLE_MISSING_SHARE * (timeline.end - timeline.start) / DAY)
        candidates = [*dealt.values(), *(fitting if left else [])]
        if absent := sorted({each.name or "its car" for each in candidates if each.missing_days > most_days}):
            log.warn(
                f"{keys.file}: the records of {len(absent):,} cars that homes may get miss more than "
                f"{most_days:.0f} days of the run, in which they draw nothing: {some_of(absent)}. Energy and peaks "
                "may be too low."
            )
        return dealt

    def _timed(self, cohort: Cohort, ev: Ev, own: Car, home: int, sure_kw: float) -> Ints:
        """When each session starts. A car that would not be ready if it waited charges at once."""
        sources, number = self._sources, int(self._sources.numbers(np.array([home]))[0])
        opens, closes = self._timer_windows(cohort, ev)
        allowed = np.maximum(opens[np.searchsorted(closes, own.plug_in, side="right")], own.plug_in)
        shares = np.random.default_rng([sources.scenario.seed, 10, number]).uniform(size=_DELAYS)
        delay = 60 * minutes(ev.random_delay) * shares[own.plug_in // 60 % _DELAYS] if ev.random_delay else 0
        latest = own.plug_out - 3600 * own.kwh / sure_kw
        return np.where(allowed <= latest, np.minimum(allowed + delay, latest), own.plug_in).astype(np.int64)

    def _timer_windows(self, cohort: Cohort, ev: Ev) -> tuple[Ints, Ints]:
        """The instants at which they open and close. A last one never opens."""
        sources, name = self._sources, f"{ev.timer} {cohort.group.tariff}"
        if name not in self._windows:
            cheapest = None if ev.timer else cheapest_hours(sources.scenario, str(cohort.group.tariff))
            if ev.timer is None:
                hours = (
                    "from 22:00 to 06:00"
                    if cheapest is None
                    else f"in the cheapest hours of their tariff, {cohort.group.tariff}"
                )
                sources.log.notice(f"Cars with a timer begin to charge {hours}. Set `timer` to change that.")
            table = (ev.timer.span if ev.timer else _NIGHT).table() if cheapest is None else cheapest
            self._windows[name] = _windows(
                table, with_holidays(sources.timeline, sources.scenario, str(cohort.group.tariff))
            )
        return self._windows[name]


def _places(users: list[int], cars: int) -> list[int]:
    """Each home gets the car at its own number, or the next that is free. None repeats until all are in use."""
    places: list[int] = []
    for turn, user in enumerate(users):
        if turn % cars == 0:
            is_free = [True] * cars
        place = user % cars
        while not is_free[place]:
            place = (place + 1) % cars
        is_free[place] = False
        places.append(place)
    return places


def _windows(table: Bools, timeline: Timeline) -> tuple[Ints, Ints]:
    start, end = timeline.start - _DAYS_BEFORE * DAY, timeline.edges[-1] + _DAYS_BEFORE * DAY
    by_minute = Timeline(start, 60, (end - start) // 60, 0, timeline.zone, timeline.holidays)
    changes = np.diff(by_minute.by_step(table.astype(np.float64)), prepend=0, append=0)
    never = np.iinfo(np.int64).max // 4
    return np.append(by_minute.edges[changes > 0], never), np.append(by_minute.edges[changes < 0], never)


def _in_steps(own: Car, start: Ints, charger_kw: float, timeline: Timeline) -> Records:
    """Those that touch the run or its look-ahead. Before the run, every car is taken to have charged on arrival."""
    kept = (own.plug_out > timeline.start) & (own.plug_in < timeline.edges[-1])
    sessions = np.zeros(kept.sum(), car.SESSION)
    for name, instants in (("plug_in", own.plug_in), ("plug_out", own.plug_out), ("start", start)):
        sessions[name] = np.maximum(instants[kept] - timeline.start, 0) / timeline.step_seconds
    before_hours: Floats = np.maximum(timeline.start - own.plug_in[kept], 0) / 3600
    sessions["kwh"] = np.maximum(own.kwh[kept] - charger_kw * before_hours, 0)
    return sessions
