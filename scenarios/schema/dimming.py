"""The rule that limits what cars, heat pumps and batteries draw."""

from typing import Literal, Self

from pydantic import model_validator

from scenarios.schema.base import Section, refuse


class Dimming(Section):
    """What the network operator may do when import would break the lowest voltage or a loading of `limits`."""

    rule: Literal["none", "section_14a", "envelope"] = "none"
    """`section_14a` leaves each device its guaranteed minimum. `envelope` limits each meter, with no minimum."""
    control: Literal["direct", "energy_manager"] | None = None
    """`section_14a`: a minimum for each device (the default), or one that a home's devices share."""
    scope: Literal["feeder", "transformer"] = "feeder"
    """Which homes share a feeder's trouble: its own as far as that is enough, or all of its transformer's."""

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if self.rule == "section_14a":
            self.__dict__["control"] = self.control or "direct"
        elif self.control:
            raise refuse(f"does nothing under the rule {self.rule}. Remove it, or set rule: section_14a.", "control")
        return self
