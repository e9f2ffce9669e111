"""A clock that keeps standard time all year, as the typical years of PV models do."""

import dataclasses

import numpy as np

from scenarios.readers import ReadError
from scenarios.readers.notes import Notes
from scenarios.readers.table import Sunlight
from scenarios.readers.timing.times import Times
from scenarios.readers.timing.zones import standard_offset
from scenarios.schema.base import Series

_FURTHEST_HOURS = 2  # that a zone which the user has not named may lie from the file's longitude


def on_standard_time(times: Times, sunlight: Sunlight | None, series: Series, run_zone: str, notes: Notes) -> Times:
    zone = series.timezone or run_zone
    offset = standard_offset(zone)
    if not series.timezone and sunlight and sunlight.place:
        longitude = sunlight.place.longitude
        if abs((offset / 3600 - longitude / 15 + 12) % 24 - 12) > _FURTHEST_HOURS:
            raise ReadError(f"it is for longitude {longitude:g}, far from {zone}. Set `timezone` to the one there.")
    remedy = "" if series.timezone else " If not, set its timezone."
    notes.notice(f"it is read as standard time in {zone}, which is UTC{offset / 3600:+g} all year.{remedy}")
    return dataclasses.replace(times, offsets=np.full(len(times.clock), offset))
