"""A run's results as its charts need them."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cosim.headlines.runs import CAUSE_NAMES
from cosim.headlines.units import Units
from cosim.report.basis import basis, settings
from cosim.report.limits import Limit, limits_of, usual_figures
from cosim.report.plotting import Trace, axis, limit_lines
from cosim.report.ratings import WorstBus, home_ratings_v, units_of, worst_bus
from cosim.results.stored_network import Wiring, read_wiring
from cosim.results.stored_run import StoredRun
from scenarios.readers.timing.zones import place_of

_NEGLIGIBLE_KWH = 1e-6
_HOURLY_UP_TO_DAYS = 7
_MOST_BARS = 100


def worst_homes(homes: pd.DataFrame, column: str) -> tuple[pd.DataFrame, str]:
    """As many as a chart has room for, from the highest value down, and the words that open its caption."""
    worst = homes.sort_values(column, ascending=False, kind="stable").head(_MOST_BARS)
    return worst, "The homes" if len(worst) == len(homes) else f"The {len(worst)} worst of the {len(homes):,} homes"


class View:
    """`steps` is the feeder's table by local time. `limits` has those that can be judged, by column."""

    def __init__(self, result: StoredRun) -> None:
        self.result, self.summary, self.homes, self.basis = result, result.summary, result.households, basis(result)
        self.clock = pd.DatetimeIndex(result.feeder.time).tz_convert(self.summary["timezone"]).tz_localize(None)
        self.steps, self.step_hours = result.feeder.set_index(self.clock), self.summary["step_minutes"] / 60
        self.wiring = read_wiring(result) if self.summary["feeder_solver"] else None
        self.units = units_of(result)
        self._groups = [group["group"] for group in self.summary["groups"]]
        used = self.homes.groupby("group").controller.max()[self._groups]  # some of a group may have no battery
        self.controllers = list(used[used != ""].unique())
        self.causes = [
            cause for cause in CAUSE_NAMES if self.summary.get(f"curtailed_{cause}_kwh", 0) > _NEGLIGIBLE_KWH
        ]
        self.limits: dict[str, Limit] = {}
        if self.wiring:
            limits = limits_of(self.summary.get("limits") or self._unstated_limits(self.wiring), self.units)
            self.limits = {column: each for column, each in limits.items() if self.summary.get(column) is not None}
            buses = self.wiring.buses if result.buses is None else result.buses.set_index("bus")
            self.homes = self.homes.assign(rated_v=home_ratings_v(self.homes, buses))

    def _unstated_limits(self, wiring: Wiring) -> dict[str, float]:
        bus_v = 1000 / np.sqrt(3) * wiring.buses.vn_kv[self.homes.bus].mode()[0]
        return usual_figures((settings(self.basis, "feeder").get("en50160_nominal_v") or bus_v) / bus_v)

    def units_at(self, rated_v: float) -> Units:
        """Of one bus or home, whose rating may be NaN."""
        return Units(self.units.currency, None if np.isnan(rated_v) else rated_v)

    def by_group(self, homes: pd.DataFrame) -> list[tuple[int, str, pd.DataFrame]]:
        """Each with its number in the scenario, which gives it the same colour in every chart."""
        present = dict(list(homes.groupby("group")))
        return [(nth, name, present[name]) for nth, name in enumerate(self._groups) if name in present]

    @cached_property
    def tightest(self) -> Limit | None:
        broken = [limit for limit in self.limits.values() if limit.broken_steps(self.steps).any()]
        return max(broken or self.limits.values(), key=lambda limit: limit.stress(self.steps), default=None)

    @cached_property
    def worst_step(self) -> tuple[int, str]:
        """Its position, and what makes it the worst."""
        if self.summary["failed_steps"]:
            return int(self.steps.converged.argmin()), "the first step that could not be solved"
        if limit := self.tightest:
            step = limit.worst_step(self.steps)
            if limit.units.has_several_ratings and limit.broken_steps(self.steps).iloc[step]:
                return step, "a voltage past its limit"
            if limit.is_by_bus(self.steps):
                return step, "the voltage that came nearest to its bus's limit"
            return step, f"the {limit.title.lower()}, {limit.written(self.steps[limit.column].iloc[step])}"
        step = int(self.steps.grid_kw.abs().argmax())
        return step, f"the highest {'import' if self.steps.grid_kw.iloc[step] >= 0 else 'export'} of all homes together"

    def per_span(self, kw: "pd.Series[float]") -> tuple[str, list[str], Any]:
        """`hour` or `day`, whichever suits the run, and the start and the energy of each."""
        span, length = ("hour", "h") if self.summary["days"] <= _HOURLY_UP_TO_DAYS else ("day", "D")
        kwh = kw.groupby(self.clock.floor(length)).sum() * self.step_hours
        return span, kwh.index.astype(str).tolist(), kwh.to_numpy()

    @property
    def span_axis(self) -> dict[str, Any]:
        """For bars that start at `per_span`'s times. Plotly's own range would cut the last one in half."""
        end = self.clock[-1] + pd.Timedelta(hours=self.step_hours)
        return axis("Local time", type="date", range=[str(self.clock[0]), str(end)])

    @property
    def is_southern(self) -> bool:
        """By the site, or else by the time zone."""
        latitude, place = settings(self.basis, "site").get("latitude"), place_of(self.summary["timezone"])
        return bool((place.latitude if place else 0) < 0 if latitude is None else latitude < 0)

    def around_day_of(self, step: int, days: int) -> slice:
        """The steps of that day, and of so many on each side."""
        dates = self.clock.normalize()
        near = np.flatnonzero(np.abs((dates - dates[step]).days) <= days)
        return slice(int(near[0]), int(near[-1]) + 1)

    def worst_bus(self, limit: Limit) -> WorstBus | None:
        return None if self.result.buses is None else worst_bus(self.result.buses, limit)

    def when(self, step: int) -> str:
        time = self.clock[step]
        return f"{time.day} {time:%B %Y at %H:%M}"

    def voltage_limits(self, span: list[float] | list[str]) -> Trace:
        low, high = self.limits["vm_min_pu"], self.limits["vm_max_pu"]
        name = "Limits at most homes" if self.units.has_several_ratings else "Limits"
        return limit_lines(span, [low.value, high.value], name)

    @property
    def loadings(self) -> list[Limit]:
        return [limit for column, limit in self.limits.items() if "loading" in column]
