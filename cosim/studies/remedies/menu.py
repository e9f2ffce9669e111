"""The remedies: what each is made of, and where it applies."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from cosim.studies.remedies import measures
from cosim.studies.remedies.critical import Steps
from cosim.studies.remedies.design import Design
from cosim.studies.remedies.measures import Search
from cosim.studies.remedies.snapshots import Snapshots
from grids.limits import KINDS, TOO_UNBALANCED

Measure = Callable[[Search, Design], Design]


class Remedy(NamedTuple):
    measures: tuple[Measure, ...]
    needs: tuple[str, ...] = ()  # keys of `lacks`


_UNDER_14A = functools.partial(measures.dimming, keeps_minimum=True)
_TAP = ("voltage", "fixed tap", "tap changer")
REMEDIES = {
    "tap": Remedy((measures.tap,), _TAP),
    "phases": Remedy((measures.phases,), ("single phases",)),
    "inverters": Remedy((measures.inverters,), ("voltage", "export")),
    "export_cap": Remedy((measures.export_cap,), ("export",)),
    "envelope": Remedy((measures.envelope,), ("export",)),
    "dimming": Remedy((measures.dimming,), ("devices",)),
    "regulated_transformer": Remedy((measures.regulated_transformer,), ("voltage", "no own regulators", "transformer")),
    "transformer": Remedy((measures.transformer,), ("transformer",)),
    "reinforcement": Remedy((measures.reinforcement,)),
    "battery": Remedy((measures.battery,), ("more than unbalance", "no battery", "three-phase bus")),
    "tap_and_envelope": Remedy((measures.envelope, measures.tap), (*_TAP, "export")),
    "envelope_and_dimming": Remedy((measures.envelope, measures.dimming), ("export", "devices")),
    "tap_and_reinforcement": Remedy((measures.tap_for_less_cable, measures.reinforcement), _TAP),
    "reinforcement_and_curtailment": Remedy((measures.reinforcement_and_curtailment,), ("export",)),
    "reinforcement_and_dimming": Remedy((_UNDER_14A, measures.reinforcement), ("devices",)),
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
        "tap changer": measures.tapped_stations(snapshots),
        "transformer": measures.stations(snapshots),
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
