"""From a meter's readings to itemised bills, and to what each payee gets."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints
from agents.tariffs.metering import Meter, Readings
from agents.tariffs.parts import PAYEES, CreditCap, Tariff, Tariffs, first_of_each

_CHARGES = ("energy", "net_metering", "fixed", "contract", "peak", "export_charge")
_CREDITS = ("rebate", "export")

_Items = dict[str, Floats]  # by name; each by month and home, and without VAT


class Bills(NamedTuple):
    """Each figure is by home."""

    items: dict[str, Floats]  # they add up to the bill
    revenues: dict[str, Floats]  # by payee; with the VAT, they add up to it too
    lost_credit: Floats  # to a cap
    import_kwh: Floats


def all_bills(tariffs: Tariffs, meters: list[Meter]) -> Bills:
    by_tariff = [bills(meter, meter.registers) for meter in meters]
    order = np.argsort(np.concatenate([tariff.homes for tariff in tariffs.in_use]))

    def joined(figures: list[Floats]) -> Floats:
        return np.concatenate(figures)[order]

    return Bills(
        items={name: joined([each.items[name] for each in by_tariff]) for name in by_tariff[0].items},
        revenues={payee: joined([each.revenues[payee] for each in by_tariff]) for payee in PAYEES},
        lost_credit=joined([each.lost_credit for each in by_tariff]),
        import_kwh=joined([each.import_kwh for each in by_tariff]),
    )


def bills(meter: Meter, registers: Floats) -> Bills:
    """For the homes of the meter's tariff. `marginal` passes complex registers, so keep to plain arithmetic here."""
    tariff, readings = meter.tariff, meter.readings(registers)
    netted = _netted_shares(meter, readings)
    by_part = [_items_of_part(meter, nth, readings, *netted) for nth in range(len(tariff.parts))]
    uncapped = _total(by_part, _CREDITS)
    year_of_month = tariff.year[first_of_each(meter.calendar.month[: meter.calendar.steps])]
    for part, items in zip(tariff.parts, by_part, strict=True):
        if part.is_netted and tariff.netting and tariff.netting.carries_over:
            is_last_month = np.diff(year_of_month, append=-1)[:, None] != 0
            items["export"] = _by_year(items["export"], year_of_month) * is_last_month
        if part.credit_cap:
            _cap_credit(part.credit_cap, tariff, year_of_month, [items])
    if tariff.credit_cap:
        _cap_credit(tariff.credit_cap, tariff, year_of_month, by_part)

    totals = {name: _total(by_part, (name,)).sum(axis=0) for name in (*_CHARGES, *_CREDITS)}
    export = totals.pop("export")
    totals |= {"vat": tariff.vat * sum(totals.values()) + tariff.export_vat * export, "export": export}
    revenues = {payee: np.zeros_like(export) for payee in PAYEES}
    for part, items in zip(tariff.parts, by_part, strict=True):
        revenues[part.payee] += _total([items], tuple(items)).sum(axis=0)
    lost_credit = (_total(by_part, _CREDITS) - uncapped).sum(axis=0)
    return Bills(totals, revenues, lost_credit, readings.import_kwh.sum(axis=(0, 1)))


def _total(by_part: list[_Items], names: tuple[str, ...]) -> Floats:
    total: Floats = np.sum([items[name] for items in by_part for name in names], axis=0)
    return total


def _by_year(by_month: Floats, year_of_month: Ints) -> Floats:
    """In each month, the sum over its year."""
    return np.add.reduceat(by_month, first_of_each(year_of_month))[year_of_month]


def _share(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1)


def _netted_shares(meter: Meter, readings: Readings) -> tuple[Floats, Floats]:
    """By period, span and home: the share of the import that is cancelled, and of the export that is used for it."""
    netting, bought, sold = meter.tariff.netting, readings.import_kwh, readings.export_kwh
    if netting is None:
        return np.zeros_like(bought), np.zeros_like(sold)
    year, month = meter.tariff.year[meter.first_steps], meter.calendar.month[meter.first_steps]
    settlement = year if netting.is_yearly or netting.carries_over else month

    def settled(kwh: Floats) -> Floats:
        """In each span, the sum over all that are settled with it."""
        return np.add.reduceat(kwh, first_of_each(settlement), axis=1)[:, settlement]

    if not netting.carries_over:
        netted_kwh = np.minimum(settled(bought), netting.share * settled(sold))
        return _share(netted_kwh, settled(bought)), _share(netted_kwh, settled(sold))
    netted_kwh, credit_kwh = np.zeros_like(bought), np.zeros((year[-1] + 1, *bought[:, 0].shape), bought.dtype)
    for span in range(len(year)):
        credit_kwh[year[span]] += netting.share * sold[:, span]
        netted_kwh[:, span] = np.minimum(credit_kwh[year[span]], bought[:, span])
        credit_kwh[year[span]] -= netted_kwh[:, span]
    offered_kwh = netting.share * sold
    before_kwh = offered_kwh.cumsum(axis=1) - offered_kwh
    before_kwh -= before_kwh[:, first_of_each(year)][:, year]
    used_kwh = np.minimum(np.maximum(settled(netted_kwh) - before_kwh, 0), offered_kwh)  # the oldest goes first
    return _share(netted_kwh, bought), _share(used_kwh, sold)


def _items_of_part(meter: Meter, nth: int, readings: Readings, cancelled: Floats, used: Floats) -> _Items:
    part, calendar, peaks = meter.tariff.parts[nth], meter.calendar, meter.peaks[nth]
    first_spans = first_of_each(calendar.month[meter.first_steps])

    def by_month(by_period_and_span: Floats) -> Floats:
        return np.add.reduceat(by_period_and_span.sum(axis=0), first_spans)

    if not part.is_netted:
        cancelled, used = np.zeros_like(cancelled), np.zeros_like(used)
    energy, paid_kwh = by_month(readings.paid[nth]), by_month(readings.import_kwh * (1 - cancelled))
    none = np.zeros_like(energy)
    days = np.bincount(calendar.month_of_day)[:, None] + none
    for tier in part.tiers:
        energy += tier.added_per_kwh * np.maximum(paid_kwh - tier.from_kwh * calendar.month_shares[:, None], 0)
    export_charge = none
    if charge := part.export_charge:
        charged_kwh = by_month(readings.charged_export_kwh[nth, None]) - charge.free_kwh_per_day * days
        export_charge = charge.per_kwh * np.maximum(charged_kwh, 0)
    return {
        "energy": energy,
        "net_metering": none - by_month(readings.paid[nth] * cancelled),
        "fixed": part.fixed_per_day * days,
        "contract": part.contract_per_kw_day * meter.tariff.contract_kw * days,
        "peak": peaks.charges() + none if peaks else none,
        "export_charge": export_charge,
        "rebate": none - part.rebate_per_day * days,
        "export": none - by_month(readings.earned[nth] * (1 - used)),
    }


def _cap_credit(cap: CreditCap, tariff: Tariff, year_of_month: Ints, by_part: list[_Items]) -> None:
    """Lower these parts' credits in proportion, where together they exceed the cap."""
    credits = ("export",) if cap.is_at_energy else _CREDITS
    credit, most = -_total(by_part, ("export",)), _total(by_part, ("energy", "net_metering"))
    if not cap.is_at_energy:
        credit = credit * (1 + tariff.export_vat) - _total(by_part, ("rebate",)) * (1 + tariff.vat)
        most = _total(by_part, _CHARGES) * (1 + tariff.vat)
    if cap.is_yearly:
        credit, most = _by_year(credit, year_of_month), _by_year(most, year_of_month)
    kept = 1 - _share(np.maximum(credit - np.maximum(most, 0), 0), credit)
    for items in by_part:
        items |= {name: items[name] * kept for name in credits}
