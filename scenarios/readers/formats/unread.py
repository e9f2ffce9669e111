"""Formats that are known, and not read. A refusal names them."""

import re

from scenarios.readers import ReadError

_AS_CSV = "Export the series as CSV, xlsx or Parquet."
_UNPACK = "Unpack it, or pack it with zip or gzip."
# By how a file starts: what it is, and the remedy.
_BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", "Save it as .xlsx without one, or as CSV."),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    rb"%PDF": ("a PDF document", _AS_CSV),
    rb"SQLite format 3": ("an SQLite database", _AS_CSV),
    rb".{4}Standard (Jet|ACE) DB": ("an Access database", _AS_CSV),
    rb"\x89HDF": ("an HDF5 or NetCDF file", _AS_CSV),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _AS_CSV),
    rb"MATLAB \d": ("a MATLAB file", _AS_CSV),
    rb"ARROW1\0|FEA1\0": ("an Arrow or Feather file", _AS_CSV),
    rb"\x93NUMPY": ("a NumPy array", _AS_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_CSV),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"BZh\d1AY": ("packed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("packed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
_TEXT = {
    r"(UNA.{6}\s*)?UNB\+.*\+MSCONS:": ("EDIFACT MSCONS", "Export the readings from the metering system as CSV."),
    r"(UNA.{6}\s*)?UNB\+": ("an EDIFACT message", "Export the readings from the metering system as CSV."),
    r"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|table|meta)\b": (
        "a web page (HTML), whatever its name says",
        "If it holds the table, open it in a spreadsheet and save that as .xlsx. If not, download the file again.",
    ),
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": ("an Excel 2003 XML workbook", "Save it as .xlsx."),
    r"MEPMD01,": ("CMEP, the California Metering Exchange Protocol", _AS_CSV),
    r"/[A-Za-z]{3}\d.*\n1-0:\d+\.\d+\.\d+\(": ("a log of a meter's P1 telegrams (DSMR)", _AS_CSV),
}


def refuse_binary(data: bytes) -> None:
    for start, (name, remedy) in _BINARY.items():
        if re.match(start, data[:300], re.DOTALL):
            raise ReadError(f"it is {name}, which is not read. {remedy}")


def refuse_text(text: str) -> None:
    for start, (name, remedy) in _TEXT.items():
        if re.match(start, text[:2000].lstrip(), re.DOTALL | re.IGNORECASE):
            raise ReadError(f"it is {name}, which is not read. {remedy}")
