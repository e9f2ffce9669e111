"""What PV and home batteries do to a low-voltage feeder, and to each home's bill.

    scenario = cosim.load_scenario("village.yaml")
    result = cosim.run(scenario, out="results/village")
    result.summary, result.households, result.timeseries, result.feeder, result.figures

Only the names in `__all__` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.results.result import Result, load_results
    from cosim.results.study import Study, load_study
    from cosim.running import run
    from scenarios.errors import InputError
    from scenarios.loading import load_scenario
    from scenarios.schema.scenario import Scenario

__version__ = "0.1.0"
__all__ = ["InputError", "Result", "Scenario", "Study", "load_results", "load_scenario", "load_study", "run"]

# Imported on first use: pandapower takes seconds, and `cosim --help` should not wait for it.
_MODULES = {
    "InputError": "scenarios.errors",
    "Result": "cosim.results.result",
    "Scenario": "scenarios.schema.scenario",
    "Study": "cosim.results.study",
    "load_results": "cosim.results.result",
    "load_scenario": "scenarios.loading",
    "load_study": "cosim.results.study",
    "run": "cosim.running",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
