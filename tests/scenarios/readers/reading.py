"""A file as the reader understands it, in pandas."""

import pandas as pd

import cosim
from scenarios.building.case import build_case
from scenarios.log import Log
from scenarios.readers import ReadError
from scenarios.readers.formats import read_table
from scenarios.readers.inspection import inspect
from scenarios.readers.notes import Notes
from scenarios.readers.values.choosing import choose
from scenarios.readers.values.extraction import Extraction
from scenarios.schema.base import Series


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
