"""A user's controller. It gets copies, and what it asks for goes through the same limits as any other request."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from agents.arrays import Bools, Floats, Ints
from agents.block import Block, ask_all
from agents.controllers.now import Now, constant_values
from agents.flexible import FlexibleLoads
from agents.homes import Homes

ASKED = {"battery_kw": 0.0, "curtail_kw": 0.0, "ev_kw": np.nan, "heat_pump_kw": np.nan}  # and if it is left out
_ABSURD_TIMES = 50  # of the largest of 1 kW, a home's load, its PV and its battery's power


def has_cars(loads: FlexibleLoads | None, homes: Ints) -> bool:
    return loads is not None and bool(loads.equipment.cars["charger_kw"][homes].any())


def has_heat_pumps(loads: FlexibleLoads | None, homes: Ints) -> bool:
    return loads is not None and bool(loads.equipment.heat_pumps["heat_kw"][homes].any())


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
        self.counts = {f"own_controller_{kind}_requests": 0 for kind in ("nan", "absurd", "unused")}
        self._homes, self.members, self._theirs = homes, members, theirs
        self._time_of, self._failure, self._loads = time_of, failure, loads
        self._constants = constant_values(homes, members)
        self._lacks_device = np.array([not has_cars(loads, members), not has_heat_pumps(loads, members)])

    def decide(self, block: Block) -> int:
        members, step, now = self.members, block.first_step, self.look(block)
        try:
            asked = _as_request(self._theirs.decide(now), len(members))
        except (Exception, SystemExit) as error:
            raise self._failure(error, step) from None
        has_battery = self._homes.batteries["capacity_kwh"][members] > 0
        self.counts["own_controller_nan_requests"] += int((np.isnan(asked[0]) & has_battery | np.isnan(asked[1])).sum())
        self.counts["own_controller_absurd_requests"] += self._count_absurd(asked, block, has_battery)
        self.counts["own_controller_unused_requests"] += not np.isnan(asked[2:][self._lacks_device]).all()
        asked[:2] = np.nan_to_num(asked[:2])
        self.ask(block, asked)
        return 1

    def look(self, block: Block) -> Now:
        self._remember_load(block)
        return Now(self._homes, self.members, self._constants, block, self._time_of(block.first_step), self._loads)

    def ask(self, block: Block, asked: Floats) -> None:
        """`asked` has a row for each of `ASKED`, and a column per member."""
        members, battery_kw, curtail_kw = self.members, asked[0], asked[1]
        if self._loads:
            self._loads.set_first_step(block, members, asked[2:])
            self._remember_load(block)
        load_kw, pv_kw = block.load_kw[0][members], block.pv_kw[0][members]
        curtail_kw = np.minimum(np.maximum(curtail_kw, 0), pv_kw)
        spare_kw = self._homes.contract_kw[members] - (load_kw - pv_kw) - curtail_kw
        battery_kw = np.minimum(battery_kw, np.maximum(spare_kw, 0))
        ask_all(block, members, battery_kw[None], curtail_kw[None], curtail_kw[None])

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
    is_labelled = hasattr(answer, "keys") and len(answer) > 0 and set(answer.keys()) <= set(ASKED)  # a table's row
    parts = dict(answer) if isinstance(answer, Mapping) or is_labelled else {"battery_kw": answer}
    if answer is None or parts.keys() - set(ASKED):
        raise TypeError("decide must return the battery's kW, or a dict of some of: " + ", ".join(ASKED))
    for name, part in parts.items():
        kind = (values := np.asarray(part)).dtype.kind
        if kind in "UScmM" or (kind == "O" and any(isinstance(each, str) for each in values.flat)):
            raise TypeError(f"decide must return real numbers, but {name} is {part!r:.60}")
    asked = [np.asarray(parts.get(name, default), dtype=np.float64) for name, default in ASKED.items()]
    if any(each.shape not in ((), (count,)) for each in asked):
        raise ValueError(f"decide must return one number, or one for each of its {count} homes")
    return np.array([np.broadcast_to(each, count) for each in asked])
