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
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Unbounded
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run
from bensonqc.solvers.duality import snap
from bensonqc.solvers.highs import Highs, Outcome

_MOST_VARIABLES = 1000
"""The QP solver holds a dense factor of the Hessian, and beyond this the tangents are faster."""

_LARGEST_CURVATURE = 2.0**10
"""The QP solver adds 1e-7 to the diagonal, which this makes small."""


def try_one_qp(
    run: Run, problem: SeparableProblem, scaled: Scaled, valuation: Valuation, descent: Descent
) -> None:
    if problem.q or problem.is_concave or problem.region.n > _MOST_VARIABLES:
        return
    with despite_numerical_errors():
        _solve(run, scaled, valuation)
        descent.polish()
        with suppress(Unbounded):
            _bound_by_the_tangent(run, problem, valuation)


def _solve(run: Run, scaled: Scaled, valuation: Valuation) -> None:
    hessian = scaled.forms.T @ scaled.forms
    factor = _LARGEST_CURVATURE / hessian.diagonal().max()
    model = Highs(scaled.region, run.budget)
    model.set_costs(factor * scaled.c)
    model.set_hessian(factor * hessian)
    solution = model.solve()
    if solution.outcome is Outcome.OPTIMAL and np.isfinite(solution.x).all():
        x = snap(scaled.region, solution.x)
        if scaled.is_feasible(x):
            valuation.offer_x(x * scaled.columns)


def _bound_by_the_tangent(run: Run, problem: SeparableProblem, valuation: Valuation) -> None:
    """½‖R x‖² >= z · R x − ½‖z‖² for any z, and that of the optimum loses nothing."""
    z = problem.R @ valuation.best.x
    forms, tolerance = stack([problem.R, problem.c[None]]), run.options.feasibility_tol
    oracle = make_oracle(problem.region, forms, np.zeros(len(z) + 1), run.budget, tolerance)
    least = oracle.support(np.append(z, 1.0)).cut.rhs
    run.raise_bound(problem.constant + least - float(z @ z) / 2)
