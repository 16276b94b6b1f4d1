"""A guess at the minimiser of a convex quadratic program."""

import numpy as np

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.duality import snap
from bensonqc.solvers.highs import Highs, Outcome

_LARGEST_CURVATURE = 2.0**10
"""HiGHS's QP solver adds 1e-7 to the diagonal, which this makes small."""


def estimate(region: FeasibleSet, R: Matrix, c: Array, budget: Budget) -> Array | None:
    """HiGHS's guess at the minimiser of ½|R x|² + c · x over a scaled set. It proves nothing."""
    hessian = R.T @ R
    factor = _LARGEST_CURVATURE / hessian.diagonal().max()
    highs = Highs(region, budget)
    highs.set_costs(factor * c)
    highs.set_hessian(factor * hessian)
    solution = highs.solve()
    is_found = solution.outcome is Outcome.OPTIMAL and np.isfinite(solution.x).all()
    return snap(region, solution.x) if is_found else None
