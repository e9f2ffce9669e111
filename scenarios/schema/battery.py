"""A home's battery."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from agents.devices.presets import PRESETS
from scenarios.errors import suggest
from scenarios.schema.base import Section, Share, refuse, text_or_number
from scenarios.schema.plausible import DEPTH_OF_DISCHARGE, THOUSANDS, Plausible
from scenarios.schema.units import Kw, Kwh, Watts

PurchasePrice = Annotated[float, Plausible(50, 1e9, slips=(THOUSANDS,))]  # wide enough for any currency


class Battery(Section):
    """A home's battery. A preset's name alone may stand for this whole section."""

    preset: str | None = None
    """`A1` to `A4`, `B2` to `B5`, `C4`, `luxembourg_lab` or `testbed_12kwh`. Other keys override its values."""
    capacity_kwh: Annotated[Kwh, Plausible(0.2, 200)] = Field(gt=0, le=1000)
    """Nominal capacity."""
    power_kw: Annotated[Kw, Plausible(0.1, 100)] = Field(gt=0, le=500)
    """The most that it charges or discharges, on the AC side."""
    soc_min: Annotated[Share, Plausible(0, 0.7, slips=(DEPTH_OF_DISCHARGE,))] = 0.1
    """It is not discharged below this."""
    soc_max: Annotated[Share, Plausible(0.5, 1)] = 0.9
    """It is not charged above this."""
    soc_initial: Annotated[Share, Plausible(0, 1)] = 0.5
    """At the start. It may lie outside the window."""
    efficiency: Annotated[
        Annotated[Share, Plausible(0.7, 1), Tag("<number>")] | Annotated[Literal["inverter_curve"], Tag("<text>")],
        Discriminator(text_or_number),
    ] = 0.95
    """One way. `inverter_curve` makes it depend on the power."""
    standby_w: Annotated[Watts, Plausible(0.5, 300, or_zero=True)] = Field(0.0, ge=0)
    """Drawn from the cells; at `soc_min`, from the home."""
    idle_w: Annotated[Watts, Plausible(0.5, 300, or_zero=True)] | None = Field(None, ge=0)
    """Drawn instead of `standby_w` under `idle_below_soc`."""
    idle_below_soc: Annotated[Share, Plausible(0, 0.8)] | None = None
    """Where the inverter goes idle."""
    top_up_soc: Annotated[Share, Plausible(0, 0.8)] | None = None
    """Discharge stops here. When standby has drained it to `soc_min`, it is charged back to here at full power."""
    taper_from_soc: Annotated[Share, Plausible(0.5, 1)] | None = None
    """From here, charging power falls linearly to zero at a full battery."""
    ageing: Literal["none", "warranty"] = "none"
    """`warranty` shrinks the capacity with age or cycles, whichever is worse."""
    price: PurchasePrice | None = Field(None, gt=0)
    """Of the battery and its inverter, for payback and net present value."""

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.soc_min >= self.soc_max:
            key = "soc_min" if "soc_min" in self.model_fields_set else "soc_max"
            raise refuse(f"leaves no window: {self.soc_min:g} to {self.soc_max:g}. Put soc_min below soc_max.", key)
        if self.efficiency != "inverter_curve" and self.efficiency < 0.5:
            raise refuse(f"is {self.efficiency:g}, but it is the share kept, from 0.5 to 1. Try 0.95.", "efficiency")
        for key in ("standby_w", "idle_w"):
            if (watts := getattr(self, key) or 0) / 1000 >= self.power_kw / 4:
                raise refuse(f"is {watts:g} W, a quarter of power_kw or more. Check its unit.", key)
        if (self.idle_w is None) != (self.idle_below_soc is None):
            missing = "idle_w" if self.idle_w is None else "idle_below_soc"
            raise refuse("is missing. Give idle_w and idle_below_soc together.", missing)
        if self.top_up_soc is not None and not self.soc_min <= self.top_up_soc < self.soc_max:
            raise refuse(
                f"is outside the window. Choose from {self.soc_min:g} to under {self.soc_max:g}.", "top_up_soc"
            )
        if self.taper_from_soc is not None and self.taper_from_soc < (floor := self.top_up_soc or self.soc_min):
            raise refuse(f"is under {floor:g}, where discharge stops. Choose a higher one, like 0.8.", "taper_from_soc")
        return self


def with_preset(value: Any) -> Any:
    settings, key = ({"preset": value}, ()) if isinstance(value, str) else (value, ("preset",))
    if not isinstance(settings, dict) or settings.get("preset") is None:
        return settings
    if (name := str(settings["preset"])) not in PRESETS:
        raise refuse(f"is {name!r}, which is not a preset. {suggest(name, PRESETS)}", *key)
    return PRESETS[name] | settings


BatterySettings = Annotated[Battery, BeforeValidator(with_preset, json_schema_input_type=str | Battery)]
