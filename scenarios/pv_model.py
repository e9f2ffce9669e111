"""Irradiance to AC power, by pvlib's Hay-Davies, ASHRAE, Faiman and PVWatts models."""

from typing import NamedTuple

import numpy as np
import pvlib

from agents.arrays import Floats


class Sky(NamedTuple):
    """In degrees and W/m²."""

    zenith: Floats
    azimuth: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats
    top: Floats  # above the atmosphere


def orientation(latitude: float, tilt_degrees: float | None, azimuth_degrees: float | None) -> tuple[float, float]:
    tilt = float(np.clip(abs(latitude), 10, 35)) if tilt_degrees is None else tilt_degrees
    return tilt, (180.0 if latitude >= 0 else 0.0) if azimuth_degrees is None else azimuth_degrees


def on_plane(sky: Sky, tilt: float, azimuth: float) -> tuple[Floats, Floats]:
    """What falls on the modules, and what passes their glass."""
    geometry = (tilt, azimuth, sky.zenith, sky.azimuth)
    plane = pvlib.irradiance.get_total_irradiance(
        *geometry, sky.dni, sky.ghi, sky.dhi, sky.top, albedo=0.2, model="haydavies"
    )
    effective = plane["poa_direct"] * pvlib.iam.ashrae(pvlib.irradiance.aoi(*geometry)) + plane["poa_diffuse"]
    return plane["poa_global"], effective


def kw_per_kwp(falling: Floats, effective: Floats, air_c: Floats, wind: Floats | float, losses: float) -> Floats:
    cell_c = pvlib.temperature.faiman(falling, air_c, wind_speed=wind)
    kw: Floats = (1 - losses) * np.maximum(pvlib.pvsystem.pvwatts_dc(effective, cell_c, 1.0, -0.004), 0)
    return kw
