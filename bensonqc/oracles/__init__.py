"""Linear optimisation over the image of a feasible set."""

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles.box import BoxOracle
from bensonqc.oracles.integer import IntegerOracle
from bensonqc.oracles.linear import LinearOracle
from bensonqc.oracles.polyhedral import PolyhedralOracle


def make_oracle(
    region: FeasibleSet, P: Matrix, offset: Array, budget: Budget, feasibility_tol: float
) -> PolyhedralOracle:
    """The cheapest oracle for the image of `region` under y = P x + offset."""
    if region.integer.any():
        return IntegerOracle(region, P, offset, budget, feasibility_tol)
    if region.m == 0:
        return BoxOracle(region, P, offset, budget)
    return LinearOracle(region, P, offset, budget, feasibility_tol)
