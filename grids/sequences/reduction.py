"""Kron reduction: take out the rows that draw no power and merely join one or two others.

That is exact and adds no branches. A surveyed feeder is mostly cable joints, so few rows are left to iterate on.
"""

from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Complexes, Ints


class Expansion(NamedTuple):
    """A removed row's change of voltage is a weighted sum of two other rows', which come earlier here or are kept."""

    row: Ints
    neighbours: Ints
    weights: Complexes  # by sequence, and then by neighbour


def reduce(matrices: list[Any], needed: set[int]) -> tuple[dict[int, dict[int, Complexes]], Expansion]:
    """The entries of the rows that are kept, each by sequence, and the way back to the others."""
    size = matrices[0].shape[0]
    rows, columns = (sum(abs(matrix) + abs(matrix.T) for matrix in matrices)).nonzero()
    values = np.column_stack([np.asarray(matrix[rows, columns]).ravel() for matrix in matrices])
    entries: dict[int, dict[int, Complexes]] = {row: {} for row in range(size)}
    for row, column, value in zip(rows.tolist(), columns.tolist(), values, strict=True):
        entries[row][column] = value
    removed, neighbours, weights = [], [], []
    waiting = list(range(size))
    for row in waiting:  # grows, as a row's neighbours may qualify once it is gone
        if row in needed or row not in entries or len(entries[row]) > 3:
            continue
        own = entries.pop(row)
        diagonal = own.pop(row)
        weight = {other: -value / diagonal for other, value in own.items()}
        for other in own:
            link = entries[other].pop(row)
            for column in own:
                entries[other][column] = entries[other].get(column, 0) + link * weight[column]
        removed.append(row)
        neighbours.append([*own, row, row][:2])
        weights.append([*weight.values(), 0 * diagonal, 0 * diagonal][:2])
        waiting += own
    by_sequence = np.array(weights, dtype=np.complex128).reshape(-1, 2, len(matrices)).transpose(0, 2, 1)
    pairs = np.array(neighbours, dtype=np.int64).reshape(-1, 2)
    return entries, Expansion(np.array(removed[::-1], dtype=np.int64), pairs[::-1].copy(), by_sequence[::-1].copy())
