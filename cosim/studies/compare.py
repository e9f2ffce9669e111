"""`cosim compare`: run a scenario's variants on the same homes and weather, and set their figures side by side."""

import os
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim import results
from cosim.analysis import HALF_A_CENT, gains
from cosim.headlines.numbers import amount, listed, money
from cosim.headlines.runs import limits_in_words
from cosim.recording.summary import provenance, write_summary
from cosim.report import staged_with_report
from cosim.results import spreadsheet
from cosim.results.inputs import named_files
from cosim.results.stored_run import StoredRun
from cosim.results.target import check_target
from cosim.running import simulate_into
from cosim.studies.outcomes import as_row, remarks
from cosim.studies.runner import kept
from cosim.studies.runner.dispatch import Where, forget_others, require_all, reuse_notices, run_tasks
from cosim.studies.runner.packing import Packer
from cosim.studies.runner.tasks import Task
from scenarios.building.case import build_case
from scenarios.files.loading import variant
from scenarios.files.storing import store_scenario
from scenarios.log import Log
from scenarios.schema.scenario import Scenario

_NOTABLE_SHARE = 0.1
_SHARED = ("seed", "time", "site")
_SAME_HOMES = ["bus", "load_source"]


class Comparison(NamedTuple):
    variants: pd.DataFrame
    groups: pd.DataFrame
    summary: dict[str, Any]


def variants_of(scenario: Scenario) -> dict[str, Scenario]:
    variants = {name: variant(scenario, name) for name in scenario.variants}
    for name, changed in variants.items():
        for key in _SHARED:
            if getattr(changed, key) != getattr(scenario, key):
                problem = f"changes `{key}`, but variants share their homes and weather. Set it for the whole scenario."
                raise scenario._origin.error(("variants", name), problem)
    return variants


def whole_run(scenario: Scenario, folder: Path) -> None:
    simulate_into(build_case(scenario), folder)


def compare(scenario: Scenario, folder: Path, where: Where, *, overwrite: bool) -> Comparison:
    """Write the tables, and each variant's own results, into `folder`."""
    packer, log = Packer(), Log()
    tasks = [Task(name, whole_run, packer.pack(changed)) for name, changed in variants_of(scenario).items()]
    if not tasks:
        problem = "is missing. Add some, like variants: {free: {}, capped: {curtailment.rule: zero_export}}."
        raise scenario._origin.error(("variants",), problem)
    for task in tasks:  # so that bad input is found before the first run
        log.input_hashes |= build_case(task.scenario).log.input_hashes
    places = [_place(number, task.label) for number, task in enumerate(tasks, start=1)]
    new = [f"{place}/{name}" for place in places for name in results.RUN_FILES]
    check_target(folder, overwrite=overwrite, inputs=named_files(scenario), new=new)
    done = run_tasks(tasks, folder, where, "Variants")
    if all(each.failure for each in done):
        require_all(tasks, done)
    failed = {task.label: each.failure.message for task, each in zip(tasks, done, strict=True) if each.failure}
    rows, runs = [], {}
    with staged_with_report(folder, overwrite=overwrite) as stage:
        for task, each, place in zip(tasks, done, places, strict=True):
            if each.failure:
                rows.append({"variant": task.label, "folder": "", "status": "failed"})
                continue
            for name in kept.checksums(each.folder):
                _copy(each.folder / name, stage / place / name)
            runs[task.label] = result = StoredRun(stage / place)
            rows.append({"variant": task.label, "folder": place, **as_row(result.summary), "status": "ok"})
        by_variant = {name: gains.homes_of(result.households) for name, result in runs.items()}
        for name, homes in by_variant.items():
            if not _are_same_homes(homes, next(iter(by_variant.values()))):
                runs[name].summary["warnings"].append("Its homes or their loads differ from the first variant's.")
        homes = gains.by_home(by_variant)
        table = pd.DataFrame(rows).merge(gains.by_variant(homes), how="left").dropna(axis="columns", how="all")
        said = remarks({name: result.summary for name, result in runs.items()})
        summary = provenance(scenario, log) | {
            "kind": "comparison",
            "runs": len(tasks),
            "failed_runs": len(failed),
            "baseline": next(iter(runs)),
            "warnings": [f"{name} failed: {message}" for name, message in failed.items()] + said["warnings"],
            "notices": reuse_notices(done) + said["notices"],
        }
        summaries = {name: result.summary for name, result in runs.items()}
        summary["warnings"] += _other_limits(summaries) + _charge_in_gains(summaries) + _unbought_in_gains(summaries)
        groups = gains.by_group(homes)
        spreadsheet.write_csv(table, stage / results.COMPARISON)
        spreadsheet.write_csv(groups, stage / results.COMPARED_GROUPS)
        spreadsheet.write_csv(homes, stage / results.COMPARED_HOMES)
        store_scenario(scenario, stage / results.SCENARIO, as_written=True)
        write_summary(summary, stage)
    forget_others(folder, done, log.input_hashes)
    return Comparison(table, groups, summary)


def _are_same_homes(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Cars and heat pumps are equipment, which a variant may change."""
    own_kwh = [homes.load_kwh - homes.ev_kwh - homes.heat_pump_kwh for homes in (one, other)]
    return one[_SAME_HOMES].equals(other[_SAME_HOMES]) and np.allclose(own_kwh[0], own_kwh[1], rtol=1e-9, atol=1e-6)


def _place(number: int, variant: str) -> str:
    name = re.sub(r"[^\w-]+", "_", f"{number}-{variant[:40]}")
    return f"{results.VARIANTS}/{name}"


def _other_limits(summaries: dict[str, dict[str, Any]]) -> list[str]:
    """A variant that sets `limits` replaces all of them, which is easy to overlook."""
    in_words = {
        name: listed(limits_in_words(summary["limits"], three_phase=True))
        for name, summary in summaries.items()
        if summary["limits"]
    }
    first = next(iter(in_words), "")
    return [
        f"{name} is judged by other limits than {first}: {words}, against {in_words[first]}."
        for name, words in in_words.items()
        if words != in_words[first]
    ]


def _charge_in_gains(summaries: dict[str, dict[str, Any]]) -> list[str]:
    """A gain is a difference in bills, and no bill values what is in the batteries at the start and end."""
    first, warnings = next(iter(summaries.values())), []
    for name, summary in summaries.items():
        gain, owed = first["bill"] - summary["bill"], summary["stored_energy_value"] - first["stored_energy_value"]
        if abs(owed) > max(_NOTABLE_SHARE * abs(gain), HALF_A_CENT):
            warnings.append(
                f"{name}: the homes' gain of {money(gain)} would be {money(gain + owed)} if the batteries' charge at "
                "the start and end were valued. A longer run makes that matter less."
            )
    return warnings


def _unbought_in_gains(summaries: dict[str, dict[str, Any]]) -> list[str]:
    """Nor does a bill have what cars left without, or what they and the heat pumps still lack at the end."""
    first, warnings = next(iter(summaries.values())), []
    for name, summary in summaries.items():
        more_kwh = sum(summary[key] - first[key] for key in ("deferred_kwh", "ev_unmet_kwh"))
        buyer = summary if summary["import_kwh"] else first
        price = buyer["bill_energy"] / buyer["import_kwh"] if buyer["import_kwh"] else 0.0
        gain, owed = first["bill"] - summary["bill"], more_kwh * price
        if abs(owed) > max(_NOTABLE_SHARE * abs(gain), HALF_A_CENT):
            lack = f"{amount(abs(more_kwh), ' kWh')} {'more' if more_kwh > 0 else 'less'}"
            warnings.append(
                f"{name}: its cars and heat pumps lack {lack} when they leave or the run ends. With that at the mean "
                f"price, the homes' gain of {money(gain)} would be {money(gain - owed)}."
            )
    return warnings


def _copy(source: Path, target: Path) -> None:
    """The large file is shared with the kept run. Those that a user might edit are not."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.name == results.TIMESERIES:
        try:
            return os.link(source, target)
        except OSError:
            pass  # the file system has no links
    shutil.copyfile(source, target)
    return None
