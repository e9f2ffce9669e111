"""What `cosim remedies` tries, and what it costs."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from scenarios.schema.base import Section, Share, Text
from scenarios.schema.plausible import IN_PERCENT, IN_THOUSANDS, Plausible
from scenarios.schema.units import PerKwh

Remedy = Literal[
    "tap",
    "phases",
    "inverters",
    "export_cap",
    "envelope",
    "dimming",
    "regulated_transformer",
    "transformer",
    "reinforcement",
    "battery",
    "tap_and_envelope",
    "envelope_and_dimming",
    "tap_and_reinforcement",
    "reinforcement_and_curtailment",
    "reinforcement_and_dimming",
]
_CablePrice = Annotated[float, Plausible(2000, 50_000_000, slips=(IN_THOUSANDS,))]
_UnitPrice = Annotated[float, Plausible(500, 50_000_000, slips=(IN_THOUSANDS,))]
_SmallPrice = Annotated[float, Plausible(0, 1_000_000)]
_Rate = Annotated[Share, Plausible(0, 0.2, slips=(IN_PERCENT,))]
_Years = Annotated[int, Plausible(5, 80)]


class Cable(Section):
    """A cable that may be laid."""

    std_type: Text
    """One of `feeder.line_types`, or a low-voltage standard type of the network's or of pandapower's."""
    per_km: _CablePrice | None = Field(None, gt=0)
    """Default: `costs.cable_per_km`."""


class Transformer(Section):
    """A transformer that may be installed."""

    std_type: Text
    """One of `feeder.transformer_types`, or a standard type of the network's or of pandapower's."""
    price: _UnitPrice | None = Field(None, gt=0)
    """Default: `costs.transformer`."""


def _by_name(value: Any) -> Any:
    return {"std_type": value} if isinstance(value, str) else value


_Cables = list[Annotated[Cable, BeforeValidator(_by_name, json_schema_input_type=str | Cable)]]
_Transformers = list[Annotated[Transformer, BeforeValidator(_by_name, json_schema_input_type=str | Transformer)]]


class Remedies(Section):
    """What [`cosim remedies`](remedies.md) tries."""

    tried: list[Remedy] | None = Field(None, alias="try", min_length=1)
    """Default: all that apply."""
    cables: _Cables | None = None
    """The catalogue for low voltage. A line can also get more of its own kind. Default: `NAYY 4x150 SE`."""
    transformers: _Transformers | None = None
    """Likewise. Default: pandapower's types up to 630 kVA, where they have the voltages of the one there."""
    most_parallel: Annotated[int, Plausible(1, 8)] = Field(4, ge=1, le=12)
    """How many cables or transformers may lie side by side in all."""
    curtailed_share: Annotated[Share, Plausible(0, 0.2, slips=(IN_PERCENT,))] = 0.03
    """What `reinforcement_and_curtailment` may take of each plant's energy, as in Germany's EnWG §11(2)."""


class Costs(Section):
    """For `cosim remedies`, in the tariffs' currency. [The defaults](remedies.md#prices) are in euros."""

    cable_per_km: _CablePrice = Field(60_000.0, gt=0)
    """Of each cable, with digging."""
    transformer: _UnitPrice = Field(10_000.0, gt=0)
    """Of each one."""
    regulated_transformer: _UnitPrice | None = Field(None, ge=0)
    """Of each one. Without it, that remedy is not ranked."""
    battery_per_kwh: Annotated[float, Plausible(30, 500_000)] | None = Field(None, ge=0)
    """Of the network operator's battery. Without it, that remedy is not ranked."""
    battery_per_kw: _SmallPrice | None = Field(None, ge=0)
    """On top of that. Without a price, this and the next four count as 0."""
    tap_change: _SmallPrice | None = Field(None, ge=0)
    """Of setting one transformer's tap."""
    phase_change: _SmallPrice | None = Field(None, ge=0)
    """Of moving one home to another phase."""
    inverter_change: _SmallPrice | None = Field(None, ge=0)
    """Of giving one inverter another standard or a fixed cap."""
    control_per_home_year: _SmallPrice | None = Field(None, ge=0)
    """Of measuring and signalling, for each home under an envelope or dimming."""
    losses_per_kwh: Annotated[PerKwh, Plausible(0, 3, times_buy_price=True)] = Field(0.0785, ge=0)
    """What the network operator pays for its losses."""
    unmet_charge_per_kwh: Annotated[PerKwh, Plausible(0, 100, times_buy_price=True)] | None = Field(None, ge=0)
    """Of charge that a car leaves without. Default: the mean buy price, so that it is no saving."""
    cold_per_degree_hour: _SmallPrice | None = Field(None, ge=0)
    """Without a price, cold counts as 0."""
    interest: _Rate = 0.041
    """Real, per year."""
    years: _Years = Field(40, ge=1, le=200)
    """Over which an investment is paid."""
    battery_years: _Years = Field(15, ge=1, le=200)
    """The same for a battery."""
    cable_upkeep: _Rate = 0.01
    """A year, as a share of the investment."""
    transformer_upkeep: _Rate = 0.02
    """The same for transformers and batteries."""
