"""Decide convex conditions, some of them strict, by maximising the margin of the strict ones.

A plain feasibility problem is ill-posed just where bisection needs it, at the edge of the feasible
levels. This one has an answer on both sides of the edge, and its point lies deep in the level set.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from bensonqc.budget import Budget
from bensonqc.cvx.evaluation import tidy
from bensonqc.cvx.quasi.conditions import Condition
from bensonqc.cvx.quasi.scale import Scale
from bensonqc.cvx.subproblem import ConvexSolver, Outcome
from bensonqc.cvx.values import Values, read_values
from bensonqc.tolerances import LP_TOLERANCE, SOLVE_NOISE

USUAL_ACCURACY = 1e-8
"""What convex solvers reach at their own tolerances."""

LEAST_WEIGHT = 1e-6
"""Of a strict row's margin, against the largest. A solver would drop a far smaller one."""

FARTHEST_ROW = 1e15
"""How many times its own terms a row may be off by, before solvers read that as infinite."""


@dataclass(frozen=True)
class Margin:
    """What one solve found. `depth` is the margin in units of the solver's noise, if proved."""

    outcome: Outcome
    point: Values | None
    depth: float
    accuracy: float


def widest_margin(
    conditions: list[Condition],
    cones: list[cp.Constraint],
    scale: Scale,
    solver: ConvexSolver,
    budget: Budget,
) -> Margin:
    margin = cp.Variable()
    weights = {
        c: c.importance * scale.weights(c.expression) for c in conditions if c.relation == "<"
    }
    largest = max((float(np.max(weight)) for weight in weights.values()), default=1.0)
    if largest > FARTHEST_ROW:
        return Margin(Outcome.FAILED, None, np.nan, 0.0)
    constraints = [margin <= largest, *map(scale.rescale, cones)]
    for condition in conditions:
        row = cp.multiply(
            1 / scale.norms(condition.expression), scale.rescale(condition.expression)
        )
        if condition.relation == "<":
            row = row + margin * np.maximum(weights[condition] / largest, LEAST_WEIGHT)
        constraints.append(condition.closure(row))
    # The zero terms give a value to variables that no condition mentions.
    unused = sum(0 * cp.real(cp.sum(v)) if v.is_complex() else 0 * cp.sum(v) for v in scale.point)
    problem = cp.Problem(cp.Maximize(margin + unused), constraints)
    outcome, accuracy = _solve(problem, solver, budget)
    if not outcome.has_point:
        return Margin(outcome, None, np.nan, accuracy)
    point = tidy({v: scale.factor(v) * value for v, value in read_values(scale.point).items()})
    return Margin(outcome, point, float(margin.value) / (accuracy * min(largest, 1)), accuracy)


def _solve(problem: cp.Problem, solver: ConvexSolver, budget: Budget) -> tuple[Outcome, float]:
    """Solve precisely, or failing that at the usual tolerances, and give the accuracy reached."""
    precise = solver.precise(problem)
    outcome = precise.solve(problem, budget)
    if outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
        at_vertex = precise.name == cp.HIGHS and not problem.is_mixed_integer()
        return outcome, SOLVE_NOISE if at_vertex else LP_TOLERANCE
    problem._solver_cache.clear()
    return solver.solve(problem, budget), USUAL_ACCURACY
