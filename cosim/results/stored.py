"""What opening a run and opening a study have in common."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosim.results import FORMAT_VERSION, SUMMARY, damage, manifest
from scenarios.errors import InputError


class Stored:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.summary = read_summary(folder)
        self._stamp = _stamp(folder / SUMMARY)
        for name in manifest.our_files(folder):
            if name != SUMMARY and "/" not in name and name.endswith((".csv", ".json", ".yaml")):
                with reading(folder / name) as path:
                    damage.check_whole(path, self.summary)


@contextmanager
def reading_later(stored: Stored, name: str) -> Iterator[Path]:
    """For a file that is read on first use, by when other results may have taken its place."""
    with reading(stored.folder / name) as path:
        if _stamp(stored.folder / SUMMARY) == stored._stamp:
            yield path
            return
    raise InputError(f"{path}: was replaced after this result was opened. Open the folder again.")


def read_summary(folder: Path) -> dict[str, Any]:
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: has no {SUMMARY}, so it is not a finished run. Give the folder that a run wrote.")
    with reading(folder / SUMMARY) as path:
        summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise InputError(f"{path}: was not written by feeder-cosim. Give the folder that a run wrote.")
    with reading(path):
        is_newer = summary["format_version"] > FORMAT_VERSION
    if is_newer:
        raise InputError(
            f"{path}: has format version {summary['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade feeder-cosim."
        )
    return summary


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is missing or damaged ({error}). Restore it, or run the scenario again.") from None
