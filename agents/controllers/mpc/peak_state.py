"""What the MPC knows of its homes' peak charges: their terms, and each month's peaks so far."""

from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, inlined, kernel
from agents.tariffs.parts import Peak, Tariffs

NO_CHARGE = -1
# A state is a row: the sum of the import in the present averaging period, today's peak, and then the highest peaks of
# the month's earlier days, in falling order.
USED, TODAY, EARLIER = range(3)
_UNDER_A_STEP_KW = 0.01  # for what the battery does differently from its plan


class PeakTerms(NamedTuple):
    """By charge. Money includes VAT."""

    per_kw_month: Floats
    floor_kw: Floats
    averaged_steps: Ints
    mean_of: Ints
    step_from_kw: Floats  # by charge and step of the fee; each row ends with infinity
    step_per_month: Floats
    counts: Bools  # by charge and time step
    of_member: Ints  # a row of charges, the dearest first, filled up with NO_CHARGE
    # By time step, with one more at the end:
    day: Ints
    month: Ints
    month_share: Floats  # that the run covers
    steps_left: Ints  # in the month and the run


def peak_terms(tariffs: Tariffs, members: Ints) -> PeakTerms | None:
    """None if no member pays for a peak."""
    in_use = [tariff for tariff in tariffs.in_use if tariff.peaks and np.isin(members, tariff.homes).any()]
    if not in_use:
        return None
    of_member = np.full((len(members), max(len(tariff.peaks) for tariff in in_use)), NO_CHARGE)
    taxed: list[Peak] = []
    for tariff in in_use:
        for slot, peak in enumerate(sorted(tariff.peaks, key=lambda each: -each.per_month(np.array(10.0)))):
            of_member[np.isin(members, tariff.homes), slot] = len(taxed)
            factor = 1 + tariff.vat
            taxed.append(
                peak._replace(per_kw_month=factor * peak.per_kw_month, step_per_month=factor * peak.step_per_month)
            )
    width, calendar = max(len(peak.step_from_kw) for peak in taxed) + 1, tariffs.calendar

    def padded(rows: list[Floats]) -> Floats:
        return np.array([np.pad(row, (0, width - len(row)), constant_values=np.inf) for row in rows])

    day, month = (np.append(each, each[-1]) for each in (calendar.day, calendar.month))
    return PeakTerms(
        per_kw_month=np.array([peak.per_kw_month for peak in taxed], dtype=np.float64),
        floor_kw=np.array([peak.floor_kw for peak in taxed], dtype=np.float64),
        averaged_steps=np.array([peak.averaged_steps for peak in taxed]),
        mean_of=np.array([peak.mean_of for peak in taxed]),
        step_from_kw=padded([peak.step_from_kw for peak in taxed]),
        step_per_month=padded([peak.step_per_month for peak in taxed]),
        counts=np.array([peak.counts for peak in taxed]),
        of_member=of_member,
        day=day,
        month=month,
        month_share=np.append(calendar.month_shares, 1.0)[np.minimum(month, len(calendar.month_shares))],
        steps_left=np.searchsorted(month[: calendar.steps], month, side="right") - np.arange(len(month)),
    )


def initial_states(terms: PeakTerms) -> Floats:
    """By member and charge."""
    return np.zeros((*terms.of_member.shape, EARLIER + terms.mean_of.max()))


@kernel
def read_meters(terms: PeakTerms, states: Floats, members: Ints, first_step: int, grid_kw: Floats) -> None:
    for member in range(len(members)):
        for row in range(len(grid_kw)):
            read_meter(terms, states, member, first_step + row, grid_kw[row, members[member]])


@kernel
def read_meter(terms: PeakTerms, states: Floats, member: int, step: int, grid_kw: float) -> None:
    """Move a member's states on, past this step."""
    for slot in range(terms.of_member.shape[1]):
        charge, state = terms.of_member[member, slot], states[member, slot]
        if charge == NO_CHARGE:
            return
        if terms.counts[charge, step]:
            state[USED] += max(grid_kw, 0.0)
            state[TODAY] = max(state[TODAY], state[USED] / terms.averaged_steps[charge])
        if (step + 1) % terms.averaged_steps[charge] == 0:
            state[USED] = 0.0
        if terms.day[step + 1] != terms.day[step]:
            peak_kw, state[TODAY] = state[TODAY], 0.0
            for rank in range(EARLIER, len(state)):
                higher_kw, peak_kw = max(state[rank], peak_kw), min(state[rank], peak_kw)
                state[rank] = higher_kw if terms.month[step + 1] == terms.month[step] else 0.0


@inlined
def _highest_sum_kw(state: Floats, days: int) -> float:
    """Of that many of the month's highest daily peaks so far."""
    total_kw, today_kw = 0.0, state[TODAY]
    for rank in range(EARLIER, EARLIER + days):
        total_kw, today_kw = total_kw + max(state[rank], today_kw), min(state[rank], today_kw)
    return total_kw


@kernel
def billed_kw(terms: PeakTerms, charge: int, state: Floats, level_kw: float) -> float:
    """The month's peak, if every further day reaches this level."""
    days, billed = terms.mean_of[charge], terms.floor_kw[charge]
    for further in range(days + 1):
        billed = max(billed, (further * level_kw + _highest_sum_kw(state, days - further)) / days)
    return float(billed)


@inlined
def _step_of(terms: PeakTerms, charge: int, peak_kw: float) -> int:
    step = 0
    while terms.step_from_kw[charge, step + 1] <= peak_kw < np.inf:
        step += 1
    return step


@kernel
def per_month(terms: PeakTerms, charge: int, state: Floats, level_kw: float) -> float:
    peak_kw = billed_kw(terms, charge, state, level_kw)
    fee: float = terms.per_kw_month[charge] * peak_kw + terms.step_per_month[charge, _step_of(terms, charge, peak_kw)]
    return fee


@kernel
def free_level_kw(terms: PeakTerms, charge: int, state: Floats, level_kw: float) -> float:
    """The highest level that every further day can reach at no more cost than this one."""
    days, peak_kw, free_kw = terms.mean_of[charge], billed_kw(terms, charge, state, level_kw), np.inf
    if terms.per_kw_month[charge] == 0:
        peak_kw = max(terms.step_from_kw[charge, _step_of(terms, charge, peak_kw) + 1] - _UNDER_A_STEP_KW, peak_kw)
    for further in range(1, days + 1):
        free_kw = min(free_kw, (days * peak_kw - _highest_sum_kw(state, days - further)) / further)
    return max(free_kw, level_kw)
