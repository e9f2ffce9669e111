"""LU factorisation of a sparse matrix whose pattern never changes, with a real 2 by 2 block per pair of nodes.

Blocks, rather than complex numbers, let the same code factorise an admittance matrix and a Jacobian. A block's four
entries are stored by rows. Nodes are numbered in the order of elimination, so a radial network has no fill-in, and
there is no pivoting: both matrices are dominated by their diagonals.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Complexes, Floats, Ints, kernel

_CACHED_NODES = 2000  # a batch of steps on more does not fit in the processor's cache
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
    return analyse_in_two_parts(matrix, lambda row, neighbours: False)[:3]


def analyse_in_two_parts(
    matrix: Any, may_go_first: Callable[[int, set[int]], bool]
) -> tuple[Ints, Pattern, Floats, int]:
    """The same, with those rows first that may be, given their neighbours by then. The last value counts them."""
    entries, size = matrix.tocoo(), matrix.shape[0]
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(entries.row.tolist(), entries.col.tolist(), strict=True):
        if row != column:
            neighbours[row].add(column)
            neighbours[column].add(row)
    eliminated: dict[int, set[int]] = {}
    waiting = sorted(range(size), key=lambda row: len(neighbours[row]))
    for row in waiting:  # grows, as a row's neighbours may qualify once it is gone
        if row not in eliminated and may_go_first(row, neighbours[row]):
            _eliminate(row, neighbours, eliminated)
            waiting += neighbours[row]
    leading = len(eliminated)
    _eliminate_by_degree(neighbours, eliminated)
    if size > _CACHED_NODES:
        first = set(itertools.islice(eliminated, leading))
        eliminated = {row: eliminated[row] for row in sorted(_by_subtree(eliminated), key=lambda row: row not in first)}
    node = np.argsort(list(eliminated))
    pattern = _pattern(node, list(eliminated.values()))
    blocks = np.zeros((size + 2 * len(pattern.later), 4))
    np.add.at(blocks, blocks_at(pattern, node[entries.row], node[entries.col]), as_blocks(entries.data))
    return node, pattern, blocks, leading


def _by_subtree(eliminated: dict[int, set[int]]) -> list[int]:
    """An order with the same factors, in which each part of the network is finished before the next is begun."""
    place, children = {row: nth for nth, row in enumerate(eliminated)}, defaultdict[int | None, list[int]](list)
    for row, later in eliminated.items():
        children[min(later, key=place.__getitem__, default=None)].append(row)
    order, waiting = [], children[None]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], [])
    return order[::-1]


def _pattern(node: Ints, columns: list[set[int]]) -> Pattern:
    size, counts = len(node), np.array([len(column) for column in columns], dtype=np.int64)
    first, of_entry = np.append(0, np.cumsum(counts)), np.repeat(np.arange(size), counts)
    later = node[np.fromiter(itertools.chain.from_iterable(columns), np.int64, first[-1])]
    pattern = Pattern(first, later[np.lexsort((later, of_entry))], first[:0])
    pairs = counts[of_entry]  # each entry meets every entry of its node
    partners = np.arange(pairs.sum()) + np.repeat(first[of_entry] - np.cumsum(pairs) + pairs, pairs)
    return pattern._replace(updates=blocks_at(pattern, np.repeat(pattern.later, pairs), pattern.later[partners]))


def blocks_at(pattern: Pattern, rows: Ints, columns: Ints) -> Ints:
    """As `block_at`, for many pairs."""
    size = len(pattern.first) - 1
    keys = np.repeat(np.arange(size), np.diff(pattern.first)) * size + pattern.later
    entries = np.searchsorted(keys, np.minimum(rows, columns).astype(np.int64) * size + np.maximum(rows, columns))
    return np.where(rows == columns, rows, size + 2 * entries + (rows < columns))


def as_blocks(values: Complexes) -> Floats:
    return np.column_stack([values.real, -values.imag, values.imag, values.real])


def as_complex(blocks: Floats) -> Complexes:
    values: Complexes = blocks[:, 0] + 1j * blocks[:, 2]
    return values


def trailing_part(pattern: Pattern, blocks: Floats, leading: int) -> tuple[Pattern, Floats]:
    """Without the first nodes. Once `factorise` has taken those, this is the Kron reduction of the matrix."""
    size, entries = len(pattern.first) - 1, pattern.first[leading]
    updates = pattern.updates[(np.diff(pattern.first[: leading + 1]) ** 2).sum() :]
    updates = updates - leading - 2 * entries * (updates >= size)
    part = Pattern(pattern.first[leading:] - entries, pattern.later[entries:] - leading, updates)
    return part, np.concatenate([blocks[leading:size], blocks[size + 2 * entries :]])


def _eliminate(row: int, neighbours: list[set[int]], eliminated: dict[int, set[int]]) -> None:
    own = eliminated[row] = neighbours[row]
    for other in own:
        neighbours[other] |= own
        neighbours[other] -= {row, other}


def _eliminate_by_degree(neighbours: list[set[int]], eliminated: dict[int, set[int]]) -> None:
    """Add the other rows, the one with the fewest neighbours first, each with those that it has by then."""
    # Taking equal degrees first come, first served interleaves the branches, which lets the processor overlap them.
    queue = sorted((len(own), 0, row) for row, own in enumerate(neighbours) if row not in eliminated)
    while queue:
        degree, _, row = heapq.heappop(queue)
        if row not in eliminated and degree == len(neighbours[row]):
            _eliminate(row, neighbours, eliminated)
            for other in neighbours[row]:
                heapq.heappush(queue, (len(neighbours[other]), len(eliminated), other))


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
def factorise(pattern: Pattern, blocks: Floats, nodes: int) -> None:
    """Replace `blocks` by their factors, with the diagonal blocks inverted, as far as so many nodes."""
    size, update = len(pattern.first) - 1, 0
    for k in range(nodes):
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
