"""Tell a stored file that was cut short from one that a user edited, which still opens. Damage is a `ValueError`."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from cosim import results
from cosim.results import manifest
from scenarios.files import document

# Of the tables of release 0.1.0.
_LAST_COLUMNS = (
    *("en50160_failed_weeks", "system_break_even_price", "complies", "unbalance_percent", "losses_kwh"),
    *("mean_gain_with_pv", "mean_gain_without_pv", "losing_homes", "gain", "error", "holds_at_all"),
    "battery_break_even_price",
)
_FIRST_KEYS = ["name", "description", "seed"]  # of a scenario that is stored with its defaults


def check_whole(path: Path, summary: dict[str, Any]) -> None:
    """For a CSV, JSON or YAML file of these results."""
    data, written = path.read_bytes(), manifest.descriptions(summary).get(path.name, {})
    # Some editors drop the last line break.
    if written.get("sha256") in [hashlib.sha256(each).hexdigest() for each in (data, data + b"\n")]:
        return
    if path.suffix == ".csv":
        _check_table(data, written)
    elif path.suffix == ".json":
        json.loads(data)
    elif is_start_of_scenario(data, written) or (not written and _lacks_its_end(data, summary)):
        raise ValueError("it is cut short")


def _check_table(data: bytes, written: dict[str, Any]) -> None:
    heading, *rows = manifest.csv_rows(data) or [b""]
    if len(rows) < written.get("rows", 0):
        raise ValueError(f"it has {len(rows)} of its {written['rows']} rows")
    if data.endswith((b"\n", b"\r")):
        return
    # We end every row. A user's program need not, and shows by a new last column or a longer file.
    if written:
        is_unedited = manifest.last_column(heading) == written["last_column"] and len(data) < written["bytes"]
    else:
        is_unedited = manifest.last_column(heading) in _LAST_COLUMNS
    if is_unedited or not rows or rows[-1].count(b",") < heading.count(b","):
        raise ValueError("its last row is cut short")


def is_start_of_scenario(data: bytes, written: dict[str, Any]) -> bool:
    """Whether `data` is the scenario that was stored, without its end."""
    whole = str(written.get("text", "")).encode().rstrip()
    now = data.replace(b"\r\n", b"\n").rstrip()
    return now != whole and whole.startswith(now)


def _lacks_its_end(data: bytes, summary: dict[str, Any]) -> bool:
    """For a scenario of release 0.1.0, by the keys that it must have."""
    text, kind = data.decode(errors="replace"), summary.get("kind")
    keys = re.findall(r"^(\w+):", text, re.MULTILINE)
    if kind not in ("comparison", "sweep"):
        is_as_stored = keys[: len(_FIRST_KEYS)] == _FIRST_KEYS[: len(keys)]
        return is_as_stored and not re.search(r"^record:.*\bcolumns:", text, re.MULTILINE | re.DOTALL)
    if not text.endswith("\n") or not {"name", "time", "households"} <= set(keys):
        return True
    if kind == "sweep":
        return False
    variants = document.parse(text, results.SCENARIO)[0].get("variants") or {}
    return sum(changes is not None for changes in variants.values()) < int(summary["runs"])
