"""Store any surplus and cover any deficit.

Pereira, Cavaleiro and Barros (2020), section 4.4.1, doi:10.3390/app10207366.
"""

import math
from dataclasses import dataclass, field

from agents.arrays import Ints
from agents.block import Block, ask_batteries


@dataclass(frozen=True)
class Greedy:
    members: Ints
    counts: dict[str, int] = field(default_factory=dict)
    most_steps, reads_export_limit = math.inf, False

    def decide(self, block: Block) -> int:
        ask_batteries(block, self.members, (block.pv_kw - block.load_kw).take(self.members, axis=1))
        return len(block.pv_kw)
