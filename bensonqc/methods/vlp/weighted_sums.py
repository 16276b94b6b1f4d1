"""P1(w) for a batch of weights, by the cheapest oracle."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.methods.vlp.problem import VectorProblem
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.integer import IntegerOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.simplex import SimplexOracle
from bensonqc.oracles.sums import BatchOracle, BoxBatchOracle, Sums, one_sum


def oracle_of(problem: VectorProblem, budget: Budget, feasibility_tol: float) -> PolyhedralOracle:
    """For y without the offset, whose rounding would hide small features."""
    region, data = problem.region, (problem.P, np.zeros(len(problem.P)), budget)
    if region.integer.any():
        return IntegerOracle(region, *data, feasibility_tol)
    region = _with_rows_as_bounds(region)
    if not region.m:
        return BoxBatchOracle(region, *data)
    return SimplexOracle(region, *data, feasibility_tol)


def _with_rows_as_bounds(region: FeasibleSet) -> FeasibleSet:
    """A row with one entry is a bound, which costs the simplex method nothing."""
    is_single = np.ravel((region.A != 0).sum(axis=1)) == 1
    if not is_single.any():
        return region
    entries = sparse.coo_array(region.A[is_single])
    entries.eliminate_zeros()
    sides = np.array([region.row_low[is_single], region.row_high[is_single]])
    sides = sides[:, entries.row] / entries.data
    low, high = region.low.copy(), region.high.copy()
    np.maximum.at(low, entries.col, sides.min(axis=0))
    np.minimum.at(high, entries.col, sides.max(axis=0))
    if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
        return region  # Whether only rounding crossed them is for the LP to say.
    rest = {name: getattr(region, name)[~is_single] for name in ("A", "row_low", "row_high")}
    return replace(region, **rest, low=low, high=high)


class WeightedSums:
    def __init__(self, oracle: PolyhedralOracle) -> None:
        self.oracle = oracle

    def batch(self, useful: int) -> int:
        """How many weights to pass, if `useful` of the last ones were still open when solved."""
        return min(self.oracle.batch, 2 * useful + 2) if isinstance(self.oracle, BatchOracle) else 1

    def solve(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """Solve for the first few weights, at least one; see `BatchOracle.weighted_sums`."""
        if isinstance(self.oracle, BatchOracle):
            return self.oracle.weighted_sums(weights, levels, tie)
        return one_sum(self.oracle, weights[0])
