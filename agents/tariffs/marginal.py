"""What one more kWh adds to a bill that rests on a month's or a year's totals: netting, tiers, allowances and caps.

The totals are those metered so far, and for the rest of the run those of the home's load and PV with a battery that
stores any surplus. The marginal prices are the slopes of the bill there, so a plan answers the same rules that bill it.
A plan's own trading can move the totals to another slope, so the prices are revised each day.
"""

import itertools
from typing import Any

import numpy as np

from agents.arrays import Bools, Floats, Records, kernel
from agents.homes import Homes
from agents.profiles import Profiles
from agents.tariffs.billing import bills
from agents.tariffs.metering import EXPORT, IMPORT, Meter
from agents.tariffs.parts import Calendar, Tariff, Tariffs, first_of_each

_IMAGINARY_STEP = 1e-30
_TRACE_KW = 1e-9  # of import and of export, so that every span has mean prices
_DECIMALS = 7  # prices that are equal must tie


class MarginalPrices:
    """`homes` has them in place of the listed prices, for the homes under these tariffs."""

    def __init__(self, tariffs: Tariffs, homes: Homes, foreseen: Homes) -> None:
        """`foreseen` has the loads with cars and heat pumps."""
        self._day, self._outlooks = (
            tariffs.calendar.day,
            [Outlook(each, tariffs.calendar, foreseen) for each in tariffs.in_use],
        )
        self.members = np.concatenate([tariff.homes for tariff in tariffs.in_use])
        self.homes = homes._replace(
            buy_price=self._with_own_rows(homes.buy_price), sell_price=self._with_own_rows(homes.sell_price)
        )
        self._revised_until = 0

    def _with_own_rows(self, prices: Profiles) -> Profiles:
        row = prices.row.copy()
        row[self.members] = len(prices.values) + np.arange(len(self.members))
        return Profiles(np.vstack([prices.values, prices.values[prices.row[self.members]]]), row)

    def revise(self, now: int, horizon_steps: int) -> int:
        """On a day's first step, for all that its plans can see. Returns the step at which the day ends."""
        if now >= self._revised_until:
            self._revised_until = int(np.searchsorted(self._day, self._day[now], side="right"))
            steps = slice(now, self._revised_until + horizon_steps)
            for outlook in self._outlooks:
                for own, values in zip(
                    (self.homes.buy_price, self.homes.sell_price), outlook.prices(steps), strict=True
                ):
                    own.values[own.row[outlook.tariff.homes], steps] = values
        return self._revised_until

    def read_meters(self, first_step: int, grid_kw: Floats) -> None:
        for outlook in self._outlooks:
            outlook.read_meters(first_step, grid_kw)


class Outlook:
    """On the bills of one tariff's homes."""

    def __init__(self, tariff: Tariff, calendar: Calendar, homes: Homes) -> None:
        steps, self.tariff = slice(calendar.steps), tariff
        net_kw = np.array(
            [homes.load_kw.series(home)[steps] - homes.pv_kw.series(home)[steps] for home in tariff.homes]
        )
        _store_surplus(net_kw, homes.batteries[tariff.homes], calendar.step_hours)
        self._estimate_kw, alone = np.ascontiguousarray(net_kw.T), tariff._replace(homes=np.arange(len(net_kw)))
        self._estimated, self._passed, self._metered = (
            Meter(alone, calendar),
            Meter(alone, calendar),
            Meter(tariff, calendar),
        )
        for kw in (self._estimate_kw, *(np.full(self._estimate_kw.shape, trace) for trace in (_TRACE_KW, -_TRACE_KW))):
            self._estimated.add(0, kw, kw)
        self._span = np.pad(self._metered.span_of_step, (0, len(calendar.day) - calendar.steps), mode="edge")
        self._listed = np.array([tariff.buy_price, tariff.sell_price])

    def read_meters(self, first_step: int, grid_kw: Floats) -> None:
        estimate_kw = self._estimate_kw[first_step : first_step + len(grid_kw)]
        self._passed.add(first_step, estimate_kw, estimate_kw)
        self._metered.add(first_step, grid_kw, grid_kw)

    def prices(self, steps: slice) -> tuple[Floats, Floats]:
        """To buy and to sell, with VAT. Each has a row for each of the tariff's homes, and a column per step."""
        meter, span, listed = self._estimated, self._span[steps], self._listed[:, None, steps]
        slopes = self._slopes(np.unique(span).tolist())
        prices = np.zeros((2, len(self.tariff.homes), len(span))) + 0 * listed  # unknown where those are
        for side, weights, slope in zip(meter.sides, meter.weights, slopes, strict=True):
            prices[IMPORT if side == IMPORT else EXPORT] += weights[steps] * slope[span].T
        buy, sell = prices[IMPORT], -prices[EXPORT]
        # Export that is still free is never worth turning down for a charge that comes later.
        sell = np.where(self._has_allowance()[span].T, np.maximum(sell, np.minimum(listed[EXPORT], 0)), sell)
        return buy.round(_DECIMALS) + 0, sell.round(_DECIMALS) + 0

    def _slopes(self, spans: list[int]) -> Floats:
        """Of each home's bill against each register in these spans. The complex step has no rounding error."""
        expected = self._estimated.registers - self._passed.registers + self._metered.registers
        slopes = np.zeros_like(expected)
        for place in itertools.product(range(len(expected)), spans):
            moved: Any = expected + 0j
            moved[place] += _IMAGINARY_STEP * 1j
            slopes[place] = np.imag(list(bills(self._estimated, moved).items.values())).sum(axis=0) / _IMAGINARY_STEP
        return slopes

    def _has_allowance(self) -> Bools:
        """By span and home: whether its month has some left, of every export charge."""
        meter, charges = self._metered, [part.export_charge for part in self.tariff.parts]
        month, days = meter.calendar.month[meter.first_steps], np.bincount(meter.calendar.month_of_day)
        is_left = np.full(meter.registers.shape[1:], any(charges))
        for charge, kwh in zip(charges, meter.readings(meter.registers).charged_export_kwh, strict=True):
            if charge:
                is_left &= (
                    np.add.reduceat(kwh, first_of_each(month))[month] < charge.free_kwh_per_day * days[month, None]
                )
        return is_left


@kernel
def _store_surplus(grid_kw: Floats, batteries: Records, hours: float) -> None:
    """Add a plain greedy battery to each row."""
    for home in range(len(grid_kw)):
        battery, stored_kwh = batteries[home], 0.0
        usable_kwh, efficiency = battery.capacity_kwh * (battery.soc_max - battery.soc_min), battery.efficiency
        for step in range(grid_kw.shape[1] if usable_kwh > 0 else 0):
            most_kw = min(battery.power_kw, (usable_kwh - stored_kwh) / efficiency / hours)
            battery_kw = min(max(-grid_kw[home, step], -battery.power_kw, -stored_kwh * efficiency / hours), most_kw)
            stored_kwh += (battery_kw * efficiency if battery_kw > 0 else battery_kw / efficiency) * hours
            grid_kw[home, step] += battery_kw
