"""Our homes and our feeder for a user's own mosaik world, with an entity per home. docs/extending.md describes them.

Our own runs use the same models behind one entity of arrays, so that mosaik's cost does not grow with the homes.
"""

from cosim.simulators.feeder import Feeder
from cosim.simulators.households import Households

__all__ = ["Feeder", "Households"]
