"""The scenario as a whole."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from agents.tariffs import BUILT_IN_BUY_PRICES
from scenarios.errors import Origin, suggest
from scenarios.schema.base import Duration, PerUnit, Section, Share, Text, Zone, minutes, refuse
from scenarios.schema.battery import BatterySettings
from scenarios.schema.controllers import MpcController
from scenarios.schema.households import Consumers, Group
from scenarios.schema.tariffs import Tariff

OTHER = "other"
_MAX_HORIZON_MINUTES = 7 * 1440
_MIN_CURVE_STEP_PU = 1e-5

Column = Literal[
    "load_kw",
    "pv_available_kw",
    "curtailed_kw",
    "battery_kw",
    "grid_kw",
    "grid_kvar",
    "soc",
    "soh",
    "vm_pu",
    "buy_price",
    "sell_price",
    "pv_to_load_kw",
    "pv_to_battery_kw",
    "pv_to_grid_kw",
    "grid_to_load_kw",
    "grid_to_battery_kw",
]


def _date(value: Any) -> Any:
    try:
        date = value if type(value) is datetime.date else datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise refuse(f"is {value!r}, which is not a date. Write it like 2024-06-01.") from None
    if not 1970 <= date.year <= 2100:
        raise refuse(f"is in {date.year}. Choose a year from 1970 to 2100.")
    return date


def _curve_point(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise refuse("is not a point of the curve. Write the curve like [[1.06, 1.0], [1.10, 0.0]].")
    return tuple(value)


def _index_or_name(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str | None):
        raise refuse(f"is {value!r}. Give the transformer's index or name.")
    return value


class Time(Section):
    """The period of the run."""

    start: Annotated[datetime.date, BeforeValidator(_date)]
    """The first local day."""
    days: int = Field(ge=1, le=11_000)
    """Local days, which may have 23 or 25 hours."""
    step: Duration = "15min"
    """A whole number of steps must make an hour."""
    timezone: Zone = "UTC"
    """An IANA name. Tariffs and habits follow its clock."""

    @model_validator(mode="after")
    def _step_fits(self) -> Self:
        if 60 % minutes(self.step):
            raise refuse(f"is {self.step}, which does not divide an hour. Try 1min, 5min, 15min, 30min or 1h.", "step")
        return self


class Site(Section):
    """Where the homes are."""

    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Degrees east."""
    clear_sky_index: float | None = Field(None, ge=0.3, le=1)
    """The mean share of clear-sky sunlight that passes the clouds. Default: typical of Europe at that latitude."""


class Feeder(Section):
    """The network. Each of its low-voltage loads is a connection point."""

    source: Text
    """A built-in name, or a pandapower `.json` file."""
    transformer: Annotated[int | str | None, BeforeValidator(_index_or_name)] = None
    """Keep only this transformer's area, by index or name."""
    slack_vm_pu: PerUnit | None = None
    """The source's voltage. Default: the network's own."""
    three_phase: Literal[False] = False
    """The power flow is balanced."""
    solver: Literal["fast", "pandapower"] = "fast"
    """`pandapower` is the slow reference."""
    keep_generation: bool = False
    """Keep the network's own low-voltage `sgen` and `storage` rows, at a constant power."""
    skip_unsupplied: bool = False
    """Leave out loads that are cut off from supply, instead of stopping."""


class Curtailment(Section):
    """The limit on each home's export, at its meter."""

    rule: Literal["none", "zero_export", "export_cap"] = "none"
    """`export_cap` needs one of the two keys below."""
    limit_kw: float | None = Field(None, ge=0)
    """The cap for every home."""
    share_of_kwp: Share | None = None
    """The cap as a share of each home's PV rating."""

    @model_validator(mode="after")
    def _cap_is_given(self) -> Self:
        given = [key for key in ("limit_kw", "share_of_kwp") if getattr(self, key) is not None]
        if self.rule == "export_cap" and len(given) != 1:
            raise refuse("is export_cap, which needs either limit_kw or share_of_kwp. Give exactly one.", "rule")
        if self.rule != "export_cap" and given:
            raise refuse(f"does nothing under the rule {self.rule}. Remove it, or set rule: export_cap.", given[0])
        return self


class Inverter(Section):
    """How every home's inverter responds to voltage."""

    volt_watt: list[Annotated[tuple[PerUnit, Share], BeforeValidator(_curve_point)]] | None = Field(None, min_length=2)
    """Points of voltage in pu and the share of the inverter's rating allowed there."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        for index, (before, after) in enumerate(pairwise(self.volt_watt or []), start=1):
            if round(after[0] - before[0], 12) < _MIN_CURVE_STEP_PU or after[1] > before[1]:
                problem = (
                    f"must have a voltage at least {_MIN_CURVE_STEP_PU:.5f} above the last point's, and no larger "
                )
                raise refuse(problem + "share. Write the curve like [[1.06, 1.0], [1.10, 0.0]].", "volt_watt", index)
        return self


class Record(Section):
    """What goes into `timeseries.parquet`. The other results always cover every home and step."""

    groups: list[Text] | None = None
    """The groups to record; `[]` records none. Default: all."""
    columns: list[Column] | None = None
    """The columns to record, besides `time` and `household`. Default: all."""


class Economics(Section):
    """For the ten-year projection."""

    discount_rate: Share = 0.03
    """Real, per year, for net present value and the break-even price."""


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


class Scenario(Section):
    """A checked scenario, as `load_scenario` returns it. It cannot be changed: load it again with overrides."""

    name: Text = "scenario"
    """Default: the file's name."""
    description: Text | None = None
    """A line for the report."""
    seed: int = Field(1, ge=0)
    """For placing homes and for synthetic data."""
    time: Time
    """When it runs, and in what steps."""
    site: Site | None = None
    """Needed for synthetic PV."""
    feeder: Feeder | None = None
    """Leave it out to study homes without a grid."""
    curtailment: Curtailment = Field(default_factory=lambda: Curtailment())
    """Default: no limit."""
    inverter: Inverter = Field(default_factory=lambda: Inverter())
    """Default: no response to voltage."""
    tariffs: dict[Text, Tariff] = Field(default_factory=dict)
    """Your own tariffs by name, beside `madeira_single`, `madeira_2tou` and `madeira_3tou`."""
    households: list[Group] = Field(min_length=1)
    """The groups of homes."""
    other: Consumers = Field(default_factory=lambda: Consumers())
    """The connection points that no group takes. Their tariff defaults to the first group's."""
    economics: Economics = Field(default_factory=lambda: Economics())
    """How future savings are discounted."""
    sizing: Sizing = Field(default_factory=lambda: Sizing())
    """For `cosim size`."""
    record: Record = Field(default_factory=lambda: Record())
    """Default: everything."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="after")
    def _name_groups(self) -> Self:
        names = [OTHER]
        for index, group in enumerate(self.households):
            name = group.__dict__["name"] = group.name or f"group_{index + 1}"
            if name in names:
                owner = "the points that no group takes" if name == OTHER else "an earlier group"
                raise refuse(f"is {name!r}, the name of {owner}. Choose another.", "households", index, "name")
            names.append(name)
        for key, listed, known in (("record", self.record.groups, names), ("sizing", self.sizing.groups, names[1:])):
            for index, name in enumerate(listed or []):
                if name not in known:
                    raise refuse(f"is {name!r}, which is not a group. {suggest(name, known)}", key, "groups", index)
        return self

    @model_validator(mode="after")
    def _resolve_tariffs(self) -> Self:
        for name in self.tariffs:
            if name in BUILT_IN_BUY_PRICES:
                raise refuse("is the name of a built-in tariff. Choose another name.", "tariffs", name)
        known = [*self.tariffs, *BUILT_IN_BUY_PRICES]
        for index, group in enumerate(self.households):
            if group.tariff is None and len(self.tariffs) > 1:
                raise refuse(f"is missing. Choose from: {', '.join(known)}.", "households", index, "tariff")
            group.__dict__["tariff"] = group.tariff or known[0]
        self.other.__dict__["tariff"] = self.other.tariff or self.households[0].tariff
        users = {("households", index): group for index, group in enumerate(self.households)}
        for key, user in [*users.items(), ((OTHER,), self.other)]:
            if user.tariff not in known:
                problem = f"is {user.tariff!r}, which is not a tariff. {suggest(str(user.tariff), known)}"
                raise refuse(problem, *key, "tariff")
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.feeder is None and self.inverter.volt_watt:
            raise refuse(
                "needs voltages, but there is no feeder. Add one, or remove the curve.", "inverter", "volt_watt"
            )
        for index, group in enumerate(self.households):
            for key in ("share", "buses"):
                if self.feeder is None and getattr(group, key) is not None:
                    raise refuse("needs a feeder. Add one, or give `count` instead.", "households", index, key)
            if group.pv and group.pv.file is None and self.site is None:
                problem = (
                    "is synthetic, so it needs a place. Add site: {latitude: 32.65, longitude: -16.91}, or a file."
                )
                raise refuse(problem, "households", index, "pv")
            if isinstance(group.controller, MpcController):
                horizon = minutes(group.controller.horizon)
                if horizon % minutes(self.time.step) or horizon > _MAX_HORIZON_MINUTES:
                    problem = f"is {group.controller.horizon}. Give a whole number of {self.time.step} steps, up to 7d."
                    raise refuse(problem, "households", index, "controller", "horizon")
        return self
