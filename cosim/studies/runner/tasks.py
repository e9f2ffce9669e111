"""A piece of a study, which any worker can do."""

import functools
import hashlib
import os
import platform
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cosim.results import LIBRARIES
from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.schema.scenario import Scenario

_PACKAGES = ("agents", "grids", "scenarios", "cosim")


class Failure(NamedTuple):
    message: str
    is_bad_input: bool = False


@functools.cache
def code_version() -> str:
    """Of our source, and not its version number, which a change need not raise."""
    root, digest = Path(__file__).parents[3], hashlib.sha256()
    for path in sorted(each.relative_to(root).as_posix() for name in _PACKAGES for each in (root / name).rglob("*.py")):
        digest.update(path.encode() + (root / path).read_bytes().replace(b"\r\n", b"\n"))
    digest.update(repr([platform.python_version_tuple()[:2], *map(metadata.version, LIBRARIES)]).encode())
    return digest.hexdigest()


@dataclass(frozen=True)
class Task:
    """`job(scenario, folder, *arguments)` writes its outcome into an empty folder."""

    label: str
    job: Callable[..., None]
    scenario: "Scenario"  # packed
    arguments: tuple[Any, ...] = ()

    @functools.cached_property
    def key(self) -> str:
        packed = self.scenario._origin.packed
        assert packed
        said = repr([code_version(), packed.digest, self.job.__module__, self.job.__name__, self.arguments])
        return hashlib.sha256(said.encode()).hexdigest()[:32]

    def run(self, folder: Path) -> Failure | None:
        try:
            folder.mkdir(exist_ok=True)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # ours are in the summary
                self.job(self.scenario, folder, *self.arguments)
        except InputError as error:
            return Failure(str(error), is_bad_input=True)
        except Exception as error:
            return Failure(
                traceback.format_exc() if os.environ.get("COSIM_DEBUG") else f"{type(error).__name__}: {error}."
            )
        return None
