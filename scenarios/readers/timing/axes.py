"""The axes of the series in one table. Meters with the same stamps share the work."""

import dataclasses

import numpy as np

from agents.arrays import Ints
from scenarios.readers.notes import Notes
from scenarios.readers.table import Cells
from scenarios.readers.timing.axis import Axis, build_axis
from scenarios.readers.timing.evidence import Evidence
from scenarios.readers.timing.times import Times
from scenarios.schema.base import Series


class Axes:
    def __init__(self, times: Times, values: list[Cells], series: Series, zone: str, notes: Notes) -> None:
        self._times, self._values, self._series, self._zone, self._notes = times, values, series, zone, notes
        self._by_label: dict[str, Axis] = {}
        self._by_count: dict[int, tuple[Times, Axis]] = {}  # the latest of each length that another series may reuse
        self._busy: dict[bytes, bool] = {}

    def of(self, label: str, rows: Ints) -> Axis:
        if label not in self._by_label:
            self._by_label[label] = self._built(label, rows)
        return self._by_label[label]

    def _built(self, label: str, rows: Ints) -> Axis:
        times = self._times.take(rows)
        if (earlier := self._by_count.get(len(rows))) and times.has_stamps_of(earlier[0]):
            return dataclasses.replace(earlier[1], lines=times.lines[earlier[1].order])
        evidence = Evidence(self._values, self._times.clock, rows, self._busy)
        axis = build_axis(times, evidence, self._series, self._zone, self._notes, label)
        first = next(iter(self._by_label.values()), axis).intervals
        if np.array_equal(first.edges, axis.intervals.edges):  # then the work that follows from them is shared too
            axis = dataclasses.replace(axis, intervals=first)
        if axis.by_stamps_alone:
            self._by_count[len(rows)] = times, axis
        return axis
