"""A heat pump with a backup rod, which heats a house and a store of hot water.

The house is one thermal mass C that loses H per kelvin. Free gains from people and sun count as g kelvin outdoors:

    C dT/dt = heat - H (T - outdoor - g)

The store holds heat, and its standing loss is part of what is drawn from it.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Record, Records, inlined, kernel

RATED_AT_C = -7.0  # the test point A-7 of EN 14511
RECOVERY_HOURS = 2.0  # in which a lack of heat is made up, if it takes the rod
_RESERVE_SHARE = 1 / 3  # of the store, which controllers keep for the next draw
_CAPACITY_LOST_PER_K = 0.03  # below that point; our round figure
_HOT_WATER_C, _BRINE_BELOW_SOIL_K = 50.0, 5.0
_LEAST_LIFT_K, _MOST_LIFT_K = 15.0, 100.0  # the fitted curves turn upwards at a large lift
_FIELD_FACTOR = 0.85
_ROUNDING = 1e-9  # kelvin or kWh

PARAMETERS = np.dtype(
    [
        ("heat_kw", float),  # the compressor's, down to `RATED_AT_C`; 0 for a home without a heat pump
        ("backup_kw", float),
        ("loss_kw_per_k", float),
        ("mass_kwh_per_k", float),
        ("retention", float),  # exp(-H step / C): the share of a difference in temperature that outlasts a step
        ("gains_k", float),
        ("low_c", float),
        ("high_c", float),
        ("soil_c", float),
        ("store_kwh", float),
        ("is_ground_source", bool),
        ("heats_floor", bool),
        ("is_planned", bool),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("indoor_c", float),
        ("stored_kwh", float),  # in the hot water
        ("heat_kwh", float),  # so far, into house and store
        ("backup_kwh", float),  # of that, by the rod
        ("cold_degree_hours", float),  # so far, under `low_c`
        ("unmet_kwh", float),  # so far, of hot water
    ]
)


class Demands(NamedTuple):
    """What one step asks of a heat pump, and what the weather lets its compressor do."""

    outdoor_c: float
    drawn_kw: float  # of hot water
    capacity_kw: float  # of heat, for house and store together
    space_cop: float
    water_cop: float


class Duty(NamedTuple):
    """Electric power, by where it goes."""

    space_kw: float
    water_kw: float
    rod_space_kw: float
    rod_water_kw: float


def initial_state(heat_pumps: Records) -> Records:
    """The house is as warm as the thermostat holds it, and the store is full."""
    state = np.zeros(len(heat_pumps), STATE)
    state["indoor_c"], state["stored_kwh"] = heat_pumps["low_c"], heat_pumps["store_kwh"]
    return state


@inlined
def cop(lift_k: float, is_ground_source: bool) -> float:
    """When2Heat: Ruhnau, Hirth and Praktiknjo (2019), doi:10.1038/s41597-019-0199-y."""
    lift_k = min(max(lift_k, _LEAST_LIFT_K), _MOST_LIFT_K)
    if is_ground_source:
        return _FIELD_FACTOR * (10.29 - 0.2084 * lift_k + 0.001322 * lift_k**2)
    return _FIELD_FACTOR * (6.08 - 0.0941 * lift_k + 0.000464 * lift_k**2)


@inlined
def demands(parameters: Record, outdoor_c: float, drawn_kw: float) -> Demands:
    """The flow temperature follows When2Heat's heating curves."""
    is_ground = parameters.is_ground_source
    source_c = parameters.soil_c - _BRINE_BELOW_SOIL_K if is_ground else outdoor_c
    flow_c = 30 - outdoor_c / 2 if parameters.heats_floor else 40 - outdoor_c
    share = 1.0 if is_ground else max(1 - _CAPACITY_LOST_PER_K * max(RATED_AT_C - outdoor_c, 0.0), 0.0)
    space_cop, water_cop = cop(flow_c - source_c, is_ground), cop(_HOT_WATER_C - source_c, is_ground)
    return Demands(outdoor_c, drawn_kw, share * parameters.heat_kw, space_cop, water_cop)


@kernel
def rated_kw(parameters: Record) -> float:
    """The electric power of compressor and rod together, at the test point."""
    rated = demands(parameters, RATED_AT_C, 0.0)
    total_kw: float = rated.capacity_kw / min(rated.space_cop, rated.water_cop) + parameters.backup_kw
    return total_kw


@inlined
def indoor_after_c(parameters: Record, indoor_c: float, outdoor_c: float, heat_kw: float) -> float:
    """The exact solution over a step in which heat and weather are constant."""
    unheated_c = outdoor_c + parameters.gains_k
    after_c: float = unheated_c + parameters.retention * (indoor_c - unheated_c) + heat_kw * kelvin_per_kw(parameters)
    return after_c


@inlined
def kelvin_per_kw(parameters: Record) -> float:
    """How much warmer the house ends a step for each kW of heat."""
    rise_k: float = (1 - parameters.retention) / parameters.loss_kw_per_k
    return rise_k


@inlined
def heat_to_reach_kw(parameters: Record, state: Record, now: Demands, target_c: float) -> float:
    unheated_c = indoor_after_c(parameters, state.indoor_c, now.outdoor_c, 0.0)
    return max(target_c - unheated_c, 0.0) * (1 / kelvin_per_kw(parameters))


@inlined
def heat_to_store_kw(state: Record, now: Demands, target_kwh: float, hours: float) -> float:
    heat_kw: float = max((target_kwh - state.stored_kwh) / hours + now.drawn_kw, 0.0)
    return heat_kw


@inlined
def reserve_kwh(parameters: Record, left_kwh: float, hours: float) -> float:
    """The least that the store should hold after so many hours, if the present draw leaves `left_kwh` in it."""
    whole_kwh: float = _RESERVE_SHARE * parameters.store_kwh
    return min(max(left_kwh + whole_kwh * hours / RECOVERY_HOURS, 0.0), whole_kwh)


@inlined
def total_kw(duty: Duty) -> float:
    return duty.space_kw + duty.water_kw + duty.rod_space_kw + duty.rod_water_kw


@inlined
def lowered(duty: Duty, power_kw: float) -> Duty:
    """With less power, the rod goes off first, and the house goes before the store."""
    space_kw = min(duty.space_kw, max(power_kw, 0.0))
    water_kw = min(duty.water_kw, max(power_kw - space_kw, 0.0))
    rod_space_kw = min(duty.rod_space_kw, max(power_kw - space_kw - water_kw, 0.0))
    rod_water_kw = min(duty.rod_water_kw, max(power_kw - space_kw - water_kw - rod_space_kw, 0.0))
    return Duty(space_kw, water_kw, rod_space_kw, rod_water_kw)


@kernel
def at_power(parameters: Record, state: Record, now: Demands, duty: Duty, power_kw: float, hours: float) -> Duty:
    """`duty`, changed as far as it can be to draw `power_kw`.

    More power goes to the compressor and then to the rod. Each fills the store, and then heats up to `high_c`.
    """
    more_kw = power_kw - total_kw(duty)
    if more_kw <= 0:
        return lowered(duty, power_kw)
    space_heat_kw, water_heat_kw = duty.space_kw * now.space_cop, duty.water_kw * now.water_cop
    spare_kw = now.capacity_kw - space_heat_kw - water_heat_kw
    spare_rod_kw = parameters.backup_kw - duty.rod_space_kw - duty.rod_water_kw
    house_kw = heat_to_reach_kw(parameters, state, now, parameters.high_c) - space_heat_kw - duty.rod_space_kw
    store_kw = heat_to_store_kw(state, now, parameters.store_kwh, hours) - water_heat_kw - duty.rod_water_kw

    water_kw = max(min(min(spare_kw, store_kw) / now.water_cop, more_kw), 0.0)
    spare_kw, store_kw = spare_kw - water_kw * now.water_cop, store_kw - water_kw * now.water_cop
    space_kw = max(min(min(spare_kw, house_kw) / now.space_cop, more_kw - water_kw), 0.0)
    more_kw, house_kw = more_kw - water_kw - space_kw, house_kw - space_kw * now.space_cop
    rod_water_kw = max(min(spare_rod_kw, store_kw, more_kw), 0.0)
    rod_space_kw = max(min(spare_rod_kw - rod_water_kw, house_kw, more_kw - rod_water_kw), 0.0)
    return Duty(
        duty.space_kw + space_kw,
        duty.water_kw + water_kw,
        duty.rod_space_kw + rod_space_kw,
        duty.rod_water_kw + rod_water_kw,
    )


@kernel
def power_range_kw(parameters: Record, state: Record, now: Demands, hours: float) -> tuple[float, float]:
    return 0.0, total_kw(at_power(parameters, state, now, Duty(0.0, 0.0, 0.0, 0.0), np.inf, hours))


@inlined
def step(parameters: Record, state: Record, now: Demands, duty: Duty, hours: float) -> None:
    """Hot water that an empty store cannot give is not made up."""
    space_heat_kw = duty.space_kw * now.space_cop + duty.rod_space_kw
    water_heat_kw = duty.water_kw * now.water_cop + duty.rod_water_kw
    state.heat_kwh += (space_heat_kw + water_heat_kw) * hours
    state.backup_kwh += (duty.rod_space_kw + duty.rod_water_kw) * hours
    state.indoor_c = indoor_after_c(parameters, state.indoor_c, now.outdoor_c, space_heat_kw)
    if state.indoor_c < parameters.low_c - _ROUNDING:
        state.cold_degree_hours += (parameters.low_c - state.indoor_c) * hours
    stored_kwh = state.stored_kwh + (water_heat_kw - now.drawn_kw) * hours
    if stored_kwh < -_ROUNDING:
        state.unmet_kwh -= stored_kwh
    state.stored_kwh = max(stored_kwh, 0.0)
