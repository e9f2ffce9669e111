"""Controllers: each asks for a battery power, at every step, for the homes that it runs."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from agents.arrays import Floats


class Situation(NamedTuple):
    """What is known at the start of a step, with an entry for every home."""

    step: int
    load_kw: Floats
    pv_kw: Floats
    stored_kwh: Floats
    soh: Floats
    vm_pu: Floats  # of the last step; NaN if there is none
    export_limit_kw: Floats  # of the last step


class Request(NamedTuple):
    """What the controllers ask for, with an entry for every home. The battery decides what it can deliver."""

    battery_kw: Floats
    curtail_kw: Floats  # PV that is given up rather than used, stored or exported
    curtail_alone_kw: Floats  # what the home would give up if it had no battery, and so no saving of the battery


class Controller(Protocol):
    @property
    def counts(self) -> Mapping[str, int]:
        """How often each of its fallbacks was needed."""

    def decide(self, now: Situation, request: Request) -> None:
        """Fill in the entries of its own homes."""
