"""A community's battery, which is run on what its members can give it and take from it.

Under fixed coefficients, each member is offered its share of a discharge, and what it cannot use is exported. So the
members use less of each further kW. That curve is kept as a few slices of discharge, each with the kW that are used.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from agents.block import Block, ask_batteries
from agents.controllers.mpc.controller import Mpc
from agents.controllers.mpc.horizon import Start
from agents.controllers.mpc.problem import Problem
from agents.forecasts import PERFECT, expect, expect_price
from agents.homes import Homes
from agents.tariffs.sharing import Community

_MOST_SLICES = 8  # with more members than this, a slice spans several of the curve's bends
_ROUNDING_KW = 1e-9


class Needs(NamedTuple):
    """Of all members together, with a column per step."""

    left_over_kw: Floats  # of their surplus, after sharing
    offered_kw: Floats  # a row per slice of discharge
    used_kw: Floats

    @property
    def wanted_kw(self) -> Floats:
        """The discharge of which members use more than half, or else the first slice. None beside a surplus."""
        is_first = np.cumsum(self.offered_kw > _ROUNDING_KW, axis=0) == 1
        is_wanted = is_first | (self.used_kw > self.offered_kw / 2 + _ROUNDING_KW)
        return np.where(self.left_over_kw > _ROUNDING_KW, 0.0, (self.offered_kw * is_wanted).sum(axis=0))


def needs_of(community: Community, net_kw: Floats) -> Needs:
    """`net_kw` has a row per member and a column per step, and is positive for import."""
    demand_kw, spare_kw = np.maximum(net_kw, 0), np.maximum(-net_kw, 0).sum(axis=0)
    weights = community.weights[community.members]
    if community.is_fixed:
        demand_kw, weights = demand_kw[weights > 0], weights[weights > 0, None]
    else:  # as one member who is offered everything
        demand_kw, weights = demand_kw.sum(axis=0, keepdims=True), np.ones((1, 1))
    slices = min(len(weights), _MOST_SLICES)
    ranks = np.linspace(0, len(weights) - 1, slices).round().astype(int)
    satisfying_pool_kw = np.sort(demand_kw / weights, axis=0)[ranks]
    pools_kw = np.vstack([spare_kw, np.maximum(satisfying_pool_kw, spare_kw)])
    used_kw = np.array([np.minimum(weights * pool_kw, demand_kw).sum(axis=0) for pool_kw in pools_kw])
    return Needs(spare_kw - used_kw[0], np.diff(pools_kw, axis=0), np.diff(used_kw, axis=0))


class Trade(NamedTuple):
    """What a shared battery's plan rests on, besides its own tariff."""

    members: Homes  # of which only the prices count: one row, the mean over those who trade in each step
    members_vat: float


class SharedBattery:
    """`whole` is one home with the battery, whose load and PV stand for the members' `needs`. Both are kept up to date.

    Without `mpc` it is greedy.
    """

    def __init__(
        self, homes: Homes, community: Community, needs: Needs, whole: Homes, mpc: Mpc | None, trade: Trade
    ) -> None:
        self.counts, self.members = mpc.counts if mpc else {}, np.array([community.battery])
        self._homes, self._community, self._needs = homes, community, needs
        self._whole, self._mpc, self._trade = whole, mpc, trade

    def decide(self, block: Block, output_kw: Floats) -> None:
        """For a block of one step, after the members, whose own batteries and export limits come first."""
        members = self._community.members
        net_kw = block.load_kw[0, members] - output_kw[members]
        if self._homes.limit_is_fixed:
            net_kw = np.maximum(net_kw, -block.export_limit_kw[members])
        ask_batteries(
            block, self.members, np.array([[self._move_kw(block, needs_of(self._community, net_kw[:, None]))]])
        )

    def _move_kw(self, block: Block, present: Needs) -> float:
        step, state = block.first_step, block.state[self.members[0]]
        wanted_kw, left_over_kw = float(present.wanted_kw[0]), float(present.left_over_kw[0])
        if self._mpc is None:
            return left_over_kw - wanted_kw
        for series, value in zip(self._needs, present, strict=True):
            series[..., step] = value[..., 0]
        self._whole.load_kw.values[0, step], self._whole.pv_kw.values[0, step] = wanted_kw, left_over_kw
        problem = self._mpc.problem(0, Start(step, state["stored_kwh"], state["soh"], np.inf))
        return self._mpc.move_kw(0, self._with_tiers(self._mpc, problem, step))

    def _with_tiers(self, mpc: Mpc, problem: Problem, step: int) -> Problem:
        """Price each kWh at what it changes in all members' bills together, as the battery's bill is passed on."""
        community, trade, steps, hours = self._community, self._trade, len(problem.load_kw), problem.step_hours
        days = mpc.settings.forecast_days[0]
        offered_kw, used_kw = np.empty((2, len(self._needs.used_kw), steps))
        for series, out in zip([*self._needs.offered_kw, *self._needs.used_kw], [*offered_kw, *used_kw], strict=True):
            expect(series, step, step + (steps if days == PERFECT else 1), hours, days, series[step], out)
        members_buy, members_sell = np.empty((2, steps))
        expect_price(trade.members.buy_price, trade.members.buy_published, 0, step, hours, members_buy)
        expect_price(trade.members.sell_price, trade.members.sell_published, 0, step, hours, members_sell)

        fee, own_buy = community.fee_per_kwh, problem.buy_price
        saved = members_buy - fee * (1 + trade.members_vat)
        # VAT on the community's price is due only on what came from the pool, so it counts as a cost of that.
        pool_price = members_sell + fee + trade.members_vat * community.price_per_kwh * problem.efficiency**2
        is_slice = offered_kw > _ROUNDING_KW
        used_share = (used_kw / np.where(is_slice, offered_kw, np.inf)).round(12)  # so that equal slices tie
        discharge_price = used_share * saved + (1 - used_share) * problem.sell_price
        ends_kw = [problem.pv_kw, np.zeros(steps), *-np.cumsum(offered_kw, axis=0), np.full(steps, -np.inf)]
        prices = [own_buy, pool_price, *discharge_price, problem.sell_price]
        problem = problem._replace(tier_end_kw=np.column_stack(ends_kw), tier_price=np.column_stack(prices))
        if not np.isnan(mpc.settings.terminal_value_per_kwh[0]):
            return problem
        best_use = np.where(is_slice, discharge_price, -np.inf).max(axis=0)[is_slice.any(axis=0)]
        least = min(own_buy.min(), saved.min(), best_use.min(initial=np.inf))
        return problem._replace(
            terminal_value_per_kwh=max(least * problem.efficiency - problem.cycle_cost_per_kwh, 0.0)
        )
