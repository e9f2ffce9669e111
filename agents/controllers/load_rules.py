"""Cars and heat pumps that follow a rule: on arrival, by a timer, from solar surplus, and a thermostat.

A device that is meant for the MPC charges on arrival here, or follows the thermostat. That is where its plan starts.
"""

from agents.arrays import Record, Records, inlined, kernel
from agents.block import Block
from agents.devices import car, heat_pump
from agents.devices.heat_pump import RECOVERY_HOURS, Demands, Duty
from agents.flexible import LoadBlock, as_set, ask, demands_in


@inlined
def thermostat(parameters: Record, state: Record, now: Demands, hours: float) -> Duty:
    """The compressor holds the house at `low_c`, and fills the store with what it has to spare.

    The rod adds what the house needs to stay warm and to make up any lack in about two hours, whatever the step. It
    heats the store only up to the reserve.
    """
    house_kw = heat_pump.heat_to_reach_kw(parameters, state, now, parameters.low_c)
    steady_kw = parameters.loss_kw_per_k * (parameters.low_c - now.outdoor_c - parameters.gains_k)
    recovery_kw = parameters.mass_kwh_per_k * (parameters.low_c - state.indoor_c) / RECOVERY_HOURS
    space_heat_kw = min(house_kw, now.capacity_kw)
    rod_space_kw = min(max(min(house_kw, steady_kw + recovery_kw) - space_heat_kw, 0.0), parameters.backup_kw)
    to_full_kw = heat_pump.heat_to_store_kw(state, now, parameters.store_kwh, hours)
    reserve_kwh = heat_pump.reserve_kwh(parameters, state.stored_kwh - now.drawn_kw * hours, hours)
    to_reserve_kw = heat_pump.heat_to_store_kw(state, now, reserve_kwh, hours)
    water_heat_kw = min(to_full_kw, now.capacity_kw - space_heat_kw)
    rod_water_kw = min(max(to_reserve_kw - water_heat_kw, 0.0), parameters.backup_kw - rod_space_kw)
    return Duty(space_heat_kw * (1 / now.space_cop), water_heat_kw * (1 / now.water_cop), rod_space_kw, rod_water_kw)


@kernel
def charging_kw(
    parameters: Record, sessions: Records, state: Record, now: int, hours: float, meter_kw: float, contract_kw: float
) -> float:
    """`meter_kw` is what the home draws without car and battery. From solar, a car buys only what cannot wait."""
    most_kwh = urgent_kwh = 0.0
    most_kw = min(parameters.charger_kw, max(contract_kw - meter_kw, 0.0))
    for nth in range(state.session, car.begun_by(sessions, state, now + 1)):
        session, needed_kwh = sessions[nth], car.needed_kwh(sessions, state, nth)
        own_kwh = min(needed_kwh, most_kw * car.hours_within(session.start, session.plug_out, now, hours))
        later_kwh = parameters.sure_kw * max(session.plug_out - now - 1, 0.0) * hours
        most_kwh, urgent_kwh = most_kwh + own_kwh, urgent_kwh + min(max(needed_kwh - later_kwh, 0.0), own_kwh)
    wanted_kw = most_kwh / hours
    if parameters.charging == car.FROM_SOLAR:
        wanted_kw = min(max(-meter_kw, urgent_kwh / hours), wanted_kw)
    return wanted_kw


@kernel
def follow_rules(loads: LoadBlock, block: Block) -> None:
    """Fill in every home's requests. Solar surplus goes to the heat pump first, then the car, and then the battery."""
    equipment, hours = loads.equipment, block.step_hours
    for row in range(len(block.pv_kw)):
        step = block.first_step + row
        for home in range(len(loads.cars)):
            charger, pump, duty = equipment.cars[home], equipment.heat_pumps[home], Duty(0.0, 0.0, 0.0, 0.0)
            if pump.heat_kw > 0:
                duty = thermostat(pump, loads.heat_pumps[home], demands_in(equipment, home, step), hours)
            meter_kw = loads.household_kw[row, home] + heat_pump.total_kw(duty) - block.pv_kw[row, home]
            sessions = equipment.sessions[charger.first_session : charger.end_session]
            ev_kw = charging_kw(charger, sessions, loads.cars[home], step, hours, meter_kw, block.contract_kw[home])
            ev_kw, duty = as_set(loads, block, row, home, ev_kw, duty)
            ask(loads, block, row, home, ev_kw, duty)
