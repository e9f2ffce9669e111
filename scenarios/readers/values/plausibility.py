"""Warnings for values that can be read, but can hardly be right."""

import numpy as np

from agents.arrays import Floats, Ints
from agents.devices.ageing import HOURS_PER_YEAR
from scenarios.readers import ReadError
from scenarios.readers.intervals import length_text
from scenarios.readers.notes import Notes
from scenarios.readers.table import Place
from scenarios.readers.timing.zones import offset_at, place_of
from scenarios.readers.units import Kind
from scenarios.readers.values.file_series import FileSeries
from scenarios.readers.words import any_of, says
from scenarios.schema.site import COLDEST_C, HOTTEST_C
from scenarios.timeline import DAY

_ANNUAL_KWH = (20, 100_000)
_MOST_PEAK_KW = 1000
_MOST_PRICE = 50.0  # per kWh, in currencies that are worth about a euro
_NIGHT_SHARE = 0.02
_MOST_MEAN_C = 29.0
_NOT_THE_AIR = any_of("dew dewpoint taupunkt wet apparent soil indoor inside water")
_KELVINS = (230, 320)


def check(reading: FileSeries, kind: Kind, notes: Notes, *, any_size: bool = False) -> None:
    name, intervals, mean = reading.name, reading.intervals, reading.mean
    if kind == "load" and not any_size:
        annual_kwh, peak = mean * HOURS_PER_YEAR, np.nanmax(reading.values)
        is_tiny = 0 < annual_kwh < _ANNUAL_KWH[0] and intervals.end - intervals.start >= DAY
        if annual_kwh > _ANNUAL_KWH[1] or is_tiny:
            notes.warn(f"{name} comes to {annual_kwh:,.0f} kWh a year. Check its unit.")
        elif peak > _MOST_PEAK_KW:
            notes.warn(f"{name} peaks at {peak:,.0f} kW, with a mean of {mean:.2g} kW. Check it for a false value.")
    if kind == "price":
        furthest, typical = reading.values[np.nanargmax(np.abs(reading.values))], np.nanmedian(np.abs(reading.values))
        if furthest < -max(5.0, 10 * typical) or furthest > max(_MOST_PRICE, 100 * typical):
            notes.warn(f"{name} has a price of {furthest:g} per kWh. If that marks a missing one, empty its cell.")
    if kind == "temperature":
        _check_temperature(reading, notes)
    if kind in ("load", "pv") and (longest := int(intervals.seconds.max())) > 3600:
        notes.warn(f"its intervals of {length_text(longest)} hide the peaks that voltages and batteries depend on.")


def _check_temperature(reading: FileSeries, notes: Notes) -> None:
    if (is_odd := (reading.values < COLDEST_C) | (reading.values > HOTTEST_C)).any():
        first, remedy = int(is_odd.argmax()), "If it marks a missing value, empty its cell."
        if _KELVINS[0] < reading.mean < _KELVINS[1]:
            remedy = "If it is in kelvin, set unit: K."
        raise ReadError(
            f"{reading.name} comes to {reading.values[first]:.4g} °C, which is no outdoor temperature. Check `column` "
            f"and `unit`. {remedy}",
            reading.line_near(first),
        )
    if says(reading.name, _NOT_THE_AIR):
        notes.warn(f"{reading.name} is taken as the outdoor air's temperature, but seems to be another. Set `column`.")
    if reading.mean > _MOST_MEAN_C:
        notes.warn(f"{reading.name} has a mean of {reading.mean:.0f} °C. If it is in Fahrenheit, set unit: °F.")


def check_daylight(name: str, edges: Ints, kw: Floats, place: Place | None, zone: str, notes: Notes) -> None:
    """Without a place, the zone's city stands for it, and only the depth of the night counts."""
    middles, energy = (edges[:-1] + edges[1:]) // 2, np.nan_to_num(kw) * np.diff(edges)
    if np.diff(edges).max() > 3600 or not energy.sum() > 0:
        return
    if where := place or place_of(zone):
        declination = np.radians(23.44) * np.sin(2 * np.pi * (middles / DAY - 79) / 365.2422)
        hour_angle, latitude = (
            2 * np.pi * (middles / DAY - 0.5) + np.radians(where.longitude),
            np.radians(where.latitude),
        )
        height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
        dark = height < np.sin(np.radians(-5 if place else -15))
    else:
        dark = (middles + offset_at(middles, zone) + 2 * 3600) % DAY < 5 * 3600
    if (share := energy[dark].sum() / energy.sum()) > (_NIGHT_SHARE / 4 if place else _NIGHT_SHARE):
        notes.warn(f"{share:.1%} of the PV in {name} comes at night. Check `timezone` and `column`.")
