"""Which group's home stands at which connection point."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from grids.network import Network, Point
from scenarios.building.connections import connect, why_unusable
from scenarios.building.names import Names, some_of
from scenarios.errors import Key, Origin, suggest
from scenarios.log import Log
from scenarios.readers.customer_table import Customer
from scenarios.schema.community import COMMUNITY_BATTERY
from scenarios.schema.households import MAX_HOMES, Group
from scenarios.schema.scenario import OTHER, Scenario


class Placement(NamedTuple):
    """Homes are numbered by connection point, so a home keeps its number and its habits when groups change."""

    points: list[Point]  # by home; none without a feeder
    members: list[list[int]]  # the homes of each group, then those of `other`, then any community battery
    drawn: list[int]  # the homes that groups take at random, in the order in which they do


def place(scenario: Scenario, network: Network | None, customers: list[Customer], log: Log) -> Placement:
    """With customers, the first homes are those, in the table's order."""
    if network and scenario.customers:
        placement = _in_groups(
            scenario, network, connect(customers, network, scenario.customers.find_by, log), customers, log
        )
    elif network or customers:
        placement = _in_groups(scenario, network, _supplied(scenario, network, log) if network else [], customers, log)
    else:
        placement = _without_feeder(scenario)
    if not any(placement.members):
        raise scenario._origin.error(("households",), "makes no homes. Give a group a `count`, or `buses` on a feeder.")
    for group, members in zip(scenario.households, placement.members, strict=False):
        if not members:
            log.warn(f"Group {group.name} has no homes.")
    tariffs = {group.tariff for group in scenario.households}
    if placement.members[-1] and len(tariffs) > 1 and "tariff" not in scenario.other.model_fields_set:
        log.warn(
            f"The {len(placement.members[-1])} homes that no group takes are on tariff {scenario.other.tariff}, only "
            "because its group comes first. Choose theirs with other.tariff."
        )
    if battery := scenario.community and scenario.community.battery:
        placement.members.append([sum(map(len, placement.members))])
        if network and battery.bus is not None:
            placement.points.append(
                Point(find_bus(battery.bus, ("community", "battery", "bus"), scenario._origin, network))
            )
    return placement


def _without_feeder(scenario: Scenario) -> Placement:
    ends = np.cumsum([0, *(1 if group.count is None else group.count for group in scenario.households), 0])
    if ends[-1] > MAX_HOMES:
        raise scenario._origin.error(("households",), f"has {ends[-1]:,} homes. Keep a run to {MAX_HOMES:,}.")
    return Placement([], [list(range(ends[index], ends[index + 1])) for index in range(len(ends) - 1)], [])


def _supplied(scenario: Scenario, network: Network, log: Log) -> list[Point]:
    if cut_off := [point.bus for point in network.points if point.bus not in network.positions]:
        listed = f"{len(cut_off)} loads cut off from supply, at buses {', '.join(map(network.label, cut_off[:20]))}"
        if not (scenario.feeder and scenario.feeder.skip_unsupplied):
            remedy = "Close the switch or put the line in service, or set feeder.skip_unsupplied: true."
            raise scenario._origin.error(("feeder", "source"), f"has {listed}. {remedy}")
        log.warn(f"The network has {listed}. They get no home.")
        log.unsupplied_loads = len(cut_off)
    return [point for point in network.points if point.bus in network.positions]


def _in_groups(
    scenario: Scenario, network: Network | None, points: list[Point], customers: list[Customer], log: Log
) -> Placement:
    count, listed = len(customers or points), _listed(scenario, customers, log)
    taken = {home for homes in listed for home in homes}
    at_buses = _named_buses(scenario, network, points, taken, log) if network else [[] for _ in listed]
    members = [own + more for own, more in zip(listed, at_buses, strict=True)]
    taken.update(home for homes in at_buses for home in homes)
    order = np.random.default_rng([scenario.seed, 0]).permutation(count).tolist()
    drawn = free = [home for home in order if home not in taken]
    sizes = _sizes(scenario.households, count, len(free), [bool(each) for each in listed], scenario._origin)
    if any(0 < size < len(free) for size in sizes.values()):
        log.notice(
            "Homes are placed at random, by the seed and the order of the groups. `cosim sweep --seeds` shows what "
            "other placements give."
        )
    for index, size in sizes.items():
        members[index], free = members[index] + sorted(free[:size]), free[size:]
    return Placement(points, [*members, sorted(free)], drawn)


def _listed(scenario: Scenario, customers: list[Customer], log: Log) -> list[list[int]]:
    """The homes that the table of customers gives to each group."""
    names = [str(group.name) for group in scenario.households]
    if reserved := [customer for customer in customers if customer.group == COMMUNITY_BATTERY]:
        raise reserved[0].error(f"is in group {COMMUNITY_BATTERY}, which is the community battery's. Rename it.")
    known = Names("group", dict(enumerate(names)))
    group_of = {label: known.find(label) for label in sorted({customer.group for customer in customers} - {"", OTHER})}
    if names and (labels := [label for label, found in group_of.items() if len(found) != 1]):
        log.warn(
            f"The customers' groups {some_of(labels)} are not in `households`, so they are only labels, and any group "
            f"may take their homes. {suggest(labels[0], names)}"
        )
    return [
        [home for home, each in enumerate(customers) if group_of.get(each.group) == [nth]] for nth in range(len(names))
    ]


def _named_buses(
    scenario: Scenario, network: Network, points: list[Point], taken: set[int], log: Log
) -> list[list[int]]:
    """The homes of the groups that give `buses`. A bus without a home is added to `points`."""
    homes_at: dict[int, list[int]] = defaultdict(list)
    for home, point in enumerate(points):
        homes_at[point.bus] += [] if home in taken else [home]
    members: list[list[int]] = [[] for _ in scenario.households]
    names, added = Names("bus", network.bus_names), []
    for index, group in enumerate(scenario.households):
        for position, written in enumerate(group.buses or []):
            key = ("households", index, "buses", position)
            bus = find_bus(written, key, scenario._origin, network, names)
            if bus not in homes_at:
                homes_at[bus].append(len(points))
                points.append(Point(bus))
                added.append(network.label(bus))
            if not homes_at[bus]:
                raise scenario._origin.error(
                    key, f"is {written}, whose connection points are all taken. Choose another bus."
                )
            members[index].append(homes_at[bus].pop(0))
    named = {points[home].bus for homes in members for home in homes}
    if crowded := [network.label(bus) for bus in sorted(named) if homes_at[bus]]:
        log.notice(
            f"`buses` takes one home for each entry, and there are more at {some_of(crowded)}. Repeat a bus for those."
        )
    if added:
        lack = "customer" if scenario.customers else "load in the network"
        log.notice(f"Buses {', '.join(added)} have no {lack}; each gets a new connection point.")
    return members


def find_bus(written: int | str, key: Key, origin: Origin, network: Network, names: Names | None = None) -> int:
    """A number is an index, and text a name."""
    bus, names = written, names or Names("bus", network.bus_names)
    if isinstance(bus, str):
        if len(found := names.find(bus)) != 1:
            raise origin.error(key, f"is {written}, {names.problem(bus)}")
        bus = found[0]
    if bus not in network.positions:
        hint = (
            f' For the bus of that name, write "{written}".'
            if bus == written and names.find(str(bus)) not in ([], [bus])
            else ""
        )
        raise origin.error(key, f"is {written}, {why_unusable(network, bus)}{hint}")
    return bus


def _sizes(groups: list[Group], points: int, free: int, is_listed: list[bool], origin: Origin) -> dict[int, int]:
    """How many points each group without `buses` takes. Shares are rounded by the largest remainder."""
    exact = {index: round(group.share * points, 9) for index, group in enumerate(groups) if group.share is not None}
    sizes = {index: math.floor(size) for index, size in exact.items()}
    spare = math.floor(sum(exact.values()) + 0.5) - sum(sizes.values())
    for index in sorted(exact, key=lambda index: sizes[index] - exact[index])[:spare]:
        sizes[index] += 1
    sizes |= {index: group.count for index, group in enumerate(groups) if group.count is not None}
    total_share = 0.0
    for index in sorted(sizes):
        key = "share" if index in exact else "count"
        total_share += groups[index].share or 0
        if round(total_share, 9) > 1:
            raise origin.error(
                ("households", index, key), f"brings the shares to {total_share:g}. Keep their sum to 1."
            )
        if sizes[index] > free:
            problem = f"asks for {sizes[index]} homes, but {free} of the feeder's {points} connection points are left. "
            raise origin.error(("households", index, key), problem + "Make the groups smaller, or the feeder larger.")
        free -= sizes[index]
    rest = [
        index
        for index, group in enumerate(groups)
        if index not in sizes and group.buses is None and not is_listed[index]
    ]
    if len(rest) > 1:
        raise origin.error(("households", rest[1]), "is a second group without a size. Give it share, count or buses.")
    return dict(sorted(sizes.items())) | dict.fromkeys(rest, free)
