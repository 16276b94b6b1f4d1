"""P1(w) for a batch of weights, in this process or spread over an executor's."""

from bensonqc.arrays import Array
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.simplex import SimplexOracle, Sums, one_sum


class WeightedSums:
    def __init__(self, oracle: PolyhedralOracle) -> None:
        self.oracle = oracle

    def batch(self, useful: int) -> int:
        """How many weights to pass, if `useful` of the last ones were still open when solved."""
        most = self.oracle.batch if isinstance(self.oracle, SimplexOracle) else 1
        return min(most, 2 * useful + 2)

    def solve(self, weights: Array, levels: Array, tie: Array) -> Sums:
        """Solve for the first few weights, at least one; see `SimplexOracle.weighted_sums`."""
        if isinstance(self.oracle, SimplexOracle):
            return self.oracle.weighted_sums(weights, levels, tie)
        return one_sum(self.oracle, weights[0])
