"""Move the transformers' taps by hand, or have them regulated."""

import math

import numpy as np

from agents.arrays import Bools
from cosim.headlines.numbers import counted
from cosim.studies.remedies.design import Design, Work
from cosim.studies.remedies.measures.search import Search
from cosim.studies.remedies.reinforcement import estimated_cost
from cosim.studies.remedies.snapshots import Outcome, Profile, Snapshots
from grids import topology
from grids.limits import OVERVOLTAGE, ROUNDING, UNDERVOLTAGE
from grids.regulators import has_changer
from scenarios.schema.feeder import TapControl

_BAND_PU, _STEP_PERCENT, _POSITIONS = 0.026, 2.5, 9  # of a regulated transformer; the band is just over one step
_MOST_TAPS_TRIED = 9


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


def _rows_of(snapshots: Snapshots, profile: Profile, station: list[int]) -> Bools:
    """Which of the profile's buses the station supplies."""
    positions = snapshots.network.positions
    return np.isin(profile.buses, [bus for bus, position in positions.items() if position.transformer in station])


def _stations_to_regulate(snapshots: Snapshots, profile: Profile) -> list[list[int]]:
    """Those that are regulated already, or else those that supply a bus whose voltage breaks a limit."""
    every, regulated = stations(snapshots), {each.trafo for each in snapshots.network.regulators}
    if regulated:
        return [station for station in every if regulated.intersection(station)] or every
    vm_pu = profile.levels[:, :-1]
    excess_pu = np.fmax(vm_pu - profile.highest[:, :-1, None], profile.lowest[:, :-1, None] - vm_pu)
    is_broken = excess_pu > ROUNDING
    return [station for station in every if is_broken[_rows_of(snapshots, profile, station)].any()] or every


def _band_in_words(snapshots: Snapshots, chosen: list[list[int]], low_pu: float, high_pu: float) -> str:
    """In volts too, if the stations' busbars are rated alike."""
    net, in_pu = snapshots.network.net, f"{low_pu:g} to {high_pu:g} pu"
    rated_v, *others = np.unique(topology.rated_v(net, [net.trafo.lv_bus[station[0]] for station in chosen]))
    return in_pu if others else f"{low_pu * rated_v:.1f} to {high_pu * rated_v:.1f} V ({in_pu})"


def regulated_transformer(search: Search, base: Design) -> Design:
    """The band lies midway in the room that the lines' rises and drops leave at the busbars."""
    snapshots, network, feeder = search.snapshots, search.snapshots.network, search.snapshots.scenario.feeder
    profile, highest_pu, lowest_pu = snapshots.profile(base, search.steps), np.inf, -np.inf
    chosen = _stations_to_regulate(snapshots, profile)
    for station in chosen:
        own, busbar = _rows_of(snapshots, profile, station), network.net.trafo.lv_bus[station[0]]
        busbar_pu = np.nanmean(profile.levels[profile.buses.tolist().index(busbar), :-1], axis=0)
        rise_pu = profile.levels[own, :-1] - busbar_pu
        highest_pu = min(highest_pu, np.nanmin(profile.highest[own, :-1, None] - rise_pu))
        lowest_pu = max(lowest_pu, np.nanmax(profile.lowest[own, :-1, None] - rise_pu))
    middle_pu = float(np.clip((lowest_pu + highest_pu) / 2, 0.92, 1.08))
    band = {"min_vm_pu": round(middle_pu - _BAND_PU / 2, 3), "max_vm_pu": round(middle_pu + _BAND_PU / 2, 3)}
    held = _band_in_words(snapshots, chosen, band["min_vm_pu"], band["max_vm_pu"])
    if feeder and isinstance(feeder.tap_control, TapControl):
        works = [
            _at_transformer(snapshots, each.trafo, f"Set it to hold {held}", "tap_change")
            for each in network.regulators
        ]
        return base.plus(
            f"set the regulators to {held}", works, {"feeder.tap_control": feeder.tap_control.model_dump() | band}
        )
    indices = [index for station in chosen for index in station]
    works = [
        _at_transformer(snapshots, each, f"Replace by one that holds {held}", "regulated_transformer")
        for each in indices
    ]
    keys = band | {"transformers": [snapshots.written("trafo", index) for index in indices]}
    values = {"feeder.tap_control": keys | {"step_percent": _STEP_PERCENT, "positions": _POSITIONS}}
    count = sum(work.quantity for work in works)
    return base.plus(f"install {counted(count, 'regulated transformer')} for {held}", works, values)
