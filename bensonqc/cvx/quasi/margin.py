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
from bensonqc.cvx.conic.rounds import Round, Rounds
from bensonqc.cvx.evaluation import evaluate, tidy
from bensonqc.cvx.integers import solve_exactly
from bensonqc.cvx.quasi.conditions import Condition
from bensonqc.cvx.scale import Scale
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
        solve = _on_trust if problem.is_mixed_integer() else _checked
        outcome, accuracy = solve(problem, solver, budget)
        found = read_values(scale.point)
    if not outcome.has_point:
        return Margin(outcome, None, np.nan, accuracy)
    return Margin(outcome, tidy(scale.restore(found)), float(margin.value) / accuracy, accuracy)


def _checked(problem: cp.Problem, solver: ConvexSolver, budget: Budget) -> tuple[Outcome, float]:
    """`SOLVED` only with a clear margin at a feasible point, or multipliers that leave no more."""
    rounds, seen = Rounds(problem, solver, budget, least_size=1.0), list[Round]()
    accuracies = [SOLVE_NOISE] if rounds.solver.name == cp.HIGHS else [LP_TOLERANCE, USUAL_ACCURACY]
    for found in rounds:
        if found.x is None:
            return found.outcome, accuracies[0]
        seen.append(found)
        if accuracy := _accuracy(rounds, found, -found.bound, accuracies[:1]):
            return Outcome.SOLVED, accuracy
        for earlier in reversed(seen) if found.is_last else ():
            if accuracy := _accuracy(rounds, earlier, -earlier.nearby_bound, accuracies):
                return Outcome.SOLVED, accuracy
    return Outcome.ROUGH if seen else Outcome.FAILED, accuracies[-1]


def _accuracy(rounds: Rounds, found: Round, ceiling: float, accuracies: list[float]) -> float:
    """The first at which the round decides, or 0. No margin is above `ceiling`."""
    margin = float(rounds.load(found))
    for accuracy in accuracies:
        if margin <= accuracy and ceiling <= min(accuracy, margin / 2 + 2 * accuracy):
            return accuracy
        if margin > accuracy and ceiling <= 2 * margin and rounds.is_feasible(found, accuracy):
            return accuracy
    return 0.0


def _on_trust(problem: cp.Problem, solver: ConvexSolver, budget: Budget) -> tuple[Outcome, float]:
    """With integers no multipliers prove a bound, so the solver's counts."""
    outcome = solve_exactly(problem, solver.precise(problem), budget)
    if outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
        return outcome, LP_TOLERANCE
    forget_solver(problem)
    return solve_exactly(problem, solver, budget), USUAL_ACCURACY
