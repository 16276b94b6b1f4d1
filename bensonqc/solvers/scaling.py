"""Powers of two that free a feasible set from the units of its variables and rows."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bensonqc.base.arrays import Array, Mask, Matrix, nonzeros, stack
from bensonqc.base.equilibration import equilibrate, power_of_two
from bensonqc.base.tolerances import LP_TOLERANCE, ROUNDING, SOLVE_NOISE, ZERO_SIDE
from bensonqc.model.feasible_set import FeasibleSet

_TYPICAL_X = 2.0**8
"""The size of a scaled variable: far from both HiGHS's tolerance and rounding."""

_SPAN = 2.0**26
"""How far below that the smallest side may lie, so that HiGHS does not take it for 0."""

_BIGGEST_M = 2.0**16


@dataclass(frozen=True, eq=False)
class Scaling:
    """`region` holds x / columns, and its rows are the user's times `rows`."""

    region: FeasibleSet
    rows: Array
    columns: Array

    @classmethod
    def none(cls, region: FeasibleSet) -> "Scaling":
        """For a set that is well scaled as it is."""
        return cls(region, np.ones(region.m), np.ones(region.n))

    def is_feasible(self, x: Array, tolerance: float) -> bool:
        """Whether a scaled x meets each row, to `tolerance` of the size of that row's terms.

        Where those are about 0, the rounding of the other variables counts too. The scale is only
        a guess, so that allowance must be small in the user's units as well. A variable that is
        exactly 0 adds nothing to it, however big its M.
        """
        region = self.region
        if region.checks.holds(x, region.row_low, region.row_high, tolerance):
            return True
        activity = region.A @ x
        breach = np.maximum(region.row_low - activity, activity - region.row_high)
        breach -= tolerance * (region.abs_A @ np.abs(x))
        noise = min(SOLVE_NOISE * np.abs(x).max(), LP_TOLERANCE + ROUNDING * region.forced_size())
        noise = np.minimum(noise, tolerance * (region.abs_A @ ((x != 0) / self.columns)))
        return bool(np.all(breach <= noise + self._zero_sides))

    @cached_property
    def _zero_sides(self) -> Array:
        """For each row, the largest side that stands for 0."""
        unscaled = scale_matrix(self.region.A, np.ones(self.region.m), 1 / self.columns)
        return np.minimum(LP_TOLERANCE, ZERO_SIDE * _smallest_entries(unscaled))


def scale(region: FeasibleSet, P: Matrix) -> Scaling:
    """Scale `region`, so that the columns of P, which make the costs, are balanced too."""
    if _is_balanced(region, P):
        return Scaling.none(region)
    return with_units(region, np.where(region.integer, 1.0, power_of_two(_column_sizes(region, P))))


def with_units(region: FeasibleSet, columns: Array) -> Scaling:
    """Measure the variables in these units, and scale the rows to match."""
    A = scale_matrix(region.A, np.ones(region.m), columns)
    rows = 1 / power_of_two(_row_sizes(A, region.integer))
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
    # SciPy sorts indices in place, so they must not be shared.
    parts = matrix.data * factors, matrix.indices.copy(), matrix.indptr.copy()
    return sparse.csr_array(parts, matrix.shape)


def largest(matrix: Matrix, axis: int) -> Array:
    """The largest magnitude along an axis."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(np.abs(matrix).max(axis=axis, initial=0.0))
    rows, columns, values = nonzeros(matrix)
    most = np.zeros(matrix.shape[1 - axis])
    np.maximum.at(most, rows if axis else columns, np.abs(values))
    return most


def _smallest_entries(matrix: Matrix) -> Array:
    """The least nonzero magnitude in each row; 1 for an empty one."""
    rows, _, values = nonzeros(matrix)
    least = np.full(matrix.shape[0], np.inf)
    np.minimum.at(least, rows, np.abs(values))
    return np.where(np.isinf(least), 1.0, least)


def _row_sizes(A: Matrix, integer: Mask) -> Array:
    """The largest entries, but a big M stays big, or the rest of its row would round to 0."""
    sizes = largest(A, axis=1)
    if not integer.any():
        return sizes
    continuous = largest(A[:, np.flatnonzero(~integer)], axis=1)
    return np.where(continuous > 0, np.maximum(continuous, sizes / _BIGGEST_M), sizes)


def _is_balanced(region: FeasibleSet, P: Matrix) -> bool:
    def within(sizes: Array, low: float, high: float) -> bool:
        return not np.count_nonzero((sizes > high) | ((sizes < low) & (sizes > 0)))

    in_rows = largest(region.A, axis=0)
    sides = np.abs(np.concatenate([region.row_low, region.row_high, region.low, region.high]))
    return (
        within(largest(region.A, axis=1), 2**-3, 2**7)
        and within(np.where(in_rows > 0, in_rows, largest(P, axis=0)), 2**-3, 2**7)
        and within(sides[np.isfinite(sides)], 2**-10, 2**16)
    )


def _column_sizes(region: FeasibleSet, P: Matrix) -> Array:
    from scipy.sparse.csgraph import connected_components

    matrix = stack([region.A, P])
    (row, column, values), (height, n) = nonzeros(matrix), matrix.shape
    rows, columns = equilibrate(row, column, values, (height, n))

    # The entries leave one factor open in each independent block; its sides and bounds fix it.
    graph = sparse.coo_array((np.ones(len(row)), (row, height + column)), (height + n,) * 2)
    count, block = connected_components(graph, directed=False)
    reach = np.maximum(np.abs(region.low), np.abs(region.high))
    by_variable = partial(_quantiles, group=block[height:], count=count, share=0.5)
    by_boxes = by_variable(reach / columns)
    by_bounds = by_variable(_finite_size(region.low, region.high) / columns)
    # The smaller one counts, since a huge bound often only stands for "none".
    size = np.fmin(_size_by_rows(region, rows[: region.m], block[: region.m], by_boxes), by_boxes)
    size = np.nan_to_num(np.where(np.isnan(size), by_bounds, size), nan=_TYPICAL_X)
    sizes = np.minimum(columns * size[block[height:]], np.where(reach > 0, reach, np.inf))
    # A narrow box far from 0 must stay wide beside HiGHS's tolerance.
    width = region.high - region.low
    narrow = np.where(width > 0, np.maximum(width, reach / _SPAN), np.inf)
    return np.asarray(np.minimum(sizes / _TYPICAL_X, narrow))


def _size_by_rows(
    region: FeasibleSet, rows: Array, block: NDArray[np.integer], by_boxes: Array
) -> Array:
    """How large the sides of the rows make x in each block, leaving out those that are noise."""
    sides = _finite_size(region.row_low, region.row_high)
    is_tiny = sides <= ZERO_SIDE * _smallest_entries(region.A)
    sides *= rows
    quantile = partial(_quantiles, sides, block, len(by_boxes))
    sides[is_tiny & (sides < ROUNDING * np.fmax(by_boxes, quantile(1.0))[block])] = 0.0
    return np.minimum(quantile(0.5), _SPAN * quantile(0.0))


def _finite_size(low: Array, high: Array) -> Array:
    return np.asarray(np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).max(axis=0))


def _quantiles(sizes: Array, group: NDArray[np.integer], count: int, share: float) -> Array:
    """A quantile of the positive finite sizes in each group; NaN where it has none."""
    usable = (sizes > 0) & np.isfinite(sizes)
    sizes, group = sizes[usable], group[usable]
    ordered = np.append(sizes[np.lexsort((sizes, group))], np.nan)
    counts = np.bincount(group, minlength=count)
    middle = np.cumsum(counts) - counts + ((counts - 1) * share).astype(int)
    return ordered[np.where(counts > 0, middle, -1)]
