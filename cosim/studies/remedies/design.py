"""What a remedy sets and builds."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from scenarios.files.loading import with_values
from scenarios.schema.scenario import Scenario


class Work(NamedTuple):
    """A row of the list of works."""

    what: str
    price: str  # a key of `costs`, and after a colon any type of the catalogue that has its own
    quantity: float  # of what that is the price of
    element: str = ""  # a table of the network, or `household`
    row: int | None = None
    name: str = ""
    bus: int | None = None
    to_bus: int | None = None
    cable_km: float = 0.0


class Design(NamedTuple):
    values: Mapping[str, Any] = MappingProxyType({})  # of the scenario, with keys as for --set
    changes: tuple[dict[str, Any], ...] = ()  # after its own `feeder.changes`
    works: tuple[Work, ...] = ()
    words: tuple[str, ...] = ()  # for each measure, as they follow "Do this:"
    is_sizing: bool = False  # its run only shows how large a battery must be

    def plus(
        self,
        words: str,
        works: list[Work],
        values: dict[str, Any] | None = None,
        changes: list[dict[str, Any]] | None = None,
    ) -> "Design":
        return Design(
            {**self.values, **(values or {})},
            (*self.changes, *(changes or [])),
            (*self.works, *works),
            (*self.words, words) if words else self.words,
        )

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Its runs keep no rows of the homes, unless the scenario asks for them."""
        assert scenario.feeder
        values = dict(self.values) | ({} if "record" in scenario._written else {"record.groups": []})
        if self.changes:
            own = [each.model_dump(exclude_none=True) for each in scenario.feeder.changes]
            values["feeder.changes"] = [*own, *self.changes]
        return with_values(scenario, values, "cosim remedies:")


def described(design: Design) -> str:
    return ", and ".join(design.words) or "no change of this kind helps"
