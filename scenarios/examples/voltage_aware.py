"""A controller of your own: it keeps room in the battery for the hours when the voltage is high."""

from typing import Any

import numpy as np


class VoltageAware:
    def __init__(self, from_pu: float = 1.05, full_pu: float = 1.07) -> None:
        self.from_pu, self.full_pu = from_pu, full_pu

    def decide(self, now: Any) -> Any:
        """The battery's kW for each home of the group. Positive charges."""
        surplus_kw = now.pv_kw - now.load_kw
        # There is no voltage before the first step.
        urgency = np.interp(np.nan_to_num(now.vm_pu), [self.from_pu, self.full_pu], [0, 1])
        if now.time.hour >= 15:  # the last chance to fill up for the evening
            urgency[:] = 1
        return np.where(surplus_kw > 0, urgency * surplus_kw, surplus_kw)
