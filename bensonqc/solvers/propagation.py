"""Ranges of the variables that follow from the rows, one row at a time."""

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.model.feasible_set import FeasibleSet

_PASSES = 4


def implied_bounds(region: FeasibleSet) -> tuple[Array, Array]:
    """Lows and highs that every point of the set obeys, rounded outwards."""
    entries = sparse.coo_array(region.A)
    entries.eliminate_zeros()
    row, column, values = entries.row, entries.col, entries.data
    low, high = region.low.copy(), region.high.copy()
    for _ in range(_PASSES):
        before = np.array([low, high])
        for a, sides in ((values, region.row_high), (-values, -region.row_low)):
            least = a * np.where(a > 0, low[column], high[column])
            is_endless = np.isinf(least)
            least[is_endless] = 0.0
            others = np.bincount(row, least, region.m)[row] - least
            size = np.bincount(row, np.abs(least), region.m)[row] + np.abs(sides[row])
            ends = (sides[row] - others + ROUNDING * size) / a
            is_known = np.bincount(row, is_endless, region.m)[row] == is_endless
            np.minimum.at(high, column[is_known & (a > 0)], ends[is_known & (a > 0)])
            np.maximum.at(low, column[is_known & (a < 0)], ends[is_known & (a < 0)])
        if np.array_equal(before, [low, high]) or (low > high).any():
            break
    return low, high
