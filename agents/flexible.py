"""The homes' flexible loads, which are cars and heat pumps, through a block of steps.

They decide before the batteries do, and their power is then part of the block's `load_kw`.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Ints, Record, Records, inlined, kernel
from agents.block import Block
from agents.devices import CAR, HEAT_PUMP, NAMES, car, heat_pump
from agents.devices.heat_pump import Demands, Duty
from agents.profiles import Profiles

REQUEST = np.dtype([(name, float) for name in ("ev_kw", *Duty._fields)])


class Equipment(NamedTuple):
    """The series have a value for every step, those of the look-ahead too."""

    cars: Records  # by home
    sessions: Records
    heat_pumps: Records  # by home
    outdoor_c: Floats
    hot_water_kw: Profiles


class LoadBlock(NamedTuple):
    """What goes with a `Block`."""

    equipment: Equipment
    # By home:
    cars: Records  # copies of the states, which `ask` moves on
    heat_pumps: Records
    set_kw: Floats  # a row for cars and one for heat pumps: what a user's code wants in the first step, or NaN
    # A row per step, and a column per home:
    household_kw: Floats
    requests: Records

    def with_own_states(self) -> "LoadBlock":
        return self._replace(cars=self.cars.copy(), heat_pumps=self.heat_pumps.copy())


class Drawn(NamedTuple):
    """A row per step and a column per home."""

    ev_kw: Floats
    heat_pump_kw: Floats
    indoor_c: Floats  # at the step's end; NaN without a heat pump


class FlexibleLoads:
    """Call `begin`, have the block's requests filled in by `ask`, and then call `settle`."""

    block: LoadBlock

    def __init__(self, equipment: Equipment) -> None:
        self.equipment, homes = equipment, len(equipment.cars)
        self.cars, self.heat_pumps = car.initial_state(equipment.cars), heat_pump.initial_state(equipment.heat_pumps)
        self.dimmed_kw = np.zeros(homes)  # in the last step, of all devices
        self.dimmed_steps = np.zeros(homes, dtype=np.int64)

    def begin(self, block: Block, set_kw: Floats | None = None) -> None:
        set_kw = np.full((2, len(self.cars)), np.nan) if set_kw is None else set_kw
        requests = np.zeros(block.load_kw.shape, REQUEST)
        self.block = LoadBlock(self.equipment, self.cars, self.heat_pumps, set_kw, block.load_kw.copy(), requests)

    def set_first_step(self, block: Block, homes: Ints, set_kw: Floats) -> None:
        """Change these homes' requests in a block of one step. `set_kw` has a column for each of them."""
        given = self.block.set_kw
        given[:, homes] = np.where(np.isnan(set_kw), given[:, homes], set_kw)
        _set_first_step(self.block, block, homes)

    def asked_kw(self, steps: int) -> Floats:
        """By step, device and home. The batteries' row is 0."""
        asked_kw = np.zeros((steps, len(NAMES), len(self.cars)))
        _total_requests(self.block.requests, asked_kw)
        return asked_kw

    def settle(self, block: Block, dimmed_kw: Floats) -> Drawn:
        """Step the devices with what dimming leaves them, which is by step, device and home. It mends `load_kw`."""
        drawn = Drawn(*np.empty((len(Drawn._fields), len(dimmed_kw), len(self.cars))))
        _settle(self.block, block, dimmed_kw, drawn)
        is_dimmed = dimmed_kw.any(axis=1)
        self.dimmed_kw, self.dimmed_steps = dimmed_kw[-1].sum(axis=0), self.dimmed_steps + is_dimmed.sum(axis=0)
        return drawn


@inlined
def demands_in(equipment: Equipment, home: int, step: int) -> Demands:
    drawn_kw = equipment.hot_water_kw.values[equipment.hot_water_kw.row[home], step]
    return heat_pump.demands(equipment.heat_pumps[home], equipment.outdoor_c[step], drawn_kw)


@inlined
def duty_of(request: Record) -> Duty:
    return Duty(request.space_kw, request.water_kw, request.rod_space_kw, request.rod_water_kw)


@inlined
def write(request: Record, ev_kw: float, duty: Duty) -> None:
    request.ev_kw, request.space_kw, request.water_kw = ev_kw, duty.space_kw, duty.water_kw
    request.rod_space_kw, request.rod_water_kw = duty.rod_space_kw, duty.rod_water_kw


@kernel
def as_set(loads: LoadBlock, block: Block, row: int, home: int, ev_kw: float, duty: Duty) -> tuple[float, Duty]:
    """A request, with what a user's code has set in its place. That is held to the device's range and the contract."""
    equipment, step, hours = loads.equipment, block.first_step + row, block.step_hours
    set_ev_kw, set_pump_kw = loads.set_kw[CAR, home], loads.set_kw[HEAT_PUMP, home]
    if row > 0 or (np.isnan(set_ev_kw) and np.isnan(set_pump_kw)):
        return ev_kw, duty
    if equipment.heat_pumps[home].heat_kw > 0 and not np.isnan(set_pump_kw):
        now = demands_in(equipment, home, step)
        duty = heat_pump.at_power(equipment.heat_pumps[home], loads.heat_pumps[home], now, duty, set_pump_kw, hours)
    charger = equipment.cars[home]
    sessions = equipment.sessions[charger.first_session : charger.end_session]
    _, most_kw = car.power_range_kw(charger, sessions, loads.cars[home], step, hours)
    others_kw = loads.household_kw[row, home] + heat_pump.total_kw(duty) - block.pv_kw[row, home]
    wanted_kw = ev_kw if np.isnan(set_ev_kw) else set_ev_kw
    room_kw = block.contract_kw[home] - others_kw
    return car.within_room_kw(sessions, loads.cars[home], min(wanted_kw, most_kw), room_kw, step), duty


@kernel
def ask(loads: LoadBlock, block: Block, row: int, home: int, ev_kw: float, duty: Duty) -> None:
    """Enter a home's request for a step. It must lie within the devices' ranges."""
    write(loads.requests[row, home], ev_kw, duty)
    block.load_kw[row, home] = loads.household_kw[row, home] + ev_kw + heat_pump.total_kw(duty)
    if row + 1 < len(block.pv_kw):
        _step(loads, block, row, home, ev_kw, duty)


@kernel
def _step(loads: LoadBlock, block: Block, row: int, home: int, ev_kw: float, duty: Duty) -> None:
    equipment, step = loads.equipment, block.first_step + row
    charger, pump = equipment.cars[home], equipment.heat_pumps[home]
    sessions = equipment.sessions[charger.first_session : charger.end_session]
    car.step(charger, sessions, loads.cars[home], ev_kw, step, block.step_hours)
    if pump.heat_kw > 0:
        heat_pump.step(pump, loads.heat_pumps[home], demands_in(equipment, home, step), duty, block.step_hours)


@kernel
def _set_first_step(loads: LoadBlock, block: Block, homes: Ints) -> None:
    for home in homes:
        ev_kw, duty = as_set(loads, block, 0, home, loads.requests[0, home].ev_kw, duty_of(loads.requests[0, home]))
        ask(loads, block, 0, home, ev_kw, duty)


@kernel
def _total_requests(requests: Records, asked_kw: Floats) -> None:
    for row in range(len(asked_kw)):
        for home in range(requests.shape[1]):
            asked_kw[row, CAR, home] = requests[row, home].ev_kw
            asked_kw[row, HEAT_PUMP, home] = heat_pump.total_kw(duty_of(requests[row, home]))


@kernel
def _settle(loads: LoadBlock, block: Block, dimmed_kw: Floats, drawn: Drawn) -> None:
    for row in range(len(dimmed_kw)):
        for home in range(len(loads.cars)):
            request = loads.requests[row, home]
            ev_kw, duty = request.ev_kw - dimmed_kw[row, CAR, home], duty_of(request)
            if dimmed_kw[row, HEAT_PUMP, home] > 0:
                duty = heat_pump.lowered(duty, heat_pump.total_kw(duty) - dimmed_kw[row, HEAT_PUMP, home])
            _step(loads, block, row, home, ev_kw, duty)
            block.load_kw[row, home] = loads.household_kw[row, home] + ev_kw + heat_pump.total_kw(duty)
            drawn.ev_kw[row, home], drawn.heat_pump_kw[row, home] = ev_kw, heat_pump.total_kw(duty)
            has_pump = loads.equipment.heat_pumps[home].heat_kw > 0
            drawn.indoor_c[row, home] = loads.heat_pumps[home].indoor_c if has_pump else np.nan
