"""LU factorisation of a sparse matrix whose pattern never changes, with a real 2 by 2 block per pair of nodes.

Blocks, rather than complex numbers, let the same code factorise an admittance matrix and a Jacobian. A block's four
entries are stored by rows. Nodes are numbered in the order of elimination, so a radial network has no fill-in, and
there is no pivoting: both matrices are dominated by their diagonals.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Complexes, Floats, Ints, kernel

Block = tuple[float, float, float, float]


class Pattern(NamedTuple):
    """Node `k` has the entries `first[k]` to `first[k + 1]`; entry `e` joins it to the later node `later[e]`.

    With `n` nodes, block `k` is diagonal, block `n + 2e` lies below the diagonal and block `n + 2e + 1` above.
    """

    first: Ints
    later: Ints
    updates: Ints  # the block changed by each pair of a node's entries, in the order that `factorise` meets them


def analyse(matrix: Any) -> tuple[Ints, Pattern, Floats]:
    """The node number of each row of a complex SciPy matrix, and the pattern and blocks in that numbering."""
    entries = matrix.tocoo()
    size = matrix.shape[0]
    eliminated = _minimum_degree(size, entries.row.tolist(), entries.col.tolist())
    node = np.argsort(list(eliminated))
    columns = [sorted(node[list(neighbours)].tolist()) for neighbours in eliminated.values()]
    block = {(k, k): k for k in range(size)}
    for k, column in enumerate(columns):
        for later in column:
            block[later, k] = len(block)
            block[k, later] = len(block)
    pattern = Pattern(
        np.cumsum([0, *map(len, columns)]),
        np.array([later for column in columns for later in column], dtype=np.int64),
        np.array([block[a, b] for column in columns for a in column for b in column], dtype=np.int64),
    )
    blocks = np.zeros((len(block), 4))
    where = [block[pair] for pair in zip(node[entries.row].tolist(), node[entries.col].tolist(), strict=True)]
    real, imag = entries.data.real, entries.data.imag
    np.add.at(blocks, where, np.column_stack([real, -imag, imag, real]))
    return node, pattern, blocks


def _minimum_degree(size: int, rows: list[int], columns: list[int]) -> dict[int, set[int]]:
    """Each row, in a good order of elimination, with the neighbours that it has by then."""
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(rows, columns, strict=True):
        if row != column:
            neighbours[row].add(column)
            neighbours[column].add(row)
    # Taking equal degrees first come, first served interleaves the branches, which lets the processor overlap them.
    queue = sorted((len(neighbours[row]), 0, row) for row in range(size))
    eliminated: dict[int, set[int]] = {}
    while queue:
        degree, _, row = heapq.heappop(queue)
        if row not in eliminated and degree == len(neighbours[row]):
            eliminated[row] = neighbours[row]
            for other in neighbours[row]:
                neighbours[other] |= neighbours[row]
                neighbours[other] -= {row, other}
                heapq.heappush(queue, (len(neighbours[other]), len(eliminated), other))
    return eliminated


@kernel
def _product(blocks: Floats, a: int, b: int) -> Block:
    return (
        blocks[a, 0] * blocks[b, 0] + blocks[a, 1] * blocks[b, 2],
        blocks[a, 0] * blocks[b, 1] + blocks[a, 1] * blocks[b, 3],
        blocks[a, 2] * blocks[b, 0] + blocks[a, 3] * blocks[b, 2],
        blocks[a, 2] * blocks[b, 1] + blocks[a, 3] * blocks[b, 3],
    )


@kernel
def _apply(blocks: Floats, a: int, z: complex) -> complex:
    return complex(blocks[a, 0] * z.real + blocks[a, 1] * z.imag, blocks[a, 2] * z.real + blocks[a, 3] * z.imag)


@kernel
def factorise(pattern: Pattern, blocks: Floats) -> None:
    """Replace `blocks` by their factors, with the diagonal blocks inverted."""
    size, update = len(pattern.first) - 1, 0
    for k in range(size):
        a, b, c, d = blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3]
        scale = 1 / (a * d - b * c)
        blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3] = d * scale, -b * scale, -c * scale, a * scale
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            below = size + 2 * entry
            blocks[below, 0], blocks[below, 1], blocks[below, 2], blocks[below, 3] = _product(blocks, below, k)
            for other in range(pattern.first[k], pattern.first[k + 1]):
                change = _product(blocks, below, size + 2 * other + 1)
                for part in range(4):
                    blocks[pattern.updates[update], part] -= change[part]
                update += 1


@kernel
def substitute(pattern: Pattern, factors: Floats, x: Complexes) -> None:
    """Replace the right-hand side `x` by the solution."""
    size = len(x)
    for k in range(size):
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            x[pattern.later[entry]] -= _apply(factors, size + 2 * entry, x[k])
    for k in range(size - 1, -1, -1):
        rest = x[k]
        for entry in range(pattern.first[k], pattern.first[k + 1]):
            rest -= _apply(factors, size + 2 * entry + 1, x[pattern.later[entry]])
        x[k] = _apply(factors, k, rest)


@kernel
def block_at(pattern: Pattern, row: int, column: int) -> int:
    """Where the block of two joined nodes is stored."""
    if row == column:
        return row
    entry: int = pattern.first[min(row, column)]
    while pattern.later[entry] != max(row, column):
        entry += 1
    return len(pattern.first) - 1 + 2 * entry + (row < column)
