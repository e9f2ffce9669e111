"""Move the transformers' taps by hand."""

import math

import numpy as np
import pandas as pd

from cosim.headlines.numbers import listed, named
from cosim.studies.remedies.design import Design, Work
from cosim.studies.remedies.measures.search import Search
from cosim.studies.remedies.reinforcement import checked_cost, estimated_cost
from cosim.studies.remedies.snapshots import UNSOLVED, Outcome, Snapshots
from grids import topology
from grids.regulators import has_changer

_MOST_TAPS_TRIED, _MOST_TAPS_NAMED = 9, 3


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


def at_transformer(snapshots: Snapshots, index: int, what: str, price: str) -> Work:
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


def buses_of(snapshots: Snapshots, station: list[int]) -> list[int]:
    return [bus for bus, position in snapshots.network.positions.items() if position.transformer in station]


class _Taps:
    """Designs that differ in their taps. `moves` has a number of positions for each station, from its saved tap."""

    def __init__(self, search: Search, base: Design) -> None:
        self._search, self._snapshots, self._base = search, search.snapshots, base
        self.stations = tapped_stations(search.snapshots)
        self.moves = [0] * len(self.stations)

    def choices(self, nth: int) -> list[int]:
        """For that station: no move, and then ever larger ones."""
        rows, saved = self._snapshots.network.net.trafo.loc[self.stations[nth]], self._saved(nth)
        lowest, highest = math.ceil((rows.tap_min - saved).max()), math.floor((rows.tap_max - saved).min())
        return sorted({0, *range(lowest, highest + 1)}, key=lambda move: (abs(move), move))

    def _saved(self, nth: int) -> "pd.Series[float]":
        rows = self._snapshots.network.net.trafo.loc[self.stations[nth]]
        saved: pd.Series[float] = rows.tap_pos.astype(float).fillna(rows.tap_neutral)
        return saved

    def trying(self, nth: int, move: int) -> Design:
        """With the other stations' moves as they are."""
        return self._design([*self.moves[:nth], move, *self.moves[nth + 1 :]])

    def _design(self, moves: list[int]) -> Design:
        works, changes = [], []
        for nth, move in enumerate(moves):
            for index in self.stations[nth] if move else []:
                saved = self._saved(nth)[index]
                what = f"Set the tap from {saved:g} to {saved + move:g}"
                works.append(at_transformer(self._snapshots, index, what, "tap_change"))
                changes.append({"trafo": self._snapshots.written("trafo", index), "tap_pos": float(saved + move)})
        return self._base.plus("", works, changes=changes)

    def voltage_excess_pu(self, nth: int, outcome: Outcome) -> float:
        """Of that station's own buses. The worst of the whole network may be another's, which no move here mends."""
        own = outcome.voltage_excess_pu[buses_of(self._snapshots, self.stations[nth])]
        return round(float(own.max(axis=0, initial=0).sum()), 9)

    def hold_voltages(self) -> None:
        """One station after the other. Under a rule, the position that holds back least; else the smallest move."""
        is_under_rule = "curtailment" in self._base.values
        for nth in range(len(self.stations)):
            badness = {}
            for move in self.choices(nth):
                outcome = self._search.outcome(self.trying(nth, move))
                unsolved = int((outcome.severity == UNSOLVED).all(axis=0).sum())
                withheld_kw = round(float(outcome.withheld_kw.sum()), 3) if is_under_rule else 0.0
                badness[move] = (not outcome.holds, unsolved, self.voltage_excess_pu(nth, outcome), withheld_kw)
                if outcome.holds and not is_under_rule:
                    break
            self.moves[nth] = min(badness, key=badness.__getitem__)

    def chosen(self) -> Design:
        """With its words. The transformers are named if the network has others."""
        design = self._design(self.moves)
        works, changes = design.works[len(self._base.works) :], design.changes[len(self._base.changes) :]
        if not works:
            return design
        if len(self._snapshots.network.net.trafo) == 1:
            return design.plus(f"set the tap to {changes[0]['tap_pos']:g}", [])
        each = [
            f"of {named('trafo', int(work.row or 0), work.name)} to {change['tap_pos']:g}"
            for work, change in zip(works, changes, strict=True)
        ]
        is_few = len(each) <= _MOST_TAPS_NAMED
        return design.plus(f"set the tap {listed(each)}" if is_few else f"set the taps of {len(each)} transformers", [])


def tap(search: Search, base: Design) -> Design:
    taps = _Taps(search, base)
    taps.hold_voltages()
    return taps.chosen()


def tap_for_less_cable(search: Search, base: Design) -> Design:
    """The search starts from the best taps for the voltage, as no cable mends a station whose busbar is too high."""
    taps, snapshots, catalogue = _Taps(search, base), search.snapshots, search.catalogue
    taps.hold_voltages()
    for nth in range(len(taps.stations)):
        moves = taps.choices(nth)
        moves = [
            *moves[:: 1 if len(moves) <= _MOST_TAPS_TRIED else len(moves) // _MOST_TAPS_TRIED | 1],
            taps.moves[nth],
        ]
        estimates = {move: estimated_cost(snapshots, catalogue, taps.trying(nth, move), search.steps) for move in moves}
        best = min(estimates, key=estimates.__getitem__)
        if 0 < estimates[best] < np.inf and best != taps.moves[nth]:  # the estimate may be too coarse to tell
            both = sorted([best, taps.moves[nth]], key=abs)
            best = min(both, key=lambda move: checked_cost(snapshots, catalogue, taps.trying(nth, move), search.steps))
        taps.moves[nth] = best
    return taps.chosen()
