"""Site and size a battery of the network operator's."""

import math
from typing import Any

import numpy as np
import pandas as pd

from cosim import results
from cosim.headlines.numbers import named
from cosim.studies.remedies.design import Design, Work
from cosim.studies.remedies.linear import paths_from_source
from cosim.studies.remedies.measures.search import Search
from cosim.studies.remedies.snapshots import Snapshots

_MOST_SITES = 8
_AMPLE_KW, _AMPLE_KWH, _SPARE = 10_000.0, 100_000.0, 1.01


def battery(search: Search, base: Design) -> Design:
    """Where the least power holds the critical steps. A run with ample capacity then shows how much it needs."""
    snapshots, last = search.snapshots, search.attempts[-1] if search.attempts else None
    if last and last.design.is_sizing and last.holds:
        keys = last.design.values["feeder.battery"]
        moved_kwh = pd.read_parquet(last.folder / results.FEEDER).dso_battery_kwh - _AMPLE_KWH / 2
        above_kwh, below_kwh = max(moved_kwh.max(), 0.0), max(-moved_kwh.min(), 0.0)
        capacity_kwh, rest_soc = (
            math.ceil(_SPARE * (above_kwh + below_kwh)),
            round(below_kwh / (above_kwh + below_kwh), 4),
        )
        return _with_battery(
            snapshots, base, last.design.works[-1].bus, keys["power_kw"], capacity_kwh, abs(float(rest_soc))
        )
    outcomes = {
        bus: search.outcome(_with_battery(snapshots, base, bus, _AMPLE_KW, _AMPLE_KWH)) for bus in _sites(search, base)
    }
    bus = min(outcomes, key=lambda each: (round(outcomes[each].total, 6), np.abs(outcomes[each].battery_kw).max()))
    power_kw = max(math.ceil(_SPARE * np.abs(outcomes[bus].battery_kw).max()), 1)
    return _with_battery(snapshots, base, bus, power_kw, _AMPLE_KWH)._replace(is_sizing=True)


def _with_battery(snapshots: Snapshots, base: Design, bus: Any, kw: float, kwh: float, rest_soc: float = 0.5) -> Design:
    keys = {"bus": int(bus), "power_kw": kw, "capacity_kwh": kwh, "rest_soc": rest_soc}
    site, size = (
        ("bus", bus, snapshots.network.bus_names[bus], bus),
        f"{kw:,} kW" + (f" and {kwh:,} kWh" if kwh != _AMPLE_KWH else ""),
    )
    works = [
        Work(f"Install a battery of {kwh:,} kWh", "battery_per_kwh", kwh, *site),
        Work(f"Give it {kw:,} kW", "battery_per_kw", kw, *site),
    ]
    return base.plus(
        f"install a battery of {size} at {named('bus', bus, snapshots.network.bus_names[bus])}",
        works,
        {"feeder.battery": keys},
    )


def _sites(search: Search, base: Design) -> list[int]:
    """Buses with three phases, on the way to the worst voltage and to the worst overload."""
    network, profile = search.snapshots.network, search.snapshots.profile(base, search.steps)
    before, excess = (
        paths_from_source(network.net),
        np.fmax(profile.levels - profile.highest[..., None], profile.lowest[..., None] - profile.levels),
    )
    loading = {branch: np.nan_to_num(own).max() for branch, own in profile.loading_percent.items()}
    overloaded = [bus for bus, (_, branch) in before.items() if loading.get(branch, 0) > profile.max_loading_percent]
    sites: list[int] = []
    for bus in [
        int(profile.buses[np.nan_to_num(excess[:, :-1], nan=-np.inf).max(axis=(1, 2)).argmax()]),
        *overloaded[-1:],
    ]:
        path = []
        while bus in network.positions:
            path += [bus] if network.wired_phases(bus) == "abc" else []
            bus = before[bus][0] if bus in before else -1
        sites += [path[nth] for nth in np.linspace(0, len(path) - 1, min(len(path), _MOST_SITES)).round().astype(int)]
    return list(dict.fromkeys(sites))
