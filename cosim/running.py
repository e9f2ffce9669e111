"""A run from end to end: build the case, simulate it, and store the results."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import pandapower as pp

from agents.arrays import Floats
from agents.fleet import Offer
from cosim import results
from cosim.opening import Result, written
from cosim.progress import progress_bar
from cosim.recording.recorder import Recorder
from cosim.recording.summary import summarise, write_summary
from cosim.report import staged_with_report
from cosim.results import manifest, spreadsheet
from cosim.results.inputs import checked_scenario
from cosim.simulators.world import simulate
from grids.feeder import NetworkFeeder
from grids.solutions import Solutions
from scenarios.building.case import Case, build_case
from scenarios.files.loading import ScenarioSource
from scenarios.files.storing import store_scenario
from scenarios.schema.scenario import Scenario


def run(
    scenario: Scenario | ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario, given loaded or as `load_scenario` takes it.

    Args:
        out: The results folder. Without it, the results last as long as the returned object.
        overwrite: Replace earlier results in `out`, once the new ones are complete.
        progress: Show a progress bar on standard error.

    Raises `InputError` for bad input, before the first step unless a controller of your own fails later. Each of the
    summary's warnings is also issued as a `UserWarning`.
    """
    loaded = checked_scenario(scenario)

    def write(folder: Path) -> None:
        run_case(build_case(loaded), folder, overwrite=overwrite, progress="Simulating" if progress else None)

    return written(Result, write, loaded, out, overwrite=overwrite)


def run_case(case: Case, folder: Path, *, overwrite: bool, progress: str | None) -> None:
    """`progress` is the label of a progress bar, if one is wanted."""
    with (
        staged_with_report(folder, overwrite=overwrite) as stage,
        progress_bar(case.timeline.steps, progress) as on_step,
    ):
        simulate_into(case, stage, on_step)


def simulate_into(
    case: Case,
    folder: Path,
    on_step: Callable[[int], None] = lambda step: None,
    watch: Callable[[Offer, Solutions], None] = lambda offer, solutions: None,
) -> None:
    """Write all results but the report straight into `folder`. `watch` sees each of the feeder's answers."""
    with closing(Recorder(case, folder, on_step)) as recorder:

        def record_feeder(offer: Offer, solutions: Solutions, pv_alone_kw: Floats) -> None:
            recorder.record_feeder(offer, solutions, pv_alone_kw)
            watch(offer, solutions)

        simulate(case, recorder.record_homes, record_feeder, recorder.chunk_steps)
    _store(case, recorder, folder)


def _store(case: Case, recorder: Recorder, folder: Path) -> None:
    households, feeder, findings = recorder.ledger.households(), recorder.feeder(), None
    if case.network and recorder.network and isinstance(case.feeder, NetworkFeeder):
        findings, tables = recorder.network.audit.check(case.feeder), recorder.network.tables()
        for text in recorder.network.switch_warnings():
            case.log.warn(text)
        households = households.assign(**recorder.network.by_home(tables[results.COMPLIANCE]))
        (folder / results.NETWORK).write_text(pp.to_json(case.network.net), encoding="utf-8")
        if case.network.conductors:
            script = case.network.opendss_script(case.points, case.homes.phase.tolist(), case.devices)
            (folder / results.OPENDSS_SCRIPT).write_text(script, encoding="utf-8")
        for name, table in tables.items():
            spreadsheet.write_csv(table, folder / name)
    else:
        households = households.assign(impedance_ohm=np.nan, en50160_failed_weeks=np.nan)
    spreadsheet.write_csv(households, folder / results.HOUSEHOLDS)
    feeder.to_parquet(folder / results.FEEDER, index=False)
    store_scenario(case.scenario, folder / results.SCENARIO)
    tied_peaks = recorder.planners.tied_peaks(feeder.grid_kw.to_numpy())
    write_summary(summarise(case, households, feeder, findings, tied_peaks), folder)
    manifest.seal(folder)
