"""Hand a model that is convex by the DCP rules to CVXPY, and check what comes back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Inequality

from bensonqc.base.errors import Refusal, Status, Stop
from bensonqc.base.tolerances import PLAIN_VIOLATION
from bensonqc.cvx.evaluation import (
    evaluate,
    largest_number,
    requirements,
    tidy,
    violation,
    without_noise,
)
from bensonqc.cvx.integers import solve_exactly
from bensonqc.cvx.proofs import confirms_infeasible, confirms_ray, feasibility_problem
from bensonqc.cvx.subproblem import ConvexSolver, Outcome, forget_solver, parse_keywords
from bensonqc.cvx.trees import flat, frozen, nodes, sense
from bensonqc.cvx.values import borrowed, read_values
from bensonqc.oracles.base import Point
from bensonqc.plan.table import NOT_FOR_BISECTION
from bensonqc.results.result import Result
from bensonqc.results.run import Run

SUSPICIOUSLY_FAR = 1e5
"""Times the model's largest number. Out there, conic solvers take a slope like log's for flat."""

HUGE = 1e6
"""Beside a number of this size, an interior-point solver's verdict needs a second opinion."""


def require_convex(problem: cp.Problem) -> None:
    """Raise `Refusal` at the smallest part of the problem that breaks a DCP rule."""
    for root in (problem.objective, *problem.constraints):
        if not root.is_dcp():
            part = next(node for node in nodes([root]) if not node.is_dcp())
            raise Refusal(part, _broken_rule(part))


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
    options, solver = parse_keywords(keywords)
    options.forbid(*NOT_FOR_BISECTION, because="the model is convex, and one solve settles it")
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
    if outcome is Outcome.INFEASIBLE and _is_surely_empty(problem, run):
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
    if not problem.is_lp() and _gains_without_slack_rows(problem, point, solver, run):
        message = "The solver stopped short of a constraint with a huge number; rescale that."
        raise Stop(Status.NUMERICAL_ERROR, message)
    run.raise_bound(run.fun)
    run.report()


def _without_objective(
    problem: cp.Problem, solver: ConvexSolver, run: Run, outcome: Outcome
) -> Outcome:
    """A ray proves nothing without a feasible point, and a failure may hide an empty set."""
    anywhere = sum(0 * cp.sum(cp.real(v) if v.is_complex() else v) for v in problem.variables())
    convex = _convex_rules(problem)
    feasibility = solve_exactly(cp.Problem(cp.Minimize(anywhere), convex), solver, run.budget)
    if feasibility is Outcome.INFEASIBLE:
        return feasibility
    point = _checked_point(problem, run) if feasibility.has_point else None
    if point is not None and outcome is Outcome.UNBOUNDED and _has_sure_ray(problem, run):
        run.unbounded(point, None, "The objective improves without limit along a ray.")
    return Outcome.FAILED


def _is_surely_empty(problem: cp.Problem, run: Run) -> bool:
    if largest_number(problem) < HUGE:
        return True
    rules = _convex_rules(problem)
    moderate = [rule for rule in rules if largest_number(feasibility_problem([rule])) < HUGE]
    return confirms_infeasible(rules, run.budget) or confirms_infeasible(moderate, run.budget)


def _has_sure_ray(problem: cp.Problem, run: Run) -> bool:
    return largest_number(problem) < HUGE or confirms_ray(problem, run.budget)


def _gains_without_slack_rows(
    problem: cp.Problem, point: Point, solver: ConvexSolver, run: Run
) -> bool:
    """Rows with huge slack cannot hold a convex optimum back, but can blind a solver."""
    if problem.is_mixed_integer() or largest_number(problem) < HUGE:
        return False
    copy, kept, drops = frozen(problem), [], False
    for rule in _convex_rules(copy):
        slack = -evaluate(flat(rule.expr), point.x) if isinstance(rule, Inequality) else np.zeros(1)
        near = np.flatnonzero(slack < HUGE)
        drops |= len(near) < len(slack)
        if len(near):
            kept.append(rule if len(near) == len(slack) else flat(rule.expr)[near] <= 0)
    if not drops:
        return False
    relaxed = cp.Problem(copy.objective, kept)
    with borrowed(problem.variables()):
        if not solver.solve(relaxed, run.budget).has_point:
            return True
    return bool(run.fun - run.sign * relaxed.value > PLAIN_VIOLATION * max(abs(run.fun), 1))


def _convex_rules(problem: cp.Problem) -> list[cp.Constraint]:
    return [rule for rule in requirements(problem) if rule.is_dcp()]


def _checked_point(problem: cp.Problem, run: Run) -> Point | None:
    point = tidy(read_values(problem.variables()))
    sizes = {v: np.full(v.shape, np.max(np.abs(x), initial=1)) for v, x in point.items()}
    for reading in (point, without_noise(point, sizes)):
        if violation(requirements(problem), reading, sizes) <= run.options.feasibility_tol:
            return Point(reading, np.empty(0))
    return None
