"""`cosim compare`: run a scenario's variants on the same homes and weather, and set their figures side by side."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import results
from cosim.results import spreadsheet
from cosim.results.folder import staged
from cosim.results.summary import provenance, write_summary
from cosim.running import run_case
from scenarios.case import build_case
from scenarios.loading import store_scenario, variant
from scenarios.schema.scenario import Scenario

_SHARED = ("seed", "time", "site")
_NOT_FIGURES = ("format_version", "kind", "name", "description")
_SAME_HOMES = ["bus", "load_source", "load_kwh"]


def variants_of(scenario: Scenario) -> dict[str, Scenario]:
    variants = {name: variant(scenario, name) for name in scenario.variants}
    for name, changed in variants.items():
        for key in _SHARED:
            if getattr(changed, key) != getattr(scenario, key):
                problem = f"changes `{key}`, but variants share their homes and weather. Set it for the whole scenario."
                raise scenario._origin.error(("variants", name), problem)
    return variants


def compare(
    scenario: Scenario, folder: Path, *, overwrite: bool, progress: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Write the table, and each variant's own results, into `folder`. Returns the table and the summary."""
    variants = variants_of(scenario)
    if not variants:
        problem = "is missing. Add some, like variants: {free: {}, capped: {curtailment.rule: zero_export}}."
        raise scenario._origin.error(("variants",), problem)
    summary = provenance(build_case(next(iter(variants.values())))) | {"name": scenario.name, "kind": "comparison"}
    for changed in list(variants.values())[1:]:  # so that bad input is found before the first run
        summary["input_hashes"] |= build_case(changed).log.input_hashes
    rows, homes = [], None
    remarks: dict[str, dict[str, list[str]]] = {"warnings": {}, "notices": {}}  # who said each
    with staged(folder, overwrite=overwrite) as stage:
        for number, (name, changed) in enumerate(variants.items(), start=1):
            place = Path(results.VARIANTS, re.sub(r"[^\w-]+", "_", f"{number}-{name[:40]}"))
            label = f"{name} ({number} of {len(variants)})" if progress else None
            result = run_case(build_case(changed), stage / place, overwrite=False, progress=label)
            figures = {key: value for key, value in result.summary.items() if _is_figure(key, value)}
            rows.append({"variant": name, "folder": place.as_posix(), **figures})
            homes = result.households[_SAME_HOMES] if homes is None else homes
            if not result.households[_SAME_HOMES].equals(homes):
                result.summary["warnings"].append("Its homes or their loads differ from the first variant's.")
            for kind, by_text in remarks.items():
                for text in result.summary[kind]:
                    by_text.setdefault(text, []).append(name)
        table = pd.DataFrame(rows).dropna(axis="columns", how="all")
        summary |= {kind: _labelled(by_text, len(variants)) for kind, by_text in remarks.items()}
        spreadsheet.write_csv(table, stage / results.COMPARISON)
        store_scenario(scenario, stage / results.SCENARIO, as_written=True)
        write_summary(summary | {"runs": len(variants)}, stage)
    return table, summary


def _is_figure(key: str, value: Any) -> bool:
    return key not in _NOT_FIGURES and isinstance(value, int | float | None) and not isinstance(value, bool)


def _labelled(by_text: dict[str, list[str]], variants: int) -> list[str]:
    return [text if len(names) == variants else f"{', '.join(names)}: {text}" for text, names in by_text.items()]
