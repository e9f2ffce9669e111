"""Add up a run's steps for each bus and each line and transformer."""

import numpy as np
import pandas as pd

from grids.arrays import Bools, Complexes, Floats, Ints, kernel
from grids.flow.circuit import Circuit
from grids.flow.flow_results import (
    HIGH,
    INFLOW_KW,
    LOADING,
    LOSSES_KW,
    LOW,
    UNBALANCE,
    FlowResults,
    Layout,
    read,
    spread,
)
from grids.flow.model import BRANCH_TABLES
from grids.limits import KINDS, ROUNDING, Limits, find_excesses
from grids.sources import Net

_ROUNDING = 1e-6  # percent or kW
_MOST, _OVERLOADED, _LOSSES, _REVERSED, _REVERSE, _MOST_REVERSE, _MOST_FORWARD = range(7)


class Tally:
    def __init__(self, circuit: Circuit, limits: Limits) -> None:
        self._limits, self._excess, self._place = limits, np.zeros(len(KINDS)), np.zeros(len(KINDS), dtype=np.int64)
        self._model = model = circuit.model
        self._results = FlowResults(circuit)
        self._rows = np.full((3, len(model.kv)), np.nan)
        self._branches = np.zeros((7, len(model.branches.ends)))
        self._branches[_MOST] = np.nan

    def add(self, results: FlowResults, broken: Bools) -> None:
        """Fills in `broken`, which says for each kind of limit whether the step breaks it."""
        _add(results.rows, results.branches, self._rows, self._branches)
        _judge(self._limits, results.layout, results.rows, results.branches, self._excess, self._place, broken)

    def add_steps(
        self, states: Complexes, source_scale: Floats, readings: Floats, by_home: Floats, broken: Bools
    ) -> None:
        """Work out many steps from the voltage and power at their nodes. Fills in a row of `readings` and of `broken`
        for each, and in three phases a row of each plane of `by_home`. A step whose voltage is NaN was not solved.
        """
        results = self._results
        arrays = (results.voltage, results.rows, results.branches, results.homes, self._rows, self._branches)
        judging = (self._limits, self._excess, self._place, broken)
        _add_steps(results.layout, *arrays, *judging, states, source_scale, readings, by_home)

    def buses(self, net: Net) -> pd.DataFrame:
        """Those with supply."""
        buses = net.bus[self._model.row_of_bus[net.bus.index] < len(self._model.kv)]
        rows = self._model.row_of_bus[buses.index]
        low, high, unbalance = self._rows[:, rows]
        table = {"bus": buses.index, "name": _names(buses), "vn_kv": buses.vn_kv.to_numpy()}
        table |= {"vm_min_pu": low, "vm_max_pu": high, "unbalance_percent": unbalance}
        for name, limit_pu in (
            ("limit_min_vm_pu", self._limits.min_vm_pu),
            ("limit_max_vm_pu", self._limits.max_vm_pu),
        ):
            table[name] = np.where(np.isfinite(limit_pu[rows]), limit_pu[rows], np.nan)
        return pd.DataFrame(table)

    def branches(self, net: Net, step_hours: float) -> pd.DataFrame:
        """Those in service. Power has a direction only for two-winding transformers."""
        branches, sums = self._model.branches, self._branches
        is_directed = np.where(branches.table == BRANCH_TABLES.index("trafo"), 1.0, np.nan)
        parts = pd.DataFrame(
            {
                "loading_percent": sums[_MOST],
                "overload_hours": np.where(np.isnan(sums[_MOST]), np.nan, sums[_OVERLOADED] * step_hours),
                "peak_kw": is_directed * sums[_MOST_FORWARD],
                "peak_reverse_kw": is_directed * sums[_MOST_REVERSE],
                "reverse_hours": is_directed * sums[_REVERSED] * step_hours,
                "reverse_kwh": is_directed * sums[_REVERSE] * step_hours,
                "losses_kwh": sums[_LOSSES] * step_hours,
            }
        )
        windings = parts.groupby([branches.table, branches.element])
        table = windings.max().assign(losses_kwh=windings.losses_kwh.sum()).drop(-1, errors="ignore")
        kinds, indices = [BRANCH_TABLES[number] for number, _ in table.index], [index for _, index in table.index]
        names = {kind: dict(zip(net[kind].index, _names(net[kind]), strict=True)) for kind in set(kinds)}
        labels = {
            "element": kinds,
            "index": indices,
            "name": [names[k][i] for k, i in zip(kinds, indices, strict=True)],
        }
        return pd.concat([pd.DataFrame(labels), table.reset_index(drop=True)], axis=1)


def _names(table: pd.DataFrame) -> list[str]:
    return ["" if pd.isna(name) else str(name) for name in table["name"]]


@kernel
def _add(rows: Floats, branches: Floats, row_sums: Floats, sums: Floats) -> None:
    for row in range(rows.shape[1]):  # written so that the first value replaces NaN
        row_sums[LOW, row] = row_sums[LOW, row] if row_sums[LOW, row] < rows[LOW, row] else rows[LOW, row]
        for kind in (HIGH, UNBALANCE):
            row_sums[kind, row] = row_sums[kind, row] if row_sums[kind, row] > rows[kind, row] else rows[kind, row]
    for branch in range(branches.shape[1]):
        loading, inflow_kw = branches[LOADING, branch], branches[INFLOW_KW, branch]
        sums[_MOST, branch] = sums[_MOST, branch] if sums[_MOST, branch] > loading else loading
        sums[_OVERLOADED, branch] += loading > 100 + _ROUNDING
        sums[_LOSSES, branch] += branches[LOSSES_KW, branch]
        sums[_REVERSED, branch] += inflow_kw < -_ROUNDING
        sums[_REVERSE, branch] += max(-inflow_kw, 0.0)
        sums[_MOST_REVERSE, branch] = max(sums[_MOST_REVERSE, branch], -inflow_kw)
        sums[_MOST_FORWARD, branch] = max(sums[_MOST_FORWARD, branch], inflow_kw)


@kernel
def _judge(
    limits: Limits, layout: Layout, rows: Floats, branches: Floats, excess: Floats, place: Ints, broken: Bools
) -> None:
    find_excesses(limits, rows, branches, layout.table, excess, place)
    for kind in range(len(excess)):
        broken[kind] = excess[kind] > ROUNDING


@kernel
def _add_steps(
    layout: Layout,
    voltage: Complexes,
    rows: Floats,
    branches: Floats,
    homes: Floats,
    row_sums: Floats,
    sums: Floats,
    limits: Limits,
    excess: Floats,
    place: Ints,
    broken: Bools,
    states: Complexes,
    source_scale: Floats,
    readings: Floats,
    by_home: Floats,
) -> None:
    for step in range(len(states)):
        is_solved = not np.isnan(states[step, 0, 0].real)
        if is_solved:
            spread(layout, states[step, 0], source_scale[step], voltage)
            for field, value in enumerate(read(layout, voltage, states[step, 1], rows, branches, homes)):
                readings[step, field] = value
            _add(rows, branches, row_sums, sums)
            _judge(limits, layout, rows, branches, excess, place, broken[step])
        for plane in range(len(by_home)):
            for home in range(homes.shape[1]):
                by_home[plane, step, home] = homes[plane, home] if is_solved else np.nan
