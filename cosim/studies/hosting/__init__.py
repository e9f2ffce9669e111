"""`cosim hosting-capacity`: give PV to more and more homes, in random orders, until a limit is broken."""

import functools
import hashlib
import itertools
import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim import results
from cosim.analysis.economics import MIN_DAYS
from cosim.headlines.numbers import counted
from cosim.report import staged_with_report
from cosim.results import spreadsheet
from cosim.results.summary import count_warnings, provenance, write_summary
from cosim.studies.hosting.uptake import Uptake
from cosim.studies.hosting.verdict import Breach, Verdict, judge
from cosim.studies.outcomes import read_json, write_json
from cosim.studies.runner import Where, require_all, reuse_notices, run_tasks
from cosim.studies.runner.tasks import Task
from scenarios.case import equip
from scenarios.limits import stated_limits
from scenarios.neighbourhood import Neighbourhood
from scenarios.packing import Packer
from scenarios.schema.scenario import Scenario
from scenarios.storing import store_scenario

PERCENTILES = (5, 25, 50, 75, 95)
_OUTCOME = "placement.json"
_NO_BREACH = Breach("none", "", None, math.nan, None)


class _Bench:
    """What placements share. A worker keeps the last, as all have the runs with nobody and with everybody."""

    last: "_Bench | None" = None

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.around = scenario, Neighbourhood(scenario)
        self.written = equip(self.around, self.around.cohorts, with_savings=False)
        self.uptake, self.notices = Uptake(self.around, self.written), list(self.around.log.notices)
        self.limits = stated_limits(self.around, "hosting")
        self.verdict = functools.cache(self._verdict)

    def _verdict(self, batteries: bool, adopters: tuple[int, ...]) -> tuple[Verdict, dict[str, int]]:
        case = equip(self.around, self.uptake.cohorts(adopters, batteries=batteries), with_savings=False)
        return judge(case, self.limits), {"runs": 1, **case.feeder.counts, **case.fleet.counts}


def placement_runs(scenario: Scenario, folder: Path, batteries: bool, placement: int) -> None:
    if _Bench.last is None or _Bench.last.scenario._origin.packed != scenario._origin.packed:
        _Bench.last = _Bench(scenario)
    bench, counts = _Bench.last, {}

    def verdict(count: int) -> Verdict:
        run = batteries, bench.uptake.adopters(placement, count)
        found, counts[hashlib.sha256(repr(run).encode()).hexdigest()] = bench.verdict(*run)
        return found

    row = _row(*_capacity(verdict, bench.uptake.levels()), bench.around)
    write_json({"row": row, "counts": counts, "warnings": bench.around.log.warnings}, folder / _OUTCOME)


def hosting_capacity(scenario: Scenario, folder: Path, where: Where, *, overwrite: bool) -> dict[str, Any]:
    """Write a row per case and placement into `folder`. Returns the summary."""
    if scenario.feeder is None:
        raise scenario._origin.error(("feeder",), "is missing. Hosting capacity is that of a network: add one.")
    if scenario.community:
        problem = "cannot be kept while homes move between groups. Leave it out, as with --set community=null."
        raise scenario._origin.error(("community",), problem)
    bench, keys = _Bench(Packer().pack(scenario)), scenario.hosting
    names = {"with batteries": True} if bench.uptake.has_batteries else {}
    names |= {"without batteries": False} if keys.without_batteries or not names else {}
    cases = list(itertools.product(names, range(1, keys.placements + 1)))
    tasks = [Task(f"placement {nth} {name}", placement_runs, bench.scenario, (names[name], nth)) for name, nth in cases]
    done = run_tasks(tasks, folder, where, "Placements")
    require_all(tasks, done)
    found = [read_json(each.folder, _OUTCOME) for each in done]
    rows = [{"case": name, "placement": nth, **each["row"]} for (name, nth), each in zip(cases, found, strict=True)]
    table, counts, log = pd.DataFrame(rows).astype({"index": "Int64"}), Counter[str](), bench.around.log
    for of_run in {run: of_run for each in found for run, of_run in each["counts"].items()}.values():
        counts.update(of_run)
    of_runs = dict.fromkeys(log.warnings + sorted({text for each in found for text in each["warnings"]}))
    notices = [text for text in bench.notices if not text.startswith("PV is synthetic")]
    summary = provenance(scenario, log) | {
        "kind": "hosting_capacity",
        "homes": len(bench.written.homes),
        "limits": bench.limits.figures(),
        "placements": keys.placements,
        "cases": [_case(name, table[table.case == name]) for name in names],
        **counts,
        "warnings": [*_doubts(table, scenario), *count_warnings(counts, "In all the runs: "), *of_runs],
        "notices": [*reuse_notices(done), *bench.uptake.notices, *notices],
    }
    with staged_with_report(folder, overwrite=overwrite) as stage:
        spreadsheet.write_csv(table, stage / results.HOSTING)
        store_scenario(scenario, stage / results.SCENARIO)
        write_summary(summary, stage)
    return summary


def _capacity(verdict: Callable[[int], Verdict], levels: list[int]) -> tuple[Verdict | None, Breach | None]:
    """The last uptake that holds, if any does, and the breach with one home more.

    It goes up in steps first: on three phases, more PV can mend what less of it broke.
    """
    held = -1
    for broken in levels:
        if verdict(broken).breach:
            break
        held = broken
    else:
        return verdict(held), None
    while broken - held > 1:
        middle = (held + broken) // 2
        held, broken = (held, middle) if verdict(middle).breach else (middle, broken)
    return verdict(held) if held >= 0 else None, verdict(broken).breach


def _row(held: Verdict | None, breach: Breach | None, around: Neighbourhood) -> dict[str, Any]:
    pv_homes, kwp, curtailed_share = held[:3] if held else (0, 0.0, math.nan)
    limit, element, index, value, step = breach or _NO_BREACH
    time = "" if step is None else pd.Timestamp(around.timeline.edges[step], unit="s", tz="UTC").isoformat()
    figures = {
        "pv_homes": pv_homes,
        "uptake": pv_homes / len(around.points),
        "kwp": kwp,
        "curtailed_share": curtailed_share,
    }
    return figures | {
        "limit": limit,
        "element": element,
        "index": index,
        "value": value,
        "time": time,
        "holds_at_all": bool(held),
    }


def _case(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    """A percentile is one of the placements' own capacities, so that it is a whole number of homes."""
    figures = {
        column: {f"p{each}": np.percentile(rows[column], each, method="inverted_cdf") for each in PERCENTILES}
        for column in ("pv_homes", "uptake", "kwp")
    }
    places = Counter(
        (row["limit"], row["element"], None if pd.isna(row["index"]) else row["index"])
        for row in rows.to_dict("records")
    )
    binding = [
        dict(zip(("limit", "element", "index", "placements"), (*place, n), strict=True))
        for place, n in places.most_common()
    ]
    return {"case": name, **figures, "binding": binding}


def _doubts(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    doubts = []
    if len(broken := table[~table.holds_at_all]):
        doubts.append(f"The {broken.limit.iloc[0]} limit is broken before any PV is added, so the capacity is 0.")
    if scenario.time.days < MIN_DAYS:
        doubts.append(
            f"The capacity holds for the {counted(scenario.time.days, 'day')} from {scenario.time.start} only. Another "
            "season may bind sooner, and the curtailed share is that of these days."
        )
    return doubts
