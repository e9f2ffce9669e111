"""Where each customer is connected."""

from collections import defaultdict
from collections.abc import Mapping

from grids import MAX_LOW_VOLTAGE_KV
from grids.network import Network, Point
from scenarios.building.names import Names, some_of
from scenarios.log import Log
from scenarios.readers.customer_table import Customer


def connect(customers: list[Customer], network: Network, find_by: str | None, log: Log) -> list[Point]:
    """A point for each. The network's loads that no customer has get no home."""
    loads = network.points
    by_index = {point.load: nth for nth, point in reversed(list(enumerate(loads))) if point.load is not None}
    load_names, bus_names = Names("load", dict(enumerate(each.name for each in loads))), Names("bus", network.bus_names)
    own_loads = _found(customers, load_names, by_index, find_by, log)
    own_buses = _found(customers, bus_names, {bus: bus for bus in network.bus_names}, find_by, log)
    taken, at_bus = set(own_loads.values()), defaultdict(list)
    for nth, point in enumerate(loads):
        at_bus[point.bus].append(nth)
    points = []
    for row, customer in enumerate(customers):
        if row in own_loads:
            point = loads[own_loads[row]]
            if own_buses.get(row, point.bus) != point.bus:
                problem = f"is at bus {customer.bus}, but its load {customer.load} is at {network.label(point.bus)}."
                raise customer.error(f"{problem} Correct one of them.")
        elif row in own_buses:
            point = _at_bus(customer, own_buses[row], at_bus[own_buses[row]], loads, taken)
        else:
            raise customer.error("has neither a bus nor a load. Give one, and its heading under customers.columns.")
        if point.bus not in network.positions:
            raise customer.error(f"is at bus {network.label(point.bus)}, {why_unusable(network, point.bus)}")
        points.append(point._replace(phase=customer.phase or point.phase))
    if idle := [each.name or f"at bus {network.label(each.bus)}" for nth, each in enumerate(loads) if nth not in taken]:
        log.without_partner["Loads without a customer"] = idle
        log.warn(
            f"{len(idle):,} of the network's {len(loads):,} loads have no customer, and draw nothing: {some_of(idle)}."
        )
    return points


def _at_bus(customer: Customer, bus: int, here: list[int], loads: list[Point], taken: set[int]) -> Point:
    """The first of the bus's loads that is free and fits the phase. Further customers share a bus's only load."""
    free = [nth for nth in here if nth not in taken]
    fitting = [nth for nth in free if loads[nth].phase == customer.phase] or free
    taken.update(fitting[:1])
    if fitting:
        return loads[fitting[0]]
    return loads[here[0]]._replace(own_load=None) if len(here) == 1 else Point(bus)


def why_unusable(network: Network, bus: int) -> str:
    usable = sorted({point.bus for point in network.points} & set(network.positions)) or list(network.positions)
    nearest = sorted(usable, key=lambda other: abs(other - bus))[:5]
    remedy = f"Choose a bus such as {', '.join(map(network.label, nearest))}."
    if bus not in network.net.bus.index:
        return f"but the network has no such bus. {remedy}"
    if (kv := network.net.bus.vn_kv[bus]) > MAX_LOW_VOLTAGE_KV:
        return f"a {kv:g} kV bus, but homes need low voltage. {remedy}"
    return f"which is cut off from supply. {remedy}"


def _found(
    customers: list[Customer], names: Names, by_index: Mapping[int, int], find_by: str | None, log: Log
) -> dict[int, int]:
    """By row. A number is a name or an index, whichever fits every number in the column."""
    cells = {row: cell for row, customer in enumerate(customers) if (cell := getattr(customer, names.kind))}
    named = {row: found[0] for row, cell in cells.items() if len(found := names.find(cell)) == 1}
    numbers = [row for row, cell in cells.items() if cell.isascii() and cell.isdecimal()]
    indexed = {row: by_index[int(cells[row])] for row in numbers if int(cells[row]) in by_index}
    as_names = sum(row in named for row in numbers)
    if (
        find_by is None
        and as_names == len(indexed)
        and (rows := [row for row in indexed if named.get(row) != indexed[row]])
    ):
        problem = f"has the {names.kind} {cells[rows[0]]}, and the table's numbers fit both the network's names and "
        raise customers[rows[0]].error(problem + "its indices. Set customers.find_by to name or index.")
    if find_by == "index" or (find_by is None and len(indexed) > as_names):
        for row in numbers:
            named.pop(row, None)
        named |= indexed
        log.notice(f"The customers' {names.kind} numbers are taken as pandapower indices.")
    for row, cell in cells.items():
        if row not in named:
            raise customers[row].error(f"has the {names.kind} {cell}, {names.problem(cell)}")
    return named
