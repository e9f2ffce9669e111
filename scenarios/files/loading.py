"""Read a scenario, apply overrides, and check it."""

import copy
import dataclasses
import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenarios.errors import InputError, Key, Origin, is_within, suggest
from scenarios.examples import shipped
from scenarios.files import document, frames
from scenarios.files.python_values import plain, start_as_day
from scenarios.readers.file_sizes import MAX_SCENARIO_BYTES, too_large
from scenarios.readers.text import decode
from scenarios.schema.messages import explain
from scenarios.schema.scenario import Scenario

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]

_NAMED_BY = {"controller": "type", "battery": "preset"}  # sections that a name alone may stand for


def load_scenario(path: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a file, a shipped example by name, or a dict with a file's keys.

    `overrides` replaces values, as in `{"time.days": 7, "households.storage.pv.kwp": 6}`. A group is picked by its
    name or its index. A pandas Series or DataFrame may stand for any `file`, a pandapower net for `feeder.source`, and
    a class for a `controller` or its `type`. A dict's files are relative to the working folder.

    Raises `InputError` for bad input.
    """
    if not isinstance(path, str | os.PathLike | Mapping):
        raise InputError(f"A {type(path).__name__} is no scenario. Give a file, an example's name or a dict.")
    if frames.is_net(path):
        raise InputError('A network is no scenario. Give it in one, as in {"feeder": {"source": net}, ...}.')
    if not isinstance(overrides or {}, Mapping) or not all(isinstance(key, str) for key in overrides or {}):
        raise InputError('overrides is not a mapping of keys to values. Write it like {"time.days": 7}.')
    data, origin = _from_mapping(path) if isinstance(path, Mapping) else _from_file(path)
    changed = {
        _override(data, key, frames.held(value, origin, key)): f"--set {key}"
        for key, value in (overrides or {}).items()
    }
    start_as_day(data)
    return _checked(data, dataclasses.replace(origin, overrides=changed))


def _from_mapping(keys: Mapping[str, Any]) -> tuple[dict[str, Any], Origin]:
    origin = Origin(folder=Path.cwd())
    data = {key: plain(frames.held(value, origin, str(key))) for key, value in keys.items()}
    return {"name": origin.name} | data, origin


def _from_file(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Origin]:
    file = _find(Path(path))
    name = str(path) if file == Path(path) else file.name
    try:
        if file.stat().st_size > MAX_SCENARIO_BYTES:
            raise InputError(f"{name}: it {too_large(MAX_SCENARIO_BYTES)} Series belong in files of their own.")
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}. Check its permissions.") from None
    text, assumed_encoding = decode(raw)
    data, lines, blanks = document.parse(text, name)
    if not isinstance(data, dict):
        raise InputError(f"{name}:1: this is not a scenario, which is a mapping of keys. `cosim init` writes one.")
    data.setdefault("name", file.stem)
    held = frames.stored_beside(data, file.parent)
    folder = file.absolute().parent if file == Path(path) else Path.cwd()  # for a user's file put into an example
    sha256 = hashlib.sha256(raw).hexdigest()
    return data, Origin(name, folder, sha256, lines, {}, assumed_encoding, held, blanks=tuple(blanks))


def revised(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy with some values replaced, checked again."""
    data, origin = scenario.model_dump(), scenario._origin
    derived = [_override(data, key, value) for key, value in overrides.items()]
    return _checked(data, dataclasses.replace(origin, derived=(*origin.derived, *derived)))


def with_values(scenario: Scenario, values: Mapping[str, Any], flag: str) -> Scenario:
    """As if they had been written in its file, so that defaults follow them."""
    data, origin = copy.deepcopy(scenario._written) | {"variants": {}}, scenario._origin
    try:
        changed = {_override(data, key, value): f"{flag} {key}" for key, value in values.items()}
    except InputError as error:
        raise InputError(str(error).replace("--set", flag, 1)) from None
    return _checked(data, dataclasses.replace(origin, overrides=origin.overrides | changed))


def holding(scenario: Scenario, varied: Mapping[str, list[Any]]) -> tuple[Scenario, dict[str, list[Any]]]:
    """A copy that holds the Python objects among these values, and the values as a file would have them."""
    old = scenario._origin
    origin = dataclasses.replace(old, frames=dict(old.frames), classes=dict(old.classes))
    values = {key: [plain(frames.held(value, origin, key)) for value in each] for key, each in varied.items()}
    copied = scenario.model_copy()
    copied._origin = origin
    return copied, values


def without_units(scenario: Scenario, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that `with_values` gave this scenario, with numbers in place of text such as `7000 Wh`."""
    data, numeric = scenario.model_dump(), dict(values)
    for text, value in values.items():
        if isinstance(value, str):
            checked: Any = data
            for part in _override(copy.deepcopy(scenario._written), text, value):
                checked = checked[part]
            if isinstance(checked, int | float):
                numeric[text] = checked
    return numeric


def variant(scenario: Scenario, name: str) -> Scenario:
    """One of its `variants`, applied to the scenario as written, so that defaults follow what the variant changes."""
    data, origin = copy.deepcopy(scenario._written), scenario._origin
    data |= {"name": name, "variants": {}}
    lines, overrides, blanks = dict(origin.lines), dict(origin.overrides), origin.blanks
    for text, value in scenario.variants[name].items():
        written = ("variants", name, text)
        try:
            key = _override(data, text, value)
        except InputError as error:
            raise origin.error(written, f"cannot be set: {str(error).partition(': ')[2]}") from None
        lines = {each: line for each, line in lines.items() if each[: len(key)] != key}
        lines |= {(*key, *each[3:]): line for each, line in origin.lines.items() if each[:3] == written}
        overrides = {each: setting for each, setting in overrides.items() if each[: len(key)] != key}
        blanks = tuple(each for each in blanks if not is_within(each, [key]))
    return _checked(data, dataclasses.replace(origin, lines=lines, overrides=overrides, blanks=blanks))


def chosen_variant(scenario: Scenario, name: object, flag: str) -> Scenario:
    """As `variant`, for a name that a user gave after `flag`."""
    if str(name) not in scenario.variants:
        remedy = suggest(str(name), scenario.variants) if scenario.variants else "Add `variants` to it."
        raise InputError(f"{flag} {name}: {scenario._origin.name} has no such variant. {remedy}")
    return variant(scenario, str(name))


def replaced_settings(scenario: Scenario, name: str) -> list[str]:
    """A sentence for each of its overrides that this variant undoes."""
    kept = variant(scenario, name)._origin.overrides
    lost = [setting for key, setting in scenario._origin.overrides.items() if key not in kept]
    return [
        f"{setting}: variant {name} replaces this value. Change it in the file, or leave it out." for setting in lost
    ]


def _checked(data: Any, origin: Origin) -> Scenario:
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        raise explain(error, origin) from None
    scenario._origin, scenario._written = origin, data
    return scenario


def _find(path: Path) -> Path:
    if os.path.isfile(path):  # noqa: PTH113, as Path.is_file raises for names that are too long
        return path
    if str(path) in shipped():
        return shipped()[str(path)]
    raise InputError(f"{path}: there is no such scenario file or example. {suggest(path.stem, shipped())}")


def _override(data: Any, text: str, value: Any) -> Key:
    """Set a value, making sections as needed. Returns its key."""
    key: list[str | int] = []
    parts = re.sub(r"\[([^]]*)\]", r".\1", text).split(".")
    for depth, name in enumerate(parts, start=1):
        if not name or not isinstance(data, dict | list):
            raise InputError(f"--set {text}: this is not a key. Write it like time.days or households.0.pv.kwp.")
        part: Any = _item(data, name, text) if isinstance(data, list) else name
        key.append(part)
        inner = data[part] if isinstance(data, list) else data.get(part)
        if depth == len(parts):
            inner = plain(value)
        elif inner is None:
            inner = {}
        elif part in _NAMED_BY and isinstance(inner, str):
            inner = {_NAMED_BY[part]: inner}
        data[part] = data = inner
    return tuple(key)


def _item(items: list[Any], name: str, text: str) -> int:
    choices = {
        str(item["name"]): index for index, item in enumerate(items) if isinstance(item, dict) and "name" in item
    }
    choices |= {str(index): index for index in range(len(items))}
    if name not in choices:
        raise InputError(f"--set {text}: the list has no item {name!r}. {suggest(name, choices)}")
    return choices[name]
