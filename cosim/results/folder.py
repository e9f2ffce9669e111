"""Put a results folder in place whole, or not at all."""

import contextlib
import filecmp
import json
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cosim.results import SCENARIO, SUMMARY, manifest
from cosim.results.target import check_target, first_among, unusable
from scenarios.errors import InputError


class NotReplaced(OSError):
    """A file could not be replaced, and nothing is lost. The message is for the user."""


class _Move(NamedTuple):
    source: Path
    target: Path
    place: Path  # the one of the two that the user knows


@contextmanager
def staged(folder: Path, *, overwrite: bool, finish: Callable[[Path], None] = lambda stage: None) -> Iterator[Path]:
    """A hidden place to write, whose files move into `folder` once all are there. Other files in it are left alone.

    `finish` is called when the summary is complete, before anything moves.
    """
    check_target(folder, overwrite=overwrite)
    is_new, tag = not folder.exists(), uuid.uuid4().hex[:8]
    stage, aside, spare = folder / f".unfinished-{tag}", folder / f".earlier-{tag}", folder / f"run-{tag}"
    try:
        stage.mkdir(parents=True)
    except OSError as error:
        raise unusable(folder, error) from None
    must_stay = False
    try:
        yield stage
        manifest.seal(stage)
        try:
            copy = _scenario_copy(folder, stage)
            finish(stage)
            _put_in_place(stage, folder, aside, copy, overwrite=overwrite)
        except InputError as error:
            must_stay = True
            raise InputError(
                f"{error} This appeared during this run, whose own results are in {_renamed(stage, spare)}."
            ) from None
        except OSError as error:
            must_stay = True
            raise NotReplaced(_not_replaced(error, _renamed(stage, spare), aside)) from error
    finally:
        if not must_stay:
            shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):  # unless it is empty
                folder.rmdir()


def _scenario_copy(folder: Path, stage: Path) -> Path | None:
    """Where to keep the folder's own scenario.yaml, if the run read it and stores another. The summary says so."""
    stored, summary = folder / SCENARIO, json.loads((stage / SUMMARY).read_bytes())
    if not stored.is_file() or filecmp.cmp(stored, stage / SCENARIO, shallow=False):
        return None
    digest, hashes = manifest.sha256(stored), summary["input_hashes"]
    # By its content too: the name is as the user gave it, perhaps from another working folder.
    is_same = any(Path(name).name == SCENARIO and each == digest for name, each in hashes.items())
    if not is_same and not first_among(folder, [SCENARIO], map(Path, hashes)):
        return None
    copy = folder / f"scenario-{digest[:8]}.yaml"
    while copy.exists() and not filecmp.cmp(stored, copy, shallow=False):  # an earlier copy, edited since
        copy = copy.with_stem(f"{copy.stem}-again")
    summary["notices"].append(f"The {SCENARIO} that was run is kept as {copy.name}, as these results store their own.")
    manifest.write(stage, summary)
    return copy


def _put_in_place(stage: Path, folder: Path, aside: Path, copy: Path | None, *, overwrite: bool) -> None:
    new = [*(name for name in manifest.files_under(stage) if name != SUMMARY), SUMMARY]
    inputs = [Path(name) for name in json.loads((stage / SUMMARY).read_bytes())["input_hashes"]]
    at_risk = [path for path in inputs if not _is_stored_again(path, folder, stage, new)]
    earlier = check_target(folder, overwrite=overwrite, inputs=at_risk, new=new)
    # The summary leaves first and arrives last, so no mixture of two runs can ever be opened.
    moves = [_Move(folder / name, aside / name, folder / name) for name in earlier]
    if copy and not copy.exists():
        moves[earlier.index(SCENARIO)] = _Move(folder / SCENARIO, copy, folder / SCENARIO)
    moves += [_Move(stage / name, folder / name, folder / name) for name in new]
    try:
        _move_all(moves)
        shutil.rmtree(aside, ignore_errors=True)
    finally:
        remove_empty_folders(folder, [*earlier, *new, *(f"{aside.name}/{name}" for name in earlier)])


def _is_stored_again(path: Path, folder: Path, stage: Path, new: list[str]) -> bool:
    """Whether the new results hold this input as it is, as they do a stored scenario's pandas objects."""
    name = first_among(folder, new, [path])
    return name is not None and filecmp.cmp(path, stage / name, shallow=False)


def _move_all(moves: list[_Move]) -> None:
    begun = []
    try:
        for move in moves:
            begun.append(move)
            move.target.parent.mkdir(parents=True, exist_ok=True)
            move.source.rename(move.target)
    except BaseException as error:
        if isinstance(error, OSError):
            error.filename = str(begun[-1].place)
        for move in reversed(begun):
            if move.target.exists() and not move.source.exists():
                move.target.rename(move.source)
        raise


def remove_empty_folders(folder: Path, names: Iterable[str]) -> None:
    """Those within `folder` that these files lay in."""
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()


def _renamed(stage: Path, spare: Path) -> Path:
    try:
        return stage.rename(spare)
    except OSError:
        return stage


def _not_replaced(error: OSError, kept: Path, aside: Path) -> str:
    what = f"{error.filename}: cannot be replaced: {error.strerror or error}."
    remedy = "If another program, such as Excel, has it open, close it there."
    earlier = f"Some earlier ones are in {aside}." if aside.exists() else "Any earlier ones are as they were."
    return f"{what} {remedy} The run is finished, and its results are kept in {kept}. {earlier}"
