"""Read the rows in one variable as bounds, from which far more can be told without an LP."""

import numpy as np
from scipy import sparse

from bensonqc.model.feasible_set import FeasibleSet


def rows_as_bounds(region: FeasibleSet) -> FeasibleSet:
    A = sparse.csr_array(region.A)
    single = np.diff(A.indptr) == 1
    column, factor = A[single].indices, A[single].data
    ends = np.sort([region.row_low[single] / factor, region.row_high[single] / factor], axis=0)
    low, high = region.low.copy(), region.high.copy()
    np.maximum.at(low, column, ends[0])
    np.minimum.at(high, column, ends[1])
    if (low > high).any():
        return region  # As bounds, these would be bad input rather than an empty set.
    sides = region.row_low[~single], region.row_high[~single]
    return FeasibleSet(A[~single], *sides, low + 0.0, high + 0.0, region.integer)
