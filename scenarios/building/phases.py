"""Which phase each home is on."""

from collections import Counter
from collections.abc import Mapping

from grids.network import Network, Point
from scenarios.building.cohorts import Cohort
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.errors import Origin, suggest
from scenarios.log import Log


def phases_of(
    network: Network | None,
    points: list[Point],
    cohorts: list[Cohort],
    fixed: Mapping[int, str],
    origin: Origin,
    log: Log,
) -> list[str]:
    if network is None or not network.three_phase:
        for group, _, _ in cohorts:
            if group.phase not in ("auto", "abc"):
                log.warn(
                    f"Group {group.name} is on phase {group.phase}, but the flow is balanced, so its homes are on all "
                    "three. Set feeder.three_phase: true."
                )
        if single := sum(phase != "abc" for phase in fixed.values()):
            log.notice(
                f"{single:,} customers are on one phase, but the flow is balanced. Set feeder.three_phase: true."
            )
        return ["abc"] * sum(len(cohort.homes) for cohort in cohorts)
    phases, dealt = _automatic(network, points), 0
    for group, key, homes in cohorts:
        for home in homes.tolist():
            wired = network.wired_phases(points[home].bus)
            dealt += group.phase == "auto" and points[home].phase is None
            phases[home] = phases[home] if group.phase == "auto" or home in fixed else group.phase
            phases[home] = network.connection(points[home].bus, phases[home])
            if not set(phases[home]) <= set(wired):
                bus = network.label(points[home].bus)
                problem = f"puts a home on {phases[home]}, but only {wired} reaches its bus {bus}. "
                at = ("customers", "file") if home in fixed else (*key, "phase")
                raise origin.error(at, problem + "Choose that phase or `auto`, or correct the network.")
    if dealt:
        log.notice(f"The network gives no phase for {dealt} homes. They take a, b and c in turn along each feeder.")
    return phases


def _automatic(network: Network, points: list[Point]) -> list[str]:
    """The network's own, or else in turn by distance, which is how a careful DSO would balance them."""
    phases, turns = [point.phase or "" for point in points], Counter[int | None]()

    def along_feeders(home: int) -> tuple[int, float]:
        position = network.positions[points[home].bus]
        return -1 if position.feeder is None else position.feeder, round(position.distance_m, 6)

    for home in sorted(range(len(points)), key=along_feeders):
        if not phases[home]:
            ways, transformer = network.single_phases(points[home].bus), network.positions[points[home].bus].transformer
            phases[home] = ways[turns[transformer] % len(ways)]
            turns[transformer] += 1
    return phases


def with_moves(phases: list[str], names: list[str], neighbourhood: Neighbourhood) -> list[str]:
    """With those of `feeder.home_phases`, which has the homes by these names."""
    scenario, network = neighbourhood.scenario, neighbourhood.network
    moved, home_of = list(phases), {name: home for home, name in enumerate(names)}
    for name, phase in scenario.feeder.home_phases.items() if scenario.feeder else ():
        key = ("feeder", "home_phases", name)
        if not (network and network.three_phase):
            raise scenario._origin.error(key, "does nothing in a balanced flow. Set feeder.three_phase: true.")
        if name not in home_of and not neighbourhood.part:
            raise scenario._origin.error(key, f"is no household. {suggest(name, names)}")
        if name in home_of:
            bus = neighbourhood.points[home_of[name]].bus
            moved[home_of[name]] = network.connection(bus, phase)
            if not set(moved[home_of[name]]) <= set(wired := network.wired_phases(bus)):
                raise scenario._origin.error(key, f"is {phase}, but only {wired} reaches its bus. Choose from those.")
    return moved
