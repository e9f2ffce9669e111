"""The studies as Python functions. The commands call these too.

Each imports its study only once the workers are starting, so that both load their libraries at the same time.
"""

import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.opening import Study, check_flag, written
from cosim.results.inputs import checked_scenario
from cosim.studies.runner import local
from cosim.studies.runner.dispatch import Where
from scenarios.errors import InputError
from scenarios.files.frames import is_time_series
from scenarios.files.loading import ScenarioSource, holding
from scenarios.schema.scenario import Scenario

Folder = str | os.PathLike[str]


def compare(
    scenario: Scenario | ScenarioSource,
    out: Folder | None = None,
    *,
    seeds: int = 1,
    revenue_neutral: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate a scenario's variants, and set them side by side. A variant that fails is a row that says so.

    Args:
        seeds: Run each variant with this many seeds, from the scenario's on.
        revenue_neutral: Scale each variant's tariff until it collects what the first does.
        workers: How many processes to work in. Default: one for each core.
        scheduler: The address of a Dask cluster to work on instead.

    The other arguments, the errors and the warnings are those of `run`.
    """
    _check_count("seeds", seeds)
    check_flag("revenue_neutral", revenue_neutral)
    loaded, where = checked_scenario(scenario), where_to_work(workers, scheduler, progress=progress)

    from cosim.studies.compare import compare

    def write(folder: Path) -> None:
        compare(loaded, folder, where, overwrite=overwrite, seeds=int(seeds), revenue_neutral=revenue_neutral)

    return written(Study, write, loaded, out, overwrite=overwrite)


def sweep(
    scenario: Scenario | ScenarioSource,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: Folder | None = None,
    seeds: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate every combination of some values, into one table. A run that fails is a row that says so.

    Args:
        vary: Values by key, as in `{"households.0.pv.kwp": [4, 8]}`. The key `variant` takes variants' names.
        out: If it holds a sweep of the same scenario, only the new runs are done.
        seeds: Run each combination with this many seeds, from the scenario's on.

    The other arguments are those of `compare`.
    """
    _check_count("seeds", seeds)
    loaded, varied = holding(checked_scenario(scenario), _varied({} if vary is None else vary))
    if not varied and seeds == 1:
        raise InputError('sweep: there is nothing to vary. Give vary={"time.days": [7, 14]}, or several seeds.')
    where = where_to_work(workers, scheduler, progress=progress)

    from cosim.studies.sweep import continues_sweep, sweep

    replaces = overwrite or (isinstance(out, str | os.PathLike) and continues_sweep(loaded, Path(out)))

    def write(folder: Path) -> None:
        sweep(loaded, varied, int(seeds) if seeds > 1 else None, folder, where, overwrite=replaces)

    return written(Study, write, loaded, out, overwrite=replaces)


def size(
    scenario: Scenario | ScenarioSource,
    out: Folder | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate candidate batteries for each group, and rank them.

    The arguments are those of `compare`. Raises `RuntimeError` if a run fails, as the answer needs them all.
    """
    loaded, where = checked_scenario(scenario), where_to_work(workers, scheduler, progress=progress)

    from cosim.studies.sizing.study import size

    def write(folder: Path) -> None:
        size(loaded, folder, where, overwrite=overwrite)

    return written(Study, write, loaded, out, overwrite=overwrite)


def hosting_capacity(
    scenario: Scenario | ScenarioSource,
    out: Folder | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Find how much PV, or how many cars and heat pumps, the feeder takes, and which limit stops it.

    The arguments and errors are those of `size`.
    """
    loaded, where = checked_scenario(scenario), where_to_work(workers, scheduler, progress=progress)

    from cosim.studies.hosting.study import hosting_capacity

    def write(folder: Path) -> None:
        hosting_capacity(loaded, folder, where, overwrite=overwrite)

    return written(Study, write, loaded, out, overwrite=overwrite)


def remedies(
    scenario: Scenario | ScenarioSource,
    out: Folder | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Find the cheapest way to keep the feeder within its limits.

    The arguments and errors are those of `size`.
    """
    loaded, where = checked_scenario(scenario), where_to_work(workers, scheduler, progress=progress)

    from cosim.studies.remedies.study import remedies

    def write(folder: Path) -> None:
        remedies(loaded, folder, where, overwrite=overwrite)

    return written(Study, write, loaded, out, overwrite=overwrite)


def where_to_work(workers: int | None, scheduler: str | None, *, progress: bool) -> Where:
    if workers is not None:
        _check_count("workers", workers)
        if scheduler:
            raise InputError("workers and scheduler both say where to work. Keep one of them.")
    if not scheduler:
        local.warm_up()
    return Where(workers, scheduler, progress)


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}. Give a whole number of 1 or more.")


def _varied(vary: object) -> dict[str, list[Any]]:
    remedy = 'Write it like {"time.days": [7, 14]}.'
    if not isinstance(vary, Mapping):
        raise InputError(f"vary is not a mapping of keys to their values. {remedy}")
    varied = {}
    for key, values in vary.items():
        is_one_value = isinstance(values, str | Mapping | pd.DataFrame) or is_time_series(values)
        varied[str(key)] = list(values) if isinstance(values, Iterable) and not is_one_value else []
        if not varied[str(key)]:
            raise InputError(f"vary: {key} has no list of values. {remedy}")
    return varied
