"""Whether results may be written into a folder, and which of its files they replace. docs/folders.md has the rules."""

import os
from collections.abc import Iterable
from pathlib import Path

from cosim.results import FILES, INPUTS, KEPT, REMEDY_RUNS, SCENARIO, SUMMARY, VARIANTS, manifest
from scenarios.errors import InputError


def unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot hold the results: {error.strerror}. Choose another folder.")


def check_target(folder: Path, *, overwrite: bool, inputs: Iterable[Path] = (), new: Iterable[str] = ()) -> list[str]:
    """The files of earlier results that `folder` holds, the summary first. Raises unless they may be replaced.

    `inputs` are the files that the run reads. `new` are files that it writes, besides those that any run may.
    The stored scenario may run again into its own folder, as `staged` keeps it.
    """
    try:
        next(folder.iterdir(), None)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise unusable(folder, error) from None
    earlier = manifest.our_files(folder)
    if foreign := _in_the_way(folder, earlier, new):
        raise InputError(
            f"{folder}: holds a {foreign} that is not part of earlier results. Choose another folder, or move that "
            "file out of this one."
        )
    if name := first_among(folder, [name for name in earlier if name != SCENARIO], inputs):
        raise InputError(
            f"{folder / name}: is an input of this run, and would be replaced with the earlier results. Choose another "
            "folder, or copy the file out of this one and name the copy in the scenario."
        )
    if earlier and not overwrite:
        raise InputError(
            f"{folder}: holds earlier results. Choose another folder, or replace them with --overwrite "
            "(in Python, overwrite=True)."
        )
    return earlier


def _in_the_way(folder: Path, earlier: list[str], new: Iterable[str]) -> str | None:
    """A user's file that has the name of a result, or of a folder that results go into."""
    reserved = [name for name in FILES if name not in (VARIANTS, REMEDY_RUNS, INPUTS)]
    for name in dict.fromkeys([SUMMARY, *reserved, *new]):
        if name not in earlier and os.path.lexists(folder / name):
            return name
        for parent in Path(name).parents:
            if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
                return parent.as_posix()
    return None


def first_among(folder: Path, names: Iterable[str], paths: Iterable[Path]) -> str | None:
    """The first of these files in `folder` that is also one of `paths`, by whatever link or spelling."""
    identities = {_identity(path) for path in paths} - {None}
    return next((name for name in names if _identity(folder / name) in identities), None)


def _identity(path: Path) -> tuple[int, int] | str | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    if status.st_ino == 0:  # some network drives do not number their files
        return os.path.normcase(path.resolve())
    return status.st_dev, status.st_ino


def is_interrupted(folder: Path) -> bool:
    """Whether it holds a study's finished runs, and no results."""
    return (folder / KEPT).is_dir() and not any(folder.glob("[!.]*"))


def holds_sweep(folder: Path, scenario_text: str) -> bool:
    """Whether it holds a sweep of just this scenario, as we wrote it. Another sweep loses nothing there."""
    summary = manifest.our_summary(folder)
    if summary is None or summary.get("kind") != "sweep":
        return False
    try:
        for name, description in manifest.descriptions(summary).items():
            if "sha256" in description and manifest.sha256(folder / name) != description["sha256"]:
                return False
        return (folder / SCENARIO).read_text(encoding="utf-8") == scenario_text
    except (OSError, ValueError):
        return False
