"""Which group's home stands at which connection point."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from grids import MAX_LOW_VOLTAGE_KV
from grids.network import Network, Point
from scenarios.errors import Origin
from scenarios.log import Log
from scenarios.schema.households import MAX_HOMES, Group
from scenarios.schema.scenario import Scenario


class Placement(NamedTuple):
    """Homes are numbered by connection point, so a home keeps its number and its habits when groups change."""

    points: list[Point]  # by home; none without a feeder
    members: list[list[int]]  # the homes of each group, then those of `other`, then any community battery


def place(scenario: Scenario, network: Network | None, log: Log) -> Placement:
    placement = _without_feeder(scenario) if network is None else _on_feeder(scenario, network, log)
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
            if battery.bus not in network.positions:
                problem = f"is {battery.bus}, {_why_not(network, battery.bus)}"
                raise scenario._origin.error(("community", "battery", "bus"), problem)
            placement.points.append(Point(battery.bus))
    return placement


def _without_feeder(scenario: Scenario) -> Placement:
    ends = np.cumsum([0, *(1 if group.count is None else group.count for group in scenario.households), 0])
    if ends[-1] > MAX_HOMES:
        raise scenario._origin.error(("households",), f"has {ends[-1]:,} homes. Keep a run to {MAX_HOMES:,}.")
    return Placement([], [list(range(ends[index], ends[index + 1])) for index in range(len(ends) - 1)])


def _on_feeder(scenario: Scenario, network: Network, log: Log) -> Placement:
    supplied = [point for point in network.points if point.bus in network.positions]
    points = len(supplied)
    members = _named_buses(scenario, network, supplied, log)
    if cut_off := [point.bus for point in network.points if point.bus not in network.positions]:
        listed = f"{len(cut_off)} loads cut off from supply, at buses {', '.join(map(str, cut_off[:20]))}"
        if not (scenario.feeder and scenario.feeder.skip_unsupplied):
            remedy = "Close the switch or put the line in service, or set feeder.skip_unsupplied: true."
            raise scenario._origin.error(("feeder", "source"), f"has {listed}. {remedy}")
        log.warn(f"The network has {listed}. They get no home.")
        log.unsupplied_loads = len(cut_off)

    taken = {home for homes in members for home in homes}
    free = [
        home for home in np.random.default_rng([scenario.seed, 0]).permutation(points).tolist() if home not in taken
    ]
    sizes = _sizes(scenario.households, points, len(free), scenario._origin)
    if any(0 < size < len(free) for size in sizes.values()):
        log.notice(
            "Homes are placed at random, by the seed and the order of the groups. `cosim sweep --seeds` shows what "
            "other placements give."
        )
    for index, size in sizes.items():
        members[index], free = sorted(free[:size]), free[size:]
    return Placement(supplied, [*members, sorted(free)])


def _named_buses(scenario: Scenario, network: Network, points: list[Point], log: Log) -> list[list[int]]:
    """The homes of the groups that give `buses`. A bus without a load is added to `points`."""
    homes_at = defaultdict(list)
    for home, point in enumerate(points):
        homes_at[point.bus].append(home)
    members: list[list[int]] = [[] for _ in scenario.households]
    added = []
    for index, group in enumerate(scenario.households):
        for position, bus in enumerate(group.buses or []):
            key = ("households", index, "buses", position)
            if bus not in network.positions:
                raise scenario._origin.error(key, f"is {bus}, {_why_not(network, bus)}")
            if bus not in homes_at:
                homes_at[bus].append(len(points))
                points.append(Point(bus))
                added.append(bus)
            if not homes_at[bus]:
                raise scenario._origin.error(
                    key, f"is {bus}, whose connection points are all taken. Choose another bus."
                )
            members[index].append(homes_at[bus].pop(0))
    if added:
        log.notice(f"Buses {', '.join(map(str, added))} have no load in the network; each gets a new connection point.")
    return members


def _why_not(network: Network, bus: int) -> str:
    usable = sorted({point.bus for point in network.points} & set(network.positions)) or list(network.positions)
    remedy = f"Choose a bus such as {', '.join(map(str, sorted(usable, key=lambda other: abs(other - bus))[:5]))}."
    if bus not in network.net.bus.index:
        return f"but the network has no such bus. {remedy}"
    if (kv := network.net.bus.vn_kv[bus]) > MAX_LOW_VOLTAGE_KV:
        return f"a {kv:g} kV bus, but homes need low voltage. {remedy}"
    return f"which is cut off from supply. {remedy}"


def _sizes(groups: list[Group], points: int, free: int, origin: Origin) -> dict[int, int]:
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
    rest = [index for index, group in enumerate(groups) if index not in sizes and group.buses is None]
    if len(rest) > 1:
        raise origin.error(("households", rest[1]), "is a second group without a size. Give it share, count or buses.")
    return dict(sorted(sizes.items())) | dict.fromkeys(rest, free)
