"""What each check for slips hands back."""

from typing import NamedTuple

from scenarios.errors import Key


class Finding(NamedTuple):
    key: Key
    problem: str  # goes on from the key's name, and ends with the remedy
