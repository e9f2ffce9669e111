"""The settings of the commands that make many runs."""

from typing import Self

from pydantic import Field, model_validator

from scenarios.schema.base import PerUnit, Section, Share, Text, refuse
from scenarios.schema.battery import BatterySettings
from scenarios.schema.curtailment import Loading


class Sizing(Section):
    """What `cosim size` tries."""

    groups: list[Text] | None = Field(None, min_length=1)
    """The groups whose battery is to be chosen. Default: those with PV or a battery."""
    candidates: list[BatterySettings] | None = Field(None, min_length=1)
    """Batteries with a `price`. Default: those of `A1` to `C4` that suit each group's use and PV."""

    @model_validator(mode="after")
    def _priced(self) -> Self:
        for index, battery in enumerate(self.candidates or []):
            if battery.price is None:
                raise refuse("is missing. Candidates are ranked by saving per price.", "candidates", index, "price")
        return self


class Hosting(Section):
    """How `cosim hosting-capacity` raises the uptake of PV, and what stops it."""

    groups: list[Text] | None = Field(None, min_length=1)
    """The groups whose equipment spreads, in the ratio of their sizes. Default: those with PV and no `buses`."""
    placements: int = Field(20, ge=1, le=10_000)
    """How many random orders of the homes are tried."""
    uptake_step: float = Field(0.1, ge=0.001, le=1)
    """The share of homes added at a time. The step that breaks a limit is then halved down to one home."""
    tolerated_curtailment_share: Share = 0.05
    """Of all available PV, what may be lost to voltage, loading and trips."""
    tolerated_time_share: Share = 0.0
    """The share of steps in which the limits below may be broken."""
    max_vm_pu: PerUnit = 1.10
    """At any low-voltage bus."""
    min_vm_pu: PerUnit = 0.90
    """Batteries that charge together can break this one."""
    max_loading_percent: Loading = 100.0
    """Of any line or transformer."""
    max_unbalance_percent: float = Field(2.0, gt=0)
    """In three phases."""
    max_rise_pu: float | None = Field(None, gt=0, le=0.5)
    """The rise of any voltage over that with the loads alone; VDE-AR-N 4105 allows 0.03. Default: no limit."""
    without_batteries: bool = True
    """If the groups have batteries, try the same placements without them too."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_vm_pu >= self.max_vm_pu:
            raise refuse(f"is {self.max_vm_pu:g}. Give more than min_vm_pu, which is {self.min_vm_pu:g}.", "max_vm_pu")
        return self
