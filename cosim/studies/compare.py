"""`cosim compare`: run a scenario's variants on the same homes and weather, and set their figures side by side."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import results
from cosim.analysis import HALF_A_CENT, gains
from cosim.recording.summary import provenance, write_summary
from cosim.report import staged_with_report
from cosim.results import spreadsheet
from cosim.results.inputs import named_files
from cosim.results.stored_run import StoredRun
from cosim.results.target import check_target
from cosim.running import simulate_into
from cosim.studies import compare_doubts
from cosim.studies.neutrality import HELD, neutral_run
from cosim.studies.outcomes import as_row, read_json, remarks
from cosim.studies.runner import kept
from cosim.studies.runner.dispatch import Done, Where, forget_others, require_all, reuse_notices, run_tasks
from cosim.studies.runner.packing import Packer
from cosim.studies.runner.tasks import Task
from scenarios.building.case import Case, build_case
from scenarios.building.tariffs.scaling import check_scaled
from scenarios.files.loading import replaced_settings, variant, with_values
from scenarios.files.storing import store_scenario
from scenarios.log import Log
from scenarios.schema.scenario import Scenario

_SHARED = ("seed", "time", "site")
_Run = tuple[str, int]  # the variant and the seed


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


def compare(
    scenario: Scenario, folder: Path, where: Where, *, overwrite: bool, seeds: int = 1, revenue_neutral: bool = False
) -> None:
    """Write the tables, and each variant's own results for the first seed, into `folder`."""
    variants, log = variants_of(scenario), Log()
    if not variants:
        problem = "is missing. Add some, like variants: {free: {}, capped: {curtailment.rule: zero_export}}."
        raise scenario._origin.error(("variants",), problem)
    if others := [name for name, changed in variants.items() if changed.currency != scenario.currency]:
        problem = "has another currency, and nothing is converted. Write all prices in one."
        raise scenario._origin.error(("variants", others[0]), problem)
    tasks = _tasks(variants, range(scenario.seed, scenario.seed + seeds))
    for nth, name in enumerate(variants):  # so that bad input is found before the first run
        case = build_case(tasks[name, scenario.seed].scenario)
        log.input_hashes |= case.log.input_hashes
        if revenue_neutral and nth:
            _check_neutral(case, scenario)
    places = {name: _place(number, name) for number, name in enumerate(variants, start=1)}
    new = [f"{place}/{name}" for place in places.values() for name in results.RUN_FILES]
    check_target(folder, overwrite=overwrite, inputs=named_files(scenario), new=new)
    done = _run_neutral(tasks, folder, where) if revenue_neutral else _run(tasks, folder, where)
    failed = {name: each.failure.message for (name, _), each in reversed(done.items()) if each.failure}
    if len(failed) == len(variants):
        require_all(list(tasks.values()), list(done.values()))
    runs = {run: StoredRun(each.folder) for run, each in done.items() if run[0] not in failed}
    with staged_with_report(folder, overwrite=overwrite) as stage:
        for name in [name for name in variants if name not in failed]:
            kept.copy_run(done[name, scenario.seed].folder, stage / places[name])
        by_seed = _write_tables(runs, places, stage, revenue_neutral=revenue_neutral)
        said = _remarks(runs, has_equal_bills=revenue_neutral and scenario.revenue_neutral.hold == "bills")
        said["warnings"] += [] if revenue_neutral else compare_doubts.other_levels(variants, by_seed)
        said["warnings"] += compare_doubts.same_seeds(by_seed) if seeds > 1 else []
        said["warnings"] += [text for name in variants for text in replaced_settings(scenario, name)]
        summary = provenance(scenario, log) | {
            "kind": "comparison",
            "runs": len(tasks),
            "failed_runs": sum(bool(each.failure) for each in done.values()),
            "baseline": by_seed.variant[0],
            "seeds": seeds,
            "revenue_neutral": _held_and_scaled(variants) if revenue_neutral else None,
            "warnings": [f"{name} failed: {failed[name]}" for name in variants if name in failed] + said["warnings"],
            "notices": reuse_notices(list(done.values())) + said["notices"],
        }
        store_scenario(scenario, stage / results.SCENARIO, as_written=True)
        write_summary(summary, stage)
    forget_others(folder, list(done.values()), log.input_hashes)


def _tasks(variants: dict[str, Scenario], seeds: range) -> dict[_Run, Task]:
    """Only the first seed's results are shown whole."""
    packer, tasks = Packer(), {}
    for seed in seeds:
        for name, changed in variants.items():
            if seed != seeds[0]:
                changed = with_values(changed, {"seed": seed, "record.groups": []}, "--seeds")
            tasks[name, seed] = Task(
                name if len(seeds) == 1 else f"{name}, seed {seed}", whole_run, packer.pack(changed)
            )
    return tasks


def _run(tasks: dict[_Run, Task], folder: Path, where: Where) -> dict[_Run, Done]:
    return dict(zip(tasks, run_tasks(list(tasks.values()), folder, where, "Variants"), strict=True))


def _check_neutral(case: Case, whole: Scenario) -> None:
    if case.scenario.revenue_neutral.hold != whole.revenue_neutral.hold:
        problem = "changes `revenue_neutral.hold`, but all variants hold the same. Set it for the whole scenario."
        raise whole._origin.error(("variants", case.scenario.name), problem)
    check_scaled(case.scenario, [tariff.name for tariff in case.tariffs.in_use])


def _run_neutral(tasks: dict[_Run, Task], folder: Path, where: Where) -> dict[_Run, Done]:
    """The first variant runs first, and sets each seed's target."""
    first, _ = next(iter(tasks))
    leading = {(name, seed): task for (name, seed), task in tasks.items() if name == first}
    done = _run(leading, folder, where)
    require_all(list(leading.values()), list(done.values()))
    searches = {}
    for (name, seed), task in tasks.items():
        if name != first:
            hold = task.scenario.revenue_neutral.hold
            if abs(target := read_json(done[first, seed].folder)[HELD[hold]]) < HALF_A_CENT:
                problem = f"is {hold}, but under {first} that comes to 0. Give its tariff a part for the network."
                raise task.scenario._origin.error(("revenue_neutral", "hold"), problem)
            searches[name, seed] = Task(task.label, neutral_run, task.scenario, (target,))
    done |= _run(searches, folder, where)
    return {run: done[run] for run in tasks}


def _held_and_scaled(variants: dict[str, Scenario]) -> dict[str, Any]:
    keys = {name: each.revenue_neutral for name, each in variants.items()}
    return {"hold": list(keys.values())[-1].hold, "scale": {name: each.scaled for name, each in list(keys.items())[1:]}}


def _write_tables(
    runs: dict[_Run, StoredRun], places: dict[str, str], stage: Path, *, revenue_neutral: bool
) -> pd.DataFrame:
    """`places` has every variant's folder, and `runs` those that did not fail. Returns a row per variant and seed."""
    seeds, factor = sorted({seed for _, seed in runs}), {"revenue_neutral_factor": 1.0} if revenue_neutral else {}
    homes, by_seed = [], []
    for seed in seeds:
        own = {name: run for (name, its_seed), run in runs.items() if its_seed == seed}
        days = next(iter(own.values())).summary["days"]
        homes.append(gains.by_home({name: gains.homes_of(run.households) for name, run in own.items()}, days))
        rows = [
            {"variant": name, "folder": place, **factor, **as_row(own[name].summary), "status": "ok"}
            if name in own
            else {"variant": name, "folder": "", "status": "failed"}
            for name, place in places.items()
        ]
        by_seed.append(
            pd.DataFrame(rows).merge(gains.by_variant(homes[-1]), how="left").dropna(axis="columns", how="all")
        )
    spreadsheet.write_csv(by_seed[0], stage / results.COMPARISON)
    spreadsheet.write_csv(gains.by_group(homes[0]), stage / results.COMPARED_GROUPS)
    spreadsheet.write_csv(homes[0], stage / results.COMPARED_HOMES)
    spreadsheet.write_csv(gains.by_class(homes), stage / results.COMPARED_GAINS)
    table = pd.concat(by_seed, keys=seeds, names=["seed"]).reset_index(0).drop(columns="folder")
    table = table[table.status == "ok"].reset_index(drop=True)
    if len(seeds) > 1:
        spreadsheet.write_csv(table, stage / results.COMPARED_SEEDS)
    return table


def _remarks(runs: dict[_Run, StoredRun], *, has_equal_bills: bool) -> dict[str, list[str]]:
    """The first seed's, and any warning of a kind that a variant has only with another seed."""
    first_seed = min(seed for _, seed in runs)
    first = {name: run for (name, seed), run in runs.items() if seed == first_seed}
    summaries = {name: run.summary for name, run in first.items()}
    homes = [gains.homes_of(run.households) for run in first.values()]
    for summary, own in zip(summaries.values(), homes, strict=True):
        if not compare_doubts.are_same_homes(own, homes[0]):
            summary["warnings"].append("Its homes or their loads differ from the first variant's.")
    said = remarks(summaries)
    kinds = {(name, _without_figures(text)) for name, summary in summaries.items() for text in summary["warnings"]}
    for (name, seed), run in runs.items():
        for text in run.summary["warnings"]:
            if (kind := (name, _without_figures(text))) not in kinds:
                kinds.add(kind)
                said["warnings"].append(f"{name}, seed {seed}: {text}")
    said["warnings"] += compare_doubts.doubts(summaries, has_equal_bills=has_equal_bills)
    return said


def _without_figures(text: str) -> str:
    return re.sub(r"[\d.,]+", "", text)


def _place(number: int, variant: str) -> str:
    name = re.sub(r"[^\w-]+", "_", f"{number}-{variant[:40]}")
    return f"{results.VARIANTS}/{name}"
