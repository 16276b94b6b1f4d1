"""Powers of two that free a feasible set from the units of its variables and rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bensonqc.arrays import Array, Matrix, stack
from bensonqc.equilibration import equilibrate, power_of_two
from bensonqc.feasible_set import FeasibleSet
from bensonqc.tolerances import ROUNDING

_TYPICAL_X = 2.0**8
"""The size of a scaled variable: far from both HiGHS's tolerance and rounding."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """`region` holds x / columns, and its rows are the user's times `rows`."""

    region: FeasibleSet
    rows: Array
    columns: Array


def scale(region: FeasibleSet, P: Matrix) -> Scaling:
    """Scale `region`, so that the columns of P, which make the costs, are balanced too."""
    if _is_balanced(region, P):
        return Scaling(region, np.ones(region.m), np.ones(region.n))
    columns = np.where(region.integer, 1.0, power_of_two(_column_sizes(region, P)))
    A = scale_matrix(region.A, np.ones(region.m), columns)
    rows = 1 / power_of_two(largest(A, axis=1))
    scaled = FeasibleSet(
        scale_matrix(A, rows, np.ones(region.n)),
        region.row_low * rows,
        region.row_high * rows,
        region.low / columns,
        region.high / columns,
        region.integer,
    )
    return Scaling(scaled, rows, columns)


def scale_matrix(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * rows[:, None] * columns
    factors = np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return sparse.csr_array((matrix.data * factors, matrix.indices, matrix.indptr), matrix.shape)


def largest(matrix: Matrix, axis: int) -> Array:
    """The largest magnitude along an axis."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(np.abs(matrix).max(axis=axis, initial=0.0))
    if 0 in matrix.shape:
        return np.zeros(matrix.shape[1 - axis])
    return np.ravel(abs(matrix).max(axis=axis).toarray())


def _is_balanced(region: FeasibleSet, P: Matrix) -> bool:
    def within(sizes: Array, low: float, high: float) -> bool:
        return bool(np.all((sizes == 0) | ((low <= sizes) & (sizes <= high))))

    in_rows = largest(region.A, axis=0)
    sides = np.abs(np.concatenate([region.row_low, region.row_high, region.low, region.high]))
    return (
        within(largest(region.A, axis=1), 2**-3, 2**7)
        and within(np.where(in_rows > 0, in_rows, largest(P, axis=0)), 2**-3, 2**7)
        and within(sides[np.isfinite(sides)], 2**-10, 2**16)
    )


def _column_sizes(region: FeasibleSet, P: Matrix) -> Array:
    from scipy.sparse.csgraph import connected_components

    entries = sparse.coo_array(stack([region.A, P]))
    row, column = entries.row, entries.col
    height, n = entries.shape
    rows, columns = equilibrate(row, column, entries.data, (height, n))

    # The entries leave one factor open in each independent block; its sides and bounds fix it.
    graph = sparse.coo_array((np.ones(len(row)), (row, height + column)), (height + n,) * 2)
    count, block = connected_components(graph, directed=False)
    row_block, column_block = block[: region.m], block[height:]
    sides = _finite_size(region.row_low, region.row_high) * rows[: region.m]
    reach = np.maximum(np.abs(region.low), np.abs(region.high))
    by_rows = _medians(sides, row_block, count)
    by_boxes = _medians(reach / columns, column_block, count)
    by_bounds = _medians(_finite_size(region.low, region.high) / columns, column_block, count)
    # The smaller one counts, since a huge bound only stands for "none"; but noise does not.
    size = np.fmin(np.where(by_rows < ROUNDING * by_boxes, np.nan, by_rows), by_boxes)
    size = np.nan_to_num(np.where(np.isnan(size), by_bounds, size), nan=_TYPICAL_X)
    sizes = np.minimum(columns * size[column_block], np.where(reach > 0, reach, np.inf))
    return np.asarray(sizes / _TYPICAL_X)


def _finite_size(low: Array, high: Array) -> Array:
    return np.asarray(np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).max(axis=0))


def _medians(sizes: Array, group: NDArray[np.integer], count: int) -> Array:
    """The lower median of the positive finite sizes in each group; NaN where it has none."""
    usable = (sizes > 0) & np.isfinite(sizes)
    sizes, group = sizes[usable], group[usable]
    ordered = np.append(sizes[np.lexsort((sizes, group))], np.nan)
    counts = np.bincount(group, minlength=count)
    middle = np.cumsum(counts) - counts + (counts - 1) // 2
    return ordered[np.where(counts > 0, middle, -1)]
