"""A user's controller. It gets copies, and what it asks for goes through the same limits as any other request."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.block import Block, ask_all
from agents.controllers.load_view import shown
from agents.devices import CAR, HEAT_PUMP, NAMES
from agents.flexible import FlexibleLoads
from agents.forecasts import DAYS, expect_load_and_pv, expect_price
from agents.homes import Homes

_ASKED = {"battery_kw": 0.0, "curtail_kw": 0.0, "ev_kw": np.nan, "heat_pump_kw": np.nan}  # and if it is left out
_ABSURD_TIMES = 50  # of the largest of 1 kW, a home's load, its PV and its battery's power
_OF_BATTERY = ("capacity_kwh", "power_kw", "soc_min", "soc_max", "efficiency")


class Forecast(NamedTuple):
    """A row per home and a column per step, from the present one. NaN from where the data ends."""

    load_kw: Floats
    pv_kw: Floats
    buy_price: Floats
    sell_price: Floats


class Now:
    """What `decide` is given. Its attributes are public: docs/extending.md lists them."""

    def __init__(
        self, homes: Homes, members: Ints, block: Block, time: datetime.datetime, loads: FlexibleLoads | None
    ) -> None:
        self._homes, self._members = homes, members
        self.time, self.step, self.step_hours = time, block.first_step, homes.step_hours
        self.load_kw, self.pv_kw = block.load_kw[0, members], block.pv_kw[0, members]
        self.vm_pu, self.export_limit_kw = block.vm_pu[members], block.export_limit_kw[members]
        self.buy_price, self.sell_price = (
            each.values[each.row[members], block.first_step] for each in (homes.buy_price, homes.sell_price)
        )
        self.contract_kw, self.soh = homes.contract_kw[members], block.state["soh"][members]
        vars(self).update({name: homes.batteries[name][members] for name in _OF_BATTERY})
        capacity_kwh = homes.batteries["capacity_kwh"][members] * self.soh
        self.soc = block.state["stored_kwh"][members] / np.where(capacity_kwh > 0, capacity_kwh, np.nan)
        count = len(homes.batteries)
        asked_kw = loads.asked_kw(1)[0] if loads else np.zeros((len(NAMES), count))
        self.ev_kw, self.heat_pump_kw = asked_kw[CAR, members], asked_kw[HEAT_PUMP, members]
        vars(self).update(
            {name: each[members] for name, each in shown(loads, count, self.step, self.step_hours).items()}
        )

    def forecast(self, hours: float, method: str = "persistence") -> Forecast:
        if method not in DAYS or not 0 < hours <= 168:
            raise ValueError(f"forecast takes up to 168 hours, and one of {', '.join(DAYS)}")
        homes, step = self._homes, self.step
        found = Forecast(*np.full((4, len(self._members), max(round(hours / homes.step_hours), 1)), np.nan))
        steps = homes.load_kw.values.shape[1] - step
        for row, home in enumerate(self._members.tolist()):
            load_kw, pv_kw, buy, sell = (each[row, :steps] for each in found)
            expect_load_and_pv(homes, home, step, DAYS[method], load_kw, pv_kw)
            expect_price(homes.buy_price, homes.buy_published, home, step, homes.step_hours, buy)
            expect_price(homes.sell_price, homes.sell_published, home, step, homes.step_hours, sell)
        return found


class Own:
    most_steps, reads_export_limit = 1, True

    def __init__(
        self,
        homes: Homes,
        members: Ints,
        theirs: Any,
        time_of: Callable[[int], datetime.datetime],
        failure: Callable[[BaseException, int], Exception],
        loads: FlexibleLoads | None,
    ) -> None:
        self.counts = {"own_controller_nan_requests": 0, "own_controller_absurd_requests": 0}
        self._homes, self.members, self._theirs = homes, members, theirs
        self._time_of, self._failure, self._loads = time_of, failure, loads

    def decide(self, block: Block) -> int:
        members, step = self.members, block.first_step
        self._remember_load(block)
        now = Now(self._homes, members, block, self._time_of(step), self._loads)
        try:
            asked = _as_request(self._theirs.decide(now), len(members))
        except (Exception, SystemExit) as error:
            raise self._failure(error, step) from None
        has_battery = self._homes.batteries["capacity_kwh"][members] > 0
        self.counts["own_controller_nan_requests"] += int((np.isnan(asked[0]) & has_battery | np.isnan(asked[1])).sum())
        self.counts["own_controller_absurd_requests"] += self._count_absurd(asked, block, has_battery)
        battery_kw, curtail_kw = np.nan_to_num(asked[:2])
        if self._loads:
            self._loads.set_first_step(block, members, asked[2:])
            self._remember_load(block)
        load_kw, pv_kw = block.load_kw[0, members], block.pv_kw[0, members]
        curtail_kw = np.clip(curtail_kw, 0, pv_kw)
        spare_kw = self._homes.contract_kw[members] - (load_kw - pv_kw) - curtail_kw
        battery_kw = np.minimum(battery_kw, np.maximum(spare_kw, 0))
        ask_all(block, members, battery_kw[None], curtail_kw[None], curtail_kw[None])
        return 1

    def _count_absurd(self, asked: Floats, block: Block, has_battery: Bools) -> int:
        """Homes with a request that is infinite, or looks like watts."""
        members = self.members
        own_kw = np.maximum(block.load_kw[0, members], block.pv_kw[0, members])
        scale_kw = np.maximum(np.maximum(own_kw, self._homes.batteries["power_kw"][members]), 1.0)
        is_absurd = np.abs(asked) > _ABSURD_TIMES * scale_kw
        return int(((is_absurd[0] & has_battery) | is_absurd[1:].any(axis=0)).sum())

    def _remember_load(self, block: Block) -> None:
        """Forecasts go by what the cars and heat pumps asked for, where their rules would have done otherwise."""
        if self._loads:
            history = self._homes.load_kw
            history.values[history.row[self.members], block.first_step] = block.load_kw[0, self.members]


def _as_request(answer: Any, count: int) -> Floats:
    is_labelled = hasattr(answer, "keys") and len(answer) > 0 and set(answer.keys()) <= set(_ASKED)  # a table's row
    parts = dict(answer) if isinstance(answer, Mapping) or is_labelled else {"battery_kw": answer}
    if answer is None or parts.keys() - set(_ASKED):
        raise TypeError("decide must return the battery's kW, or a dict of some of: " + ", ".join(_ASKED))
    for name, part in parts.items():
        kind = (values := np.asarray(part)).dtype.kind
        if kind in "UScmM" or (kind == "O" and any(isinstance(each, str) for each in values.flat)):
            raise TypeError(f"decide must return real numbers, but {name} is {part!r:.60}")
    asked = [np.asarray(parts.get(name, default), dtype=np.float64) for name, default in _ASKED.items()]
    if any(each.shape not in ((), (count,)) for each in asked):
        raise ValueError(f"decide must return one number, or one for each of its {count} homes")
    return np.array([np.broadcast_to(each, count) for each in asked])
