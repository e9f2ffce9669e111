"""The controllers' settings."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from scenarios.errors import suggest
from scenarios.schema.base import Duration, Section, Share, refuse
from scenarios.schema.tariffs import Span


def _auto_or_number(value: Any) -> str:
    return "<auto>" if isinstance(value, str) else "<number>"


_Auto = Annotated[Literal["auto"], Tag("<auto>")]


class GreedyController(Section):
    """Stores any surplus and covers any deficit."""

    type: Literal["greedy"] = "greedy"
    """Selects this controller."""


class PrechargeController(Section):
    """Greedy, but in off-peak hours it charges towards a target and does not discharge."""

    type: Literal["precharge"] = "precharge"
    """Selects this controller."""
    target_soc: Annotated[_Auto | Annotated[Share, Tag("<number>")], Discriminator(_auto_or_number)] = "auto"
    """`auto` takes it from the home's mean peak-hour import and PV surplus."""
    off_peak: Span | None = None
    """Default: the cheapest hours of a time-of-use tariff, or else 23:00 to 09:00."""


class MpcController(Section):
    """Plans the horizon at least cost, again at every step."""

    type: Literal["mpc"] = "mpc"
    """Selects this controller."""
    horizon: Duration = "24h"
    """How far it looks ahead: a whole number of steps, up to 7 days."""
    forecast: Literal["perfect"] = "perfect"
    """It knows the coming load, PV and prices."""
    cycle_cost_per_kwh: float = Field(0.0, ge=0)
    """Charged on energy into and out of the cells. It steers the plan, and is not on the bill."""
    terminal_value_per_kwh: Annotated[_Auto | Annotated[float, Tag("<number>")], Discriminator(_auto_or_number)] = (
        "auto"
    )
    """Worth of energy left at the horizon's end. `auto`: what it would save at the horizon's lowest buy price."""
    solver: Literal["exact", "highs"] = "exact"
    """`highs` is the slow reference."""


_TYPES = ("greedy", "precharge", "mpc")


def _with_type(value: Any) -> Any:
    if isinstance(value, Section):
        return value
    settings, key = (value, ("type",)) if isinstance(value, dict) else ({"type": value}, ())
    if "type" not in settings:
        raise refuse(f"has no `type`. Add one of: {', '.join(_TYPES)}.")
    if settings["type"] not in _TYPES:
        raise refuse(
            f"is {settings['type']!r}, which is not a controller. {suggest(str(settings['type']), _TYPES)}", *key
        )
    return settings


def _tag(value: Any) -> str:
    return f"<{value['type'] if isinstance(value, dict) else value.type}>"


_AnyController = Annotated[
    Annotated[GreedyController, Tag("<greedy>")]
    | Annotated[PrechargeController, Tag("<precharge>")]
    | Annotated[MpcController, Tag("<mpc>")],
    Discriminator(_tag),
]
ControllerSettings = Annotated[
    _AnyController,
    BeforeValidator(_with_type, json_schema_input_type=Literal["greedy", "precharge", "mpc"] | _AnyController),
]
