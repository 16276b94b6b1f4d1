"""Hand a model that is convex by the DCP rules to CVXPY, and check what comes back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from bensonqc.bisection import UNUSED_OPTIONS
from bensonqc.cvx.evaluation import (
    evaluate,
    largest_number,
    requirements,
    tidy,
    violation,
    without_noise,
)
from bensonqc.cvx.integers import solve_exactly
from bensonqc.cvx.subproblem import ConvexSolver, Outcome, forget_solver, parse_keywords
from bensonqc.cvx.trees import Offence, nodes, sense
from bensonqc.cvx.values import borrowed, read_values
from bensonqc.errors import Status, Stop
from bensonqc.oracles.base import Point
from bensonqc.result import Result
from bensonqc.run import Run

SUSPICIOUSLY_FAR = 1e5
"""Times the model's largest number. Out there, conic solvers take a slope like log's for flat."""


def require_convex(problem: cp.Problem) -> None:
    """Raise `Offence` at the smallest part of the problem that breaks a DCP rule."""
    for root in (problem.objective, *problem.constraints):
        if not root.is_dcp():
            part = next(node for node in nodes([root]) if not node.is_dcp())
            raise Offence(part, _broken_rule(part))


def _broken_rule(part: Any) -> str:
    if isinstance(part, cp.Minimize | cp.Maximize):
        return "only a convex function may be minimised, and only a concave one maximised"
    if isinstance(part, cp.Constraint):
        return "a constraint must be convex <= concave, or an equality or a cone of affine terms"
    if not (part.is_atom_convex() or part.is_atom_concave()):
        return "this atom is neither convex nor concave in these arguments"
    if part.is_atom_affine():
        return "the terms of a sum must be all convex or all concave"
    return "an argument that is not affine must bend the way in which the atom is monotone in it"


def solve_convex(problem: cp.Problem, keywords: Mapping[str, Any]) -> Result:
    options, solver = parse_keywords(keywords, ["convex"])
    options.forbid(*UNUSED_OPTIONS, because="the model is convex, and one solve settles it")
    run = Run(options, sign=sense(problem))
    run.method = "convex"
    with borrowed(problem.variables()):
        return replace(run.execute(lambda: _solve(problem, solver, run)), y=None)


def _solve(problem: cp.Problem, solver: ConvexSolver, run: Run) -> None:
    run.budget.begin_iteration()
    outcome = solve_exactly(problem, solver.precise(problem), run.budget)
    if outcome in (Outcome.ROUGH, Outcome.FAILED):
        forget_solver(problem)
        outcome = solve_exactly(problem, solver, run.budget)
    if outcome in (Outcome.UNBOUNDED, Outcome.FAILED):
        outcome = _without_objective(problem, solver, run, outcome)
    if outcome is Outcome.INFEASIBLE:
        raise Stop(Status.INFEASIBLE, "No point satisfies the constraints.")
    point = _checked_point(problem, run) if outcome.has_point else None
    if point is not None:
        run.offer(point, run.sign * evaluate(problem.objective.expr, point.x).real.item())
    if point is None or outcome is not Outcome.SOLVED:
        raise Stop(Status.NUMERICAL_ERROR, "The solver ended without a proof; try another solver=.")
    size = max((np.max(np.abs(x), initial=0) for x in point.x.values()), default=0)
    if size > SUSPICIOUSLY_FAR * largest_number(problem) and not problem.is_qp():
        message = "The solver stopped so far out that the objective may have no optimum."
        raise Stop(Status.NUMERICAL_ERROR, message)
    run.raise_bound(run.fun)
    run.report()


def _without_objective(
    problem: cp.Problem, solver: ConvexSolver, run: Run, outcome: Outcome
) -> Outcome:
    """A ray proves nothing without a feasible point, and a failure may hide an empty set."""
    anywhere = sum(0 * cp.sum(cp.real(v) if v.is_complex() else v) for v in problem.variables())
    convex = [rule for rule in requirements(problem) if rule.is_dcp()]
    feasibility = solve_exactly(cp.Problem(cp.Minimize(anywhere), convex), solver, run.budget)
    if feasibility is Outcome.INFEASIBLE:
        return feasibility
    point = _checked_point(problem, run) if feasibility.has_point else None
    if point is not None and outcome is Outcome.UNBOUNDED:
        run.unbounded(point, None, "The objective improves without limit along a ray.")
    return Outcome.FAILED


def _checked_point(problem: cp.Problem, run: Run) -> Point | None:
    point = tidy(read_values(problem.variables()))
    sizes = {v: np.full(v.shape, np.max(np.abs(x), initial=1)) for v, x in point.items()}
    for reading in (point, without_noise(point, sizes)):
        if violation(requirements(problem), reading, sizes) <= run.options.feasibility_tol:
            return Point(reading, np.empty(0))
    return None
