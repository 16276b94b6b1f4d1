"""P1(w) for a batch of weights, by the cheapest oracle."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.oracles.base import Oracle
from bensonqc.oracles.integer import IntegerOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.simplex import SimplexOracle
from bensonqc.oracles.sums import BatchOracle, BoxBatchOracle, Sums, one_sum
from bensonqc.presolve.vector import VectorProblem


def oracle_of(problem: VectorProblem, budget: Budget, feasibility_tol: float) -> PolyhedralOracle:
    """For y without the offset, whose rounding would hide small features."""
    region, data = problem.region, (problem.P, np.zeros(len(problem.P)), budget)
    if region.integer.any():
        return IntegerOracle(region, *data, feasibility_tol)
    if not region.m:
        return BoxBatchOracle(region, *data)
    return SimplexOracle(region, *data, feasibility_tol)


class WeightedSums:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle

    def batch(self, useful: int) -> int:
        """How many weights to pass, if `useful` of the last ones were still open when solved."""
        return min(self.oracle.batch, 2 * useful + 2) if isinstance(self.oracle, BatchOracle) else 1

    def solve(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """Solve for the first few weights, at least one; see `BatchOracle.weighted_sums`."""
        if isinstance(self.oracle, BatchOracle):
            return self.oracle.weighted_sums(weights, levels, tie)
        return one_sum(self.oracle, weights[0])
