"""A convex quadratic without terms: one QP for the point, and one LP for the proof.

HiGHS's QP solver can stall, or call a wrong point optimal, so its word counts for nothing here.
Whatever gap is left goes to the search, whose tangents need only LPs.
"""

from contextlib import suppress

import numpy as np

from bensonqc.base.arrays import stack
from bensonqc.methods.full_space.descent import Descent
from bensonqc.methods.full_space.scaled import Scaled
from bensonqc.methods.full_space.subproblems import despite_numerical_errors
from bensonqc.methods.full_space.valuation import Valuation
from bensonqc.oracles.base import Unbounded
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run
from bensonqc.solvers.qp import estimate

_MOST_VARIABLES = 1000
"""The QP solver holds a dense factor of the Hessian, and beyond this the tangents are faster."""


def try_one_qp(
    run: Run, problem: SeparableProblem, scaled: Scaled, valuation: Valuation, descent: Descent
) -> None:
    if problem.q or problem.is_concave or problem.region.n > _MOST_VARIABLES:
        return
    with despite_numerical_errors():
        x = estimate(scaled.region, scaled.forms, scaled.c, run.budget)
        if x is not None and scaled.is_feasible(x):
            valuation.offer_x(x * scaled.columns)
        descent.polish()
        with suppress(Unbounded):
            _bound_by_the_tangent(run, problem, valuation)


def _bound_by_the_tangent(run: Run, problem: SeparableProblem, valuation: Valuation) -> None:
    """½‖R x‖² >= z · R x − ½‖z‖² for any z, and that of the optimum loses nothing."""
    z = problem.R @ valuation.best.x
    oracle = run.oracle(problem.region, stack([problem.R, problem.c[None]]))
    least = oracle.support(np.append(z, 1.0)).cut.rhs
    run.raise_bound(problem.constant + least - float(z @ z) / 2)
