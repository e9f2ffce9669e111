"""A file as the reader understands it, in pandas."""

import datetime

import pandas as pd

import cosim
from scenarios.building.case import build_case
from scenarios.errors import Origin
from scenarios.log import Log
from scenarios.readers import ReadError
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.readers.formats import read_table
from scenarios.readers.inspection import inspect
from scenarios.readers.notes import Notes
from scenarios.readers.values.choosing import choose
from scenarios.readers.values.extraction import Extraction
from scenarios.schema.base import Series
from scenarios.schema.meters import MeterFile
from scenarios.timeline import Timeline, midnight


def understood(file, kind=None, **keys):
    """The values by their intervals' UTC starts, without the gaps; and the log."""
    found = inspect(Series(file=str(file), **keys), kind, one=True)
    reading = found.series[0].reading
    starts = pd.to_datetime(reading.intervals.edges[:-1], unit="s", utc=True)
    frame = pd.DataFrame({"value": reading.values, "hours": reading.intervals.seconds / 3600}, starts)
    return frame.dropna(), found.log


def dealt(file, kind="load", most=99, **keys):
    """The names of the series that a group's homes would get; and the log."""
    series, notes = Series(file=str(file), **keys), Notes(file.name, Log())
    try:
        source = Extraction(read_table(file.read_bytes(), series, notes)[1], series, "UTC", notes)
        return [each.read(source, kind, series).name for each in choose(source, kind, series, most)], notes.log
    except ReadError as error:
        raise cosim.InputError(str(error)) from None


def case_of(study, *households, **keys):
    keys.setdefault("tariffs", {"flat": {"buy": 0.3}})
    return build_case(cosim.load_scenario(study.write(*households, **keys)))


def kwh(frame):
    return (frame.value * frame.hours).sum()


def from_text(folder, text, kind=None, **keys):
    (folder / "in.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return understood(folder / "in.csv", kind, **keys)


def series_files(folder, start, hours, minutes, zone):
    """The reader of a run that begins at that local midnight; and its log."""
    first, log = midnight(datetime.date.fromisoformat(start), zone), Log()
    timeline = Timeline(first, 60 * minutes, 60 * hours // minutes, 0, zone)
    return SeriesFiles(Origin("study.yaml", folder), timeline, log), log


def read_meters(folder, data, *, minutes=30, hours=2, start="2024-06-13", zone="UTC", file="in.csv", **keys):
    """Each meter's import and export in kW; and the log."""
    if data is not None:
        (folder / file).write_bytes(data if isinstance(data, bytes) else data.encode())
    files, log = series_files(folder, start, hours, minutes, zone)
    meters = files.read_meters(MeterFile(file=file, **keys), ("m",))
    kw = {
        name: (meter.import_kw.values.tolist(), meter.export_kw and meter.export_kw.values.tolist())
        for name, meter in meters.items()
    }
    return kw, log
