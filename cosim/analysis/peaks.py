"""The feeder's peaks, how far the homes' coincide, and what the batteries do to them."""

from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from scenarios.building.case import Case
from scenarios.building.controllers import stated_off_peak_steps

_ROUNDING = 1e-6  # kW or percent


def peaks(households: pd.DataFrame, feeder: pd.DataFrame) -> dict[str, Any]:
    """Of the sum over all meters."""
    figures: dict[str, Any] = {}
    for name, sign in (("import", 1), ("export", -1)):
        kw, own_peaks_kw = sign * feeder.grid_kw, households[f"max_{name}_kw"].sum()
        figures |= {
            f"peak_{name}_kw": max(kw.max(), 0.0),
            f"peak_{name}_time": feeder.time.iloc[int(kw.argmax())].isoformat() if kw.max() > _ROUNDING else None,
            f"peak_{name}_no_battery_kw": max((sign * feeder.grid_no_battery_kw).max(), 0.0),
            f"{name}_coincidence": max(kw.max(), 0.0) / own_peaks_kw if own_peaks_kw > _ROUNDING else np.nan,
        }
    battery_kw = feeder.battery_kw
    return figures | {"peak_charge_kw": max(battery_kw.max(), 0.0), "peak_discharge_kw": max(0.0, -battery_kw.min())}


def network_stress(feeder: pd.DataFrame, step_hours: float) -> dict[str, Any]:
    reverse_kw = (0 - feeder.supply_kw).clip(lower=0)

    def hours(values: "pd.Series[float]", limit: float) -> float:
        return float((values > limit + _ROUNDING).sum() * step_hours) if values.notna().any() else np.nan

    return {
        "line_overload_hours": hours(feeder.line_loading_percent, 100),
        "trafo_overload_hours": hours(feeder.trafo_loading_percent, 100),
        "peak_supply_kw": feeder.supply_kw.clip(lower=0).max(),
        "peak_reverse_kw": reverse_kw.max(),
        "reverse_hours": hours(reverse_kw, 0),
        "reverse_kwh": reverse_kw.sum(min_count=1) * step_hours,
    }


def off_peak_start(charging_kw: Floats, feeder: pd.DataFrame) -> dict[str, float]:
    """The highest import in the first hour of any battery's off-peak period; NaN if there is no such hour."""
    is_first_hour = charging_kw > 0
    return {
        "off_peak_start_kw": feeder.grid_kw[is_first_hour].max(),
        "off_peak_start_no_battery_kw": feeder.grid_no_battery_kw[is_first_hour].max(),
        "off_peak_start_all_charging_kw": (feeder.grid_no_battery_kw + charging_kw)[is_first_hour].max(),
    }


def starting_power_kw(case: Case) -> Floats:
    """By step, the rated power of the batteries whose off-peak period began within the last hour."""
    timeline, power_kw = case.timeline, case.fleet.homes.batteries["power_kw"]
    total_kw, hour = np.zeros(timeline.steps), np.ones(3600 // timeline.step_seconds)
    for group in case.scenario.households:
        if group.battery and (off_peak := stated_off_peak_steps(case.scenario, group, timeline)) is not None:
            before = np.append(off_peak[24 * len(hour) - 1], off_peak[:-1])  # the first step follows a day's last
            is_recent = np.convolve(off_peak & ~before, hour)[: timeline.steps] > 0
            total_kw += (is_recent & off_peak[: timeline.steps]) * power_kw[case.homes.group == group.name].sum()
    return total_kw
