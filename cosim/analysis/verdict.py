"""Whether a run kept its limits."""

from typing import Any

import pandas as pd

from grids.limits import KINDS


def verdict(feeder: pd.DataFrame) -> dict[str, Any]:
    """The steps in which each kind of limit was broken. A step that was not solved kept none."""
    if f"is_{KINDS[0]}" not in feeder:
        return {f"{kind}_steps": None for kind in KINDS} | {"limits_kept": None}
    steps = {f"{kind}_steps": int(feeder[f"is_{kind}"].sum()) for kind in KINDS}
    return steps | {"limits_kept": bool(feeder.converged.all()) and not any(steps.values())}
