"""EPW and PVGIS files, which pvlib parses."""

import io
import re

from scenarios.readers import refusing
from scenarios.readers.notes import Notes
from scenarios.readers.table import Place, Table
from scenarios.schema.base import Series
from scenarios.schema.site import Temperature


def read_epw(text: str, series: Series, notes: Notes) -> Table | None:
    if not re.match(r"\s*LOCATION,", text, re.IGNORECASE) or "DATA PERIODS" not in text[:50_000].upper():
        return None
    from pvlib import iotools  # slow to import

    from scenarios.readers.formats import sunlight

    with refusing("it starts like an EPW file, but cannot be read as one", "Download it again."):
        frame, meta = iotools.read_epw(io.StringIO(text.strip()))
        # The format's marks for a missing value.
        frame = frame[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].astype(float)
        frame = frame.where(frame < [9999, 9999, 9999, 99.9, 999])
        place = Place(meta["latitude"], meta["longitude"])
        seen = 1800
        # PVGIS says when in the hour it saw the sky. Its rows may be in UTC, whatever zone its first line names.
        if by_pvgis := re.search(r"Irradiance Time Offset \(h\): ?(-?[\d.]+)", text[:50_000]):
            seen = round(3600 * (1 + float(by_pvgis[1])))
            in_utc = frame.tz_localize(None).tz_localize("UTC")
            if abs(sunlight.hours_late(in_utc, place, seen)) < abs(sunlight.hours_late(frame, place, seen)):
                notes.notice(f"its sunlight fits UTC, and not the UTC{meta['TZ']:+g} that it names. It is read in UTC.")
                frame = in_utc
        return sunlight.table(frame, place, seen, series, notes, first_line=9, typical=True)


def read_pvgis(text: str, series: Series, notes: Notes) -> Table | None:
    is_json = text[:50].lstrip().startswith("{") and '"meteo_data"' in text[:5000] and '"outputs"' in text
    if not is_json and not re.match(r"\s*Latitude \(decimal degrees\):", text, re.IGNORECASE):
        return None
    if not is_json and not re.search(r"(?m)^time(\(UTC\))?,", text):
        return None  # a spreadsheet has saved it anew, and it is a table like any other
    from pvlib import iotools

    from scenarios.readers.formats import sunlight

    form = "json" if is_json else "csv"
    text = re.sub(r"\n[\s,]*\n(?=\d{8}:)", "\n", text.strip()) + "\n"  # pvlib stops at an empty row
    header = re.search(r"(?m)^time.*\n", text)
    first_line = text.count("\n", 0, header.end()) + 1 if header else 1
    notes.has_lines = not is_json
    with refusing("it starts like a PVGIS file, but cannot be read as one", "Download it again."):
        typical = '"tmy_hourly"' in text or "\ntime(UTC)," in text
        if typical:
            frame, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=form)
        else:
            frame, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format=form)
        inputs = meta["inputs"]
        where = inputs.get("location", inputs)
        place = Place(float(where["latitude"]), float(where["longitude"]))
        # An hour's value is the satellite's view at one minute of it, which the stamp or the heading gives.
        offset = where.get("irradiance_time_offset", where.get("irradiance time offset", 0))
        seen = 60 * int(frame.index[0].minute) + round(3600 * float(offset))
        frame = frame.set_axis(frame.index.floor("h")).astype(float)
        if "P" not in frame or isinstance(series, Temperature):
            return sunlight.table(frame, place, seen, series, notes, first_line=first_line, typical=typical)
        stated = [value for key, value in inputs.items() if key.startswith("Nominal power")]
        kwp = float(stated[0] if stated else inputs["pv_module"]["peak_power"])
        return sunlight.power_table(frame, place, kwp, seen, first_line)
