"""Row and column factors that bring a matrix's entries near 1, whatever their units."""

import numpy as np
from numpy.typing import NDArray

from bensonqc.base.arrays import Array

_PASSES = 12


def equilibrate(
    row: NDArray[np.integer], column: NDArray[np.integer], values: Array, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """The factors for the given nonzeros, by reweighted least squares on their logarithms.

    After Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination".
    The weights keep a stray tiny entry from distorting its row and column.
    """
    logs = np.log2(np.abs(values))
    rows, columns, weights = np.zeros(shape[0]), np.zeros(shape[1]), np.ones(len(logs))

    def mean(index: NDArray[np.integer], terms: Array, size: int) -> Array:
        total = np.bincount(index, weights, size)
        return np.asarray(np.bincount(index, weights * terms, size) / np.where(total, total, 1))

    for step in range(_PASSES):
        rows = -mean(row, logs + columns[column], len(rows))
        columns = -mean(column, logs + rows[row], len(columns))
        if step >= _PASSES // 2:
            weights = 1 / np.maximum(1, -(logs + rows[row] + columns[column]) / 2) ** 2
    return np.exp2(rows), np.exp2(columns)


def power_of_two(sizes: Array) -> Array:
    """The nearest powers of two, by which scaling is exact; 1 for a size of 0."""
    return np.asarray(np.exp2(np.round(np.log2(np.where(sizes > 0, sizes, 1.0)))))
