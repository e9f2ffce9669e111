"""A file that comes packed with gzip or zip."""

import gzip
import io
import zipfile
import zlib

from scenarios.readers import ReadError
from scenarios.readers.file_sizes import MAX_FILE_BYTES, too_large

DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)


def unpacked(data: bytes) -> bytes:
    """Any other file is given back as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            size = 0
            with gzip.open(io.BytesIO(data)) as stream:  # its own record of its size stops at 4 GB
                while piece := stream.read(2**24):
                    _check(size := size + len(piece))
            return gzip.decompress(data)
        if not data.startswith(b"PK\3\4"):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            _check(sum(each.file_size for each in files))
            if len(files) == 1:
                return archive.read(files[0])
    except DAMAGED as error:
        raise ReadError(f"it is packed, and cannot be unpacked: {error}. Download or save it again.") from None
    if not any(each.filename.lower().startswith("xl/workbook.xml") for each in files):
        raise ReadError(f"it is a zip file of {len(files)} files, and no .xlsx workbook. Unpack it, or save it as CSV.")
    return data


def _check(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ReadError(f"unpacked, it {too_large(MAX_FILE_BYTES)}")
