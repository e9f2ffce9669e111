"""What jobs hand back to their study, and a run's summary as a row of its table."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.headlines.numbers import listed
from cosim.results import SUMMARY

_NOT_FIGURES = ("format_version", "kind", "name", "description", "currency", "limits", "three_phase")


def read_json(folder: Path, name: str = SUMMARY) -> Any:
    return json.loads((folder / name).read_bytes())


def write_json(found: Any, path: Path) -> None:
    """From a job to its study, so NaN may stay."""
    path.write_text(json.dumps(found, default=lambda number: number.item()), encoding="utf-8")


def as_row(summary: dict[str, Any]) -> dict[str, Any]:
    """Its numbers, with 1 for true and 0 for false."""
    limits = {f"limit_{name}": value for name, value in (summary["limits"] or {}).items()}
    return {
        key: int(value) if isinstance(value, bool) else value
        for key, value in (summary | limits).items()
        if key not in _NOT_FIGURES and isinstance(value, int | float | None)
    }


def remarks(by_run: Mapping[str, dict[str, Any]]) -> dict[str, list[str]]:
    """The runs' warnings and notices, each once, with the runs that it is about unless that is all."""
    found = {}
    for kind in ("warnings", "notices"):
        by_text: dict[str, list[str]] = {}
        for name, summary in by_run.items():
            for text in summary[kind]:
                by_text.setdefault(text, []).append(name)
        found[kind] = [
            text if len(who) == len(by_run) else f"{listed(who, 9)}: {text}" for text, who in by_text.items()
        ]
    return found
