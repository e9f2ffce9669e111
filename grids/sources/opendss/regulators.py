"""What an OpenDSS model's regulators hold."""

import math
from typing import Literal

from grids.sources import NetworkError, Remarks, some
from grids.sources.controls import Control
from grids.sources.opendss.engine import Dss
from grids.sources.opendss.inventory import Inventory


def controls_of(dss: Dss, inventory: Inventory, remarks: Remarks) -> list[Control]:
    regulator, controls, reversible, locked, limited = dss.RegControls, [], [], [], []
    numbers = {each.name: number for number, each in enumerate(inventory.transformers)}
    more = regulator.First()
    while more:
        if not regulator.MaxTapChange():
            locked.append(regulator.Name())
        elif (name := regulator.Transformer().lower()) in numbers:
            controls.append(_control(dss, numbers[name], inventory))
            reversible += [regulator.Name()] if regulator.IsReversible() else []
            limited += [regulator.Name()] if regulator.VoltageLimit() or float(dss.Properties.Value("ldc_z")) else []
        more = regulator.Next()
    if locked and not controls:
        raise NetworkError(f"its regulators {some(locked)} are locked by maxtapchange=0. Remove feeder.tap_control.")
    if locked:
        remarks.notices.append(f"The regulators {some(locked)} are locked by maxtapchange=0, and keep their taps.")
    if reversible:
        remarks.warnings.append(f"The regulators {some(reversible)} keep their forward settings under reverse power.")
    if limited:
        remarks.warnings.append(
            f"The regulators {some(limited)} have a vlimit or an ldc_z, which is not applied. Their taps and voltages "
            "may differ from OpenDSS's."
        )
    return controls


def _control(dss: Dss, number: int, inventory: Inventory) -> Control:
    regulator, transformer, traced = dss.RegControls, inventory.transformers[number], inventory.traced
    sides, winding = inventory.sides(transformer), transformer.windings[regulator.Winding() - 1]
    remote = regulator.MonitoredBus().partition(".")[0].lower()
    if (len(transformer.windings) > 2 and transformer.tapped != sides[0]) or (remote and remote not in inventory.buses):
        raise NetworkError(
            f"regcontrol.{regulator.Name()} taps one of two secondary windings, or names a bus that is not there. "
            "Correct it, or disable it."
        )
    bus, chosen = remote or winding.bus, dss.Properties.Value("ptphase").lower()
    wound = "".join(traced.phase_of((winding.bus, node)) for node in winding.nodes[:3])
    readings: dict[str, Literal["max", "min"]] = {"max": "max", "min": "min"}
    is_to_neutral = not winding.is_delta and len(wound) == winding.phases
    rated_v = 1000 * traced.kv[bus] / (math.sqrt(3) if is_to_neutral else 1)
    ratio = float(dss.Properties.Value("remoteptratio")) if remote else regulator.PTRatio()
    aim_pu, band_pu = (volts * ratio / rated_v for volts in (regulator.ForwardVreg(), regulator.ForwardBand()))
    compensation_ohm = complex(regulator.ForwardR(), regulator.ForwardX()) * ratio / regulator.CTPrimary()
    return Control(
        trafo=number,
        end=int(regulator.Winding() - 1 != sides[0]),
        bus=inventory.buses[bus],
        min_vm_pu=aim_pu - band_pu / 2,
        max_vm_pu=aim_pu + band_pu / 2,
        phases=wound if chosen in readings or not is_to_neutral else wound[min(int(chosen), len(wound)) - 1],
        reading=readings.get(chosen, "mean"),
        compensation_ohm=0j if remote else compensation_ohm / (1 if is_to_neutral else math.sqrt(3)),
        wound_phases=wound,
    )
