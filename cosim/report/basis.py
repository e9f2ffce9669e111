"""What an answer rests on: the doubts to show beside it, the audit and the scenario."""

import re
from typing import Any

from cosim.headlines.numbers import counted
from cosim.report.page import Basis
from cosim.results import SCENARIO
from cosim.results.stored import Stored, reading_later
from scenarios import document

_UNREAL = re.compile(r"\bis synthetic|perfect forecast|different loads")  # notices that inputs are unlike life


def basis(stored: Stored) -> Basis:
    with reading_later(stored, SCENARIO) as path:
        scenario = path.read_text(encoding="utf-8")
    caveats = [text for text in stored.summary["notices"] if _UNREAL.search(text)]
    return Basis(caveats, _audit(stored.summary), scenario)


def settings(basis: Basis, *sections: str) -> list[dict[str, Any]]:
    """Sections of the stored scenario as they are written there. Loading it would need its input files."""
    scenario = document.parse(basis.scenario, SCENARIO)[0]
    if not isinstance(scenario, dict):
        raise KeyError(SCENARIO)
    return [scenario[section] for section in sections]


def _audit(summary: dict[str, Any]) -> str:
    kind = summary.get("kind", "run")
    if kind == "hosting_capacity":
        return "pandapower does not solve these runs again. `cosim run` audits any one uptake."
    if kind != "run":
        return (
            "In every run with a feeder, pandapower solved the worst steps again. A difference would be among the "
            "warnings."
        )
    if not (audit := summary["audit"]):
        return "No step was solved, so none was audited." if summary["feeder_solver"] else "There is no feeder."
    volts, relative = (audit[f"max_{name}"] for name in ("vm_difference_pu", "relative_difference"))
    return (
        f"The audit {'passed' if audit['passed'] else 'FAILED'}. pandapower solved "
        f"{counted(len(audit['steps']), 'step')} again, the worst among them"
        + f", and failed on {audit['unsolved_steps']}" * bool(audit["unsolved_steps"])
        + f". Voltages differ by {volts:.1e} pu at most, and loadings and losses by {relative:.1e} of their value."
    )
