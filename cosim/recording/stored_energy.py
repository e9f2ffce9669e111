"""The bills that the homes would have had if each battery had started with the charge that it ends with.

A battery forgets its starting charge once it has been full or empty. So the first days are replayed from both
charges, and their difference is added to the real meter readings. Any difference in charge that is left after those
days is valued at the mean price at which that battery charged or discharged in the run.
"""

import numpy as np

from agents.arrays import Floats
from agents.devices.battery import changed
from agents.fleet import Outcome
from cosim.recording.accounts import Account
from cosim.recording.replay import replay
from scenarios.building.case import Case

_REPLAYED_HOURS, _HOURS_AT_ONCE = 72, 6
_SAME_KWH = 1e-9


class StoredEnergy:
    def __init__(self, case: Case) -> None:
        self._case, timeline, count = case, case.timeline, len(case.homes)
        self._head_kw = np.zeros((min(round(_REPLAYED_HOURS / timeline.step_hours), timeline.steps), count))
        self._account = Account(case, case.community, has_battery=True)
        self._alone = Account(case, None) if case.community else None
        self._charge_cost, self._discharge_worth, self._bought_kwh, self._sold_not_solar_kwh = np.zeros((4, count))

    def add(self, first_step: int, chunk: Outcome, billed_kw: Floats) -> None:
        """`billed_kw` is what each meter trades with its supplier."""
        head = min(max(len(self._head_kw) - first_step, 0), len(billed_kw))
        self._head_kw[first_step : first_step + head] = chunk.grid_kw[:head]
        for account in filter(None, (self._account, self._alone)):
            account.add(first_step + head, chunk.grid_kw[head:])

        hours, buy, sell = self._case.timeline.step_hours, chunk.buy_price, chunk.sell_price
        charge_kw, discharge_kw = np.maximum(chunk.battery_kw, 0), np.maximum(-chunk.battery_kw, 0)
        bought_kw, sold_kw = np.clip(billed_kw, 0, charge_kw), np.clip(-billed_kw, 0, discharge_kw)
        self._charge_cost += (bought_kw * buy + (charge_kw - bought_kw) * sell).sum(axis=0) * hours
        self._discharge_worth += (sold_kw * sell + (discharge_kw - sold_kw) * buy).sum(axis=0) * hours
        solar_share = chunk.solar_discharge_kw / np.where(discharge_kw > 0, discharge_kw, 1)
        self._bought_kwh += bought_kw.sum(axis=0) * hours
        self._sold_not_solar_kwh += (sold_kw * (1 - solar_share)).sum(axis=0) * hours

    @property
    def resold_kwh(self) -> Floats:
        """Bought from the supplier, stored, and sold back."""
        return np.minimum(self._sold_not_solar_kwh, self._bought_kwh)

    def fair_bills(self, final_soc: Floats) -> tuple[Floats, Floats | None]:
        """In the community if there is one, and then outside it. Call it once, after the last step."""
        left_over_worth = self._worth(self._replay_head(final_soc))
        self._account.add(0, self._head_kw)
        if self._alone is None:
            return self._account.bill() - left_over_worth, None
        self._alone.add(0, self._head_kw)
        assert self._case.community
        of_homes = np.arange(len(final_soc)) != self._case.community.battery
        return self._account.bill() - left_over_worth, self._alone.bill() - left_over_worth * of_homes

    def _replay_head(self, final_soc: Floats) -> Floats:
        """Correct the first days' readings. Returns how much more each battery then holds than it really did."""
        case, batteries = self._case, self._case.fleet.homes.batteries
        more_kwh: Floats = (final_soc - batteries["soc_initial"]) * batteries["capacity_kwh"]
        if np.abs(more_kwh).max() < _SAME_KWH:
            return more_kwh
        real, closed = (case.another_fleet(each) for each in (batteries, changed(batteries, soc_initial=final_soc)))
        at_once = max(round(_HOURS_AT_ONCE / case.timeline.step_hours), 1)
        for first in range(0, len(self._head_kw), at_once):
            until = min(first + at_once, len(self._head_kw))
            as_run, from_final = (list(replay(case, fleet, until)) for fleet in (real, closed))
            more_kw = np.vstack([each.grid_kw for each in from_final]) - np.vstack([each.grid_kw for each in as_run])
            ahead_kwh = np.vstack([each.stored_kwh for each in from_final]) - np.vstack(
                [each.stored_kwh for each in as_run]
            )
            for row, more_kwh in enumerate(ahead_kwh):
                self._head_kw[first + row] += more_kw[row]
                if np.abs(more_kwh).max() < _SAME_KWH:
                    return more_kwh
        return more_kwh

    def _worth(self, more_kwh: Floats) -> Floats:
        """Energy that is gained is worth what it cost. Energy that is used up is worth what it earned."""
        homes, state = self._case.fleet.homes, self._case.fleet.state
        mean_buy = homes.buy_price.values[:, : homes.steps].mean(axis=1)[homes.buy_price.row]
        cost = np.divide(
            self._charge_cost, state["into_cells_kwh"], out=0 * mean_buy, where=state["into_cells_kwh"] > 0
        )
        earned = mean_buy * homes.batteries["efficiency"]  # for a battery that only its standby drained
        np.divide(self._discharge_worth, state["from_cells_kwh"], out=earned, where=state["from_cells_kwh"] > 0)
        worth: Floats = more_kwh * np.where(more_kwh > 0, cost, earned)
        return worth
