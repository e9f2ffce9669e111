"""Each measure adds to a design the least of itself that holds the limits in the critical steps, or else its best."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.arrays import Floats
from cosim import results
from cosim.analysis.gains import homes_of
from cosim.headlines.numbers import counted
from cosim.studies.remedies.catalogue import Catalogue
from cosim.studies.remedies.critical import CAPS, Steps
from cosim.studies.remedies.design import Design, Work
from cosim.studies.remedies.linear import paths_from_source
from cosim.studies.remedies.reinforcement import estimated_cost, reinforced
from cosim.studies.remedies.snapshots import Outcome, Snapshots
from grids import topology
from grids.inverters.standards import STANDARDS
from grids.limits import OVERVOLTAGE, UNDERVOLTAGE
from grids.regulators import has_changer
from scenarios.schema.feeder import TapControl

_BAND_PU, _STEP_PERCENT, _POSITIONS = 0.026, 2.5, 9  # of a regulated transformer; the band is just over one step
_MOST_HOMES_TRIED, _MOST_MOVES, _MOST_COMBINATIONS = 24, 20, 300
_MOST_SITES, _MOST_TAPS_TRIED = 8, 9
_AMPLE_KW, _AMPLE_KWH, _SPARE = 10_000.0, 100_000.0, 1.01


class Attempt(NamedTuple):
    design: Design
    folder: Path  # of its whole run
    holds: bool


@dataclass
class Search:
    """For one remedy."""

    snapshots: Snapshots
    catalogue: Catalogue
    lost_share: Floats  # by cap
    steps: Steps  # those of the run without a remedy, and of each attempt that failed
    attempts: list[Attempt] = field(default_factory=list)

    def outcome(self, design: Design) -> Outcome:
        return self.snapshots.outcome(design, self.steps)


def stations(snapshots: Snapshots) -> list[list[int]]:
    """The transformers that feed homes. Those that feed one network together are a station, and move alike."""
    net, found = snapshots.network.net, list[list[int]]()
    in_service = net.trafo[net.trafo.in_service]
    for index in sorted({int(each) for each in snapshots.case.homes.transformer.dropna()}):
        if not any(index in station for station in found):
            found.append(
                in_service.index[in_service.lv_bus.isin(topology.area_of(net, net.trafo.lv_bus[index]))].tolist()
            )
    return found


def tapped_stations(snapshots: Snapshots) -> list[list[int]]:
    trafos = snapshots.network.net.trafo
    return [station for station in stations(snapshots) if all(has_changer(trafos.loc[index]) for index in station)]


def _at_transformer(snapshots: Snapshots, index: int, what: str, price: str) -> Work:
    row = snapshots.network.net.trafo.loc[index]
    return Work(
        what,
        price,
        int(row.parallel),
        "trafo",
        index,
        snapshots.network.name_of("trafo", index),
        int(row.hv_bus),
        int(row.lv_bus),
    )


def _tap_moves(snapshots: Snapshots, station: list[int], base: Design) -> list[Design]:
    """No move, and then ever larger ones."""
    rows = snapshots.network.net.trafo.loc[station]
    saved = rows.tap_pos.astype(float).fillna(rows.tap_neutral)
    lowest, highest = math.ceil((rows.tap_min - saved).max()), math.floor((rows.tap_max - saved).min())
    designs = [base]
    for move in sorted(set(range(lowest, highest + 1)) - {0}, key=lambda each: (abs(each), each)):
        works, changes = [], []
        for index in station:
            what = f"Set the tap from {saved[index]:g} to {saved[index] + move:g}"
            works.append(_at_transformer(snapshots, index, what, "tap_change"))
            changes.append({"trafo": snapshots.written("trafo", index), "tap_pos": float(saved[index] + move)})
        designs.append(base.plus("", works, changes=changes))
    return designs


def _with_words_for_taps(design: Design, base: Design) -> Design:
    positions = [change["tap_pos"] for change in design.changes[len(base.changes) :]]
    words = (
        f"set the tap to {positions[0]:g}" if len(positions) == 1 else f"set the taps of {len(positions)} transformers"
    )
    return design.plus(words if positions else "", [])


def tap(search: Search, base: Design) -> Design:
    """One station after the other. Under a rule, the position that holds back least; else the smallest move."""
    design, is_under_rule = base, "curtailment" in base.values
    for station in tapped_stations(search.snapshots):
        choices, badness = _tap_moves(search.snapshots, station, design), []
        for choice in choices:
            badness.append(_badness_of_voltage(outcome := search.outcome(choice), is_under_rule))
            if outcome.holds and not is_under_rule:
                break
        design = choices[badness.index(min(badness))]
    return _with_words_for_taps(design, base)


def tap_for_less_cable(search: Search, base: Design) -> Design:
    design = base
    for station in tapped_stations(search.snapshots):
        choices = _tap_moves(search.snapshots, station, design)
        choices = choices[:: 1 if len(choices) <= _MOST_TAPS_TRIED else len(choices) // _MOST_TAPS_TRIED | 1]
        design = min(choices, key=lambda each: estimated_cost(search.snapshots, search.catalogue, each, search.steps))
    return _with_words_for_taps(design, base)


def _badness_of_voltage(outcome: Outcome, is_under_rule: bool) -> tuple[bool, float, float]:
    voltage = float(np.maximum(outcome.severity[[OVERVOLTAGE, UNDERVOLTAGE]].max(axis=1), 0).sum())
    return not outcome.holds, round(voltage, 6), round(float(outcome.withheld_kw.sum()), 3) if is_under_rule else 0.0


def phases(search: Search, base: Design) -> Design:
    """The move that helps most, again and again. Then moves are taken back, and all smaller sets are tried if few."""
    homes, network = search.snapshots.case.homes, search.snapshots.network
    weight = np.abs(search.steps.load_kw - search.steps.output_kw)[search.steps.is_broken].sum(axis=0)
    weight = weight * np.maximum(homes.distance_m.to_numpy(), 1)
    others = {
        home: set(ways) - {own}
        for home, (bus, own) in enumerate(zip(homes.bus, homes.phase, strict=True))
        if own in (ways := network.single_phases(bus))
    }
    likeliest = sorted(others, key=lambda home: -weight[home])[:_MOST_HOMES_TRIED]
    single_moves = [(home, phase) for home in likeliest for phase in sorted(others[home])]

    def outcome(moves: dict[int, str]) -> Outcome:
        return search.outcome(_with_moves(search.snapshots, base, moves))

    moves, present = dict[int, str](), outcome({})
    while not present.holds and len(moves) < _MOST_MOVES and single_moves:
        tried = [(outcome(moves | {home: phase}), home, phase) for home, phase in single_moves]
        best, home, phase = min(tried, key=lambda each: (round(each[0].total, 9), each[0].worst))
        if best.total >= 0.999 * present.total:
            break
        moves, present = moves | {home: phase}, best
    for home in list(moves) if present.holds else []:
        if outcome(fewer := {each: phase for each, phase in moves.items() if each != home}).holds:
            moves = fewer
    for count in range(2, len(moves) if present.holds else 3):
        if math.comb(len(single_moves), count) <= _MOST_COMBINATIONS:
            for combination in itertools.combinations(single_moves, count):
                if outcome(dict(combination)).holds:
                    return _with_moves(search.snapshots, base, dict(combination))
    return _with_moves(search.snapshots, base, moves)


def _with_moves(snapshots: Snapshots, base: Design, moves: dict[int, str]) -> Design:
    homes, feeder = snapshots.case.homes, snapshots.scenario.feeder
    assert feeder
    if not moves:
        return base
    works = [
        Work(
            f"Move from phase {homes.phase[home]} to {phase}",
            "phase_change",
            1.0,
            "household",
            None,
            homes.household[home],
            int(homes.bus[home]),
        )
        for home, phase in sorted(moves.items())
    ]
    values = {
        "feeder.home_phases": feeder.home_phases | {homes.household[home]: phase for home, phase in moves.items()}
    }
    return base.plus(f"move {counted(len(moves), 'home')} to another phase", works, values)


def _with_inverters(snapshots: Snapshots) -> int:
    return int((homes_of(snapshots.case.homes).inverter_kva > 0).sum())


def _lifting(snapshots: Snapshots) -> str:
    """To follow the words of a rule on export."""
    rule = snapshots.scenario.curtailment.rule
    return "" if rule == "none" else f" in place of the present {rule}"


def inverters(search: Search, base: Design) -> Design:
    """Of the standards that have not failed yet, one that holds and takes the least PV."""
    count, designs = _with_inverters(search.snapshots), []
    instead = " in place of their present settings" if search.snapshots.scenario.inverter.in_use else ""
    for name in [name for name in STANDARDS if name != search.snapshots.scenario.inverter.standard]:
        work = Work(f"Set {counted(count, 'inverter')} to {name}", "inverter_change", count)
        designs.append(
            base.plus(f"have the inverters follow {name}{instead}", [work], {"inverter": {"standard": name}})
        )
    failed = [attempt.design for attempt in search.attempts]
    outcomes = [search.outcome(each) for each in designs]
    holding = [
        (each.withheld_kw.sum(), nth) for nth, each in enumerate(outcomes) if each.holds and designs[nth] not in failed
    ]
    if holding or failed:
        return designs[min(holding)[1]] if holding else failed[-1]
    return designs[min(range(len(designs)), key=lambda nth: outcomes[nth].total)]


def _capped(base: Design, share: float) -> Design:
    return base.plus("", [], {"curtailment": {"rule": "export_cap", "share_of_kwp": round(share, 2)}})


def export_cap(search: Search, base: Design) -> Design:
    """In whole percent of each home's kWp."""
    low, high = 0, len(CAPS)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if search.outcome(_capped(base, CAPS[middle])).holds else (low, middle)
    count, cap = _with_inverters(search.snapshots), f"{CAPS[low]:.0%} of the kWp"
    work = Work(f"Cap the export of {counted(count, 'inverter')} at {cap}", "inverter_change", count)
    return _capped(base, float(CAPS[low])).plus(f"cap export at {cap}{_lifting(search.snapshots)}", [work])


def _controlled(base: Design, words: str, homes: "pd.Series[bool]", values: dict[str, Any]) -> Design:
    count = int(homes.sum())
    return base.plus(
        words,
        [Work(f"{words[0].upper()}{words[1:]}, in {counted(count, 'home')}", "control_per_home_year", count)],
        values,
    )


def envelope(search: Search, base: Design, sharing: str = "equal") -> Design:
    keys = {"rule": "envelope", "sharing": sharing, "scope": "feeder"}
    return _controlled(
        base,
        f"limit export by envelopes{_lifting(search.snapshots)}",
        search.snapshots.case.homes.inverter_kva > 0,
        {"curtailment": keys},
    )


def dimming(search: Search, base: Design, *, keeps_minimum: bool = False) -> Design:
    """Under §14a, and if that fails, with no guaranteed minimum."""
    homes = search.snapshots.case.homes.reindex(columns=["charger_kw", "heat_kw", "capacity_kwh"])
    has_failed = bool(search.attempts) or search.snapshots.scenario.dimming.rule != "none"
    rule, words = (
        ("envelope", "below the minimum of §14a") if has_failed and not keeps_minimum else ("section_14a", "under §14a")
    )
    return _controlled(base, f"dim the devices {words}", (homes > 0).any(axis="columns"), {"dimming": {"rule": rule}})


def regulated_transformer(search: Search, base: Design) -> Design:
    """The band lies midway in the room that the lines' rises and drops leave at the busbars."""
    snapshots, network, feeder = search.snapshots, search.snapshots.network, search.snapshots.scenario.feeder
    profile, highest_pu, lowest_pu = snapshots.profile(base, search.steps), np.inf, -np.inf
    place = {bus: nth for nth, bus in enumerate(profile.buses.tolist())}
    for station in stations(snapshots):
        own = [place[bus] for bus, position in network.positions.items() if position.transformer in station]
        busbar_pu = np.nanmean(profile.levels[place[network.net.trafo.lv_bus[station[0]]], :-1], axis=0)
        rise_pu = profile.levels[own, :-1] - busbar_pu
        highest_pu = min(highest_pu, np.nanmin(profile.highest[own, :-1, None] - rise_pu))
        lowest_pu = max(lowest_pu, np.nanmax(profile.lowest[own, :-1, None] - rise_pu))
    middle_pu = float(np.clip((lowest_pu + highest_pu) / 2, 0.92, 1.08))
    band = {"min_vm_pu": round(middle_pu - _BAND_PU / 2, 3), "max_vm_pu": round(middle_pu + _BAND_PU / 2, 3)}
    held = f"{band['min_vm_pu']:g} to {band['max_vm_pu']:g} pu"
    if feeder and isinstance(feeder.tap_control, TapControl):
        works = [
            _at_transformer(snapshots, each.trafo, f"Set it to hold {held}", "tap_change")
            for each in network.regulators
        ]
        return base.plus(
            f"set the regulators to {held}", works, {"feeder.tap_control": feeder.tap_control.model_dump() | band}
        )
    indices = [index for station in stations(snapshots) for index in station]
    works = [
        _at_transformer(snapshots, each, f"Replace by one that holds {held}", "regulated_transformer")
        for each in indices
    ]
    keys = band | {"transformers": [snapshots.written("trafo", index) for index in indices]}
    values = {"feeder.tap_control": keys | {"step_percent": _STEP_PERCENT, "positions": _POSITIONS}}
    count = sum(work.quantity for work in works)
    return base.plus(f"install {counted(count, 'regulated transformer')} for {held}", works, values)


def transformer(search: Search, base: Design) -> Design:
    return reinforced(search.snapshots, search.catalogue, base, search.steps, ("trafo",))


def reinforcement(search: Search, base: Design) -> Design:
    return reinforced(search.snapshots, search.catalogue, base, search.steps, ("line", "trafo"))


def reinforcement_and_curtailment(search: Search, base: Design) -> Design:
    """Built for the lowest cap that would take no more than the allowed share. Envelopes then take less."""
    allowed = search.lost_share <= search.snapshots.scenario.remedies.curtailed_share
    cap = min(float(CAPS[allowed].min(initial=1.0)) + 0.02 * len(search.attempts), 1.0)
    return envelope(search, reinforcement(search, _capped(base, cap)), "proportional")


def battery(search: Search, base: Design) -> Design:
    """Where the least power holds the critical steps. A run with ample capacity then shows how much it needs."""
    snapshots, last = search.snapshots, search.attempts[-1] if search.attempts else None
    if last and last.design.is_sizing and last.holds:
        keys = last.design.values["feeder.battery"]
        moved_kwh = pd.read_parquet(last.folder / results.FEEDER).dso_battery_kwh - _AMPLE_KWH / 2
        above_kwh, below_kwh = max(moved_kwh.max(), 0.0), max(-moved_kwh.min(), 0.0)
        capacity_kwh, rest_soc = (
            math.ceil(_SPARE * (above_kwh + below_kwh)),
            round(below_kwh / (above_kwh + below_kwh), 4),
        )
        return _with_battery(
            snapshots, base, last.design.works[-1].bus, keys["power_kw"], capacity_kwh, abs(float(rest_soc))
        )
    outcomes = {
        bus: search.outcome(_with_battery(snapshots, base, bus, _AMPLE_KW, _AMPLE_KWH)) for bus in _sites(search, base)
    }
    bus = min(outcomes, key=lambda each: (round(outcomes[each].total, 6), np.abs(outcomes[each].battery_kw).max()))
    power_kw = max(math.ceil(_SPARE * np.abs(outcomes[bus].battery_kw).max()), 1)
    return _with_battery(snapshots, base, bus, power_kw, _AMPLE_KWH)._replace(is_sizing=True)


def _with_battery(snapshots: Snapshots, base: Design, bus: Any, kw: float, kwh: float, rest_soc: float = 0.5) -> Design:
    keys = {"bus": int(bus), "power_kw": kw, "capacity_kwh": kwh, "rest_soc": rest_soc}
    site, size = (
        ("bus", bus, snapshots.network.bus_names[bus], bus),
        f"{kw:,} kW" + (f" and {kwh:,} kWh" if kwh != _AMPLE_KWH else ""),
    )
    works = [
        Work(f"Install a battery of {kwh:,} kWh", "battery_per_kwh", kwh, *site),
        Work(f"Give it {kw:,} kW", "battery_per_kw", kw, *site),
    ]
    return base.plus(
        f"install a battery of {size} at bus {snapshots.network.label(bus)}", works, {"feeder.battery": keys}
    )


def _sites(search: Search, base: Design) -> list[int]:
    """Buses with three phases, on the way to the worst voltage and to the worst overload."""
    network, profile = search.snapshots.network, search.snapshots.profile(base, search.steps)
    before, excess = (
        paths_from_source(network.net),
        np.fmax(profile.levels - profile.highest[..., None], profile.lowest[..., None] - profile.levels),
    )
    loading = {branch: np.nan_to_num(own).max() for branch, own in profile.loading_percent.items()}
    overloaded = [bus for bus, (_, branch) in before.items() if loading.get(branch, 0) > profile.max_loading_percent]
    sites: list[int] = []
    for bus in [
        int(profile.buses[np.nan_to_num(excess[:, :-1], nan=-np.inf).max(axis=(1, 2)).argmax()]),
        *overloaded[-1:],
    ]:
        path = []
        while bus in network.positions:
            path += [bus] if network.wired_phases(bus) == "abc" else []
            bus = before[bus][0] if bus in before else -1
        sites += [path[nth] for nth in np.linspace(0, len(path) - 1, min(len(path), _MOST_SITES)).round().astype(int)]
    return list(dict.fromkeys(sites))


def described(design: Design) -> str:
    return ", and ".join(design.words) or "nothing that it could change helps"
