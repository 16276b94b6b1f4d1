"""Move the origin of a quadratic into a narrow box that lies far from 0.

There the parts of a square that was multiplied out cancel, and their rounding hides the rest.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix, as_vector
from bensonqc.base.options import Options
from bensonqc.methods.full_space.size import CANCELLATION
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.presolve.single_rows import rows_as_bounds
from bensonqc.results.result import Result
from bensonqc.results.source import Statement

_FAR = 1e3
"""The distance from 0, in widths, from which a variable's interval is worth moving."""

_HALF_THE_DIGITS = 2.0**27 + 1


def far_origin(Q: Matrix, region: FeasibleSet) -> Array:
    """The point of the box nearest to 0, in the variables of Q; but 0 if none of them is far."""
    box = rows_as_bounds(region)
    nearest = np.clip(0.0, box.low, box.high) * (abs(Q) @ np.ones(region.n) > 0)
    widths = box.high - box.low
    if not np.any((widths > 0) & (np.abs(nearest) > _FAR * widths)):
        return np.zeros(region.n)
    return np.asarray(np.where(region.integer, nearest.round(), nearest))


def expand_at(origin: Array, Q: Matrix, c: Array, constant: float) -> tuple[Array, float]:
    """The gradient and the value at `origin`, each rounded only once."""
    rows = sparse.csr_array(Q)
    products = _exact_products(rows.data, origin[rows.indices]).T
    by_row = zip(c, np.split(products, rows.indptr[1:-1]), strict=True)
    sums = [[cost, *parts.ravel()] for cost, parts in by_row]
    gradient = np.array([math.fsum(parts) for parts in sums])
    rest = [math.fsum([*parts, -total]) for parts, total in zip(sums, gradient, strict=True)]
    halves = _exact_products(np.array([c, gradient, rest]), origin / 2)
    return gradient, math.fsum([constant, *halves.ravel()])


def _exact_products(a: Array, b: Array) -> Array:
    """Four arrays that sum to a · b without rounding, after Dekker."""
    return np.array([left * right for left in _halves(a) for right in _halves(b)])


def _halves(a: Array) -> tuple[Array, Array]:
    high = _HALF_THE_DIGITS * a - (_HALF_THE_DIGITS * a - a)
    return high, a - high


def moved_region(region: FeasibleSet, origin: Array) -> FeasibleSet:
    sides = np.array([region.row_low, region.row_high]) - region.A @ origin
    # A row through the origin must still pass through it.
    sides[np.abs(sides) <= CANCELLATION * (region.abs_A @ np.abs(origin))] = 0.0
    low, high = region.low - origin, region.high - origin
    return replace(region, row_low=sides[0], row_high=sides[1], low=low, high=high)


def moved_options(options: Options, origin: Array) -> Options:
    """The options with their points moved too."""
    if options.x0 is not None:
        options = replace(options, x0=as_vector("x0", options.x0, len(origin), "variable") - origin)
    earlier = options.warm_start
    if (
        isinstance(earlier, Result)
        and earlier.x is not None
        and np.shape(earlier.x) == origin.shape
    ):
        known = earlier.statement or earlier.source
        region = moved_region(known.region, origin) if known and known.region else None
        start = replace(
            earlier, x=earlier.x - origin, statement=Statement(region, None), source=None
        )
        options = replace(options, warm_start=start)
    return options
