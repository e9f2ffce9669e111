"""Add up what happened: over time for each home, and over homes for each step."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.fleet import Outcome
from cosim.analysis.economics import investments
from cosim.analysis.fairness import lost_money_per_hour
from cosim.analysis.flows import Flows
from cosim.recording.accounts import Accounts
from cosim.recording.load_log import LoadLog
from cosim.recording.no_batteries import NoBatteries
from cosim.recording.projection import yearly_savings
from cosim.recording.stored_energy import StoredEnergy
from scenarios.building.case import Case
from scenarios.building.cohorts import all_groups
from scenarios.building.profiles.existing import UNKNOWN

CAUSES = ("rule", "voltage", "thermal", "trip", "choice")
MEANS_BY_CAPACITY = ("soc", "buy_price", "sell_price")  # over each controller's batteries
_POWERS = ("load", "pv_available", "curtailed", *(f"curtailed_{cause}" for cause in CAUSES))
# Figures that need a home's own use and PV, and not just its meter.
BEHIND_THE_METER = [
    *("self_consumed_kwh", "self_supplied_kwh", "self_consumed_no_battery_kwh", "pv_to_load_kwh"),
    *("self_consumption", "self_sufficiency", "self_consumption_no_battery", "self_sufficiency_no_battery"),
    *("bill_no_pv_or_battery", "system_saving"),
]
_CONTRACT_TOLERANCE_KW = 1e-6


class Ledger:
    def __init__(self, case: Case) -> None:
        self._case, self._homes = case, case.fleet.homes
        count = len(case.homes)
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
        self._accounts, self._loads = Accounts(case), LoadLog(case)
        self._no_batteries = NoBatteries(case)
        self._stored = StoredEnergy(case) if self._homes.batteries["capacity_kwh"].any() else None
        self._soh_sum = np.zeros(count)
        self._vm_min_pu, self._vm_max_pu = np.full((2, count), np.nan)
        self._max_import_kw, self._max_export_kw, self._lost_money = np.zeros((3, count))
        self._over_contract = np.zeros(count, dtype=np.int64)
        self._by_step: dict[str, list[Floats]] = defaultdict(list)
        controller = case.homes["controller"]
        self._controlled = {name: np.flatnonzero(controller == name) for name in sorted(set(controller) - {""})}

    def add(self, first_step: int, chunk: Outcome, flows: Flows, pv_alone_kw: Floats) -> None:
        """Each array has a row per step and a column per home. `pv_alone_kw` is the output with no battery anywhere."""
        alone = self._no_batteries.of(first_step, chunk, pv_alone_kw)
        imported, discharge = np.maximum(chunk.grid_kw, 0), np.maximum(-chunk.battery_kw, 0)
        solar_to_load = chunk.solar_discharge_kw * (flows.battery_to_load_kw / np.where(discharge > 0, discharge, 1))
        powers = {
            **{f"{name}_kw": getattr(chunk, f"{name}_kw") for name in _POWERS},
            "import_kw": imported,
            "export_kw": imported - chunk.grid_kw,
            "charge_kw": discharge + chunk.battery_kw,
            "discharge_kw": discharge,
            **flows._asdict(),
            "self_consumed_kw": flows.pv_to_load_kw
            + flows.pv_to_battery_kw
            - (chunk.solar_discharge_kw - solar_to_load),
            "self_supplied_kw": flows.pv_to_load_kw + solar_to_load,
            "self_consumed_no_battery_kw": np.minimum(alone.pv_kw, alone.load_kw),
            "curtailed_no_battery_kw": chunk.pv_available_kw - alone.pv_kw,
        }
        for name, power in powers.items():
            self._sums[f"{name}h"] += power.sum(axis=0) * self._homes.step_hours
        if (shared_kw := self._accounts.add(first_step, chunk, alone.load_kw - alone.pv_kw)) is not None:
            self._by_step["community_shared_kw"].append(np.maximum(shared_kw, 0).sum(axis=1))
        self._loads.add(chunk)
        if self._stored:
            self._stored.add(first_step, chunk, chunk.grid_kw if shared_kw is None else chunk.grid_kw - shared_kw)
            self._soh_sum += chunk.soh.sum(axis=0)
        self._vm_min_pu = np.fmin(self._vm_min_pu, np.fmin.reduce(chunk.vm_pu))
        self._vm_max_pu = np.fmax(self._vm_max_pu, np.fmax.reduce(chunk.vm_pu))
        self._max_import_kw = np.maximum(self._max_import_kw, imported.max(axis=0))
        self._max_export_kw = np.maximum(self._max_export_kw, powers["export_kw"].max(axis=0))
        self._lost_money += lost_money_per_hour(chunk).sum(axis=0) * self._homes.step_hours
        self._over_contract += (imported > self._homes.contract_kw + _CONTRACT_TOLERANCE_KW).sum(axis=0)
        for name in (*_POWERS, "battery", "grid"):
            self._by_step[f"{name}_kw"].append(getattr(chunk, f"{name}_kw").sum(axis=1))
        self._by_step["grid_no_battery_kw"].append((alone.load_kw - alone.pv_kw).sum(axis=1))
        for name, members in self._controlled.items():
            self._by_step[f"battery_{name}_kw"].append(chunk.battery_kw[:, members].sum(axis=1))
            for figure in MEANS_BY_CAPACITY:
                mean = np.average(getattr(chunk, figure)[:, members], 1, self._homes.batteries["capacity_kwh"][members])
                self._by_step[f"battery_{name}_{figure}"].append(mean)

    def by_step(self) -> dict[str, Floats]:
        return {name: np.concatenate(parts) for name, parts in self._by_step.items()} | self._loads.by_step()

    def households(self) -> pd.DataFrame:
        scenario, table = self._case.scenario, self._case.homes.assign(**self._sums)
        wear = self._wear()
        fair_bills = self._stored.fair_bills(np.nan_to_num(wear["final_soc"])) if self._stored else (None, None)
        table = table.assign(
            **shares(table),
            **self._accounts.columns(*fair_bills),
            **wear,
            resold_kwh=self._stored.resold_kwh if self._stored else 0.0,
            vm_min_pu=self._vm_min_pu,
            vm_max_pu=self._vm_max_pu,
            over_contract_steps=self._over_contract,
            max_import_kw=self._max_import_kw,
            max_export_kw=self._max_export_kw,
            lost_money=self._lost_money,
            **self._loads.by_home(),
        )
        table.loc[table.behind_meter == UNKNOWN, BEHIND_THE_METER] = np.nan
        mean_soh = np.nan_to_num(self._soh_sum / self._homes.steps, nan=1.0)
        by_year = yearly_savings(self._case, table, mean_soh)
        return table.assign(**investments(table, by_year, scenario.time.days, scenario.economics.discount_rate))

    def _wear(self) -> dict[str, Floats]:
        case, state, nominal_kwh = self._case, self._case.fleet.state, self._homes.batteries["capacity_kwh"]
        cycle_cost = {
            group.name: getattr(group.controller, "cycle_cost_per_kwh", 0.0)
            for group in all_groups(case.scenario).values()
        }
        soh = np.where(nominal_kwh > 0, state["soh"], np.nan)
        return {
            "cycles": state["from_cells_kwh"] / np.where(nominal_kwh > 0, nominal_kwh, 1),
            "cycle_cost": (state["into_cells_kwh"] + state["from_cells_kwh"])
            * [cycle_cost.get(name, 0) for name in case.homes.group],
            "final_soc": state["stored_kwh"] / (nominal_kwh * soh),
            "final_soh": soh,
        }


def shares(totals: Any) -> dict[str, Any]:
    """Of one home's totals, or of many homes'. NaN where there is no PV, or no load."""
    pairs = {
        "self_consumption": ("self_consumed_kwh", "pv_available_kwh"),
        "self_sufficiency": ("self_supplied_kwh", "load_kwh"),
        "self_consumption_no_battery": ("self_consumed_no_battery_kwh", "pv_available_kwh"),
        "self_sufficiency_no_battery": ("self_consumed_no_battery_kwh", "load_kwh"),
    }
    taken_kwh = totals["curtailed_kwh"] - totals["curtailed_choice_kwh"]
    with np.errstate(invalid="ignore"):
        found = {name: totals[part] / totals[whole] for name, (part, whole) in pairs.items()}
        found["curtailed_share"] = taken_kwh / totals["pv_available_kwh"]
    return {name: np.clip(share, 0, 1) for name, share in found.items()}
