"""The remedies: what each is made of, and where it applies."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from cosim.studies.remedies.critical import Steps
from cosim.studies.remedies.design import Design
from cosim.studies.remedies.measures import balancing, controls, regulating, storage, strengthening, taps
from cosim.studies.remedies.measures.search import Search
from cosim.studies.remedies.snapshots import Snapshots
from grids.limits import KINDS, TOO_UNBALANCED

Measure = Callable[[Search, Design], Design]


class Remedy(NamedTuple):
    measures: tuple[Measure, ...]
    needs: tuple[str, ...] = ()  # keys of `lacks`


_UNDER_14A = functools.partial(controls.dimming, keeps_minimum=True)
_TAP = ("voltage", "fixed tap", "tap changer")
REMEDIES = {
    "tap": Remedy((taps.tap,), _TAP),
    "phases": Remedy((balancing.phases,), ("single phases",)),
    "inverters": Remedy((controls.inverters,), ("voltage", "export")),
    "export_cap": Remedy((controls.export_cap,), ("export",)),
    "envelope": Remedy((controls.envelope,), ("export",)),
    "dimming": Remedy((controls.dimming,), ("devices",)),
    "regulated_transformer": Remedy(
        (regulating.regulated_transformer,), ("voltage", "no own regulators", "transformer")
    ),
    "transformer": Remedy((strengthening.transformer,), ("transformer",)),
    "reinforcement": Remedy((strengthening.reinforcement,)),
    "battery": Remedy((storage.battery,), ("more than unbalance", "no battery", "three-phase bus")),
    "tap_and_envelope": Remedy((controls.envelope, taps.tap), (*_TAP, "export")),
    "envelope_and_dimming": Remedy((controls.envelope, controls.dimming), ("export", "devices")),
    "tap_and_reinforcement": Remedy((taps.tap_for_less_cable, strengthening.reinforcement), _TAP),
    "reinforcement_and_curtailment": Remedy((strengthening.reinforcement_and_curtailment,), ("export",)),
    "reinforcement_and_dimming": Remedy((_UNDER_14A, strengthening.reinforcement), ("devices",)),
}


def lacks(snapshots: Snapshots, steps: Steps, summary: dict[str, Any]) -> dict[str, str]:
    """By need that the run without a remedy does not meet: why not."""
    feeder, homes, network = snapshots.scenario.feeder, snapshots.case.homes, snapshots.network
    assert feeder
    net_kw = (steps.load_kw - steps.output_kw)[steps.is_broken]
    is_exporting = (net_kw < 0).any(axis=1)
    has_devices = bool(steps.devices_kw[steps.is_broken].any()) or bool(
        homes.capacity_kwh.any() and not is_exporting.all()
    )
    is_met = {
        "voltage": summary["overvoltage_steps"] or summary["undervoltage_steps"] or summary["failed_steps"],
        "export": is_exporting.any(),
        "devices": has_devices and (net_kw.sum(axis=1) > 0).any(),
        "fixed tap": feeder.tap_control is None,
        "no own regulators": feeder.tap_control != "own",
        "more than unbalance": summary["failed_steps"]
        or any(summary[f"{kind}_steps"] for kind in KINDS[:TOO_UNBALANCED]),
        "tap changer": taps.tapped_stations(snapshots),
        "transformer": taps.stations(snapshots),
        "single phases": network.three_phase and (homes.phase != "abc").any(),
        "no battery": feeder.battery is None,
        "three-phase bus": any(network.wired_phases(bus) == "abc" for bus in network.positions),
    }
    return {need: _REASONS[need] for need, is_there in is_met.items() if not is_there}


_REASONS = {
    "voltage": "the voltage keeps its limits",
    "export": "no home exports when a limit is broken",
    "devices": "no car, heat pump or battery adds to an import that breaks a limit",
    "fixed tap": "the taps are regulated already",
    "no own regulators": "the network's own regulators are in use",
    "more than unbalance": "a battery does not mend unbalance",
    "tap changer": "the network gives no transformer a tap",
    "transformer": "the network has no transformer",
    "single phases": "no home is on a single phase in this flow",
    "no battery": "the feeder has a battery already",
    "three-phase bus": "no low-voltage bus has three phases",
}
