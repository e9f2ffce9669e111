"""Each home's bill, what it would be with less equipment, and who is paid."""

import numpy as np

from agents.arrays import Floats
from agents.billing import Meter
from agents.community import Community, shared_kw, with_payments
from agents.fleet import Outcome
from scenarios.case import Case


class _Account:
    """One version of the run's meter readings."""

    def __init__(self, case: Case, community: Community | None, *, has_battery: bool = False) -> None:
        timeline, count = case.timeline, len(case.homes)
        self._case, self._community, self._has_battery = case, community, has_battery
        self.meter = Meter(timeline.month[: timeline.steps], count, timeline.step_hours)
        self.received_kwh, self.supplied_kwh = np.zeros((2, count))

    def add(self, first_step: int, grid_kw: Floats, chunk: Outcome) -> Floats | None:
        """Returns what was shared."""
        shared = shared_kw(self._community, grid_kw) if self._community else None
        self.meter.add(first_step, grid_kw, chunk.buy_price, chunk.sell_price, shared)
        if shared is not None:
            self.received_kwh += np.maximum(shared, 0).sum(axis=0) * self._case.timeline.step_hours
            self.supplied_kwh += np.maximum(-shared, 0).sum(axis=0) * self._case.timeline.step_hours
        return shared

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
        shared = (self.received_kwh, self.supplied_kwh)
        return with_payments(self.supplier_items(), self._community, *shared, self._case.terms.vat)

    def bill(self) -> Floats:
        total: Floats = np.sum(list(self.items().values()), axis=0)
        return total


class Accounts:
    def __init__(self, case: Case) -> None:
        self._case, community = case, case.community
        self._real, self._no_battery = _Account(case, community, has_battery=True), _Account(case, community)
        self._neither, self._alone = _Account(case, None), _Account(case, None) if community else None

    def add(self, first_step: int, chunk: Outcome, pv_alone_kw: Floats) -> Floats | None:
        """Returns what was shared in a community."""
        self._no_battery.add(first_step, chunk.load_kw - pv_alone_kw, chunk)
        self._neither.add(first_step, chunk.load_kw, chunk)
        if self._alone:
            self._alone.add(first_step, chunk.grid_kw, chunk)
        return self._real.add(first_step, chunk.grid_kw, chunk)

    def columns(self) -> dict[str, Floats]:
        case, real = self._case, self._real
        items, supplier_items = real.items(), real.supplier_items()
        bill, no_battery, neither = real.bill(), self._no_battery.bill(), self._neither.bill()
        network = real.meter.network_part(case.terms, case.scenario.time.days, supplier_items)
        columns = {
            "bill": bill,
            **{f"bill_{name}": amount for name, amount in items.items()},
            "bill_no_battery": no_battery,
            "bill_no_pv_or_battery": neither,
            "battery_saving": no_battery - bill,
            "system_saving": neither - bill,
            "supplier_revenue": sum(supplier_items.values()) - supplier_items["vat"] - network,
            "network_revenue": network + items.get("community_fee", 0.0),
        }
        if self._alone:
            alone = self._alone.bill()
            columns |= {"bill_no_community": alone, "community_saving": alone - bill}
            columns |= {"community_received_kwh": real.received_kwh, "community_supplied_kwh": real.supplied_kwh}
        return columns
