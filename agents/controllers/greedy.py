"""Store any surplus and cover any deficit.

Pereira, Cavaleiro and Barros (2020), section 4.4.1, doi:10.3390/app10207366.
"""

from dataclasses import dataclass, field

from agents.arrays import Ints
from agents.controllers import Request, Situation


@dataclass(frozen=True)
class Greedy:
    members: Ints
    counts: dict[str, int] = field(default_factory=dict)

    def decide(self, now: Situation, request: Request) -> None:
        request.battery_kw[self.members] = (now.pv_kw - now.load_kw)[self.members]
