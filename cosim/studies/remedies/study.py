"""Search each remedy on the critical steps, prove it by a whole run, and search again where that run breaks a limit."""

from pathlib import Path
from typing import Any

import pandas as pd

from cosim import results
from cosim.analysis.economics import MIN_DAYS
from cosim.headlines.numbers import counted, listed, share
from cosim.headlines.runs import breaches_in_words
from cosim.recording.summary import provenance, write_summary
from cosim.report import staged_with_report
from cosim.results import spreadsheet
from cosim.results.inputs import named_files
from cosim.results.target import check_target
from cosim.studies.outcomes import as_row, read_json, remarks
from cosim.studies.remedies import critical
from cosim.studies.remedies.catalogue import Catalogue
from cosim.studies.remedies.costing import BILLS, Costing, break_even_prices, costing, prices_of
from cosim.studies.remedies.design import Design, described
from cosim.studies.remedies.measures.search import Attempt, Search
from cosim.studies.remedies.measures.taps import stations
from cosim.studies.remedies.menu import REMEDIES, lacks
from cosim.studies.remedies.snapshots import Snapshots
from cosim.studies.runner import kept
from cosim.studies.runner.dispatch import Done, Where, forget_others, require_all, reuse_notices, run_tasks
from cosim.studies.runner.packing import Packer
from cosim.studies.runner.tasks import Task
from grids.sources import NetworkError
from scenarios.building.networks import unusable
from scenarios.files.storing import store_scenario
from scenarios.schema.scenario import Scenario

NONE = "none"
_MOST_ROUNDS = 5
_HAS_SECOND_CHOICE = ("dimming", "envelope_and_dimming")
_OF_RUNS = (
    "vm_max_pu",
    "vm_min_pu",
    "trafo_loading_percent",
    "line_loading_percent",
    "unbalance_percent",
    "max_curtailed_share",
    "curtailed_share",
    "curtailed_trip_kwh",
    "max_dimmed_hours",
)
_WORKS = ["remedy", "element", "index", "name", "what", "bus", "to_bus", "cable_km", "price", "cost"]


class _Runs:
    """Remedies that come to the same design share their run."""

    def __init__(self, scenario: Scenario, folder: Path, where: Where) -> None:
        self._scenario, self._folder, self._where, self._packer = scenario, folder, where, Packer()
        self.done: dict[Path, Done] = {}

    def of(self, designs: dict[str, Design]) -> dict[str, Path]:
        tasks = [
            Task(name, critical.watched_run, self._packer.pack(each.applied_to(self._scenario)))
            for name, each in designs.items()
        ]
        done = run_tasks(tasks, self._folder, self._where, "Whole runs")
        require_all(tasks, done)
        self.done = {each.folder: each for each in done} | self.done
        return {name: each.folder for name, each in zip(designs, done, strict=True)}


def remedies(scenario: Scenario, folder: Path, where: Where, *, overwrite: bool) -> None:
    """Write the tables, and each remedy's own run, into `folder`."""
    if scenario.feeder is None:
        raise scenario._origin.error(("feeder",), "is missing. Remedies are for a network: add one.")
    snapshots = Snapshots(scenario)
    catalogue, runs = Catalogue(snapshots), _Runs(scenario, folder, where)
    new = [f"{results.REMEDY_RUNS}/{place}/{name}" for place in (NONE, *REMEDIES) for name in results.RUN_FILES]
    check_target(folder, overwrite=overwrite, inputs=named_files(scenario), new=new)
    as_it_is = runs.of({NONE: Design()})[NONE]
    before, searches, skipped = read_json(as_it_is), dict[str, Search](), dict[str, str]()
    if not before["limits_kept"]:
        steps = critical.read_steps(as_it_is)
        lacking = lacks(snapshots, steps, before)
        for name in dict.fromkeys(scenario.remedies.tried or REMEDIES):
            if reasons := [lacking[need] for need in REMEDIES[name].needs if need in lacking]:
                skipped[name] = reasons[0]
            else:
                searches[name] = Search(snapshots, catalogue, critical.read_lost_share(as_it_is), steps)
    try:
        _search(searches, runs, scenario)
    except NetworkError as error:
        raise unusable(scenario.feeder, scenario._origin, error) from None
    attempts = {NONE: Attempt(Design(), as_it_is, bool(before["limits_kept"]))}
    for name, search in searches.items():
        if _is_half_idle(name, search.attempts[-1]):
            skipped[name] = "one of the two would do nothing"
        else:
            attempts[name] = search.attempts[-1]
    with staged_with_report(folder, overwrite=overwrite) as stage:
        summary = _store(scenario, attempts, stage)
        summary["warnings"] += _priced_everywhere(snapshots, attempts)
        summary["notices"][:0] = reuse_notices(list(runs.done.values()))
        more = {"kind": "remedies", "runs": len(runs.done), "not_tried": skipped}
        store_scenario(scenario, stage / results.SCENARIO, as_written=True)
        write_summary(provenance(scenario, snapshots.neighbourhood.log) | more | summary, stage)
    forget_others(folder, list(runs.done.values()), snapshots.neighbourhood.log.input_hashes)


def _search(searches: dict[str, Search], runs: _Runs, scenario: Scenario) -> None:
    """A remedy is given up when its failed run's steps lead to no other design."""
    pending = dict(searches)
    for round_ in range(_MOST_ROUNDS + 1):
        designs = {}
        for name, search in pending.items():
            design = Design()
            for measure in REMEDIES[name].measures:
                design = measure(search, design)
            if all(design != attempt.design for attempt in search.attempts):
                designs[name] = design
        pending = {}
        for name, folder in runs.of(designs).items():
            search, design = searches[name], designs[name]
            holds = not _what_breaks(name, read_json(folder), scenario)
            search.attempts.append(Attempt(design, folder, holds))
            is_hopeless = not holds and name not in _HAS_SECOND_CHOICE and not search.outcome(design).holds
            if (design.is_sizing and holds) or not (holds or is_hopeless or round_ >= _MOST_ROUNDS - 1):
                pending[name] = search
            if not holds:
                search.steps = search.steps.plus(critical.read_steps(folder))


def _is_half_idle(name: str, attempt: Attempt) -> bool:
    """Whether a mix that holds comes to just one of its measures."""
    summary, values = read_json(attempt.folder), attempt.design.values
    is_rule_idle = "curtailment" in values and not summary["curtailed_voltage_kwh"] + summary["curtailed_thermal_kwh"]
    is_dimming_idle = "dimming" in values and not summary["dimming_hours"]
    return "_and_" in name and attempt.holds and (len(attempt.design.words) < 2 or is_rule_idle or is_dimming_idle)


def _what_breaks(name: str, summary: dict[str, Any], scenario: Scenario) -> str:
    if not summary["limits_kept"]:
        return listed(breaches_in_words(summary))
    if (
        name == "reinforcement_and_curtailment"
        and (summary["max_curtailed_share"] or 0) > scenario.remedies.curtailed_share
    ):
        return f"a home loses {share(summary['max_curtailed_share'])} of its PV"
    return ""


def _store(scenario: Scenario, attempts: dict[str, Attempt], stage: Path) -> dict[str, Any]:
    """Returns what the summary says of them."""
    summaries = {name: read_json(attempt.folder) for name, attempt in attempts.items()}
    before, rows, works, holding = summaries[NONE], [], [], dict[str, Costing]()
    prices = prices_of(scenario, before)
    for name, (design, source, holds) in attempts.items():
        place = f"{results.REMEDY_RUNS}/{name}"
        kept.copy_run(source, stage / place, but=[critical.FILE])
        design = design._replace(works=()) if design.is_sizing else design
        cost, figures = costing(design, scenario, before, summaries[name]), as_row(summaries[name])
        if holds:
            holding[name] = cost
        what = "" if name == NONE else described(design)
        rows.append(
            {
                "remedy": name,
                "holds": int(holds),
                "what": what,
                "still_breaks": _what_breaks(name, summaries[name], scenario),
            }
            | (cost.figures if holds else dict.fromkeys(cost.figures) | {"unpriced": ""})
            | {key: figures.get(key) for key in _OF_RUNS}
            | {"folder": place}
        )
        for work in design.works if holds else ():
            price = prices[work.price]
            cost_of_work = None if price is None else price * work.quantity
            works.append(work._asdict() | {"remedy": name, "index": work.row, "cost": cost_of_work})
    table = pd.DataFrame(rows).astype({"annual_cost": float})
    table = table.sort_values(
        ["holds", "annual_cost"], ascending=[False, True], key=lambda each: each.round(2), kind="stable"
    )
    spreadsheet.write_csv(table, stage / results.REMEDIES)
    whole_numbers = dict.fromkeys(("index", "bus", "to_bus"), "Int64")
    spreadsheet.write_csv(pd.DataFrame(works, columns=_WORKS).astype(whole_numbers), stage / results.WORKS)
    (stage / results.NETWORK).write_bytes((attempts[NONE].folder / results.NETWORK).read_bytes())
    ranked = table.remedy[(table.holds == 1) & table.annual_cost.notna()].tolist()
    said = remarks({name: summaries[name] for name, each in attempts.items() if each.holds or name == NONE})
    used = {key for each in holding.values() for key in each.yearly_by_price} - {BILLS}
    used |= {"interest", "years", "cable_upkeep", "transformer_upkeep"} | (
        {"battery_years"} if "battery" in holding else set()
    )
    return {
        "homes": before["homes"],
        "limits": before["limits"],
        "three_phase": before["three_phase"],
        "recommended": ranked[0] if ranked else None,
        "prices": [
            {
                "price": key,
                "value": prices[key],
                "is_default": ":" not in key and key not in scenario._written.get("costs", {}),
            }
            for key in prices
            if key in used
        ],
        "break_even": break_even_prices(holding, ranked[0], prices) if ranked else [],
        "warnings": _doubts(scenario, before, holding) + said["warnings"],
        "notices": said["notices"],
    }


def _priced_everywhere(snapshots: Snapshots, attempts: dict[str, Attempt]) -> list[str]:
    by_home = ("control_per_home_year", "inverter_change")
    has_rule = any(work.price in by_home for each in attempts.values() if each.holds for work in each.design.works)
    if not has_rule or (count := len(stations(snapshots))) < 2:
        return []
    return [
        f"A rule or an inverter standard is applied and priced in the homes of all {count} stations, also of those "
        "that keep their limits. That favours building. To study one station, set `feeder.transformer`."
    ]


def _doubts(scenario: Scenario, before: dict[str, Any], holding: dict[str, Costing]) -> list[str]:
    doubts = []
    if scenario.time.days < MIN_DAYS:
        doubts.append(
            f"A run of {counted(scenario.time.days, 'day')} is no basis for yearly costs, which are scaled up from it. "
            "Another season may also break the limits. Run a whole year."
        )
    if scenario.curtailment.rule != "none" and any(
        each.figures["annual_curtailed_kwh"] < -1 for each in holding.values()
    ):
        doubts.append(
            f"A remedy with a rule on export replaces {scenario.curtailment.rule}, and is credited with the PV that "
            "this frees. If that rule must stay, leave those out of remedies.try."
        )
    if before["failed_steps"]:
        doubts.append(
            "Without a remedy some steps have no solution, and so no losses. Each remedy's losses are overstated."
        )
    if (
        before["pv_available_kwh"]
        and not before["bill_export"]
        and any(each.figures["annual_curtailed_kwh"] > 1 for each in holding.values())
    ):
        doubts.append("The tariff pays nothing for export, so lost PV costs nothing here. That favours curtailment.")
    return doubts
