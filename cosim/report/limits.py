"""A run's limits in words, and how near it came to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from cosim.analysis.compliance import BAND, MAX_UNBALANCE_PERCENT
from cosim.headlines.numbers import decimals
from cosim.headlines.units import Units

ROUNDING = 1e-6
_LEAST_HEADROOM_PU = 0.01


class Limit(NamedTuple):
    column: str  # of feeder.parquet
    what: str
    value: float
    unit: str
    sign: int = 1  # -1 for a lower limit
    kind: str = ""  # of `grids.limits`
    units: Units = Units()

    def __str__(self) -> str:
        if self.unit == " pu":
            return self.units.voltage_limit(self.value)
        return f"{round(self.value, 4):g}{self.unit}"

    @property
    def title(self) -> str:
        return f"{'Highest' if self.sign > 0 else 'Lowest'} {self.what}"

    @property
    def by_bus(self) -> str:
        """The column of buses.csv that has each bus's own limit on voltage."""
        return "limit_max_vm_pu" if self.sign > 0 else "limit_min_vm_pu"

    @property
    def scale_title(self) -> str:
        """For a colour bar."""
        if self.units.rated_v:
            return f"{self.title} (V, pu); limit {self.units.volts(self.value)} V"
        return f"{self.title} ({self.unit.strip()}); limit {self}"

    @property
    def breach(self) -> str:
        bound = "its limit" if self.units.has_several_ratings else str(self)
        return f"{self.what.capitalize()} was {'above' if self.sign > 0 else 'below'} {bound}"

    def written(self, value: float) -> str:
        if self.unit == " pu":
            return self.units.voltage(value)
        return decimals(value, 2 if self.what == "unbalance" else 1, self.unit)

    def broken(self, values: Any) -> Any:
        return self.sign * (values - self.value) > ROUNDING

    def broken_steps(self, steps: pd.DataFrame) -> "pd.Series[bool]":
        """As the run judged them, at each bus's own limit, if it stored that."""
        flags: pd.Series[bool] = steps.get(f"is_{self.kind}", self.broken(steps[self.column]))
        return flags

    def is_by_bus(self, steps: pd.DataFrame) -> bool:
        """Whether the buses have limits of their own, and the run stored how near it came to those."""
        return self.units.has_several_ratings and f"{self.kind}_pu" in steps

    def _badness(self, steps: pd.DataFrame) -> "pd.Series[float]":
        """The worst value of each step, with the sign that makes higher worse, as if all buses had this limit."""
        if self.is_by_bus(steps):
            return self.sign * self.value + steps[f"{self.kind}_pu"]
        return self.sign * steps[self.column]

    def worst_step(self, steps: pd.DataFrame) -> int:
        """One that breaks the limit, if any does."""
        badness, is_broken = self._badness(steps), self.broken_steps(steps)
        return int((badness.where(is_broken) if is_broken.any() else badness).argmax())

    def stress(self, steps: pd.DataFrame) -> float:
        """The share of its headroom that the worst step used, so over 1 if the limit is broken.

        A voltage's headroom starts at its mildest value: a source that is set high is no event.
        """
        values, limit = self._badness(steps), self.sign * self.value
        mildest = min(values.min(), limit - _LEAST_HEADROOM_PU) if self.unit == " pu" else 0.0
        return float((values.max() - mildest) / (limit - mildest))


def usual_figures(nominal_pu: float = 1.0) -> dict[str, float]:
    """For results that do not state their limits: EN 50160's band, and the equipment's ratings."""
    return {
        "max_vm_pu": (1 + BAND) * nominal_pu,
        "min_vm_pu": (1 - BAND) * nominal_pu,
        "max_loading_percent": 100.0,
        "max_unbalance_percent": MAX_UNBALANCE_PERCENT,
    }


def limits_of(figures: Mapping[str, float], units: Units) -> dict[str, Limit]:
    """From a summary's `limits`, by column."""
    loading_percent = figures["max_loading_percent"]
    limits = [
        Limit("vm_max_pu", "voltage", figures["max_vm_pu"], " pu", kind="overvoltage", units=units),
        Limit("vm_min_pu", "voltage", figures["min_vm_pu"], " pu", sign=-1, kind="undervoltage", units=units),
        Limit("trafo_loading_percent", "transformer loading", loading_percent, "%", kind="trafo_overload"),
        Limit("line_loading_percent", "line loading", loading_percent, "%", kind="line_overload"),
        Limit("unbalance_percent", "unbalance", figures["max_unbalance_percent"], "%", kind="unbalance"),
    ]
    return {limit.column: limit for limit in limits}


def limits_by_row(rows: pd.DataFrame, units: Units) -> list[dict[str, Limit]]:
    """Of a study's table, whose runs may each have their own."""
    usual = usual_figures()
    stated = rows.reindex(columns=[f"limit_{name}" for name in usual]).set_axis(list(usual), axis="columns")
    return [limits_of(dict(figures), units) for _, figures in stated.fillna(usual).iterrows()]


def limit_values(rows: pd.DataFrame, column: str) -> list[float]:
    """The different limits that a study's runs have on one figure."""
    judged = limits_by_row(rows[rows[column].notna()], Units())
    return sorted({limits[column].value for limits in judged if column in limits})
