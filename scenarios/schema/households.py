"""Groups of homes and their equipment."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.schema.base import Section, Series, Share, Text, refuse
from scenarios.schema.controllers import ControllerSettings, GreedyController, PrechargeController

DEFAULT_ANNUAL_KWH = 3500.0
MAX_HOMES = 100_000


class Measured(Series):
    max_gap_share: Share = 0.05
    """The share of the run that may be missing from a column, and is then filled from its mean daily profile."""


class Load(Measured):
    """A home's demand: synthetic, or from a file."""

    annual_kwh: float | None = Field(None, ge=0, le=1e6)
    """Synthetic: each home's use in a calendar year, 3500 by default. With a file: rescales each column to this."""
    annual_spread: Share = 0.0
    """Synthetic: how much annual use differs between homes, as the standard deviation of its logarithm."""
    power_factor: float = Field(0.95, ge=0.5, le=1)
    """Lagging."""

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        if self.file is not None and self.annual_spread:
            raise refuse("is for synthetic loads, but there is a file. Remove one of them.", "annual_spread")
        if self.file is None and self.annual_kwh is None:
            self.__dict__["annual_kwh"] = DEFAULT_ANNUAL_KWH
        return self


class Pv(Measured):
    """A home's PV: synthetic, or from a file."""

    kwp: float | None = Field(None, gt=0, le=1000)
    """The array's rating. It does not rescale a file; with a file, the default is the column's peak."""
    inverter_kva: float | None = Field(None, gt=0, le=1000)
    """The most that the PV can deliver. Default: `kwp`."""
    file_kwp: float | None = Field(None, gt=0)
    """The rating of the array in the file. If given, the series is rescaled from this to `kwp`."""
    tilt_degrees: float | None = Field(None, ge=0, le=90)
    """Synthetic: from the horizontal. Default: the latitude, between 10 and 35."""
    azimuth_degrees: float | None = Field(None, ge=0, le=360)
    """Synthetic: clockwise from north. Default: towards the equator."""

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        if self.kwp is None and (self.file is None or self.file_kwp):
            raise refuse("is missing. Give the size of each home's array.", "kwp")
        if self.file is None and self.file_kwp:
            raise refuse("describes a file, but there is none. Add `file`, or remove this key.", "file_kwp")
        for key in ("tilt_degrees", "azimuth_degrees"):
            if self.file is not None and getattr(self, key) is not None:
                raise refuse("is for synthetic PV, but there is a file. Remove one of them.", key)
        self.__dict__["inverter_kva"] = self.inverter_kva or self.kwp
        return self


class Battery(Section):
    """A home's battery."""

    capacity_kwh: float = Field(gt=0, le=1000)
    """Nominal capacity."""
    power_kw: float = Field(gt=0, le=500)
    """The most that it charges or discharges, on the AC side."""
    soc_min: Share = 0.1
    """It is not discharged below this."""
    soc_max: Share = 0.9
    """It is not charged above this."""
    soc_initial: Share = 0.5
    """At the start. It may lie outside the window."""
    efficiency: Share = 0.95
    """One way."""
    standby_w: float = Field(0.0, ge=0)
    """Drawn from the cells all the time; at `soc_min`, from the home."""
    taper_from_soc: None = None
    """Charging power does not taper."""
    ageing: Literal["none"] = "none"
    """Capacity stays as it is."""

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.soc_min >= self.soc_max:
            key = "soc_min" if "soc_min" in self.model_fields_set else "soc_max"
            raise refuse(f"leaves no window: {self.soc_min:g} to {self.soc_max:g}. Put soc_min below soc_max.", key)
        if self.efficiency < 0.5:
            raise refuse(f"is {self.efficiency:g}, but it is the share kept, from 0.5 to 1. Try 0.95.", "efficiency")
        if self.standby_w / 1000 >= self.power_kw * self.efficiency / 2:
            raise refuse(f"is {self.standby_w:g} W, which would take half the charging power. Lower it.", "standby_w")
        return self


class Consumers(Section):
    """Homes with a load and a tariff."""

    load: Load = Field(default_factory=lambda: Load())
    """Default: synthetic."""
    tariff: Text | None = None
    """A name from `tariffs`, or a built-in one. Default: the only one in `tariffs`, or else `madeira_single`."""


class Group(Consumers):
    """Homes with the same equipment. Without `share`, `count` or `buses`, a group takes all the points left."""

    name: Text | None = None
    """Default: `group_1`, and so on."""
    share: Share | None = None
    """Of the feeder's connection points, placed at random."""
    count: int | None = Field(None, ge=0, le=MAX_HOMES)
    """A number of homes, placed at random. Without a feeder, the default is 1."""
    buses: list[int] | None = Field(None, min_length=1)
    """pandapower bus indices, a home each."""
    phase: Literal["auto", "abc"] = "auto"
    """The power flow is balanced, so every home is on all three phases."""
    contract_kw: float | None = Field(None, gt=0)
    """Contracted import. `precharge` and `mpc` do not charge past it, and `mpc` discharges to stay under it."""
    pv: Pv | None = None
    """Default: none."""
    battery: Battery | None = None
    """Default: none."""
    controller: ControllerSettings = Field(default_factory=lambda: GreedyController())
    """A name, or a mapping with `type` and its settings. Default: `greedy`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sizes = [key for key in ("share", "count", "buses") if getattr(self, key) is not None]
        if len(sizes) > 1:
            raise refuse(f"and `{sizes[0]}` both set the group's size. Keep one of them.", sizes[1])
        if isinstance(self.controller, PrechargeController) and self.battery:
            target, low, high = self.controller.target_soc, self.battery.soc_min, self.battery.soc_max
            if target != "auto" and not low <= target <= high:
                problem = f"is {target:g}, outside the battery's window. Choose from {low:g} to {high:g}, or auto."
                raise refuse(problem, "controller", "target_soc")
        return self
