"""The registers of the meters under one tariff: all that a bill needs to know of the power in each step.

A register adds up import or export times a weight by step, such as a price. It does so for each span: a calendar
month, or its part before or after the end of a year of settlement.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints, kernel
from agents.tariffs.parts import Calendar, Peak, Tariff, first_of_each

IMPORT, EXPORT, WHOLE_EXPORT = range(3)  # the last includes what a community shares


class Readings(NamedTuple):
    """The last two axes are the span and the home."""

    import_kwh: Floats  # by period
    export_kwh: Floats
    paid: Floats  # by part and period
    earned: Floats
    charged_export_kwh: Floats  # by part


class Meter:
    def __init__(self, tariff: Tariff, calendar: Calendar) -> None:
        self.tariff, self.calendar, steps = tariff, calendar, calendar.steps
        self.span_of_step = np.unique(calendar.month[:steps] + tariff.year[:steps], return_inverse=True)[1]
        self.first_steps = first_of_each(self.span_of_step)
        nowhere = np.zeros(len(calendar.day))
        weights = Readings(
            import_kwh=tariff.periods,
            export_kwh=tariff.periods,
            paid=np.array([part.buy for part in tariff.parts]),
            earned=np.array([part.sell for part in tariff.parts]),
            charged_export_kwh=np.array(
                [part.export_charge.applies if part.export_charge else nowhere for part in tariff.parts]
            ),
        )
        self._shapes = [each.shape[:-1] for each in weights]
        rows = [each.reshape(-1, len(nowhere)) for each in weights]
        sides = np.repeat([IMPORT, EXPORT, IMPORT, EXPORT, WHOLE_EXPORT], [len(each) for each in rows])
        self._is_used = np.asarray(np.vstack(rows)[:, :steps].any(axis=1))
        self.weights, self.sides = np.vstack(rows)[self._is_used], sides[self._is_used]
        self.registers = np.zeros((len(self.weights), len(self.first_steps), len(tariff.homes)))
        self.peaks = [
            DailyPeaks(part.peak, calendar, len(tariff.homes)) if part.peak else None for part in tariff.parts
        ]

    def add(self, first_step: int, grid_kw: Floats, billed_kw: Floats) -> None:
        """With a row per step and a column for every home of the run. Peaks and export charges follow `grid_kw`."""
        if not len(grid_kw):
            return
        homes, flows_kwh = self.tariff.homes, np.empty((3, len(self.tariff.homes)))
        registers = (self.registers, self.weights, self.sides, self.span_of_step)
        powers_kw = np.ascontiguousarray(grid_kw), np.ascontiguousarray(billed_kw)
        _add(*registers, first_step, self.calendar.step_hours, homes, *powers_kw, flows_kwh)
        for peaks in filter(None, self.peaks):
            peaks.add(first_step, grid_kw[:, homes])

    def readings(self, registers: Floats) -> Readings:
        """Of the meter's own `registers`, or of others like them."""
        rows = np.zeros((len(self._is_used), *registers.shape[1:]), registers.dtype)
        rows[self._is_used] = registers
        fields = np.split(rows, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1])
        return Readings(
            *(each.reshape(shape + rows.shape[1:]) for each, shape in zip(fields, self._shapes, strict=True))
        )


@kernel
def _add(
    registers: Floats,
    weights: Floats,
    sides: Ints,
    span_of_step: Ints,
    first_step: int,
    hours: float,
    homes: Ints,
    grid_kw: Floats,
    billed_kw: Floats,
    flows_kwh: Floats,
) -> None:
    for row in range(len(billed_kw)):
        for nth in range(len(homes)):
            kwh = billed_kw[row, homes[nth]] * hours
            flows_kwh[IMPORT, nth], flows_kwh[EXPORT, nth] = max(kwh, 0.0), max(-kwh, 0.0)
            flows_kwh[WHOLE_EXPORT, nth] = max(-grid_kw[row, homes[nth]] * hours, 0.0)
        for register in range(len(weights)):
            weight, flow_kwh = weights[register, first_step + row], flows_kwh[sides[register]]
            totals = registers[register, span_of_step[first_step + row]]
            for nth in range(len(homes)):
                totals[nth] += weight * flow_kwh[nth]


class DailyPeaks:
    """Each day's highest mean import over an averaging period."""

    def __init__(self, peak: Peak, calendar: Calendar, homes: int) -> None:
        self._peak, self._calendar = peak, calendar
        self._daily_kw = np.zeros((calendar.day[calendar.steps - 1] + 1, homes))
        self._last_period, self._last_sum_kw = -1, np.zeros(homes)  # the next steps may go on with it

    def add(self, first_step: int, grid_kw: Floats) -> None:
        length = self._peak.averaged_steps
        period_of_row = np.arange(first_step, first_step + len(grid_kw)) // length
        starts = first_of_each(period_of_row)
        periods, sums_kw = period_of_row[starts], np.add.reduceat(np.maximum(grid_kw, 0), starts)
        if periods[0] == self._last_period:
            sums_kw[0] += self._last_sum_kw
        self._last_period, self._last_sum_kw = periods[-1], sums_kw[-1]
        means_kw, days = (
            sums_kw / length * self._peak.counts[periods * length, None],
            self._calendar.day[periods * length],
        )
        starts = first_of_each(days)
        self._daily_kw[days[starts]] = np.maximum(self._daily_kw[days[starts]], np.maximum.reduceat(means_kw, starts))

    def charges(self) -> Floats:
        """By month and home. A month in which no step counts has no charge."""
        calendar, peak = self._calendar, self._peak
        day_counts = np.logical_or.reduceat(
            peak.counts[: calendar.steps], first_of_each(calendar.day[: calendar.steps])
        )
        charges, month_of_day = np.zeros((len(calendar.month_shares), self._daily_kw.shape[1])), calendar.month_of_day
        for month in np.unique(month_of_day[day_counts]):
            highest_kw = np.sort(self._daily_kw[day_counts & (month_of_day == month)], axis=0)[-peak.mean_of :]
            charges[month] = peak.per_month(highest_kw.mean(axis=0)) * calendar.month_shares[month]
        return charges
