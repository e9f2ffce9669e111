"""The controllers' settings."""

from importlib.metadata import entry_points
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, JsonValue, Tag, model_validator

from scenarios import classes
from scenarios.errors import suggest
from scenarios.schema.base import Duration, Section, Share, Text, refuse, text_or_number
from scenarios.schema.plausible import Plausible
from scenarios.schema.prices import Span
from scenarios.schema.units import Days, PerKwh

_ADAPTIVE_MARGIN = 0.1
_Auto = Annotated[Literal["auto"], Tag("<text>")]


class GreedyController(Section):
    """Stores any surplus and covers any deficit."""

    type: Literal["greedy"] = "greedy"
    """Selects this controller."""


Forecast = Literal["perfect", "persistence", "recent_mean"]


class Forecasting(Section):
    forecast: Forecast = "persistence"
    """Of load and PV: the truth, the same as 24 hours before, or the mean of recent days."""
    recent_days: Annotated[Days, Plausible(1, 60)] = Field(7, ge=1, le=60)
    """How many days the mean of recent days takes."""

    @property
    def forecast_days(self) -> int:
        """As `agents.forecasts` counts them."""
        return {"perfect": 0, "persistence": 1}.get(self.forecast, self.recent_days)

    @property
    def forecast_used(self) -> str:
        return self.forecast


class PrechargeController(Forecasting):
    """Greedy, but in off-peak hours it charges towards a target and does not discharge."""

    type: Literal["precharge"] = "precharge"
    """Selects this controller."""
    target_soc: Annotated[
        Annotated[Literal["auto", "forecast"], Tag("<text>")] | Annotated[Share, Plausible(0, 1), Tag("<number>")],
        Discriminator(text_or_number),
    ] = "auto"
    """`auto` takes it from the home's mean day over the run; `forecast` sets it each night for the day to come."""
    off_peak: Span | None = None
    """Default: the cheapest hours of a time-of-use tariff, or else 23:00 to 09:00."""

    @model_validator(mode="after")
    def _forecast_is_used(self) -> Self:
        if self.target_soc != "forecast" and self.forecast != "persistence":
            raise refuse("does nothing for a fixed target. Remove it, or set target_soc: forecast.", "forecast")
        return self

    @property
    def forecast_used(self) -> str:
        return self.forecast if self.target_soc == "forecast" else ""


def _night() -> Span:
    return Span.model_validate({"from": "17:00", "to": "07:00"})


class MyopicController(Section):
    """Greedy, but in the dark it charges from the grid for an hour whenever it has run low."""

    type: Literal["myopic"] = "myopic"
    """Selects this controller."""
    dark: Span = Field(default_factory=_night)
    """Default: 17:00 to 07:00."""


class CheapestSlotController(Forecasting):
    """Greedy, but in the dark it charges in the cheapest hour left, and earlier if it would not last until then."""

    type: Literal["cheapest_slot"] = "cheapest_slot"
    """Selects this controller."""
    dark: Span = Field(default_factory=_night)
    """Default: 17:00 to 07:00."""


class MpcController(Forecasting):
    """Plans the horizon at least cost, again at every step. It runs the battery, and a car or heat pump that is set
    to `mpc`. With none of them, it only turns PV down at negative prices."""

    type: Literal["mpc"] = "mpc"
    """Selects this controller."""
    horizon: Duration = "24h"
    """How far it looks ahead: a whole number of steps, up to 7 days."""
    forecast: Literal["perfect", "persistence", "recent_mean", "adaptive"] = "perfect"  # type: ignore[assignment]
    """Of load, PV, temperature and hot water: the truth, the same as 24 hours before, the mean of recent days, or that
    mean corrected by the last hours. To judge a tariff, take `adaptive`. Only `perfect` knows of a car beforehand."""
    planning_margin: Annotated[Share, Plausible(0, 0.5)] | None = None
    """The battery leaves the greedy move only for a gain per kWh above this share of the mean buy price. Default: 0.1
    under `adaptive`, and else 0."""
    cycle_cost_per_kwh: Annotated[PerKwh, Plausible(0, 2, times_buy_price=True)] = Field(0.0, ge=0)
    """Charged on energy into and out of the cells. It steers the plan, and is not on the bill."""
    terminal_value_per_kwh: Annotated[
        _Auto | Annotated[PerKwh, Plausible(-1, 10, times_buy_price=True), Tag("<number>")],
        Discriminator(text_or_number),
    ] = "auto"
    """Worth of energy left at the horizon's end. `auto`: what it would save at the horizon's lowest buy price."""
    timing: Literal["late", "early", "even"] = "late"
    """Which of several equally cheap plans it takes: it buys and sells as late as it can, as early as it can, or keeps
    the meter as level as it can. That moves the peak, and hardly the bill."""
    grid_charging: bool = True
    """With `false`, it charges from the home's PV surplus alone."""
    battery_export: bool = True
    """With `false`, it discharges no more than the home uses."""
    solver: Literal["exact", "highs"] = "exact"
    """`highs` is the slow reference."""

    @property
    def margin(self) -> float:
        if self.planning_margin is None:
            return _ADAPTIVE_MARGIN if self.forecast == "adaptive" else 0.0
        return float(self.planning_margin)


class OwnController(Section):
    """[Your own class](extending.md). A scenario that names one runs its code."""

    type: Text
    """The class's name in `file`; or without `file`, the name of an installed entry point."""
    file: Text | None = None
    """A Python file, relative to the scenario."""
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    """Given to the class as keyword arguments. They are numbers, text, lists and mappings."""


ENTRY_POINTS = "feeder_cosim.controllers"
_Type = Literal["greedy", "precharge", "myopic", "cheapest_slot", "mpc"]
_TYPES = get_args(_Type)


def _with_type(value: Any) -> Any:
    if isinstance(value, Section):
        return value
    settings, key = (value, ("type",)) if isinstance(value, dict) else ({"type": value}, ())
    if "type" not in settings:
        raise refuse(f"has no `type`. Add one of: {', '.join(_TYPES)}.")
    if str(settings["type"]).startswith(classes.PREFIX):
        return settings | {"type": settings["type"].removeprefix(classes.PREFIX), "file": settings["type"]}
    if (name := settings["type"]) not in _TYPES and not settings.get("file"):
        known = [*_TYPES, *entry_points(group=ENTRY_POINTS).names]
        if name not in known:
            own = " For your own, write {type: ClassName, file: its_file.py}." if ".py" in str(name) else ""
            raise refuse(f"is {name!r}, which is not a controller. {suggest(str(name), known)}{own}", *key)
    return settings


def _tag(value: Any) -> str:
    name = value["type"] if isinstance(value, dict) else value.type
    return f"<{name if name in _TYPES else 'own'}>"


_AnyController = Annotated[
    Annotated[GreedyController, Tag("<greedy>")]
    | Annotated[PrechargeController, Tag("<precharge>")]
    | Annotated[MyopicController, Tag("<myopic>")]
    | Annotated[CheapestSlotController, Tag("<cheapest_slot>")]
    | Annotated[MpcController, Tag("<mpc>")]
    | Annotated[OwnController, Tag("<own>")],
    Discriminator(_tag),
]
ControllerSettings = Annotated[
    _AnyController,
    BeforeValidator(_with_type, json_schema_input_type=_Type | _AnyController),
]
