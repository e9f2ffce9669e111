"""`cosim hosting-capacity`: give PV to more and more homes, in random orders, until a limit is broken."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim import results
from cosim.progress import progress_bar
from cosim.results import spreadsheet
from cosim.results.folder import staged
from cosim.results.summary import count_warnings, provenance, write_summary
from cosim.studies.hosting.uptake import Uptake
from cosim.studies.hosting.verdict import Breach, Verdict, judge
from scenarios.case import equip
from scenarios.loading import store_scenario
from scenarios.neighbourhood import Neighbourhood
from scenarios.schema.scenario import Scenario

PERCENTILES = (5, 25, 50, 75, 95)
_NO_BREACH = Breach("none", "", None, math.nan, None)


def hosting_capacity(scenario: Scenario, folder: Path, *, overwrite: bool, progress: bool) -> dict[str, Any]:
    """Write a row per case and placement into `folder`. Returns the summary."""
    if scenario.feeder is None:
        raise scenario._origin.error(("feeder",), "is missing. Hosting capacity is that of a network: add one.")
    around, keys = Neighbourhood(scenario), scenario.hosting
    written = equip(around, around.cohorts, with_savings=False)
    uptake, notices = Uptake(around, written), list(around.log.notices)
    names = {"with batteries": True} if uptake.has_batteries else {}
    names |= {"without batteries": False} if keys.without_batteries or not names else {}
    rows, counts = [], Counter[str]()

    @functools.cache
    def verdict(batteries: bool, adopters: tuple[int, ...]) -> Verdict:
        case = equip(around, uptake.cohorts(adopters, batteries=batteries), with_savings=False)
        found = judge(case)
        counts.update({"runs": 1, **case.feeder.counts, **case.fleet.counts})
        return found

    label = "Placements" if progress else None
    with staged(folder, overwrite=overwrite) as stage:
        with progress_bar(len(names) * keys.placements, label, "placements") as on_done:
            for name, batteries in names.items():
                for placement in range(1, keys.placements + 1):
                    adopters = functools.partial(uptake.adopters, placement)
                    held, breach = _capacity(lambda n: verdict(batteries, adopters(n)), uptake.levels())  # noqa: B023
                    rows.append({"case": name, "placement": placement, **_row(held, breach, around)})
                    on_done(len(rows))
        table = pd.DataFrame(rows).astype({"index": "Int64"})
        summary = provenance(written) | {
            "kind": "hosting_capacity",
            "homes": len(written.homes),
            "placements": keys.placements,
            "cases": [_case(name, table[table.case == name]) for name in names],
            **counts,
            "warnings": [*_doubts(table, scenario), *count_warnings(counts, "In all the runs: "), *around.log.warnings],
            "notices": [*uptake.notices, *(text for text in notices if not text.startswith("PV is synthetic"))],
        }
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
    if scenario.time.days < 360:
        doubts.append(
            f"The capacity holds for the {scenario.time.days} days from {scenario.time.start} only. Another season may "
            "bind sooner, and the curtailed share is that of these days."
        )
    return doubts
