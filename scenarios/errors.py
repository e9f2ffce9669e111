"""Errors in what a user gave us, and where in the scenario they point."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


def key_text(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".") or "the scenario"


def is_within(key: Key, sections: Iterable[Key]) -> bool:
    """Whether it is one of them, or lies inside one."""
    return any(key[: len(section)] == section for section in sections)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The nearest choice, or all of them if none is near."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.55):
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Choose from: {', '.join(choices[:50])}{', ...' if len(choices) > 50 else ''}."


@dataclass(frozen=True)
class Packed:
    """What a scenario reads, taken along. Text in place of a value says why it could not be read."""

    matches: dict[str, dict[str, Path] | str]  # by what the scenario writes, the files that it stands for
    contents: dict[str, tuple[Path, bytes | str]]  # by each one's name
    network: bytes  # pickled by this same command
    digest: str  # of all that the results depend on


@dataclass(frozen=True)
class Origin:
    """Where each key of a scenario was written."""

    name: str = "scenario"
    folder: Path = Path()
    sha256: str | None = None
    lines: dict[Key, int] = field(default_factory=dict)
    overrides: dict[Key, str] = field(default_factory=dict)  # the flag and its key
    assumed_encoding: bool = False
    frames: dict[str, bytes] = field(default_factory=dict, repr=False)  # pandas objects, by the file they stand for
    classes: dict[str, Any] = field(default_factory=dict, repr=False)  # controllers from Python, likewise
    packed: Packed | None = field(default=None, repr=False)
    blanks: tuple[Key, ...] = ()  # keys that the file gives with nothing after them
    derived: tuple[Key, ...] = ()  # keys that a study has set, and no user

    def place(self, key: Key) -> str:
        """The override that set `key`, or else the line of the key or of its nearest parent."""
        parents = [key[:length] for length in range(len(key), -1, -1)]
        for parent in parents:
            if parent in self.overrides:
                return self.overrides[parent]
        return next((f"{self.name}:{self.lines[parent]}" for parent in parents if parent in self.lines), self.name)

    def message(self, key: Key, problem: str) -> str:
        """`problem` goes on from the key's name, as in "is 90, but ..."."""
        return f"{self.place(key)}: {key_text(key)} {problem}"

    def error(self, key: Key, problem: str) -> InputError:
        return InputError(self.message(key, problem))
