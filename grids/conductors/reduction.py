"""Kron reduction by conductor: take out the unknowns that no power is drawn at, where that adds few entries.

They come first in the order of elimination. What `factorise` has made of the matrix once it has taken them is the
reduced matrix, and their rows of its upper factor are the way back to them.
"""

from collections.abc import Iterable

import numpy as np
import scipy.sparse

from grids.arrays import Floats, Ints
from grids.conductors.readout import Expansion
from grids.flow.model import Sparse
from grids.flow.sparse import Pattern, analyse_in_two_parts, as_complex, factorise, trailing_part


def reduce(admittance: Sparse, groups: Iterable[set[int]], bus_of_unknown: Ints) -> tuple[Pattern, Floats, Expansion]:
    """The unknowns of each group are kept, with entries between all of them for the solvers to fill."""
    entries, groups = admittance.tocoo(), list(groups)
    rows, columns = np.array([(one, other) for own in groups for one in own for other in own]).T
    places = (np.append(entries.row, rows), np.append(entries.col, columns))
    matrix = scipy.sparse.coo_array((np.append(entries.data, np.zeros(len(rows))), places), shape=entries.shape)
    needed, bus = set(rows.tolist()), bus_of_unknown.tolist()
    in_use = {bus[unknown] for unknown in needed}

    def may_go_first(unknown: int, neighbours: set[int]) -> bool:
        """Within a line that runs on, or at its end."""
        most_buses = 2 if bus[unknown] in in_use else 3
        return unknown not in needed and len({bus[unknown], *(bus[each] for each in neighbours)}) <= most_buses

    node, pattern, blocks, removed = analyse_in_two_parts(matrix, may_go_first)
    factorise(pattern, blocks, removed)
    unknown, first, factors = np.argsort(node), pattern.first[: removed + 1], as_complex(blocks)
    weight = -np.repeat(factors[:removed], np.diff(first)) * factors[len(node) + 1 :: 2][: first[-1]]
    expansion = Expansion(unknown, first, unknown[pattern.later[: first[-1]]], weight)
    return *trailing_part(pattern, blocks, removed), expansion
