"""Which rows of a study's table broke a limit."""

import pandas as pd

from cosim.analysis.compliance import BAND, MAX_UNBALANCE_PERCENT
from cosim.headlines.numbers import listed

_ROUNDING = 1e-6
# By column: the limit, 1 for an upper one or -1 for a lower one, and the words for being past it.
LIMITS = {
    "failed_steps": (0.0, 1, "Steps could not be solved"),
    "vm_max_pu": (1 + BAND, 1, f"Voltage rose above {1 + BAND:g} pu"),
    "vm_min_pu": (1 - BAND, -1, f"Voltage fell below {1 - BAND:g} pu"),
    "trafo_loading_percent": (100.0, 1, "A transformer was overloaded"),
    "line_loading_percent": (100.0, 1, "A line was overloaded"),
    "unbalance_percent": (MAX_UNBALANCE_PERCENT, 1, f"Unbalance rose above {MAX_UNBALANCE_PERCENT:g}%"),
    "unmet_limit_steps": (0.0, 1, "The rule could not hold its own limits"),
    "en50160_failed_homes": (0.0, 1, "EN 50160 was broken"),
}


def breaches(rows: pd.DataFrame, names: "pd.Series[str]", noun: str) -> tuple[str, bool]:
    """In sentences, and whether there are any. `noun` is what a row is."""
    if "en50160_failed_homes" not in rows and "vm_max_pu" not in rows:
        return "There is no feeder, so no limit was tested.", False
    sentences = []
    for column, (limit, sign, words) in LIMITS.items():
        if column in rows and (is_past := sign * (rows[column] - limit) > _ROUNDING).any():
            sentences.append(f"{words} in {f'every {noun}' if is_past.all() else listed(names[is_past].tolist())}.")
    kept = f"Every {noun} with a feeder kept the voltage within {BAND:.0%} of nominal, EN 50160 and the ratings."
    has_no_feeder = "vm_max_pu" not in rows or rows.vm_max_pu.isna().any()
    return " ".join(sentences) or (kept if has_no_feeder else kept.replace(" with a feeder", "")), bool(sentences)
