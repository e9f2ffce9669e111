"""Paths as scenarios give them, which may have been written on another system."""

import os
from pathlib import Path

from scenarios.errors import Origin
from scenarios.examples import FOLDER
from scenarios.readers.text import same_name

EXAMPLE_DATA = "example:"


def input_path(origin: Origin, written: str) -> Path:
    """With either kind of slash. Where no file has exactly this name, case and the form of accents do not count."""
    if written.startswith(EXAMPLE_DATA):
        return FOLDER / written.removeprefix(EXAMPLE_DATA)
    path = origin.folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111, which leaves "~x" as it is
    try:
        return _nearest(path)
    except (OSError, ValueError):
        return path


def _nearest(path: Path) -> Path:
    if path.exists() or path.parent == path:
        return path
    folder = _nearest(path.parent)
    alike = [each for each in folder.iterdir() if same_name(each.name, path.name)] if folder.is_dir() else []
    return alike[0] if len(alike) == 1 else folder / path.name
