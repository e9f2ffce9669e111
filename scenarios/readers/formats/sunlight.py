"""A weather file's hours as PV power."""

import numpy as np
import pandas as pd
import pvlib
import pyarrow as pa

from agents.arrays import Floats, Ints
from scenarios import pv_model
from scenarios.readers import ReadError
from scenarios.readers.formats.spans import span_columns
from scenarios.readers.notes import Notes
from scenarios.readers.table import Place, Sunlight, Table
from scenarios.schema.base import Series
from scenarios.schema.households import Pv
from scenarios.timeline import epoch_seconds, utc_times

_ON_PLANE = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
_WIND_AT_ROOF = 0.5  # of that at 10 m
_HOUR = 3600


def power_table(frame: pd.DataFrame, place: Place, kwp: float, first_line: int) -> Table:
    starts, lines = epoch_seconds(pd.DatetimeIndex(frame.index)), first_line + np.arange(len(frame))
    return _table(starts, "P", "W", frame["P"].to_numpy(), lines, Sunlight(place, kwp, modelled=False, typical=False))


def table(
    frame: pd.DataFrame, place: Place, seen: int, series: Series, notes: Notes, *, first_line: int, typical: bool
) -> Table:
    """For 1 kWp. `frame` is indexed by the start of each hour, and its sun is that of `seen` seconds later."""
    if not (abs(place.latitude) <= 90 and abs(place.longitude) <= 180):
        raise ReadError(f"its place, {place.latitude:g}, {place.longitude:g}, is not on Earth. Correct it.", 1)
    times, lines = pd.DatetimeIndex(frame.index), first_line + np.arange(len(frame))
    starts = epoch_seconds(times)
    if typical := typical and bool(
        (np.diff(starts) != _HOUR).any() or times[0].year != times[-1].year or len(times) == 8760
    ):
        kept = ~((times.month == 2) & (times.day == 29))
        frame, lines = frame[kept], lines[kept]
        starts = epoch_seconds(pd.DatetimeIndex([time.replace(year=2001) for time in times[kept]]).tz_convert("UTC"))
    pv = series if isinstance(series, Pv) else Pv(kwp=1)
    if "ghi" in frame:
        tilt, azimuth = pv_model.orientation(place.latitude, pv.tilt_degrees, pv.azimuth_degrees)
        falling, effective = pv_model.on_plane(_sky(frame, starts + seen, place, notes), tilt, azimuth)
        light = f"{frame['ghi'].sum() / 1000:,.0f} kWh/m² on the horizontal"
        light += f", for a tilt of {tilt:g}° and an azimuth of {azimuth:g}°"
    else:
        if pv.tilt_degrees is not None or pv.azimuth_degrees is not None:
            raise ReadError("its irradiance is on a plane already. Remove tilt_degrees and azimuth_degrees.")
        falling = (frame["poa_global"] if "poa_global" in frame else frame[_ON_PLANE].sum(axis=1)).to_numpy()
        effective = 0.97 * falling  # typical of reflection over a year
        light = f"{np.nansum(falling) / 1000:,.0f} kWh/m² on the file's own plane"
    air_c, wind = (frame[name].interpolate(limit_direction="both").to_numpy() for name in ("temp_air", "wind_speed"))
    notes.repaired(
        "filled_gaps",
        "temperature and wind",
        int(frame[["temp_air", "wind_speed"]].isna().sum().sum()),
        "by a straight line",
    )
    kw = pv_model.kw_per_kwp(falling, effective, air_c, _WIND_AT_ROOF * wind, pv.losses)
    notes.notice(f"PV is modelled from its {light}, with losses of {pv.losses:.0%}.")
    return _table(starts, "PV", "kW", kw, lines, Sunlight(place, 1.0, modelled=True, typical=typical))


def _sky(frame: pd.DataFrame, instants: Ints, place: Place, notes: Notes) -> pv_model.Sky:
    times = utc_times(instants).as_unit("ns")
    ghi, dni, dhi = (np.maximum(frame[name].to_numpy(), 0) for name in ("ghi", "dni", "dhi"))
    sun = pvlib.solarposition.ephemeris(times, *place)
    # Irradiance is even about noon, so its centre shows a clock that is wrong.
    hours = np.exp(2j * np.pi * sun["solar_time"].to_numpy() / 24)
    late = float(np.angle(-np.nansum(ghi * hours))) * 12 / np.pi
    if np.nansum(ghi) > 0 and abs(late) > 0.75:
        notes.warn(
            f"its sunlight comes {abs(late):.1f} h {'late' if late > 0 else 'early'} for its place. Check its zone."
        )
    top = pvlib.irradiance.get_extra_radiation(times.dayofyear.to_numpy())
    return pv_model.Sky(sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy(), ghi, dni, dhi, top)


def _table(starts: Ints, name: str, unit: str, values: Floats, lines: Ints, sunlight: Sunlight) -> Table:
    columns = span_columns(starts, _HOUR) | {name: pa.array(values, from_pandas=True)}
    return Table(list(columns), list(columns.values()), lines, {2: unit}, values=[2], sunlight=sunlight)
