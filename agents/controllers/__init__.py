"""Controllers: each asks for a battery power, in every step of a block, for the homes that it runs."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from agents.arrays import Floats, Ints
from agents.block import Block


class Controller(Protocol):
    @property
    def members(self) -> Ints:
        """Its homes."""

    @property
    def counts(self) -> Mapping[str, int]:
        """How often each of its fallbacks was needed."""

    @property
    def most_steps(self) -> float:
        """In a block: 1 if it reads the voltage, or cannot be asked for a step a second time."""

    @property
    def reads_export_limit(self) -> bool: ...

    def decide(self, block: Block) -> int:
        """Call `block.ask` for each of its homes, step after step. Returns for how many steps it did, at least one.

        Only the first step is sure to come as planned, so it keeps nothing of the others outside `block.memory`.
        """


@runtime_checkable
class ReadsMeters(Protocol):
    """A controller whose later requests depend on what the meters really showed."""

    @property
    def with_peaks(self) -> Ints:
        """The homes whose import matters from one step to the next."""

    def read_meters(self, first_step: int, grid_kw: Floats) -> None:
        """Once for each settled step, with a column for every home."""
