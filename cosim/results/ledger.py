"""Add up what happened: over time for each home, and over homes for each step."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome
from scenarios.case import Case

CAUSES = ("rule", "voltage", "choice")
_POWERS = ("load", "pv_available", "curtailed", *(f"curtailed_{cause}" for cause in CAUSES))
_CONTRACT_TOLERANCE_KW = 1e-6


class Ledger:
    def __init__(self, case: Case) -> None:
        self._case, self._homes = case, case.fleet.homes
        count = len(case.homes)
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
        self._vm_min_pu, self._vm_max_pu = np.full((2, count), np.nan)
        self._over_contract = np.zeros(count, dtype=np.int64)
        self._by_step: dict[str, list[Floats]] = defaultdict(list)
        controller = case.homes["controller"]
        self._controlled = {name: np.flatnonzero(controller == name) for name in sorted(set(controller) - {""})}

    def add(self, chunk: Outcome) -> None:
        """Each field of `chunk` has a row per step and a column per home."""
        imported, exported = np.maximum(chunk.grid_kw, 0), np.maximum(-chunk.grid_kw, 0)
        charge, discharge = np.maximum(chunk.battery_kw, 0), np.maximum(-chunk.battery_kw, 0)
        # PV serves the load first, then the battery; discharge serves what is left of the load, then the grid.
        pv = chunk.pv_available_kw - chunk.curtailed_kw
        pv_to_load = np.minimum(pv, chunk.load_kw)
        pv_to_battery = np.minimum(pv - pv_to_load, charge)
        to_load = np.minimum(discharge, chunk.load_kw - pv_to_load)
        solar_to_load = chunk.solar_discharge_kw * np.divide(to_load, discharge, out=to_load * 0, where=discharge > 0)
        rates = {f"{name}_kwh": getattr(chunk, f"{name}_kw") for name in _POWERS} | {
            "import_kwh": imported,
            "export_kwh": exported,
            "charge_kwh": charge,
            "discharge_kwh": discharge,
            "self_consumed_kwh": pv_to_load + pv_to_battery - (chunk.solar_discharge_kw - solar_to_load),
            "self_supplied_kwh": pv_to_load + solar_to_load,
            "bill": imported * chunk.buy_price - exported * chunk.sell_price,
        }
        for name, rate in rates.items():
            self._sums[name] += rate.sum(axis=0) * self._homes.step_hours
        self._vm_min_pu = np.fmin(self._vm_min_pu, np.fmin.reduce(chunk.vm_pu))
        self._vm_max_pu = np.fmax(self._vm_max_pu, np.fmax.reduce(chunk.vm_pu))
        self._over_contract += (imported > self._homes.contract_kw + _CONTRACT_TOLERANCE_KW).sum(axis=0)
        for name in (*_POWERS, "battery", "grid"):
            self._by_step[f"{name}_kw"].append(getattr(chunk, f"{name}_kw").sum(axis=1))
        for name, members in self._controlled.items():
            self._by_step[f"battery_{name}_kw"].append(chunk.battery_kw[:, members].sum(axis=1))

    def by_step(self) -> dict[str, Floats]:
        return {name: np.concatenate(parts) for name, parts in self._by_step.items()}

    def households(self) -> pd.DataFrame:
        table, batteries = self._case.homes.assign(**self._sums), self._homes.batteries
        cycle_cost = {
            group.name: getattr(group.controller, "cycle_cost_per_kwh", 0.0) for group in self._case.scenario.households
        }
        into_cells, from_cells = table.charge_kwh * batteries.efficiency, table.discharge_kwh / batteries.efficiency
        return table.assign(
            **shares(table),
            cycles=(from_cells / table.capacity_kwh).fillna(0.0),
            cycle_cost=(into_cells + from_cells) * [cycle_cost.get(name, 0.0) for name in table.group],
            vm_min_pu=self._vm_min_pu,
            vm_max_pu=self._vm_max_pu,
            over_contract_steps=self._over_contract,
        )


def shares(totals: Any) -> dict[str, Any]:
    """Of one home's totals, or of many homes'. NaN where there is no PV, or no load."""
    with np.errstate(invalid="ignore"):
        return {
            "self_consumption": np.clip(totals["self_consumed_kwh"] / totals["pv_available_kwh"], 0, 1),
            "self_sufficiency": np.clip(totals["self_supplied_kwh"] / totals["load_kwh"], 0, 1),
        }
