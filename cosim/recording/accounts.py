"""Each home's bill, what it would be with less equipment, and who is paid."""

import numpy as np

from agents.arrays import Floats
from agents.fleet import Outcome
from agents.tariffs.billing import Bills, all_bills
from agents.tariffs.metering import Meter
from agents.tariffs.sharing import Community, shared_kw, with_payments
from scenarios.building.case import Case


class Account:
    """One version of the run's meter readings."""

    def __init__(self, case: Case, community: Community | None, *, has_battery: bool = False) -> None:
        self._case, self._community, self._has_battery = case, community, has_battery
        self._meters = [Meter(tariff, case.tariffs.calendar) for tariff in case.tariffs.in_use]
        self.received_kwh, self.supplied_kwh = np.zeros((2, len(case.homes)))

    def add(self, first_step: int, grid_kw: Floats) -> Floats | None:
        """Returns what was shared. That lowers the energy on a bill, but not the peak."""
        shared = shared_kw(self._community, grid_kw) if self._community else None
        for meter in self._meters:
            meter.add(first_step, grid_kw, grid_kw if shared is None else grid_kw - shared)
        if shared is not None:
            self.received_kwh += np.maximum(shared, 0).sum(axis=0) * self._case.timeline.step_hours
            self.supplied_kwh += np.maximum(-shared, 0).sum(axis=0) * self._case.timeline.step_hours
        return shared

    def under_tariffs(self) -> Bills:
        """Without what the members of a community pay each other."""
        community, bills = self._case.community, all_bills(self._case.tariffs, self._meters)
        if community and community.battery is not None and not self._has_battery:
            for amount in bills.items.values():
                amount[community.battery] = 0
        return bills

    def items(self) -> dict[str, Floats]:
        bills = self.under_tariffs()
        if self._community is None:
            return bills.items
        shared = (self.received_kwh, self.supplied_kwh, bills.import_kwh)
        return with_payments(bills.items, self._community, *shared, self._case.tariffs.vat)

    def bill(self) -> Floats:
        total: Floats = np.sum(list(self.items().values()), axis=0)
        return total


class Accounts:
    def __init__(self, case: Case) -> None:
        community = case.community
        self._real, self._no_battery = Account(case, community, has_battery=True), Account(case, community)
        self._neither, self._alone = Account(case, None), Account(case, None) if community else None

    def add(self, first_step: int, chunk: Outcome, no_battery_kw: Floats) -> Floats | None:
        """Returns what was shared in a community."""
        self._no_battery.add(first_step, no_battery_kw)
        self._neither.add(first_step, chunk.load_kw)
        if self._alone:
            self._alone.add(first_step, chunk.grid_kw)
        return self._real.add(first_step, chunk.grid_kw)

    def columns(self, fair_bill: Floats | None, fair_bill_alone: Floats | None) -> dict[str, Floats]:
        """Savings rest on the fair bills, in and outside the community, which allow for the energy in the batteries."""
        real = self._real
        items, under_tariffs = real.items(), real.under_tariffs()
        bill, no_battery, neither = real.bill(), self._no_battery.bill(), self._neither.bill()
        fair_bill = bill if fair_bill is None else fair_bill
        columns = {
            "bill": bill,
            **{f"bill_{name}": amount for name, amount in items.items()},
            "bill_no_battery": no_battery,
            "bill_no_pv_or_battery": neither,
            "stored_energy_value": bill - fair_bill,
            "battery_saving": no_battery - fair_bill,
            "system_saving": neither - fair_bill,
            "supplier_revenue": under_tariffs.revenues["supplier"],
            "network_revenue": under_tariffs.revenues["network"] + items.get("community_fee", 0.0),
            "state_revenue": under_tariffs.revenues["state"],
            "lost_credit": under_tariffs.lost_credit,
        }
        if self._alone:
            alone = self._alone.bill()
            saving = (alone if fair_bill_alone is None else fair_bill_alone) - fair_bill
            columns |= {"bill_no_community": alone, "community_saving": saving}
            columns |= {"community_received_kwh": real.received_kwh, "community_supplied_kwh": real.supplied_kwh}
        return columns
