"""What an answer rests on: the doubts to show beside it, the audit and the scenario."""

import re
from typing import Any

from cosim.headlines.numbers import counted
from cosim.headlines.runs import auditor
from cosim.report.page import Basis
from cosim.results import SCENARIO, manifest
from cosim.results.stored import Stored, reading_later
from scenarios.files import document

# The notices that say where the inputs are unlike life.
_UNREAL = re.compile(
    r"(Load|PV|temperature) is synthetic|(is|are) synthetic( data|, after)|perfect forecast|with hindsight|"
    r"different loads|equally cheap|at the same times"
)
_MOST_ALIKE = 3


def basis(stored: Stored) -> Basis:
    with reading_later(stored, SCENARIO) as path:
        scenario = path.read_text(encoding="utf-8")
    caveats = [*_of_the_first_release(stored.summary), *_caveats(stored.summary["notices"])]
    return Basis(caveats, _audit(stored.summary), scenario)


def _of_the_first_release(summary: dict[str, Any]) -> list[str]:
    """A report recomputes nothing, so it would give that release's wrong answers in today's words."""
    if manifest.descriptions(summary):
        return []
    if summary.get("kind") == "hosting_capacity":
        return ["Release 0.1.0 computed this capacity, and it could be several times too high. Run the study again."]
    return [
        "Release 0.1.0 computed these results, and some of its figures were wrong. The manual's page “Upgrading” says "
        "which results to run again."
    ]


def _caveats(notices: list[str]) -> list[str]:
    """A few of each kind, as a sweep may have one for every run."""
    by_kind: dict[str, list[str]] = {}
    for text in notices:
        if found := _UNREAL.search(text):
            by_kind.setdefault(found[0], []).append(text)
    return [text for alike in by_kind.values() for text in alike[:_MOST_ALIKE]]


def settings(basis: Basis, section: str) -> dict[str, Any]:
    """One section of the stored scenario. Loading it all would need its input files, and parsing it all is slow."""
    if not (block := re.search(rf"^{section}:.*?(?=^\w|\Z)", basis.scenario, re.MULTILINE | re.DOTALL)):
        raise KeyError(f"{section} in {SCENARIO}")
    return dict(document.parse(block[0], SCENARIO)[0][section] or {})


def _audit(summary: dict[str, Any]) -> str:
    kind = summary.get("kind", "run")
    if kind == "hosting_capacity":
        return "These runs are not solved again. `cosim run` audits any one uptake."
    if kind != "run":
        return (
            "In every run with a feeder, pandapower or OpenDSS solved the worst steps again. A difference would be "
            "among the warnings."
        )
    if not (audit := summary["audit"]):
        return "No step was solved, so none was audited." if summary["feeder_solver"] else "There is no feeder."
    volts, relative = (audit[f"max_{name}"] for name in ("vm_difference_pu", "relative_difference"))
    return (
        f"The audit {'passed' if audit['passed'] else 'FAILED'}. {auditor(summary)} solved "
        f"{counted(len(audit['steps']), 'step')} again, the worst among them"
        + (f", and failed on {audit['unsolved_steps']}" if audit["unsolved_steps"] else "")
        + f". Voltages differ by {volts:.1e} pu at most, and loadings and losses by {relative:.1e} of their value."
    )
