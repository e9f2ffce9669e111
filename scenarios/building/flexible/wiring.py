"""Which phases each charger and heat pump is on."""

from collections.abc import Iterator

from grids.network import Device, Network, Point
from scenarios.building.cohorts import Cohort
from scenarios.building.profiles.sources import Sources

_MOST_SINGLE_PHASE_KW = 7.4


def devices_on_own_phases(
    sources: Sources, network: Network | None, cohorts: list[Cohort], phases: list[str]
) -> list[Device]:
    """Those that are not on their home's `phases`."""
    found = []
    for cohort, kind, wanted, is_chosen in _wanted(cohorts):
        if network is None or not network.three_phase:
            if network and is_chosen and wanted != "abc":
                sources.log.warn(
                    f"Group {cohort.group.name} has its {kind} on one phase, but the flow is balanced, so it draws on "
                    "all three. Set feeder.three_phase: true."
                )
            continue
        for home, number in zip(cohort.homes.tolist(), sources.numbers(cohort.homes).tolist(), strict=True):
            point = sources.points[home]
            own, wired = _connected(network, point, phases[home], wanted, number), network.wired_phases(point.bus)
            if set(own) <= set(wired):
                found += [Device(home, kind, own)] if own != phases[home] else []
            elif is_chosen:
                problem = f"puts it on {own}, but only {wired} reaches bus {network.label(point.bus)}. Choose `auto`."
                raise sources.scenario._origin.error((*cohort.key, kind, "phases"), problem)
            else:
                sources.log.warn(
                    f"Chargers of more than {_MOST_SINGLE_PHASE_KW:g} kW stand at buses without three phases, and draw "
                    "all their power on the home's. Check charger_kw."
                )
    return sorted(found)


def _wanted(cohorts: list[Cohort]) -> Iterator[tuple[Cohort, str, str, bool]]:
    """With the kind of device, its phases, and whether the user chose them."""
    for cohort in cohorts:
        ev, pump = cohort.group.ev, cohort.group.heat_pump
        if ev and ev.phases == "auto":
            yield cohort, "ev", "abc" if ev.charger_kw > _MOST_SINGLE_PHASE_KW else "single", False
        elif ev:
            yield cohort, "ev", ev.phases, True
        if pump and pump.phases != "auto":
            yield cohort, "heat_pump", pump.phases, True


def _connected(network: Network, point: Point, home_phases: str, wanted: str, number: int) -> str:
    if wanted != "single":
        return network.connection(point.bus, wanted)
    ways = network.single_phases(point.bus)
    fitting = [way for way in ways if set(way) <= set(home_phases)]
    return fitting[number % len(fitting)] if fitting else home_phases
