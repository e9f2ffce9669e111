"""Which rows of a study's table broke a limit."""

import pandas as pd

from cosim.analysis.compliance import BAND
from cosim.headlines.numbers import listed
from cosim.report.limits import USUAL

_COUNTS = {
    "failed_steps": "Steps could not be solved",
    "unmet_limit_steps": "The rule could not hold its own limits",
    "en50160_failed_homes": "EN 50160 was broken",
}


def breaches(rows: pd.DataFrame, names: "pd.Series[str]", noun: str) -> tuple[str, bool]:
    """In sentences, and whether there are any. `noun` is what a row is."""
    if "en50160_failed_homes" not in rows and "vm_max_pu" not in rows:
        return "There is no feeder, so no limit was tested.", False
    found = {limit.breach: limit.broken(rows[column]) for column, limit in USUAL.items() if column in rows}
    found |= {words: rows[column] > 0 for column, words in _COUNTS.items() if column in rows}
    sentences = [
        f"{words} in {f'every {noun}' if is_past.all() else listed(names[is_past].tolist())}."
        for words, is_past in found.items()
        if is_past.any()
    ]
    if sentences:
        return " ".join(sentences), True
    which = noun if rows.vm_max_pu.notna().all() else f"{noun} with a feeder"
    return f"Every {which} kept the voltage within {BAND:.0%} of nominal, EN 50160 and the ratings.", False
