"""The cheapest way to fill a store that gives nothing back to the meter: a car, a house or a tank of hot water.

Each step offers pieces of supply, each at its own price: from PV that would be exported, bought, or over the
contract, and by the main supply or a backup. The sum of what has been supplied must stay between `least` and `most`.
Going forwards, the pieces so far are kept in the order of their price. The cheapest are taken when `least` demands it,
and the dearest are dropped when `most` leaves no room for them. With convex costs, that is the exact optimum.
"""

from typing import NamedTuple, cast

import numpy as np

from agents.arrays import Floats, Records, inlined, kernel
from agents.controllers.mpc.problem import EARLY, EVEN, Problem, import_limit_kw, min_grid_kw

ROD_COST_PER_KWH = 1e-4  # so that of two free supplies, the compressor is used
_PIECE = np.dtype([("price", float), ("amount", float), ("step", np.uint64)])
_PIECES_PER_STEP = 10
_FIRST, _ONE = cast(int, np.uint64(0)), cast(int, np.uint64(1))  # numba checks a signed index for a negative one
_SAME = 1e-9  # as a share
_HALVINGS = 44


class Store(NamedTuple):
    """By step. Amounts are in any one unit, and `most` is infinite where there is no limit."""

    others_kw: Floats  # the meter without this store, and with no PV turned down
    main_kw: Floats  # the most
    main_gain: Floats  # the amount that a kW supplies in the step
    backup_kw: Floats
    backup_gain: Floats
    least: Floats  # in sum, by the step's end
    most: Floats
    plan: Floats  # the amount supplied in the step
    taken_price: Floats  # of the last piece that `least` took; minus infinity if none, and infinity if too few
    dropped_price: Floats  # likewise for `most`; infinity if none
    cell_value: Floats  # of a kWh in the home's battery, for terms that count on it
    earliest: Floats  # room for another plan
    cell_spare: Floats  # the least kWh that the battery's own plan leaves in it, from this step on
    least_tied: Floats  # and for the range of each step's equally cheap amounts
    most_tied: Floats
    pieces: Records  # and for those of all steps
    own_pieces: Records  # and for one step's


class Terms(NamedTuple):
    first: int
    end: int
    timing: int
    final_value: float  # of a further unit at the end
    turns_pv_down: bool  # at a negative feed-in price
    trust: float = 0.0  # how far a price moves to `cell_value`, for what the battery could give or take
    spare_kw: float = np.inf  # the most that the battery is counted on to give
    wear: float = 0.0  # per unit: saved by the main supply, and spent by the backup
    is_whole: bool = True  # or else only the plan's first step is wanted, and the others mean nothing


def empty_store(steps: int) -> Store:
    pieces, own_pieces = np.zeros(_PIECES_PER_STEP * steps, _PIECE), np.zeros(_PIECES_PER_STEP, _PIECE)
    by_step = {name: np.zeros(steps) for name in Store._fields if "pieces" not in name}
    return Store(**by_step, pieces=pieces, own_pieces=own_pieces)


@inlined
def rod_surcharge(buy_price: float, sell_price: float) -> float:
    """Per kWh. It keeps a plan from running the rod just to be paid for the power."""
    return max(-buy_price, -sell_price, 0.0) + ROD_COST_PER_KWH


@inlined
def planned_kw(store: Store, step: int, amount: float) -> tuple[float, float]:
    """The power of the main supply and of the backup that give this amount."""
    beyond = amount - store.main_kw[step] * store.main_gain[step]
    if beyond <= _SAME * store.backup_gain[step]:
        return min(amount / store.main_gain[step], store.main_kw[step]), 0.0
    return store.main_kw[step], min(beyond / store.backup_gain[step], store.backup_kw[step])


@kernel
def fill(problem: Problem, store: Store, terms: Terms) -> None:
    """Write the plan. Where `least` cannot be reached, it comes as near as it can, and catches up.

    A backup is seldom worth its price, so a whole plan is first made without it.
    """
    with_backup = True
    if terms.is_whole:
        _cheapest(problem, store, terms, terms.timing == EARLY, False, store.plan)
        with_backup = _needs_backup(problem, store, terms)
    if with_backup:
        _cheapest(problem, store, terms, terms.timing == EARLY, True, store.plan)
    if terms.timing == EVEN:
        _cheapest(problem, store, terms, True, with_backup, store.earliest)
        _level(problem, store, terms)


@inlined
def _value_before(store: Store, step: int, value: float) -> float:
    """What a further unit is worth in a step, given what it is worth in the next."""
    before: float = max(min(value, store.dropped_price[step]), store.taken_price[step])
    return before


@inlined
def _needs_backup(problem: Problem, store: Store, terms: Terms) -> bool:
    value = terms.final_value
    for step in range(terms.end - 1, terms.first - 1, -1):
        value = _value_before(store, step, value)
        if store.backup_kw[step] > 0 and store.plan[step] >= (1 - _SAME) * store.main_kw[step] * store.main_gain[step]:
            per_kwh, _ = _price_above(problem, store, terms, step, store.others_kw[step] + store.main_kw[step])
            per_kwh += rod_surcharge(problem.buy_price[step], problem.sell_price[step])
            if per_kwh * problem.step_hours < value * store.backup_gain[step]:
                return True
    return False


@kernel
def value_cells(problem: Problem, store: Store, meter_kw: Floats, turns_pv_down: bool) -> None:
    """Fill in `cell_value` and `cell_spare`, from the battery's earliest plan beside this meter.

    The battery is such a store too, once its supply is counted from full discharge. The main supply is to discharge
    less, and the backup is to charge. The value changes only in steps that end with the battery empty or full. It need
    not be exact, so one step stands for each hour, with the hour's mean meter.
    """
    steps, hours, efficiency = len(problem.load_kw), problem.step_hours, problem.efficiency
    stored_kwh, per_hour = problem.stored_kwh, round(1 / hours)
    for step in range(steps):
        store.main_kw[step] = store.backup_kw[step] = 0.0
        store.least[step], store.most[step] = -np.inf, np.inf
    for first in range(0, steps, per_hour):
        mean_kw, step = meter_kw[first : first + per_hour].mean(), min(first + per_hour, steps) - 1
        least_kw = min_grid_kw(problem, step) if problem.battery_export else 0.0
        discharge_kw = min(problem.discharge_kw, max(mean_kw - least_kw, 0.0))
        store.others_kw[step], store.main_kw[step] = mean_kw - discharge_kw, discharge_kw
        store.backup_kw[step] = min(problem.charge_kw, np.inf if problem.grid_charging else max(-mean_kw, 0.0))
        store.main_gain[step], store.backup_gain[step] = hours / efficiency, hours * efficiency
        stored_kwh -= discharge_kw / efficiency + problem.standby_kw
        store.least[step] = (min(problem.min_kwh, problem.stored_kwh) - stored_kwh) * hours
        store.most[step] = (max(problem.max_kwh, problem.stored_kwh) - stored_kwh) * hours
    value = problem.terminal_value_per_kwh
    terms = Terms(0, steps, EARLY, value, turns_pv_down, 0.0, 0.0, problem.cycle_cost_per_kwh, True)
    _cheapest(problem, store, terms, True, True, store.plan)
    supplied, spare_kwh = store.plan[:steps].sum(), np.inf
    for step in range(steps - 1, -1, -1):
        store.cell_value[step] = value = _value_before(store, step, value)
        store.cell_spare[step] = spare_kwh = min(spare_kwh, (supplied - store.least[step]) / hours)
        supplied -= store.plan[step]


@inlined
def _price_above(problem: Problem, store: Store, terms: Terms, step: int, meter_kw: float) -> tuple[float, float]:
    """What a kWh more costs, and the meter power up to which that price holds."""
    buy, lowest_kw = problem.buy_price[step], min(min_grid_kw(problem, step), 0.0)
    limit_kw = import_limit_kw(problem, step)
    if meter_kw >= limit_kw:
        return buy + problem.excess_cost_per_kwh, np.inf
    sell = max(problem.sell_price[step], 0.0) if terms.turns_pv_down else problem.sell_price[step]
    price, end_kw = (0.0, lowest_kw) if meter_kw < lowest_kw else (sell, 0.0) if meter_kw < 0 else (buy, limit_kw)
    if terms.trust == 0:
        return price, end_kw
    covered_kw = min(problem.discharge_kw, max(store.others_kw[step], 0.0) + terms.spare_kw)
    if meter_kw >= covered_kw:
        return price, end_kw
    if meter_kw < -problem.charge_kw:
        return price, min(end_kw, -problem.charge_kw)
    if meter_kw < 0:
        stored_price = (store.cell_value[step] - problem.cycle_cost_per_kwh) * problem.efficiency
        return price + terms.trust * max(min(stored_price, buy) - price, 0.0), end_kw
    drawn_price = (store.cell_value[step] + problem.cycle_cost_per_kwh) / problem.efficiency
    return price - terms.trust * max(price - max(drawn_price, sell), 0.0), min(end_kw, covered_kw)


@inlined
def _step_pieces(problem: Problem, store: Store, terms: Terms, step: int, with_backup: bool) -> int:
    """Fill `own_pieces`, and say how many there are. A piece that is cheaper than the last is pooled with it."""
    pieces, count, meter_kw = store.own_pieces, 0, store.others_kw[step]
    until_kw, gain, surcharge, wear = meter_kw + store.main_kw[step], store.main_gain[step], 0.0, -terms.wear
    for is_backup in range(1 + with_backup):
        if is_backup:
            until_kw, gain, wear = meter_kw + store.backup_kw[step], store.backup_gain[step], terms.wear
            surcharge = rod_surcharge(problem.buy_price[step], problem.sell_price[step])
        while meter_kw < until_kw:
            per_kwh, end_kw = _price_above(problem, store, terms, step, meter_kw)
            end_kw = min(end_kw, until_kw)
            price, amount = (per_kwh + surcharge) * problem.step_hours / gain + wear, (end_kw - meter_kw) * gain
            while count and price < pieces[count - 1].price:
                count -= 1
                pooled = amount + pieces[count].amount
                price, amount = (price * amount + pieces[count].price * pieces[count].amount) / pooled, pooled
            pieces[count].price, pieces[count].amount = price, amount
            count, meter_kw = count + 1, end_kw
    return count


@kernel
def _cheapest(problem: Problem, store: Store, terms: Terms, is_early: bool, with_backup: bool, plan: Floats) -> None:
    """The pieces on offer lie from `dearest` up to `end`, with the cheapest last."""
    pieces, dearest, end, taken, on_offer = store.pieces, _FIRST, _FIRST, 0.0, 0.0
    undecided = 0  # pieces of the first step
    for step in range(np.uint64(terms.first), np.uint64(terms.end)):
        plan[step], room, least = 0.0, store.most[step] - taken, store.least[step]
        taken_price, dropped_price = -np.inf, np.inf
        for own in range(_step_pieces(problem, store, terms, step, with_backup)):
            price, amount = store.own_pieces[own].price, store.own_pieces[own].amount
            if on_offer >= room and (dearest == end or price > pieces[dearest].price):
                dropped_price = price
                break
            _insert(pieces, dearest, end, price, amount, step, is_early)
            end, on_offer = end + _ONE, on_offer + amount
            undecided += step == terms.first
        while dearest < end and on_offer > room:
            piece = pieces[dearest]
            dropped_price = piece.price
            if piece.amount > on_offer - room:
                piece.amount, on_offer = piece.amount - (on_offer - room), room
            else:
                dearest, on_offer = dearest + _ONE, on_offer - piece.amount
                undecided -= piece.step == terms.first
        while dearest < end and taken < least:
            piece = pieces[end - _ONE]
            used, taken_price = min(piece.amount, least - taken), piece.price
            plan[piece.step] += used
            piece.amount, on_offer = piece.amount - used, on_offer - used
            end, taken = (end, least) if piece.amount > 0 else (end - _ONE, taken + used)
            undecided -= (piece.step == terms.first) & (piece.amount == 0)
        if undecided == 0 and not terms.is_whole:
            return
        on_offer = on_offer if dearest < end else 0.0
        store.taken_price[step], store.dropped_price[step] = np.inf if taken < least else taken_price, dropped_price
    while dearest < end and pieces[end - _ONE].price < terms.final_value:
        end -= _ONE
        plan[pieces[end].step] += pieces[end].amount


@inlined
def _insert(pieces: Records, dearest: int, end: int, price: float, amount: float, step: int, is_early: bool) -> None:
    """Of equally cheap pieces, this one is the latest."""
    place = end
    while place > dearest and (pieces[place - _ONE].price <= price if is_early else pieces[place - _ONE].price < price):
        pieces[place] = pieces[place - _ONE]
        place -= _ONE
    pieces[place].price, pieces[place].amount, pieces[place].step = price, amount, step


@kernel
def _level(problem: Problem, store: Store, terms: Terms) -> None:
    """Level the meter in each stretch over which the earliest plan is ahead of the latest."""
    first, ahead = terms.first, 0.0
    for step in range(terms.first, terms.end):
        ahead += store.earliest[step] - store.plan[step]
        if ahead <= _SAME * store.main_gain[step] or step + 1 == terms.end:
            if step > first:
                _level_stretch(problem, store, terms, first, step + 1)
            first, ahead = step + 1, 0.0


@kernel
def _level_stretch(problem: Problem, store: Store, terms: Terms, first: int, end: int) -> None:
    """One price is at the margin throughout. The plan stays between the latest and the earliest, and so is as cheap."""
    total, low_kw, high_kw = _tied_ranges(problem, store, terms, first, end), np.inf, -np.inf
    for step in range(first, end):
        low_kw = min(low_kw, store.others_kw[step])
        high_kw = max(high_kw, store.others_kw[step] + store.main_kw[step] + store.backup_kw[step])
    for _ in range(_HALVINGS):
        level_kw, supplied = (low_kw + high_kw) / 2, 0.0
        for step in range(first, end):
            supplied += _at_level(store, step, level_kw)
        low_kw, high_kw = (low_kw, level_kw) if supplied > total else (level_kw, high_kw)
    latest = earliest = supplied = 0.0
    for step in range(first, end):
        latest, earliest = latest + store.plan[step], earliest + store.earliest[step]
        store.plan[step] = max(max(min(supplied + _at_level(store, step, low_kw), earliest), latest) - supplied, 0.0)
        supplied += store.plan[step]


@inlined
def _tied_ranges(problem: Problem, store: Store, terms: Terms, first: int, end: int) -> float:
    """Find each step's least and most at the margin's price. Returns the total."""
    margin, total = np.nan, 0.0
    for step in range(first, end):
        low, high = min(store.plan[step], store.earliest[step]), max(store.plan[step], store.earliest[step])
        start, total = 0.0, total + store.plan[step]
        for own in range(_step_pieces(problem, store, terms, step, True)):
            price, amount = store.own_pieces[own].price, store.own_pieces[own].amount
            if np.isnan(margin) and start + amount > (low + high) / 2:
                margin = price
            if abs(price - margin) <= _SAME * abs(margin):
                low, high = min(low, start), max(high, start + amount)
            start += amount
        store.least_tied[step], store.most_tied[step] = low, high
    return total


@inlined
def _at_level(store: Store, step: int, level_kw: float) -> float:
    power_kw = level_kw - store.others_kw[step]
    main_kw = min(power_kw, store.main_kw[step])
    amount: float = main_kw * store.main_gain[step] + (power_kw - main_kw) * store.backup_gain[step]
    within: float = min(max(amount, store.least_tied[step]), store.most_tied[step])
    return within
