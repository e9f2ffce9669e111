"""What stays the same whatever equipment the homes get: the period, the network, the homes and their loads."""

import copy
import dataclasses
import datetime
from typing import NamedTuple

import numpy as np

from agents import devices as kinds
from agents.arrays import Floats
from grids import topology
from grids.flow.reference import ReferenceFlow
from grids.network import Device, Network, Shaped
from grids.sources import NetworkError
from grids.surroundings import OwnPhases, Surroundings
from scenarios.building.cohorts import cohorts_of
from scenarios.building.flexible.cars import CarSources
from scenarios.building.flexible.heat_pumps import HeatSources
from scenarios.building.networks import load_network, unusable
from scenarios.building.parts import Part, cut_out
from scenarios.building.placement import find_bus, place
from scenarios.building.profiles.dealing import Dealer
from scenarios.building.profiles.existing import NOTHING, existing_of
from scenarios.building.profiles.loads import make_loads
from scenarios.building.profiles.simbench import OwnProfiles
from scenarios.building.profiles.sources import Sources
from scenarios.building.slips.warning import slip_warnings
from scenarios.log import Log
from scenarios.readers.customer_table import read_customers
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.readers.table import Place
from scenarios.readers.text import ASSUMED_ENCODING
from scenarios.schema.base import minutes
from scenarios.schema.controllers import MpcController
from scenarios.schema.feeder import VoltageSeries
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline, midnight

_MAX_HOME_STEPS = 1_000_000_000  # 8 GB of loads
_SLACK = ("feeder", "slack_vm_pu")


class _Wired(NamedTuple):
    phases: list[str]
    devices: list[Device]
    reference: ReferenceFlow
    surroundings: Surroundings | None


class Neighbourhood:
    def __init__(self, scenario: Scenario, part: int | None = None) -> None:
        """`part` counts those of `scenarios.building.parts.divide`. Default: the whole."""
        self.scenario, self.log, self.timeline = scenario, Log(), timeline_of(scenario)
        origin, log, timeline = scenario._origin, self.log, self.timeline
        if origin.sha256:
            log.input_hashes[origin.name] = origin.sha256
        if origin.assumed_encoding:
            log.notice(ASSUMED_ENCODING.format(origin.name))
        for text in slip_warnings(scenario, timeline):
            log.warn(text)
        network, shapes = load_network(scenario.feeder, origin, log) if scenario.feeder else (None, {})
        table = read_customers(scenario.customers, origin, log) if scenario.customers else None
        placement = place(scenario, network, table.customers if table else [], log)
        self.points, self.cohorts = placement.points, cohorts_of(scenario, placement)
        # A customer stays on the phase that the table or the network gives it.
        known = placement.points[: len(table.customers)] if table else []
        self.fixed_phases = {home: point.phase for home, point in enumerate(known) if point.phase}
        dealer = Dealer(scenario, network, placement, self.cohorts)
        self.part: Part | None = None
        if network and part is not None:
            network, self.cohorts, self.part = cut_out(network, self.points, self.cohorts, part)
            self.points = [self.points[number] for number in self.part.numbers]
        self.network = network
        homes = sum(len(cohort.homes) for cohort in self.cohorts)
        if homes * timeline.steps > _MAX_HOME_STEPS:
            problem = (
                f"makes {timeline.steps:,} steps for {homes:,} homes, and their product may be {_MAX_HOME_STEPS:,}"
            )
            raise origin.error(("time", "days"), problem + " at most. Take fewer days or longer steps.")
        site = Place(scenario._location.latitude, scenario._location.longitude) if scenario._location else None
        self.files = SeriesFiles(origin, timeline, log, site=site)
        own = OwnProfiles(network, shapes, timeline, log) if network and shapes else None
        self.sources = Sources(scenario, self.points, self.files, own, timeline, log, self.part, dealer)
        existing = existing_of(table, self.sources) if table else NOTHING
        self.loads = make_loads(self.sources, self.cohorts, existing)
        numbers, everyone = self.sources.numbers(np.arange(homes)).tolist(), existing.customers
        self.customers = {home: everyone[number] for home, number in enumerate(numbers) if number < len(everyone)}
        self.customer_ids = [customer.id for customer in everyone]  # of the whole scenario
        self.cars, self.heat_pumps = CarSources(self.sources, self.customer_ids), HeatSources(self.sources)
        self.surroundings = self._surroundings(network, own) if network else None
        self.rated_v: Floats = np.full(homes, np.nan)  # the rating of each home's bus
        if network:
            self.rated_v[:] = topology.rated_v(network.net, [point.bus for point in self.points])
        self._wired: _Wired | None = None
        self._without_battery = self.surroundings, list(network.others) if network else []
        self.dso_battery_shape = self._connect_battery()

    def _connect_battery(self) -> int | None:
        """The row of the surroundings' shapes that holds its power, if this part of the network has one."""
        if not (self.network and self.scenario.feeder and (keys := self.scenario.feeder.battery)):
            return None
        key, origin = ("feeder", "battery", "bus"), self.scenario._origin
        bus = find_bus(keys.bus, key, origin, self.network)
        if (wired := self.network.wired_phases(bus)) != "abc":
            raise origin.error(key, f"is {keys.bus}, which only {wired} reaches. Choose a bus with three phases.")
        if self.part and bus not in topology.supplied_buses(self.network.net):
            return None
        surroundings = self.add_loads([bus])
        surroundings.kw[-1] = 1.0
        return len(surroundings.shapes) - 1

    def on_network(self, scenario: Scenario, network: Network) -> "Neighbourhood":
        """The same homes and loads, under a scenario that differs in its network and rules. It has a log of its own."""
        other, (surroundings, others) = copy.copy(self), self._without_battery
        other.scenario, other.network = scenario, dataclasses.replace(network, others=list(others))
        other.log, other.surroundings, other._wired = Log(), surroundings, None
        other.dso_battery_shape = other._connect_battery()
        return other

    def wired(self, phases: list[str], devices: list[Device]) -> _Wired:
        """With homes and devices on these phases. The last is kept, as a study asks for it again."""
        network, feeder = self.network, self.scenario.feeder
        assert network
        assert feeder
        last = self._wired
        if last and (last.phases, last.devices) == (phases, devices):
            return last
        try:
            if last and not (last.devices or devices):
                reference = last.reference.with_phases(phases)
            else:
                reference = network.reference(self.points, phases, devices)
        except NetworkError as error:
            raise unusable(feeder, self.scenario._origin, error) from None
        for text in reference.doubts:
            self.log.warn(text)
        self._wired = _Wired(phases, devices, reference, self._with_devices(devices))
        return self._wired

    def _with_devices(self, devices: list[Device]) -> Surroundings | None:
        if not devices:
            return self.surroundings
        kind, home = np.array([(kinds.NAMES.index(each.kind), each.home) for each in devices]).T
        own = OwnPhases(kind, home, np.zeros((self.timeline.steps, len(devices))))
        return (self.surroundings or Surroundings.steady(self.timeline.steps))._replace(own_phases=own)

    def add_loads(self, buses: list[int]) -> Surroundings:
        """For homes that are equipped afterwards. The last entries of its `kw` and `kvar` are theirs, to be set."""
        assert self.network
        self.network.others.extend(Shaped(bus, 0, "", 0, "") for bus in buses)
        steps = self.timeline.steps
        old = self.surroundings or Surroundings.steady(steps)
        zeros, steady = np.zeros(len(buses)), np.full(len(buses), len(old.shapes))
        kw, kw_shape, kvar, kvar_shape = (
            np.concatenate(pair)
            for pair in zip(
                (old.kw, old.kw_shape, old.kvar, old.kvar_shape), (zeros, steady, zeros, steady), strict=True
            )
        )
        self._wired = None
        self.surroundings = Surroundings(
            old.source_scale, np.vstack([old.shapes, np.ones(steps)]), kw, kw_shape, kvar, kvar_shape
        )
        return self.surroundings

    def _surroundings(self, network: Network, own: OwnProfiles | None) -> Surroundings | None:
        slack, others, steps = (
            self.scenario.feeder and self.scenario.feeder.slack_vm_pu,
            network.others,
            self.timeline.steps,
        )
        if not isinstance(slack, VoltageSeries) and not others:
            return None
        names = sorted({name for each in others for name in (each.kw_shape, each.kvar_shape)})
        return Surroundings(
            self._source_vm_pu(slack, network) if isinstance(slack, VoltageSeries) else np.ones(steps),
            np.array([own.shape(name)[:steps] for name in names] if own else []).reshape(-1, steps),
            np.array([each.kw for each in others], dtype=np.float64),
            np.array([names.index(each.kw_shape) for each in others], dtype=np.int64),
            np.array([each.kvar for each in others], dtype=np.float64),
            np.array([names.index(each.kvar_shape) for each in others], dtype=np.int64),
        )

    def _source_vm_pu(self, series: VoltageSeries, network: Network) -> Floats:
        """A reading in volts is between phases or to neutral: only one of the two is ever plausible."""
        column = self.files.read(series, _SLACK, "voltage")[0]
        values, origin = column.values[: self.timeline.steps], self.scenario._origin
        if column.unit.replace(".", "") != "pu":
            levels_kv = set(network.net.bus.vn_kv[list(topology.slack_buses(network.net))])
            if len(levels_kv) > 1:
                raise origin.error(_SLACK, "is in volts, but the sources have different voltages. Give it in pu.")
            between_v = 1000 * levels_kv.pop()
            nominal_v = min(between_v, between_v / np.sqrt(3), key=lambda v: abs(values.mean() / v - 1))
            self.log.notice(f"{series.file} gives the source's voltage, with {nominal_v:,.1f} V as 1 pu.")
            values = values / nominal_v
        if not 0.7 <= values.min() <= values.max() <= 1.3:
            problem = (
                f"comes to between {values.min():.3g} and {values.max():.3g} pu in {series.file}. Check its unit, "
            )
            raise origin.error(_SLACK, problem + "that it was measured at the network's source, and for outages.")
        return values


def timeline_of(scenario: Scenario) -> Timeline:
    time, step_seconds = scenario.time, 60 * minutes(scenario.time.step)
    start, end = (midnight(time.start + datetime.timedelta(days), time.timezone) for days in (0, time.days))
    if (end - start) % step_seconds or end == start:
        problem = f"is {time.step}, which does not fit a change of the clock in {time.timezone}. Try 15min."
        raise scenario._origin.error(("time", "step"), problem)
    controllers = scenario._controllers().values()
    # The other built-in controllers look a day ahead at most.
    horizons = [minutes(each.horizon if isinstance(each, MpcController) else "1d") for each in controllers]
    horizon = max(horizons, default=minutes("1d"))
    return Timeline(start, step_seconds, (end - start) // step_seconds, 60 * horizon // step_seconds, time.timezone)
