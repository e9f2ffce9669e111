"""Put a results folder in place whole, or not at all."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.results import ALWAYS_OURS, FILES, KEPT, SUMMARY
from scenarios.errors import InputError

_UNFINISHED = ".unfinished-"


def unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot hold the results: {error.strerror}. Choose another folder.")


def check_target(folder: Path, *, overwrite: bool) -> list[str]:
    """The files of an earlier run that `folder` holds. Raises unless results may be written there."""
    try:
        names = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise unusable(folder, error) from None
    earlier = [name for name in FILES if name in names]
    if foreign := [name for name in earlier if SUMMARY not in earlier or name not in (*ALWAYS_OURS, *_listed(folder))]:
        raise InputError(f"{folder}: holds a {foreign[0]} that is not part of earlier results. Choose another folder.")
    if earlier and not overwrite:
        raise InputError(
            f"{folder}: holds earlier results. Choose another folder, or replace them with --overwrite "
            "(in Python, overwrite=True)."
        )
    return earlier


def is_interrupted(folder: Path) -> bool:
    """Whether it holds a study's finished runs, and no results."""
    return (folder / KEPT).is_dir() and not any(folder.glob("[!.]*"))


def holds_sweep(folder: Path, name: str) -> bool:
    """Another sweep of the same scenario loses nothing there, as every run is kept."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        return bool(summary["kind"] == "sweep" and summary["name"] == name)
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _listed(folder: Path) -> list[str]:
    try:
        return list(json.loads((folder / SUMMARY).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []


@contextmanager
def staged(folder: Path, *, overwrite: bool) -> Iterator[Path]:
    """A hidden place to write, whose files move into `folder` once all are there. Other files in it are left alone."""
    check_target(folder, overwrite=overwrite)
    is_new, stage = not folder.exists(), folder / f"{_UNFINISHED}{uuid.uuid4().hex[:8]}"
    try:
        (stage / "earlier").mkdir(parents=True)
    except OSError as error:
        raise unusable(folder, error) from None
    try:
        yield stage
        try:
            earlier = check_target(folder, overwrite=overwrite)
        except InputError as error:
            kept = stage.rename(folder / stage.name.replace(_UNFINISHED, "run-"))
            (kept / "earlier").rmdir()
            raise InputError(f"{error} They appeared during this run, whose own results are in {kept}.") from None
        # The summary leaves first and arrives last, so no mixture of two runs can ever be opened.
        moves = [(folder / name, stage / "earlier" / name) for name in reversed(earlier)]
        _move_all([*moves, *((stage / name, folder / name) for name in FILES if (stage / name).exists())])
    finally:
        if (folder / SUMMARY).exists() or not any((stage / "earlier").glob("*")):  # else it has the only copy
            shutil.rmtree(stage, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        raise
