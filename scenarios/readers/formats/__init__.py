"""A file's bytes to a table. Formats are told by their content, as names and endings often mislead."""

from collections.abc import Callable

from scenarios.readers import ReadError
from scenarios.readers.formats import (
    archives,
    delimited,
    entsoe,
    excel,
    green_button,
    markup,
    nem12,
    omie,
    parquet,
    pvwatts,
    records,
    unread,
    weather,
)
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table
from scenarios.schema.base import Series

# Each gives None for a file that is not its own.
_BINARY: dict[str, Callable[[bytes, Series, Notes], Table | None]] = {"Excel": excel.read, "Parquet": parquet.read}
_TEXT: dict[str, Callable[[str, Series, Notes], Table | None]] = {
    "EPW": weather.read_epw,
    "PVGIS": weather.read_pvgis,
    "PVWatts": pvwatts.read,
    "NEM12": nem12.read,
    "OMIE": omie.read,
    "JSON": records.read,
}
_XML: dict[str, Callable[[markup.Element, Notes], Table | None]] = {
    "Green Button": green_button.read,
    "ENTSO-E": entsoe.read,
}


def read_table(data: bytes, series: Series, notes: Notes) -> tuple[str, Table]:
    """The name of the format, and the table."""
    unread.refuse_binary(data)
    data = archives.unpacked(data)
    unread.refuse_binary(data)
    for name, read_binary in _BINARY.items():
        if table := read_binary(data, series, notes):
            return name, table
    text = notes.decoded(data).rstrip("\0\x1a")
    if "\0" in text:
        raise ReadError("this is not a text file, an Excel workbook or a Parquet file. Save it as CSV.")
    unread.refuse_text(text)
    if markup.is_xml(text):
        return _from_xml(markup.parsed(text), notes)
    for name, read_text in _TEXT.items():
        if table := read_text(text, series, notes):
            return name, table
    return "CSV", delimited.read(text, notes)


def _from_xml(root: markup.Element, notes: Notes) -> tuple[str, Table]:
    for name, read_xml in _XML.items():
        if table := read_xml(root, notes):
            return name, table
    raise ReadError(
        f"it is XML of the kind <{markup.name_of(root)}>. Of XML, only the intervals of {' and '.join(_XML)} are read. "
        "Export the series as CSV."
    )
