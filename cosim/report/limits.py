"""The limits that a run is judged by, and how near it came to them."""

import math
from typing import Any, NamedTuple

import pandas as pd

from cosim.analysis.compliance import BAND, MAX_UNBALANCE_PERCENT
from cosim.headlines.numbers import decimals

ROUNDING = 1e-6
_LEAST_HEADROOM_PU = 0.01


class Limit(NamedTuple):
    column: str  # of feeder.parquet
    what: str
    value: float
    unit: str
    sign: int = 1  # -1 for a lower limit

    def __str__(self) -> str:
        return f"{round(self.value, 4):g}{self.unit}"

    @property
    def title(self) -> str:
        return f"{'Highest' if self.sign > 0 else 'Lowest'} {self.what}"

    @property
    def breach(self) -> str:
        return f"{self.what.capitalize()} was {'above' if self.sign > 0 else 'below'} {self}"

    def written(self, value: float) -> str:
        return decimals(value, 4 if self.unit == " pu" else 2 if self.what == "unbalance" else 1, self.unit)

    def broken(self, values: Any) -> Any:
        return self.sign * (values - self.value) > ROUNDING

    def worst_step(self, steps: pd.DataFrame) -> int:
        return int((self.sign * steps[self.column]).argmax())

    def stress(self, steps: pd.DataFrame) -> float:
        """The share of its headroom that the worst step used, so over 1 if the limit is broken.

        A voltage's headroom starts at its mildest value: a source that is set high is no event.
        """
        values, limit = self.sign * steps[self.column], self.sign * self.value
        mildest = min(values.min(), limit - _LEAST_HEADROOM_PU) if self.unit == " pu" else 0.0
        return float((values.max() - mildest) / (limit - mildest))


def limits_of(rule: dict[str, Any], nominal_pu: float = 1.0) -> list[Limit]:
    """EN 50160's band and the equipment's ratings, or the curtailment rule's own limits where those are tighter."""
    highest_pu = min((1 + BAND) * nominal_pu, rule.get("max_vm_pu") or math.inf)
    loading_percent = min(100.0, rule.get("max_loading_percent") or math.inf)
    return [
        Limit("vm_max_pu", "voltage", highest_pu, " pu"),
        Limit("vm_min_pu", "voltage", (1 - BAND) * nominal_pu, " pu", sign=-1),
        Limit("trafo_loading_percent", "transformer loading", loading_percent, "%"),
        Limit("line_loading_percent", "line loading", loading_percent, "%"),
        Limit("unbalance_percent", "unbalance", MAX_UNBALANCE_PERCENT, "%"),
    ]


USUAL = {limit.column: limit for limit in limits_of({})}  # for a study, whose runs may each have their own
