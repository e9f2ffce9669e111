"""What a network's file says that its transformers should hold."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pandapower.control import ContinuousTapControl, DiscreteTapControl

from grids.sources import Net, Remarks

SIDES = ("hv", "lv")  # of a transformer's ends 0 and 1


class Control(NamedTuple):
    trafo: int
    end: int  # whose voltage it holds
    bus: int  # where that is measured
    min_vm_pu: float
    max_vm_pu: float
    phases: str = "abc"  # that are measured
    reading: Literal["mean", "max", "min"] = "mean"  # of those
    compensation_ohm: complex = 0j  # the drop across it, at the transformer's current, is taken off the voltage
    wound_phases: str = "abc"  # of the conductors at `end`, in their order


def pandapower_controls(net: Net, remarks: Remarks) -> list[Control]:
    """Only the controllers' settings are read. None of them is run."""
    controls, others = [], 0
    for controller in net.controller.object[net.controller.in_service.astype(bool)]:
        settings = vars(controller) if isinstance(controller, DiscreteTapControl | ContinuousTapControl) else {}
        if settings.get("element", settings.get("trafotype")) not in ("trafo", "2W"):
            others += 1
            continue
        indices = np.atleast_1d(settings.get("element_index", settings.get("tid", [])))
        lowest, highest, aim, side = (
            np.broadcast_to(np.array(settings.get(name), dtype=object), indices.shape)
            for name in ("vm_lower_pu", "vm_upper_pu", "vm_set_pu", "side")
        )
        for nth, trafo in enumerate(indices.tolist()):
            if trafo in net.trafo.index:
                band = lowest[nth], highest[nth]
                if pd.isna(band[0]):
                    half_step = abs(net.trafo.tap_step_percent[trafo]) / 200 + settings.get("tol", 0.0)
                    band = aim[nth] - half_step, aim[nth] + half_step
                bus = int(net.trafo[f"{side[nth]}_bus"][trafo])
                controls.append(Control(trafo, SIDES.index(side[nth]), bus, float(band[0]), float(band[1])))
        if isinstance(controller, ContinuousTapControl):
            remarks.notices.append("A ContinuousTapControl moves by whole positions, to half a step from its aim.")
    if others:
        remarks.warnings.append(
            f"{others} of the network's controllers are not run. Only tap controllers of two-winding transformers are."
        )
    return controls
