"""Each home's bill, what it would be with less equipment, and who is paid."""

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from agents.tariffs.billing import Meter
from agents.tariffs.sharing import Community, shared_kw, with_payments
from scenarios.building.case import Case


class Account:
    """One version of the run's meter readings."""

    def __init__(self, case: Case, community: Community | None, *, has_battery: bool = False) -> None:
        timeline, count = case.timeline, len(case.homes)
        self._case, self._community, self._has_battery = case, community, has_battery
        steps = timeline.steps
        self.meter = Meter(timeline.month[:steps], timeline.year[:steps], count, timeline.step_hours)
        self.received_kwh, self.supplied_kwh = np.zeros((2, count))

    def add(self, first_step: int, grid_kw: Floats, prices: tuple[Floats, Floats] | None = None) -> Floats | None:
        """Returns what was shared. `prices` are those to buy and to sell in these steps, if they are at hand."""
        shared = shared_kw(self._community, grid_kw) if self._community else None
        self.meter.add(first_step, grid_kw, *(prices or self._prices(first_step, len(grid_kw))), shared)
        if shared is not None:
            self.received_kwh += np.maximum(shared, 0).sum(axis=0) * self._case.timeline.step_hours
            self.supplied_kwh += np.maximum(-shared, 0).sum(axis=0) * self._case.timeline.step_hours
        return shared

    def _prices(self, first_step: int, count: int) -> tuple[Floats, Floats]:
        homes, steps = self._case.fleet.homes, slice(first_step, first_step + count)
        buy, sell = (each.values[each.row, steps].T.copy() for each in (homes.buy_price, homes.sell_price))
        return buy, sell

    def supplier_items(self) -> dict[str, Floats]:
        case = self._case
        items = self.meter.bills(case.terms, case.scenario.time.days, case.timeline.month_shares())
        if case.community and case.community.battery is not None and not self._has_battery:
            for amount in items.values():
                amount[case.community.battery] = 0
        return items

    def items(self) -> dict[str, Floats]:
        if self._community is None:
            return self.supplier_items()
        shared = (self.received_kwh, self.supplied_kwh, self.meter.import_kwh)
        return with_payments(self.supplier_items(), self._community, *shared, self._case.terms.vat)

    def bill(self) -> Floats:
        total: Floats = np.sum(list(self.items().values()), axis=0)
        return total


class Accounts:
    def __init__(self, case: Case) -> None:
        self._case, community = case, case.community
        self._real, self._no_battery = Account(case, community, has_battery=True), Account(case, community)
        self._neither, self._alone = Account(case, None), Account(case, None) if community else None

    def add(self, first_step: int, chunk: Outcome, no_battery_kw: Floats) -> Floats | None:
        """Returns what was shared in a community."""
        prices = chunk.buy_price, chunk.sell_price
        self._no_battery.add(first_step, no_battery_kw, prices)
        self._neither.add(first_step, chunk.load_kw, prices)
        if self._alone:
            self._alone.add(first_step, chunk.grid_kw, prices)
        return self._real.add(first_step, chunk.grid_kw, prices)

    def columns(self, fair_bill: Floats | None, fair_bill_alone: Floats | None) -> dict[str, Floats]:
        """Savings rest on the fair bills, in and outside the community, which allow for the energy in the batteries."""
        case, real = self._case, self._real
        items, supplier_items = real.items(), real.supplier_items()
        bill, no_battery, neither = real.bill(), self._no_battery.bill(), self._neither.bill()
        fair_bill = bill if fair_bill is None else fair_bill
        network = real.meter.network_part(case.terms, case.scenario.time.days, supplier_items)
        columns = {
            "bill": bill,
            **{f"bill_{name}": amount for name, amount in items.items()},
            "bill_no_battery": no_battery,
            "bill_no_pv_or_battery": neither,
            "stored_energy_value": bill - fair_bill,
            "battery_saving": no_battery - fair_bill,
            "system_saving": neither - fair_bill,
            "supplier_revenue": sum(supplier_items.values()) - supplier_items["vat"] - network,
            "network_revenue": network + items.get("community_fee", 0.0),
        }
        if self._alone:
            alone = self._alone.bill()
            saving = (alone if fair_bill_alone is None else fair_bill_alone) - fair_bill
            columns |= {"bill_no_community": alone, "community_saving": saving}
            columns |= {"community_received_kwh": real.received_kwh, "community_supplied_kwh": real.supplied_kwh}
        return columns
