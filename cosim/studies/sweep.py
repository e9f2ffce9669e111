"""`cosim sweep`: run every combination of some values, into one table."""

import itertools
import json
import math
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import results
from cosim.recording.summary import provenance, write_summary
from cosim.report import staged_with_report
from cosim.report.ratings import stored_ratings_v
from cosim.results import manifest, spreadsheet
from cosim.results.inputs import named_files
from cosim.results.target import check_target, holds_sweep
from cosim.running import simulate_into
from cosim.studies.outcomes import as_row, read_json, remarks
from cosim.studies.runner.dispatch import Where, reuse_notices, run_tasks
from cosim.studies.runner.packing import Packer
from cosim.studies.runner.tasks import Task
from scenarios.building.case import build_case
from scenarios.errors import InputError
from scenarios.files.loading import chosen_variant, replaced_settings, with_values, without_units
from scenarios.files.storing import store_scenario
from scenarios.log import Log
from scenarios.schema.scenario import Scenario

MAX_RUNS = 100_000
VARIANT = "variant"  # a key to vary that picks one of the scenario's variants
_RATINGS = "bus_ratings_v"


def summary_only(scenario: Scenario, folder: Path) -> None:
    """With its buses' ratings, by which the report tells whether its voltages have a figure in volts."""
    simulate_into(build_case(scenario), folder)
    summary = read_json(folder) | {_RATINGS: stored_ratings_v(folder)}
    for path in folder.rglob("*.*"):
        if path.name != results.SUMMARY:
            path.unlink()
    manifest.write(folder, {key: value for key, value in summary.items() if key != manifest.KEY})


def continues_sweep(scenario: Scenario, folder: Path) -> bool:
    """Whether `folder` holds a sweep of this very scenario, which may be repeated or widened there."""
    with tempfile.TemporaryDirectory() as place:
        file = Path(place, results.SCENARIO)
        store_scenario(scenario, file, as_written=True)
        return holds_sweep(folder, file.read_text(encoding="utf-8"))


def sweep(
    scenario: Scenario, varied: dict[str, list[Any]], seeds: int | None, folder: Path, where: Where, *, overwrite: bool
) -> None:
    """Write the table into `folder`."""
    if seeds and "seed" in varied:
        raise InputError("--seeds and --vary seed both set the seed. Keep one of them.")
    if (count := math.prod(map(len, varied.values())) * (seeds or 1)) > MAX_RUNS:
        raise InputError(
            f"--vary: this makes {count:,} runs, and {MAX_RUNS:,} is the most. Take fewer values or seeds."
        )
    check_target(folder, overwrite=overwrite, inputs=named_files(scenario, varied))
    bases = {str(name): chosen_variant(scenario, name, "--vary variant") for name in varied.get(VARIANT, [])}
    varied = varied | ({"seed": [scenario.seed + nth for nth in range(seeds)]} if seeds else {})
    settings = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    packer, tasks, errors = Packer(), dict[int, Task](), dict[int, str]()
    for run, values in enumerate(settings, start=1):
        try:
            keys = {key: value for key, value in values.items() if key != VARIANT}
            changed = with_values(
                bases[str(values[VARIANT])] if bases else scenario, keys | {"record.groups": []}, "--vary"
            )
            settings[run - 1] = values | without_units(changed, keys)
            tasks[run] = Task(f"run {run}", summary_only, packer.pack(changed))
        except InputError as error:
            errors[run] = str(error)
    done = dict(zip(tasks, run_tasks(list(tasks.values()), folder, where), strict=True))
    errors |= {run: each.failure.message for run, each in done.items() if each.failure}
    summaries = {run: read_json(each.folder) for run, each in done.items() if not each.failure}
    if not summaries and all(each.failure and each.failure.is_bad_input for each in done.values()):
        raise InputError(errors[1])
    table = _table(settings, summaries, errors)
    log = Log(input_hashes={name: sha for each in summaries.values() for name, sha in each["input_hashes"].items()})
    if scenario._origin.sha256:  # even if every run failed
        log.input_hashes[scenario._origin.name] = scenario._origin.sha256
    said = remarks({f"run {run}": each for run, each in summaries.items()})
    summary = provenance(scenario, log) | {
        "kind": "sweep",
        "varied": list(varied),
        _RATINGS: sorted({rated_v for each in summaries.values() for rated_v in each[_RATINGS]}),
        "runs": len(settings),
        "failed_runs": len(errors),
        "reused_runs": sum(each.is_reused for each in done.values()),
        "warnings": [f"Run {run} failed: {errors[run]}" for run in sorted(errors)] + said["warnings"],
        "notices": reuse_notices(list(done.values())) + said["notices"],
    }
    summary["warnings"] += [text for name in bases for text in replaced_settings(scenario, name)]
    if scenario.variants and not bases:
        summary["notices"].append("The scenario's variants are not used. To sweep over them, add --vary variant=A,B.")
    with staged_with_report(folder, overwrite=overwrite) as stage:
        spreadsheet.write_csv(table, stage / results.SWEEP)
        store_scenario(scenario, stage / results.SCENARIO, as_written=True)
        write_summary(summary, stage)


def _table(settings: list[dict[str, Any]], summaries: dict[int, Any], errors: dict[int, str]) -> pd.DataFrame:
    runs = range(1, len(settings) + 1)
    varied = {key: _column([values[key] for values in settings]) for key in settings[0]}
    status = ["failed" if run in errors else "ok" for run in runs]
    found = pd.DataFrame([as_row(summaries[run]) if run in summaries else {} for run in runs], index=range(len(runs)))
    remarked = {
        "warnings": [" | ".join(summaries[run]["warnings"]) if run in summaries else "" for run in runs],
        "error": [errors.get(run, "") for run in runs],
    }
    parts = [pd.DataFrame({"run": runs, **varied, "status": status}), found.dropna(axis="columns", how="all")]
    return pd.concat(parts, axis="columns").assign(**remarked)


def _column(values: list[Any]) -> list[Any]:
    """Numbers, or else text."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in values]
