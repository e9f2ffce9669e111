"""The MPC homes of each tariff, by step, from which to tell whether the peaks rest on their timing."""

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.analysis.ties import Planners, is_shaped_by_ties
from scenarios.building.case import Case


class PlannersLog:
    """A planned car counts as a battery that only charges, and so only for the peak of import."""

    def __init__(self, case: Case) -> None:
        self._case, homes = case, case.homes
        self._has_battery = (homes.controller == "mpc").to_numpy()
        self._has_car = (
            (homes.ev_charging == "mpc").to_numpy() if "ev_charging" in homes else np.zeros(len(homes), np.bool_)
        )
        self._members = [
            rows.index.to_numpy() for _, rows in homes[self._has_battery | self._has_car].groupby("tariff")
        ]
        self._battery_kw, self._ev_kw, self._meters_kw = np.zeros((3, len(self._members), case.timeline.steps))

    def add(self, first_step: int, chunk: Outcome) -> None:
        steps = slice(first_step, first_step + len(chunk.grid_kw))
        for nth, members in enumerate(self._members):
            self._battery_kw[nth, steps] = chunk.battery_kw[:, members[self._has_battery[members]]].sum(axis=1)
            self._meters_kw[nth, steps] = chunk.grid_kw[:, members].sum(axis=1)
            if chunk.ev_kw is not None:
                self._ev_kw[nth, steps] = chunk.ev_kw[:, members[self._has_car[members]]].sum(axis=1)

    def tied_peaks(self, grid_kw: Floats) -> dict[str, bool]:
        """`grid_kw` is the sum over all homes."""
        is_levelled = any(getattr(cohort.group.controller, "timing", "") == "even" for cohort in self._case.cohorts)
        return {
            f"peak_{side}_rests_on_timing": is_shaped_by_ties(
                sign * grid_kw, self._groups(sign), self._case.timeline.step_hours, is_levelled=is_levelled
            )
            for side, sign in (("import", 1), ("export", -1))
        }

    def _groups(self, sign: int) -> list[Planners]:
        homes = self._case.fleet.homes
        prices, most_kw = (
            (homes.buy_price, homes.contract_kw) if sign > 0 else (homes.sell_price, self._case.feeder.export_limit_kw)
        )
        rated_kw, moved_kw = homes.batteries["power_kw"] * self._has_battery, self._battery_kw
        if sign > 0 and self._has_car.any():
            rated_kw, moved_kw = (
                rated_kw + self._case.homes.charger_kw.to_numpy() * self._has_car,
                moved_kw + self._ev_kw,
            )
        return [
            Planners(
                price=prices.series(members[0])[: homes.steps],
                battery_kw=sign * battery_kw,
                meters_kw=sign * meters_kw,
                rated_kw=rated_kw[members].sum(),
                most_meters_kw=most_kw[members].sum(),
            )
            for members, battery_kw, meters_kw in zip(self._members, moved_kw, self._meters_kw, strict=True)
            if rated_kw[members].any()
        ]
