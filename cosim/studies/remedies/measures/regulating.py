"""Have transformers regulate their busbars' voltage."""

import numpy as np

from agents.arrays import Bools
from cosim.headlines.numbers import counted
from cosim.studies.remedies.design import Design
from cosim.studies.remedies.measures.search import Search
from cosim.studies.remedies.measures.taps import at_transformer, buses_of, stations
from cosim.studies.remedies.snapshots import Profile, Snapshots
from grids import topology
from grids.limits import ROUNDING
from scenarios.schema.feeder import TapControl

_BAND_PU, _STEP_PERCENT, _POSITIONS = 0.026, 2.5, 9  # the band is just over one step


def _rows_of(snapshots: Snapshots, profile: Profile, station: list[int]) -> Bools:
    """Which of the profile's buses the station supplies."""
    return np.isin(profile.buses, buses_of(snapshots, station))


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
            at_transformer(snapshots, each.trafo, f"Set it to hold {held}", "tap_change") for each in network.regulators
        ]
        return base.plus(
            f"set the regulators to {held}", works, {"feeder.tap_control": feeder.tap_control.model_dump() | band}
        )
    indices = [index for station in chosen for index in station]
    works = [
        at_transformer(snapshots, each, f"Replace by one that holds {held}", "regulated_transformer")
        for each in indices
    ]
    keys = band | {"transformers": [snapshots.written("trafo", index) for index in indices]}
    values = {"feeder.tap_control": keys | {"step_percent": _STEP_PERCENT, "positions": _POSITIONS}}
    count = sum(work.quantity for work in works)
    return base.plus(f"install {counted(count, 'regulated transformer')} for {held}", works, values)
