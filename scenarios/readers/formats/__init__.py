"""A file's bytes to a table. Formats are told by their content, as names and endings often mislead."""

from collections.abc import Callable

from scenarios.readers import ReadError
from scenarios.readers.formats import archives, delimited, excel, nem12, omie, parquet, records, weather
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table
from scenarios.readers.text import ASSUMED_ENCODING, decode
from scenarios.schema.base import Series

# Each gives None for a file that is not its own.
_BINARY: dict[str, Callable[[bytes, Series, Notes], Table | None]] = {"Excel": excel.read, "Parquet": parquet.read}
_TEXT: dict[str, Callable[[str, Series, Notes], Table | None]] = {
    "EPW": weather.read_epw,
    "PVGIS": weather.read_pvgis,
    "NEM12": nem12.read,
    "OMIE": omie.read,
    "JSON": records.read,
}


def read_table(data: bytes, series: Series, notes: Notes) -> tuple[str, Table]:
    """The name of the format, and the table."""
    data = archives.unpacked(data)
    for name, read_binary in _BINARY.items():
        if table := read_binary(data, series, notes):
            return name, table
    text, assumed = decode(data)
    text = text.rstrip("\0\x1a")
    if "\0" in text or text.startswith("%PDF"):
        raise ReadError("this is not a text file, an Excel workbook or a Parquet file. Save it as CSV.")
    if assumed:
        notes.log.notice(ASSUMED_ENCODING.format(notes.file))
    for name, read_text in _TEXT.items():
        if table := read_text(text, series, notes):
            return name, table
    return "CSV", delimited.read(text, notes)
