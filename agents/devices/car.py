"""A car at its home charger. It is known only by its sessions, and it gives no power back.

Times are in steps from the run's start, with their fractions. A car's sessions are in order, and do not overlap.
Energy and power are those at the meter.
"""

import numpy as np

from agents.arrays import Record, Records, inlined, kernel

ON_ARRIVAL, BY_TIMER, FROM_SOLAR, BY_PLAN = range(4)
CHARGING = {"arrival": ON_ARRIVAL, "timer": BY_TIMER, "solar": FROM_SOLAR, "mpc": BY_PLAN}
ROUNDING_KWH = 1e-9

SESSION = np.dtype(
    [
        ("plug_in", float),
        ("plug_out", float),
        ("kwh", float),
        ("start", float),  # when a timer lets it charge; else `plug_in`
    ]
)
PARAMETERS = np.dtype(
    [
        ("charger_kw", float),  # 0 for a home without a car
        ("sure_kw", float),  # what the charger can count on under the home's contract
        ("charging", np.int64),
        ("first_session", np.int64),  # among those of all cars
        ("end_session", np.int64),
    ]
)
STATE = np.dtype(
    [
        ("session", np.int64),  # the first of its own that has not ended
        ("charged_kwh", float),  # in that session
        ("unmet_kwh", float),  # in all that have ended
    ]
)


def initial_state(cars: Records) -> Records:
    return np.zeros(len(cars), STATE)


@inlined
def hours_within(since: float, until: float, now: int, step_hours: float) -> float:
    """How much of that time lies in the step `now`."""
    return max(min(until, now + 1.0) - max(since, float(now)), 0.0) * step_hours


@inlined
def needed_kwh(sessions: Records, state: Record, nth: int) -> float:
    """What one of its sessions still lacks."""
    lacking_kwh: float = sessions[nth].kwh - (state.charged_kwh if nth == state.session else 0.0)
    return lacking_kwh if lacking_kwh > ROUNDING_KWH else 0.0


@inlined
def begun_by(sessions: Records, state: Record, end: int) -> int:
    """The first of its sessions that is not plugged in before the step `end`."""
    nth: int = state.session
    while nth < len(sessions) and sessions[nth].plug_in < end:
        nth += 1
    return nth


@inlined
def _most_kwh(parameters: Record, sessions: Records, state: Record, nth: int, now: int, hours: float) -> float:
    plugged_hours = hours_within(sessions[nth].plug_in, sessions[nth].plug_out, now, hours)
    most_kwh: float = min(needed_kwh(sessions, state, nth), parameters.charger_kw * plugged_hours)
    return most_kwh


@kernel
def power_range_kw(parameters: Record, sessions: Records, state: Record, now: int, hours: float) -> tuple[float, float]:
    """As a mean over the step `now`, for which the car may be there only in part."""
    most_kwh = 0.0
    for nth in range(state.session, begun_by(sessions, state, now + 1)):
        most_kwh += _most_kwh(parameters, sessions, state, nth, now, hours)
    return 0.0, most_kwh / hours


@kernel
def step(parameters: Record, sessions: Records, state: Record, power_kw: float, now: int, hours: float) -> None:
    """Of two sessions in one step, the earlier is served first. What a car lacks when it leaves is not made up."""
    left_kwh = power_kw * hours
    for nth in range(state.session, begun_by(sessions, state, now + 1)):
        taken_kwh = min(left_kwh, _most_kwh(parameters, sessions, state, nth, now, hours))
        left_kwh -= taken_kwh
        state.charged_kwh += taken_kwh
        if sessions[nth].plug_out <= now + 1:
            state.unmet_kwh += needed_kwh(sessions, state, nth)
            state.session, state.charged_kwh = nth + 1, 0.0


@kernel
def within_room_kw(sessions: Records, state: Record, power_kw: float, room_kw: float, now: int) -> float:
    """`power_kw` is a mean over the step. The contract's room holds at each moment for which the car is there."""
    plugged = 0.0
    for nth in range(state.session, begun_by(sessions, state, now + 1)):
        plugged += hours_within(sessions[nth].plug_in, sessions[nth].plug_out, now, 1.0)
    return max(min(power_kw, plugged * room_kw), 0.0) if plugged else 0.0
