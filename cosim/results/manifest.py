"""Which files in a folder are ours: those that its summary lists under `stored_files`, with what was written."""

import hashlib
import json
import re
from pathlib import Path, PureWindowsPath
from typing import Any

from cosim import results
from cosim.results import REPORT, SCENARIO, SUMMARY

KEY = "stored_files"

_RUN_FILES = (results.HOUSEHOLDS, results.TIMESERIES, results.FEEDER)
_QUOTED = re.compile(rb'"[^"]*"')


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_under(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def csv_rows(data: bytes) -> list[bytes]:
    """The heading and each row, without its quoted text, which may hold commas and line breaks."""
    return [row for row in _QUOTED.sub(b"_", data).splitlines() if row]


def last_column(heading: bytes) -> str:
    return heading.rpartition(b",")[2].decode(errors="replace")


def seal(folder: Path) -> None:
    """List all files of a folder that only we have written to. The report is listed ahead, as it is made from them."""
    names = sorted({*files_under(folder), REPORT} - {SUMMARY})
    reports = [name.removesuffix(SUMMARY) + REPORT for name in names if name.endswith(f"/{SUMMARY}")]
    listed = {name: _description(folder, name) for name in [*names, *reports]}
    write(folder, json.loads((folder / SUMMARY).read_bytes()) | {KEY: listed})


def write(folder: Path, summary: dict[str, Any]) -> None:
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _description(folder: Path, name: str) -> dict[str, Any]:
    """Enough to tell a file that was cut short from one that was edited."""
    path = folder / name
    if "/" in name or path.suffix in (".html", ".parquet"):  # a variant has its own summary, and Parquet its footer
        return {}
    description: dict[str, Any] = {"bytes": path.stat().st_size, "sha256": sha256(path)}
    if path.suffix == ".csv":
        heading, *rows = csv_rows(path.read_bytes()) or [b""]
        description |= {"rows": len(rows), "last_column": last_column(heading)}
    if name == SCENARIO:
        description["text"] = path.read_text(encoding="utf-8")
    return description


def our_summary(folder: Path) -> dict[str, Any] | None:
    """None if there is none, or it is damaged or another program's."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        is_ours = isinstance(summary["format_version"], int) and "feeder-cosim" in summary["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return dict(summary) if is_ours else None


def descriptions(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By file name. Empty for results of release 0.1.0."""
    listed = summary.get(KEY)
    if not isinstance(listed, dict):
        return {}
    return {name: each for name, each in listed.items() if lies_within(name) and isinstance(each, dict)}


def lies_within(name: str) -> bool:
    path = PureWindowsPath(name)  # which knows both kinds of slash
    return not path.anchor and ".." not in path.parts


def our_files(folder: Path) -> list[str]:
    """Those of earlier results that are still there, the summary first."""
    if (summary := our_summary(folder)) is None:
        return []
    names = list(descriptions(summary)) if KEY in summary else _implied(folder, summary)
    return [name for name in dict.fromkeys([SUMMARY, *names]) if (folder / name).is_file()]


def _implied(folder: Path, summary: dict[str, Any]) -> list[str]:
    """A summary of release 0.1.0 lists only the further tables. The rest follows from its kind."""
    further = [name for name in results.OURS_IF_LISTED if name in (summary.get("files") or [])]
    names = [SCENARIO, REPORT, *further]
    kind = summary.get("kind", "run")
    if kind == "run":
        names += _RUN_FILES
    if kind == "run" and summary.get("feeder_solver"):
        names.append(results.NETWORK)
    if kind == "sizing":
        names.append(results.SIZING)
    if results.INPUTS in further:
        names += _mentioned(folder / SCENARIO, rf"{results.INPUTS}/[0-9a-f]{{12}}\.parquet")
    if results.VARIANTS in further:
        for place in _mentioned(folder / results.COMPARISON, rf"{results.VARIANTS}/\d+-[\w-]+"):
            names += [f"{place}/{name}" for name in our_files(folder / place)]
    return names


def _mentioned(path: Path, pattern: str) -> list[str]:
    return re.findall(pattern, path.read_text(encoding="utf-8", errors="replace")) if path.is_file() else []
