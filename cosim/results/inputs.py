"""A scenario's own files, where they lie among earlier results."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.results import SCENARIO, damage, manifest
from scenarios.errors import InputError
from scenarios.files.loading import ScenarioSource, load_scenario
from scenarios.readers import ReadError, files
from scenarios.readers.paths import input_path
from scenarios.schema.scenario import Scenario


def checked_scenario(scenario: Scenario | ScenarioSource) -> Scenario:
    """Loaded, if it is not yet."""
    if isinstance(scenario, str | os.PathLike):
        check_scenario_file(Path(scenario))
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    check_scenario_file(file_of(loaded))
    return loaded


def file_of(scenario: Scenario) -> Path:
    return scenario._origin.folder / Path(scenario._origin.name).name


def check_scenario_file(path: Path) -> None:
    """A stored scenario that lost its end may still be valid, and would run with defaults for what is gone."""
    if path.name != SCENARIO or (summary := manifest.our_summary(path.parent)) is None:
        return
    with contextlib.suppress(OSError):  # loading it says what is wrong
        if damage.is_start_of_scenario(path.read_bytes(), manifest.descriptions(summary).get(SCENARIO, {})):
            raise InputError(
                f"{path}: is cut short: it lacks the end of the scenario that these results stored. Restore it, or "
                "save it under another name if you shortened it on purpose."
            )


def named_files(scenario: Scenario, varied: dict[str, list[Any]] | None = None) -> list[Path]:
    """Those that its results must not replace, with those of its variants and of the values that a sweep sets.

    Its pandas objects are left out: they are held in memory, and stored again.
    """
    origin, paths = scenario._origin, [file_of(scenario)]
    for written in set(_names([scenario.model_dump(mode="json"), varied])) - origin.frames.keys():
        paths.append(input_path(origin, written))
        with contextlib.suppress(ReadError, OSError):  # the run says what is wrong with it
            paths += files.matching(origin, written).values()
    return paths


def _names(value: Any, key: str = "") -> Iterator[str]:
    """An own controller may open any text in its settings as a file."""
    if isinstance(value, dict):
        for name, inner in value.items():
            parts = [key, *str(name).split(".")]
            yield from _names(inner, "settings" if "settings" in parts else parts[-1])
    elif isinstance(value, list):
        for inner in value:
            yield from _names(inner, key)
    elif isinstance(value, str) and key in ("file", "source", "settings"):
        yield value
