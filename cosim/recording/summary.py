"""`summary.json`: the headline figures, and everything that a reader should know before trusting them."""

import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from cosim.analysis.compliance import MEAN_MINUTES
from cosim.analysis.fairness import burdens, fairness
from cosim.analysis.gains import homes_of
from cosim.analysis.peaks import network_stress, off_peak_start, peaks, starting_power_kw
from cosim.analysis.verdict import verdict
from cosim.recording.caveats import Caveats, caveats
from cosim.recording.ledger import BEHIND_THE_METER, shares
from cosim.results import FORMAT_VERSION, LIBRARIES, OURS_IF_LISTED, SUMMARY
from cosim.version import __version__
from grids.audit import Findings
from grids.feeder import NetworkFeeder
from scenarios.building.case import Case
from scenarios.building.cohorts import all_groups
from scenarios.building.neighbourhood import timeline_of
from scenarios.log import Log
from scenarios.schema.base import minutes
from scenarios.schema.scenario import Scenario

_COUNTS = {
    "failed_steps": "{} steps could not be solved. They have no voltages and no inverter curves, and the feeder's "
    "extremes and losses leave them out: see `converged` in feeder.parquet. The network is probably overloaded, or "
    "a neutral or a star point has lost its connection.",
    "failed_no_battery_steps": "{} steps could not be solved without the batteries, so the savings "
    "ignore the inverter curves there.",
    "unmet_limit_steps": "In {} steps a rule could not hold its limits, however far it held the homes back: "
    "see `limits_held` in feeder.parquet. The homes' own loads, a guaranteed minimum or the source break "
    "them.",
    "loose_limit_steps": "In {} steps a rule's search for its limits did not settle, and may have curtailed or dimmed "
    "more than was needed.",
    "tap_limit_steps": "In {} steps a regulated transformer was at its last tap, and could not hold its band.",
    "tap_hunting_steps": "In {} steps no tap put the voltage within its band, and the nearest was taken. "
    "Widen the band.",
    "pandapower_fallback_steps": "{} steps were too hard for the fast power flow, and went to the reference solver.",
    "mpc_highs_fallbacks": "{} MPC plans were too large for the exact solver, and were solved by HiGHS.",
    "mpc_unproven_plans": "{} MPC plans are the best that HiGHS found within its limit, and may not be the cheapest.",
    "mpc_failed_plans": "{} MPC plans failed in HiGHS. The battery ran greedily in those steps.",
    "own_controller_nan_requests": "A controller of your own asked for NaN {} times, which counts as 0. There is no "
    "voltage before the first step.",
    "own_controller_absurd_requests": "A controller of your own asked {} times for a power that is infinite, or over "
    "50 times what the home has. The devices' limits held it. Check that it returns kW, not W.",
    "own_controller_unused_requests": "A controller of your own set `ev_kw` or `heat_pump_kw` in {} steps for a group "
    "that has no such device, so that did nothing.",
    "over_contract_steps": "Homes drew more than their contract_kw in {} steps: see households.csv.",
}


COUNTED = tuple(_COUNTS)


def summarise(
    case: Case, households: pd.DataFrame, feeder: pd.DataFrame, audit: Findings | None, tied_peaks: dict[str, bool]
) -> dict[str, Any]:
    counts = dict.fromkeys(_COUNTS, 0) | case.feeder.counts | case.fleet.counts
    counts["failed_no_battery_steps"] = twin.counts["failed_steps"] if (twin := case.feeder_without_batteries) else 0
    counts["over_contract_steps"] = int(households.over_contract_steps.sum())
    solver = None
    if isinstance(case.feeder, NetworkFeeder):
        solver = "fast" if case.feeder.is_fast else case.feeder.reference.program.lower()
    figures = headline(case.scenario, households, feeder, starting_power_kw(case)) | tied_peaks
    return {
        **provenance(case.scenario, case.log),
        "kind": "run",
        "feeder_solver": solver,
        "three_phase": bool(case.network and case.network.three_phase),
        "limits": case.limits.figures() if case.limits else None,
        **figures,
        **findings(case.log, counts, audit, caveats(case.scenario, households, figures)),
    }


def headline(scenario: Scenario, households: pd.DataFrame, feeder: pd.DataFrame, starting_kw: Floats) -> dict[str, Any]:
    """The figures that follow from a run's tables."""
    step_minutes, has_network, homes = minutes(scenario.time.step), bool(scenario.feeder), homes_of(households)
    by_group = dict(list(households.groupby("group")))
    names = [str(group.name) for group in all_groups(scenario).values() if group.name in by_group]
    names += [str(label) for label in by_group if label not in names]  # from a table of customers
    return {
        "forecasts": sorted(set(households.forecast) - {""}),
        **_totals(households),
        "homes": len(homes),
        **({"community_batteries": len(households) - len(homes)} if scenario.community else {}),
        **({"revenue_neutral_factor": factor} if (factor := scenario.revenue_neutral.factor) != 1 else {}),
        "vm_min_pu": feeder.vm_min_pu.min(),
        "vm_max_pu": feeder.vm_max_pu.max(),
        "line_loading_percent": feeder.line_loading_percent.max(),
        "trafo_loading_percent": feeder.trafo_loading_percent.max(),
        "unbalance_percent": feeder.unbalance_percent.max(),
        "losses_kwh": feeder.losses_kw.sum(min_count=1) * (step_minutes / 60),
        **{name: feeder[name].max() for name in ("neutral_v", "neutral_a") if name in feeder},
        **({"tap_operations": feeder.tap_operations.sum()} if "tap_operations" in feeder else {}),
        **_dso_battery(scenario, feeder),
        **verdict(feeder),
        **network_stress(feeder, step_minutes / 60),
        **peaks(households, feeder),
        **off_peak_start(starting_kw, feeder),
        **fairness(households),
        **(burdens(households, feeder, step_minutes / 60) if "dimmed_kw" in feeder else {}),
        "en50160_failed_homes": (homes.en50160_failed_weeks > 0).sum() if has_network else None,
        "en50160_failed_weeks": homes.en50160_failed_weeks.sum() if has_network else None,
        "en50160_indicative": step_minutes > MEAN_MINUTES or scenario.time.days < 7 if has_network else None,
        "groups": [{"group": name, **_totals(by_group[name])} for name in names],
    }


def _dso_battery(scenario: Scenario, feeder: pd.DataFrame) -> dict[str, float]:
    if not (scenario.feeder and (keys := scenario.feeder.battery)):
        return {}
    kept_kwh = feeder.dso_battery_kwh.iloc[-1] - keys.rest_soc * keys.capacity_kwh
    return {"dso_battery_losses_kwh": feeder.dso_battery_kw.sum() * minutes(scenario.time.step) / 60 - kept_kwh}


def findings(log: Log, counts: Mapping[str, int], audit: Findings | None, of_figures: Caveats) -> dict[str, Any]:
    warnings = [_audit_warning(audit)] if audit and not audit.passed else []
    return {
        **counts,
        **log.counts,
        "audit": audit and audit._asdict(),
        "warnings": [*warnings, *count_warnings(counts), *log.warnings, *of_figures.warnings],
        "notices": [*log.notices, *of_figures.notices],
        "repairs": [repair._asdict() for repair in log.repairs],
    }


def count_warnings(counts: Mapping[str, int], opening: str = "") -> list[str]:
    return [opening + text.format(f"{counts[name]:,}") for name, text in _COUNTS.items() if counts[name]]


def provenance(scenario: Scenario, log: Log) -> dict[str, Any]:
    """What was run, on which files, by which code."""
    timeline = timeline_of(scenario)
    packages = {package: version(package) for package in LIBRARIES}
    return {
        "format_version": FORMAT_VERSION,
        "versions": {"feeder-cosim": __version__, "python": platform.python_version(), **packages},
        "input_hashes": log.input_hashes,
        "name": scenario.name,
        "description": scenario.description,
        "currency": scenario.currency,
        "start": pd.Timestamp(timeline.start, unit="s", tz="UTC").isoformat(),
        "days": scenario.time.days,
        "steps": timeline.steps,
        "step_minutes": timeline.step_seconds // 60,
        "timezone": timeline.zone,
    }


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    """After the other results, which it lists."""
    summary = summary | {"files": [name for name in OURS_IF_LISTED if (folder / name).exists()]}
    (folder / SUMMARY).write_text(json.dumps(plain(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _totals(households: pd.DataFrame) -> dict[str, Any]:
    additive = r"_kwh$|^bill|^cycle|^(battery|system|community)_saving$|_revenue$|^lost_money$|^stored_energy_value$"
    additive += r"|^cold_degree_hours$|^dimmed_hours$|^lost_credit$"
    totals = households.filter(regex=additive).sum()
    unknown = [name for name in BEHIND_THE_METER if name in totals and households[name].isna().any()]
    totals[unknown] = np.nan
    return {"homes": len(households), **{str(name): total for name, total in totals.items()}, **shares(totals)}


def _audit_warning(audit: Findings) -> str:
    return (
        f"DO NOT TRUST THE FEEDER'S FIGURES: {audit.program} solved {len(audit.steps)} steps again, failed on "
        f"{audit.unsolved_steps}, and differs by up to {audit.max_vm_difference_pu:.1e} pu in voltage and "
        f"{audit.max_relative_difference:.3%} in loading or losses. Run again with feeder.solver: pandapower."
    )


def plain(value: Any) -> Any:
    """As strict JSON has it: no NumPy types, and null for what is not a number."""
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [plain(inner) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
