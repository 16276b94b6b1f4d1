"""Decide convex conditions, some of them strict, by maximising the margin of the strict ones.

A plain feasibility problem is ill-posed just where bisection needs it, at the edge of the feasible
levels. This one has an answer on both sides of the edge, and its point lies deep in the level set.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import LP_TOLERANCE, SOLVE_NOISE
from bensonqc.cvx.evaluation import evaluate, tidy
from bensonqc.cvx.integers import solve_exactly
from bensonqc.cvx.quasi.conditions import Condition
from bensonqc.cvx.quasi.scale import Scale
from bensonqc.cvx.subproblem import ConvexSolver, Outcome, forget_solver
from bensonqc.cvx.values import Values, borrowed, read_values

USUAL_ACCURACY = 1e-8
"""What convex solvers reach at their own tolerances."""

LEAST_WEIGHT = 1e-6
"""Of a strict row's margin, against the largest. A solver would drop a far smaller one."""

LEAST_PACE = 1e-2
"""Of a row, against the size of its terms, below which their noise would exceed its margin."""

FARTHEST_ROW = 1e15
"""How many times its own terms a row may be off by, before solvers read that as infinite."""


@dataclass(frozen=True)
class Margin:
    """What one solve found. `depth` is the margin in units of the solver's noise, if proved."""

    outcome: Outcome
    point: Values | None
    depth: float
    accuracy: float


@dataclass(frozen=True)
class _Row:
    """A condition in terms of size 1, with the share of the margin that each entry needs."""

    condition: Condition
    scaled: cp.Expression
    weights: Array

    @classmethod
    def of(cls, condition: Condition, scale: Scale) -> "_Row":
        expression = condition.expression
        norms, weights = scale.norms(expression), np.zeros(1)
        if condition.relation != "<":
            norms = np.minimum(norms, scale.continuous_norms(expression))
        else:
            terms = scale.terms(expression)
            if condition.pace is not None:
                terms = np.fmax(np.abs(evaluate(condition.pace, scale.point)), LEAST_PACE * terms)
            norms = np.minimum(norms, terms)
            weights = condition.importance * terms / norms
        return cls(condition, cp.multiply(1 / norms, scale.rescale(expression)), weights)

    def with_margin(self, margin: cp.Variable, largest: float) -> cp.Constraint:
        if self.condition.relation != "<":
            return self.condition.closure(self.scaled)
        return self.scaled + margin * np.maximum(self.weights / largest, LEAST_WEIGHT) <= 0


def widest_margin(
    conditions: list[Condition],
    cones: list[cp.Constraint],
    scale: Scale,
    solver: ConvexSolver,
    budget: Budget,
) -> Margin:
    margin = cp.Variable()
    rows = [_Row.of(condition, scale) for condition in conditions]
    largest = max((float(np.max(row.weights)) for row in rows), default=0.0) or 1.0
    if largest > FARTHEST_ROW:
        return Margin(Outcome.FAILED, None, np.nan, 0.0)
    constraints = [margin <= max(largest, 1), *map(scale.rescale, cones)]
    constraints += [row.with_margin(margin, largest) for row in rows]
    # The zero terms give a value to variables that no condition mentions.
    unused = sum(0 * cp.real(cp.sum(v)) if v.is_complex() else 0 * cp.sum(v) for v in scale.point)
    problem = cp.Problem(cp.Maximize(margin + unused), constraints)
    with borrowed(scale.point):
        outcome, accuracy = _solve(problem, solver, budget)
        found = read_values(scale.point)
    if not outcome.has_point:
        return Margin(outcome, None, np.nan, accuracy)
    point = tidy({v: scale.factor(v) * value for v, value in found.items()})
    return Margin(outcome, point, float(margin.value) / accuracy, accuracy)


def _solve(problem: cp.Problem, solver: ConvexSolver, budget: Budget) -> tuple[Outcome, float]:
    """Solve precisely, or failing that at the usual tolerances, and give the accuracy reached."""
    precise = solver.precise(problem)
    outcome = solve_exactly(problem, precise, budget)
    if outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
        at_vertex = precise.name == cp.HIGHS and not problem.is_mixed_integer()
        return outcome, SOLVE_NOISE if at_vertex else LP_TOLERANCE
    forget_solver(problem)
    return solve_exactly(problem, solver, budget), USUAL_ACCURACY
