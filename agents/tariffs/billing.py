"""From meter powers and prices to itemised bills."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints, kernel

NO_NETTING, BY_MONTH, BY_YEAR = range(3)


class Terms(NamedTuple):
    """One entry per home. Fees are without VAT."""

    fixed_per_day: Floats
    contract_per_day: Floats
    peak_per_kw_month: Floats
    vat: Floats
    netting: Floats  # NO_NETTING, BY_MONTH or BY_YEAR
    network_per_kwh: Floats  # the network operator's part of the buy price
    network_per_day: Floats


class Meter:
    """Adds up each home's use by span: a calendar month, or its part before or after the run's anniversary."""

    def __init__(self, month_of_step: Ints, year_of_step: Ints, homes: int, step_hours: float) -> None:
        self._span_of_step, self._step_hours = (
            np.unique(month_of_step + year_of_step, return_inverse=True)[1],
            step_hours,
        )
        self._by_span = np.zeros((5, self._span_of_step[-1] + 1, homes))
        self._first_spans = {
            netting: self._span_of_step[np.unique(period_of_step, return_index=True)[1]]
            for netting, period_of_step in ((BY_MONTH, month_of_step), (BY_YEAR, year_of_step))
        }

    def add(
        self, first_step: int, grid_kw: Floats, buy_price: Floats, sell_price: Floats, shared_kw: Floats | None = None
    ) -> None:
        """The arrays have a row per step. Buy prices include VAT. Sharing lowers the energy, but not the peak."""
        spans, billed_kw = self._span_of_step[first_step:], grid_kw if shared_kw is None else grid_kw - shared_kw
        _add(self._by_span, spans, self._step_hours, grid_kw, billed_kw, buy_price, sell_price)

    @property
    def import_kwh(self) -> Floats:
        """From the supplier."""
        total: Floats = self._by_span[0].sum(axis=0)
        return total

    def network_part(self, terms: Terms, days: int, items: dict[str, Floats]) -> Floats:
        """Of each bill with these `items`. Import that net metering cancels pays nothing."""
        import_kwh, export_kwh = self._by_span[:2]
        paid_kwh = import_kwh.sum(axis=0)
        for netting, starts in self._first_spans.items():
            homes = terms.netting == netting
            paid_kwh[homes] = np.maximum(np.add.reduceat((import_kwh - export_kwh)[:, homes], starts), 0).sum(axis=0)
        part: Floats = terms.network_per_kwh * paid_kwh + terms.network_per_day * days * (items["fixed"] > 0)
        return part + items["contract"] + items["peak"]

    def bills(self, terms: Terms, days: int, month_shares: Floats) -> dict[str, Floats]:
        """The items of each home's bill. `month_shares` says how much of each month the run covers."""
        import_kwh, export_kwh, paid, earned, peak_kw = self._by_span
        energy = paid / (1 + terms.vat)
        netted_cost, netted_income = np.zeros((2, len(terms.vat)))
        for netting, starts in self._first_spans.items():
            homes = terms.netting == netting
            bought, sold, cost, income = (
                np.add.reduceat(x[:, homes], starts) for x in (import_kwh, export_kwh, energy, earned)
            )
            netted_kwh = np.minimum(bought, sold)
            netted_cost[homes] = (cost * netted_kwh / np.where(bought > 0, bought, 1)).sum(axis=0)
            netted_income[homes] = (income * netted_kwh / np.where(sold > 0, sold, 1)).sum(axis=0)
        peak_kw = np.maximum.reduceat(peak_kw, self._first_spans[BY_MONTH])
        taxed = {
            "energy": energy.sum(axis=0),
            "net_metering": 0 - netted_cost,
            "fixed": terms.fixed_per_day * days,
            "contract": terms.contract_per_day * days,
            "peak": terms.peak_per_kw_month * (peak_kw * month_shares[:, None]).sum(axis=0),
        }
        return taxed | {"vat": terms.vat * sum(taxed.values()), "export": netted_income - earned.sum(axis=0)}


@kernel
def _add(
    by_span: Floats,
    spans: Ints,
    hours: float,
    grid_kw: Floats,
    billed_kw: Floats,
    buy_price: Floats,
    sell_price: Floats,
) -> None:
    for step in range(len(grid_kw)):
        span = spans[step]
        for home in range(grid_kw.shape[1]):
            import_kw, export_kw = max(billed_kw[step, home], 0.0), max(-billed_kw[step, home], 0.0)
            by_span[0, span, home] += import_kw * hours
            by_span[1, span, home] += export_kw * hours
            by_span[2, span, home] += import_kw * hours * buy_price[step, home]
            by_span[3, span, home] += export_kw * hours * sell_price[step, home]
            by_span[4, span, home] = max(by_span[4, span, home], grid_kw[step, home])
