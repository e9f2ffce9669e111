"""A study's finished runs. Each has a folder in `.runs`, named by its hash, with the checksums of its files."""

import contextlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

from cosim.results import FILES, KEPT, TIMESERIES, manifest
from cosim.results.folder import remove_empty_folders
from cosim.results.target import first_among

_CHECKSUMS = ".checksums.json"
_WITHOUT_CHECKSUMS = (*FILES, "part.json", "placement.json", "trial.json")  # what release 0.1.0 kept
_RUN = re.compile(r"[0-9a-f]{32}")
_WORK = re.compile(r"unfinished-[0-9a-f]{8}")


def new_work_folder(out: Path) -> Path:
    work = out / KEPT / f"unfinished-{uuid.uuid4().hex[:8]}"
    work.mkdir(parents=True)
    return work


def checksums(run: Path) -> dict[str, str]:
    """By file name. Empty if they are lost."""
    try:
        listed = json.loads((run / _CHECKSUMS).read_bytes())
    except (OSError, ValueError):
        return {}
    return listed if isinstance(listed, dict) and all(map(manifest.lies_within, listed)) else {}


def is_whole(run: Path) -> bool:
    listed = checksums(run)
    try:
        return bool(listed) and all(manifest.sha256(run / name) == digest for name, digest in listed.items())
    except OSError:
        return False


def keep(finished: Path, run: Path) -> None:
    """Move what a job wrote to its place, over a damaged run if there is one. The checksums arrive last."""
    if is_whole(run):  # another command has done it meanwhile
        return
    listed = {name: manifest.sha256(finished / name) for name in manifest.files_under(finished)}
    (finished / _CHECKSUMS).write_text(json.dumps(listed), encoding="utf-8")
    for name in (*listed, _CHECKSUMS):
        (run / name).parent.mkdir(parents=True, exist_ok=True)
        (finished / name).replace(run / name)


def forget(out: Path, *, but: Collection[Path], inputs: Iterable[Path]) -> None:
    """Delete kept runs and what killed commands left. A user's files stay, as does a run that holds an input."""
    inputs = list(inputs)
    for path in set((out / KEPT).glob("*")) - set(but):
        if _WORK.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)
        elif _RUN.fullmatch(path.name) and path.is_dir() and not path.is_symlink():
            names = list(checksums(path)) or [*_WITHOUT_CHECKSUMS, *manifest.our_files(path)]
            if not first_among(path, names, inputs):
                _delete(out, [f"{KEPT}/{path.name}/{name}" for name in (_CHECKSUMS, *names)])


def _delete(out: Path, names: list[str]) -> None:
    for name in names:
        with contextlib.suppress(OSError):
            (out / name).unlink()
    remove_empty_folders(out, names)


def copy_run(run: Path, target: Path, but: Collection[str] = ()) -> None:
    for name in checksums(run).keys() - but:
        _copy(run / name, target / name)


def _copy(source: Path, target: Path) -> None:
    """The large file is shared with the kept run. Those that a user might edit are not."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.name == TIMESERIES:
        try:
            return os.link(source, target)
        except OSError:
            pass  # the file system has no links
    shutil.copyfile(source, target)
    return None
