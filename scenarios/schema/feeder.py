"""The network, and how it is solved."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from scenarios.schema.base import PerUnit, Section, Series, Text, refuse
from scenarios.schema.limits import NominalVoltage
from scenarios.schema.plausible import IDENTIFIER, Plausible

SIMBENCH = "simbench:"


def _index_or_name(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str | None):
        raise refuse(f"is {value!r}. Give the transformer's index or name.")
    return value


def _bus(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise refuse(f"is {value!r}. Give a bus's index or name.")
    return value


BusOrName = Annotated[int | str, IDENTIFIER, BeforeValidator(_bus)]


class VoltageSeries(Series):
    """The source's voltage from a file, in `pu`, `V` or `kV`."""

    file: Text
    """A [file](inputs.md), relative to the scenario."""


def _number_or_file(value: Any) -> str:
    return "<file>" if isinstance(value, dict | VoltageSeries) else "<number>"


SourceVoltage = Annotated[
    Annotated[PerUnit, Plausible(0.9, 1.12), Tag("<number>")] | Annotated[VoltageSeries, Tag("<file>")],
    Discriminator(_number_or_file),
]


class ZeroSequence(Section):
    """What to assume where the network has no zero-sequence data. Transformers are then Dyn, and sources stiff."""

    resistance_ratio: Annotated[float, Plausible(1, 10)] = Field(4.0, gt=0, le=100)
    """A line's zero-sequence over its positive-sequence resistance. 4 is a neutral as thick as the phases."""
    reactance_ratio: Annotated[float, Plausible(0.5, 10)] = Field(4.0, gt=0, le=100)
    """The same for its reactance."""


class Feeder(Section):
    """The network. Each of its low-voltage loads is a connection point."""

    source: Text
    """A built-in name, `simbench:CODE`, a pandapower `.json` or `.xlsx` file, or an OpenDSS `.dss` file."""
    transformer: Annotated[int | str | None, IDENTIFIER, BeforeValidator(_index_or_name)] = None
    """Keep only this transformer's area, by index or name."""
    slack_vm_pu: SourceVoltage | None = None
    """The source's voltage. Default: the network's own."""
    three_phase: bool = False
    """Solve each phase, with homes on their own. Otherwise the flow is balanced."""
    zero_sequence: ZeroSequence | None = None
    """For `three_phase`. Default: missing data stops the run; `{}` takes the usual assumptions."""
    solver: Literal["fast", "pandapower"] = "fast"
    """`pandapower` is the slow reference."""
    keep_generation: bool = False
    """Keep the network's own low-voltage `sgen` and `storage` rows, at a constant power."""
    own_pv: bool = True
    """SimBench: its PV plants belong to the homes at their buses, unless a group gives them other `pv`."""
    skip_unsupplied: bool = False
    """Leave out loads that are cut off from supply, instead of stopping."""
    en50160_nominal_v: NominalVoltage | None = Field(None, ge=50, le=1000)
    """The phase voltage around which EN 50160 allows 10%. Default: `limits.nominal_v`."""

    @property
    def is_simbench(self) -> bool:
        return self.source.startswith(SIMBENCH)
