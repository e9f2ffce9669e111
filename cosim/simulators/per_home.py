"""What the two public simulators share: a scenario, its steps in mosaik's time, and an entity for each home."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mosaik_api_v3
import numpy as np

from scenarios.building.case import Case, equip
from scenarios.building.neighbourhood import Neighbourhood
from scenarios.errors import InputError
from scenarios.files.loading import load_scenario

Inputs = dict[str, dict[str, dict[str, Any]]]  # by entity, attribute and source
# Public, as attributes of the entities. The last two have an entry for each kind of device.
OFFER = ("load_kw", "load_kvar", "pv_kw", "output_kw")
REPLY = ("allowed_kw", "inverter_kvar", "vm_pu", "export_limit_kw", "is_thermal", "is_tripped")
DEVICES = ("ev_kw", "heat_pump_kw", "charge_kw")
DIMMED = tuple(f"dimmed_{name}" for name in DEVICES)


class PerHomeSimulator(mosaik_api_v3.Simulator):  # type: ignore[misc]
    def __init__(self, models: dict[str, Any]) -> None:
        super().__init__({"type": "time-based", "models": models})
        self._by_home: dict[str, Any] = {}  # what each attribute gives
        self._is_created = False

    def init(
        self, sid: str, time_resolution: float, scenario: str, overrides: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        self._neighbourhood = Neighbourhood(load_scenario(scenario, overrides))
        self._case = self._equipped()
        self._home_of = {name: home for home, name in enumerate(self._case.homes.household)}
        ticks = self._case.timeline.step_seconds / time_resolution
        if ticks < 1 or abs(ticks - round(ticks)) > 1e-9:
            problem = (
                f"is not a whole number of the world's time_resolution, {time_resolution:g} s. Change one of them."
            )
            raise self._case.scenario._origin.error(("time", "step"), problem)
        self._ticks = round(ticks)
        for warning in self._case.log.warnings:
            warnings.warn(warning, stacklevel=1)
        meta: dict[str, Any] = self.meta
        return meta

    def _equipped(self) -> Case:
        return equip(self._neighbourhood, self._neighbourhood.cohorts, with_savings=False)

    def _parent(self, num: int, model: str, child: str) -> list[dict[str, Any]]:
        if num != 1 or self._is_created:
            raise InputError(f"Create one {model} entity. The scenario's homes are its children.")
        self._is_created = True
        facts = self._case.homes[["group", "bus", "phase", "kwp", "capacity_kwh"]].astype(object)
        infos = facts.where(facts.notna(), None).to_dict("records")
        children = [
            {"eid": name, "type": child, "extra_info": info} for name, info in zip(self._home_of, infos, strict=True)
        ]
        return [{"eid": model, "type": model, "children": children}]

    def _step_at(self, time: int) -> int:
        """One more than the scenario has, to settle its last."""
        steps = self._case.timeline.steps
        if (step := time // self._ticks) > steps:
            raise InputError(
                f"The scenario has {steps} steps. Run the world until {(steps + 1) * self._ticks} at most."
            )
        return step

    def _received(self, inputs: Inputs, attribute: str, default: Any) -> Any:
        """By home. Several sources are added up, and None leaves the default."""
        values = np.array(default)
        for entity, attributes in inputs.items():
            given = [each for each in attributes.get(attribute, {}).values() if each is not None]
            if given and entity in self._home_of:
                values[self._home_of[entity]] = sum(given)
        return values

    def _each_received(self, inputs: Inputs, attributes: Sequence[str], default: float) -> Any:
        """A row for each attribute."""
        return np.array([self._received(inputs, name, np.full(len(self._home_of), default)) for name in attributes])

    def _value(self, entity: str, attribute: str) -> Any:
        if attribute not in self._by_home:
            raise InputError(f"{attribute} is an input of {entity}, and no output.")
        return self._by_home[attribute][self._home_of[entity]].item()

    def get_data(self, outputs: dict[str, list[str]]) -> dict[str, Any]:
        return {entity: {name: self._value(entity, name) for name in names} for entity, names in outputs.items()}
