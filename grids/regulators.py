"""Which transformers are regulated, to what, and how far their taps can go."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from grids import MAX_LOW_VOLTAGE_KV, topology
from grids.sources import Net, NetworkError, Remarks, some
from grids.sources.changes import find
from grids.sources.controls import SIDES, Control
from grids.taps import set_text

_USUAL_STEP_PERCENT, _USUAL_POSITIONS = 2.5, 9  # of a regulated distribution transformer
_ROUNDING = 1e-6  # of a position


class Regulator(NamedTuple):
    control: Control
    tap_end: int
    saved: float  # positions, as pandapower counts them
    neutral: float
    step: float  # of the winding's rated voltage
    moves: tuple[int, int]  # the furthest from the saved position, down and up

    @property
    def trafo(self) -> int:
        return self.control.trafo

    @property
    def raising(self) -> int:
        """The move that raises the voltage which it holds."""
        return 1 if (self.step > 0) == (self.tap_end == self.control.end) else -1

    def turns(self, move: int) -> float:
        """Of the tapped winding, over its rated ones."""
        return 1 + (self.saved + move - self.neutral) * self.step

    def ratio(self, move: int) -> float:
        """Those turns, over the ones at the saved position."""
        return self.turns(move) / self.turns(0)


class Band(NamedTuple):
    """What the scenario asks for. The tap changer is the transformer's own, as far as this does not give another."""

    per_unit: Callable[[float], tuple[float, float]]  # from a busbar's rated volts
    transformers: list[int | str] | None = None
    step_percent: float | None = None
    positions: int | None = None


def busbar_controls(net: Net, band: Band, remarks: Remarks) -> list[Control]:
    """It also gives the transformers the tap changers that `band` asks for, or that they lack."""
    kv, trafos = net.bus.vn_kv.reindex, net.trafo[net.trafo.in_service]
    feeds_homes = (kv(trafos.lv_bus) <= MAX_LOW_VOLTAGE_KV).to_numpy() & (kv(trafos.hv_bus) > MAX_LOW_VOLTAGE_KV)
    chosen = [find(net, "trafo", each, "feeder.tap_control") for each in band.transformers or []]
    chosen = list(dict.fromkeys(chosen)) or trafos.index[feeds_homes.to_numpy()].tolist()
    if not chosen:
        raise NetworkError("it has no transformer down to low voltage for feeder.tap_control. Remove that key.")
    controls = []
    for index in chosen:
        if band.step_percent or band.positions or not has_changer(net.trafo.loc[index]):
            _fit_changer(net, index, band, remarks)
        bus = int(net.trafo.lv_bus[index])
        controls.append(Control(index, 1, bus, *band.per_unit(float(topology.rated_v(net, [bus])[0]))))
    return controls


def regulators_of(net: Net, controls: list[Control], remarks: Remarks) -> list[Regulator]:
    """For the controls whose transformer is in service and supplied."""
    supplied, regulators = topology.supplied_buses(net), dict[int, Regulator]()
    switched_off = set(net.switch.element[(net.switch.et == "t") & ~net.switch.closed.astype(bool)])
    for control in controls:
        is_there = control.trafo in net.trafo.index and control.trafo not in switched_off
        if is_there and net.trafo.in_service[control.trafo] and control.bus in supplied:
            if control.trafo in regulators:
                raise NetworkError(f"{topology.label(net, 'trafo', control.trafo)} has two controllers. Keep one.")
            regulators[control.trafo] = _regulator(net, control)
    if not regulators:
        raise NetworkError(
            "feeder.tap_control finds no regulated transformer with supply in it. Give a band, like "
            "{min_vm_pu: 0.99, max_vm_pu: 1.02}, or remove that key."
        )
    _describe(net, list(regulators.values()), remarks)
    return list(regulators.values())


def has_changer(trafo: "pd.Series") -> bool:
    numbers = trafo[["tap_neutral", "tap_min", "tap_max", "tap_step_percent"]]
    return bool(trafo.tap_side in SIDES and numbers.notna().all() and trafo.tap_step_percent != 0)


def _fit_changer(net: Net, index: int, band: Band, remarks: Remarks) -> None:
    """It starts from the position nearest to the saved ratio."""
    trafo = net.trafo.loc[index]
    step_percent, positions, saved_percent = _USUAL_STEP_PERCENT, _USUAL_POSITIONS, 0.0
    if has_changer(trafo):
        step_percent, positions = trafo.tap_step_percent, round(trafo.tap_max - trafo.tap_min) + 1
        saved_percent = 0.0 if pd.isna(trafo.tap_pos) else (trafo.tap_pos - trafo.tap_neutral) * step_percent
    else:
        set_text(net.trafo, index, "tap_side", "hv")
        if not (band.step_percent and band.positions):
            remarks.notices.append(
                "Where a transformer has no tap changer, one is assumed. feeder.tap_control can give its step_percent "
                "and positions."
            )
    step_percent, positions = band.step_percent or step_percent, band.positions or positions
    lowest, highest = -((positions - 1) // 2), positions // 2
    position = min(max(round(saved_percent / step_percent), lowest), highest)
    columns = {"neutral": 0, "min": lowest, "max": highest, "step_percent": step_percent, "pos": position}
    for name, value in columns.items():
        net.trafo[f"tap_{name}"] = net.trafo[f"tap_{name}"].astype(float).mask(net.trafo.index == index, value)


def _regulator(net: Net, control: Control) -> Regulator:
    trafo, name = net.trafo.loc[control.trafo], topology.label(net, "trafo", control.trafo)
    if not has_changer(trafo):
        raise NetworkError(f"{name} is regulated, but lacks tap_side, tap_neutral, tap_min, tap_max or a step.")
    turns_angle = pd.notna(trafo.tap_step_degree) and trafo.tap_step_degree != 0
    if turns_angle or trafo.get("tap_dependency_table") in (True,) or trafo.get("tap_changer_type") in ("Ideal",):
        raise NetworkError(f"{name} has a tap that is no plain ratio, and cannot be regulated. Give it a Ratio tap.")
    saved = float(trafo.tap_neutral if pd.isna(trafo.tap_pos) else trafo.tap_pos)
    set_text(net.trafo, control.trafo, "tap_changer_type", "Ratio")
    net.trafo["tap_pos"] = net.trafo.tap_pos.astype(float).mask(net.trafo.index == control.trafo, saved)
    down, up = math.ceil(trafo.tap_min - saved - _ROUNDING), math.floor(trafo.tap_max - saved + _ROUNDING)
    step, moves = float(trafo.tap_step_percent) / 100, (min(down, 0), max(up, 0))
    return Regulator(control, SIDES.index(trafo.tap_side), saved, float(trafo.tap_neutral), step, moves)


def _describe(net: Net, regulators: list[Regulator], remarks: Remarks) -> None:
    alike: dict[tuple[float, float, int, float], list[str]] = {}
    for each in regulators:
        settings = each.control.min_vm_pu, each.control.max_vm_pu, each.moves[1] - each.moves[0] + 1, abs(each.step)
        alike.setdefault(settings, []).append(topology.label(net, "trafo", each.trafo))
    for (lowest, highest, positions, step), names in alike.items():
        remarks.notices.append(
            f"Regulated to {lowest:.4g} to {highest:.4g} pu of the bus's rating, with {positions} positions of "
            f"{100 * step:.3g}%: {some(names)}."
        )
        if highest - lowest < step:
            remarks.warnings.append(
                f"The band of {some(names)} is narrower than one position of {100 * step:.3g}%, so it cannot always "
                "be held. Widen it."
            )
