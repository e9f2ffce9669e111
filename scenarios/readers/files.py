"""The files that a scenario names."""

import glob
from pathlib import Path

from scenarios.errors import Key, Origin
from scenarios.log import Log
from scenarios.readers import ReadError
from scenarios.readers.file_sizes import MAX_FILE_BYTES, MAX_FILES, too_large
from scenarios.readers.notes import Notes
from scenarios.readers.paths import EXAMPLE_DATA, input_path


def matching(origin: Origin, written: str) -> dict[str, Path]:
    """By the name to show: the file, or those that a name with * or ? stands for."""
    if origin.packed and written in origin.packed.matches:
        if isinstance(matches := origin.packed.matches[written], str):
            raise ReadError(matches)
        return matches
    path = input_path(origin, written)
    if written in origin.frames or not {"*", "?"} & set(path.name):
        return {written: path}
    found = sorted(path.parent.glob(glob.escape(path.name).replace("[*]", "*").replace("[?]", "?").replace("**", "*")))
    found = [each for each in found if each.is_file() and not each.name.startswith((".", "~$"))]
    if not 0 < len(found) <= MAX_FILES:
        raise ReadError(
            f"{len(found):,} files in {path.parent} fit this name, and from 1 to {MAX_FILES:,} must. Correct it."
        )
    return {written.removesuffix(path.name) + each.name: each for each in found}


def contents(path: Path, log: Log) -> bytes:
    try:
        if not path.is_file() and path.exists():
            raise ReadError(f"cannot be read: this is a folder or a device: {path}. Name a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ReadError(f"cannot be read: {path} {too_large(MAX_FILE_BYTES)}")
        return log.read(path)
    except (OSError, ValueError) as error:
        raise ReadError(f"cannot be read: {getattr(error, 'strerror', error)}: {path}.") from None


def read_bytes(origin: Origin, key: Key, written: str, log: Log, path: Path | None = None) -> bytes:
    """The file that a scenario names at `key`."""
    if written in origin.frames:
        return log.hashed(written, origin.frames[written])
    if written.startswith(EXAMPLE_DATA):
        log.notice(f"{written} is synthetic data that comes with the examples.")
    if origin.packed:
        path, data = origin.packed.contents.get(written, (None, "cannot be read: it must name one file."))
        if isinstance(data, str):
            raise origin.error(key, f"{data} Paths are relative to the scenario file.")
        return log.hashed(str(path), data)
    try:
        return contents(path or input_path(origin, written), log)
    except ReadError as error:
        hint = ""
        if isinstance(error.__context__, OSError | ValueError):
            hint = " Paths are relative to the scenario file." if origin.sha256 else " Check the path."
        raise origin.error(key, f"{error}{hint}") from None


def read_input(origin: Origin, key: Key, written: str, log: Log) -> str:
    return Notes(written, log).decoded(read_bytes(origin, key, written, log))
