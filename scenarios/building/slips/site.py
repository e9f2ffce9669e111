"""A site that does not fit its clock, and panels that face away from its sun."""

import datetime
import math
import zoneinfo
from collections.abc import Iterator

from scenarios.building.slips.finding import Finding
from scenarios.readers.table import Place
from scenarios.readers.timing.zones import place_of
from scenarios.schema.scenario import Scenario

# How far standard time may be ahead of solar time. Galicia and Iceland are 1.6 h ahead, and Kashgar is 2.9 h.
_MOST_AHEAD_HOURS, _MOST_BEHIND_HOURS = 2.25, 1.5
_CHINA_OFFSET_HOURS, _CHINA_MOST_AHEAD_HOURS = 8, 3.25
# From the city that a zone is named after. Menorca is 8° east of Madrid.
_NEAR_DEGREES, _FAR_DEGREES = 8, 12
_TROPIC_DEGREES = 23.5
_FLAT_TILT_DEGREES = 15
_POLEWARD_DEGREES = 45


def clock_unfit_for_site(scenario: Scenario) -> Iterator[Finding]:
    if scenario._location is None:
        return
    site, time = Place(scenario._location.latitude, scenario._location.longitude), scenario.time
    if time.timezone != "UTC":
        finding = _miswritten(site, time.timezone) or _far_from_meridian(site, time.timezone, time.start.year)
    elif "timezone" not in time.model_fields_set or not _fits_clock(site.longitude, 0):
        finding = _utc_elsewhere(site, time.start.year)
    else:
        finding = None
    if finding:
        yield finding


def _utc_elsewhere(site: Place, year: int) -> Finding | None:
    if site.longitude == 0:  # a made-up site, which was put on UTC's own meridian
        return None
    cities = {zone: city for zone in sorted(zoneinfo.available_timezones()) if (city := place_of(zone))}
    nearest = min(cities, key=lambda zone: _distance(site, cities[zone]))
    if _standard_offset_hours(nearest, year) == 0:
        return None
    return Finding(
        ("time", "timezone"),
        f"is the default, UTC, which is not the clock at longitude {site.longitude:g}, so habits and tariffs keep the "
        f"wrong hours. Give the site's own zone; the nearest is {nearest}.",
    )


def _miswritten(site: Place, zone: str) -> Finding | None:
    """A site that is far from the zone's city, and would be near it but for one slip."""
    city = place_of(zone)
    if city is None or _degrees_apart(site, city) <= _FAR_DEGREES:
        return None
    (north, east), far = site, f"which is far from the time zone {zone}"
    if _degrees_apart(Place(north, -east), city) < _NEAR_DEGREES:
        return Finding(("site", "longitude"), f"is {east:g}, {far}. West is negative: did you mean {-east:g}?")
    if _degrees_apart(Place(-north, east), city) < _NEAR_DEGREES:
        return Finding(("site", "latitude"), f"is {north:g}, {far}. South is negative: did you mean {-north:g}?")
    if _degrees_apart(Place(east, north), city) < _NEAR_DEGREES:
        return Finding(("site", "latitude"), f"is {north:g}, {far}. Is it swapped with the longitude, {east:g}?")
    return None


def _far_from_meridian(site: Place, zone: str, year: int) -> Finding | None:
    offset_hours, city = _standard_offset_hours(zone, year), place_of(zone)
    if _fits_clock(site.longitude, offset_hours) or (city and _degrees_apart(site, city) <= _FAR_DEGREES):
        return None
    hours = abs(_hours_ahead(site.longitude, offset_hours))
    problem = f"is {site.longitude:g}, where the sun is {hours:.1f} hours off the clock of {zone}, so PV and habits "
    if offset_hours and _fits_clock(-site.longitude, offset_hours):
        remedy = f"West is negative: did you mean {-site.longitude:g}?"
        if zone.startswith("Etc/GMT"):
            remedy = "In such a zone's name the sign is reversed: Etc/GMT-1 is an hour east of Greenwich."
    else:
        remedy = "Check it, and give the site's own zone as time.timezone."
    return Finding(("site", "longitude"), f"{problem}do not line up. {remedy}")


def _fits_clock(longitude: float, offset_hours: float) -> bool:
    most_ahead = _CHINA_MOST_AHEAD_HOURS if offset_hours == _CHINA_OFFSET_HOURS else _MOST_AHEAD_HOURS
    return -_MOST_BEHIND_HOURS <= _hours_ahead(longitude, offset_hours) <= most_ahead


def _hours_ahead(longitude: float, offset_hours: float) -> float:
    """Of the clock over mean solar time."""
    return _turn(15 * offset_hours - longitude) / 15


def _standard_offset_hours(zone: str, year: int) -> float:
    """That of the winter, in either hemisphere."""
    days = (datetime.datetime(year, month, 1, tzinfo=zoneinfo.ZoneInfo(zone)) for month in (1, 7))
    return min(day.utcoffset() or datetime.timedelta() for day in days) / datetime.timedelta(hours=1)


def _turn(degrees: float) -> float:
    """The same angle, from -180° to 180°."""
    return (degrees + 180) % 360 - 180


def _degrees_apart(one: Place, other: Place) -> float:
    return max(abs(one.latitude - other.latitude), abs(_turn(one.longitude - other.longitude)))


def _distance(one: Place, other: Place) -> float:
    """In degrees of latitude, for places in the same region."""
    east = _turn(one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
    return math.hypot(one.latitude - other.latitude, east)


def panels_facing_the_pole(scenario: Scenario) -> Iterator[Finding]:
    """Without a site, as with a weather file, the zone's city stands for it."""
    place = scenario._location or place_of(scenario.time.timezone)
    if place is None or abs(place.latitude) <= _TROPIC_DEGREES:
        return
    pole, pole_degrees, equator_degrees = ("north", 0, 180) if place.latitude > 0 else ("south", 180, 0)
    for index, group in enumerate(scenario.households):
        pv = group.pv
        if pv is None or pv.azimuth_degrees is None:
            continue
        is_flat = pv.tilt_degrees is not None and pv.tilt_degrees <= _FLAT_TILT_DEGREES
        if not is_flat and abs(_turn(pv.azimuth_degrees - pole_degrees)) <= _POLEWARD_DEGREES:
            yield Finding(
                ("households", index, "pv", "azimuth_degrees"),
                f"is {pv.azimuth_degrees:g}, so the panels face {pole}, away from the sun. It counts clockwise from "
                f"north: write {equator_degrees} to face the equator.",
            )
