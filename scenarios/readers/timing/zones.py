"""Time zones: their offsets, where they are, and how files name them."""

import datetime
import functools
import importlib.resources
import itertools
import re
import zoneinfo

import numpy as np

from agents.arrays import Ints
from scenarios.readers.table import Place
from scenarios.readers.timing.stamps import ZONE_NAMES
from scenarios.timeline import DAY

# One for each set of rules that users are likely to meet.
COMMON = ("Europe/Berlin", "Europe/London", "Europe/Helsinki", "Australia/Sydney", "America/New_York")
_YEAR = 365 * DAY


@functools.cache
def _changes(zone: str, year: int) -> list[tuple[int, int]]:
    """The instants from which an offset holds, in the `year`th stretch of 365 days from 1970."""
    info, epoch = zoneinfo.ZoneInfo(zone), datetime.datetime.fromtimestamp(0, datetime.UTC)

    def offset(instant: int) -> int:
        local = (epoch + datetime.timedelta(seconds=instant)).astimezone(info)
        return int((local.utcoffset() or datetime.timedelta()).total_seconds())

    found = [(year * _YEAR, offset(year * _YEAR))]
    for day in range(year * _YEAR, (year + 1) * _YEAR, DAY):
        if (later := offset(day + DAY)) != found[-1][1]:
            found.append((next(each for each in range(day, day + DAY + 1, 900) if offset(each) == later), later))
    return found


def offset_at(instants: Ints, zone: str) -> Ints:
    """Seconds east of UTC."""
    years = range(int(instants.min()) // _YEAR, int(instants.max()) // _YEAR + 1)
    starts, offsets = np.array([change for year in years for change in _changes(zone, year)]).T
    found: Ints = offsets[np.searchsorted(starts, instants, side="right") - 1]
    return found


def steady_offset(first: int, last: int, zone: str) -> int | None:
    """The offset, if it does not change between these instants."""
    changes = [change for year in range(first // _YEAR, last // _YEAR + 1) for change in _changes(zone, year)]
    offsets = [offset for start, offset in changes if start <= first][-1:]
    offsets += [offset for start, offset in changes if first < start <= last]
    return offsets[0] if len(set(offsets)) == 1 else None


def standard_offset(zone: str) -> int:
    """Without summer time, by the rules of 2024."""
    return int(offset_at(np.array([54 * _YEAR + 30 * DAY, 54 * _YEAR + 210 * DAY]), zone).min())


def in_header(header: str) -> str | None:
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", header):
        if name in _places():
            return str(name)
    text = re.sub(r"(?<=[a-z])(?=UTC|Utc|GMT|CET)|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", header).lower()
    if found := re.search(r"(?<![a-z])(?:utc|gmt) ?([+-]) ?(\d\d?)(?::?00)?(?![\d:.])", text):
        return _steady_zone(int(found[1] + found[2]))
    named = [word for word in re.findall("[a-z]+", text) if word in ZONE_NAMES and word.upper() in header]
    named += re.findall(r"(?<![a-z])cet(?![a-z])", text)
    if named:  # Australia's market keeps AEST all year
        return "Etc/GMT-10" if named == ["aest"] else ZONE_NAMES[named[0]][1]
    return "UTC" if re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-]|[ _]offset)", text) else None


def _steady_zone(hours_east: int) -> str | None:
    if not hours_east:
        return "UTC"
    return f"Etc/GMT{-hours_east:+d}" if -12 <= hours_east <= 14 else None


def _of_open_meteo(titles: list[str]) -> str | None:
    """Its values stand under their names. Its times keep one offset all year, whichever zone it names."""
    for names, values in itertools.pairwise(titles):
        stated = dict(zip(names.split(), values.split(), strict=False))
        if re.fullmatch(r"-?\d+", stated.get("utc_offset_seconds", "")):
            hours, rest = divmod(int(stated["utc_offset_seconds"]), 3600)
            return in_header(stated.get("timezone", "")) if rest else _steady_zone(hours)
    return None


def in_titles(titles: list[str], column: str, other_columns: list[str]) -> str | None:
    """Only where a title speaks of the zone. One that says when the file was made may use another.

    In `time in UTC, local_time in Africa/Nairobi`, each zone is that of its own column.
    """

    def said_of(name: str) -> re.Pattern[str]:
        return re.compile(rf"(?i)(?<!\w){re.escape(name)}(?: is| are)?(?: in |: ?| ?= ?)(\S+(?: ?[+-] ?[\d:]+)?)")

    if zone := _of_open_meteo(titles):
        return zone
    if other_columns:
        own = {in_header(said) for title in titles for said in said_of(column).findall(title)} - {None}
        if len(own) == 1:
            return own.pop()
    for other in other_columns:
        titles = [said_of(other).sub("", title) for title in titles]
    speaking = r"time ?zone|zeitzone|tijdzone|fuseau|fuso|zona horaria|\btimes?(stamps?)? (are |is )?(given )?in\b"
    named = {in_header(title) for title in titles if re.search(speaking, title, re.IGNORECASE)} - {None}
    return named.pop() if len(named) == 1 else None


def place_of(zone: str) -> Place | None:
    """The city that it is named after."""
    return _places().get(zone)


@functools.cache
def _places() -> dict[str, Place]:
    table = importlib.resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^\w\w\t([+-])(\d\d)(\d\d)\d*([+-])(\d{3})(\d\d)\d*\t(\S+)", table, re.MULTILINE)
    return {
        row[6]: Place(*(int(f"{sign}1") * (int(whole) + int(part) / 60) for sign, whole, part in (row[:3], row[3:6])))
        for row in rows
    }
