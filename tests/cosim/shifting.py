"""A home whose saving can be worked out by hand, and its tariff."""

import numpy as np


def shifting_home(study, days, **battery):
    """Each day 2 kWh of PV at noon, and 2 kWh of load in the evening."""
    hour = np.arange(24 * days) % 24
    return {
        "load": study.series(2 * (hour == 20)),
        "pv": study.series(2 * (hour == 12)) | {"price": 500},
        "battery": {"capacity_kwh": 5, "power_kw": 2, "efficiency": 1, "soc_initial": 0.1, "price": 1000} | battery,
    }
