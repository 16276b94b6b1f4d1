"""Solve a convex problem so that its point still holds once the integers are rounded.

Within a solver's tolerance, a boolean of 1e-9 opens the row x <= 1e9 b. We branch on such entries.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import LP_TOLERANCE
from bensonqc.cvx.evaluation import breaches, evaluate, integer_entries, ones, tidy
from bensonqc.cvx.subproblem import ConvexSolver, Outcome
from bensonqc.cvx.trees import flat, sense
from bensonqc.cvx.values import Values, assign, borrowed, read_values

DEEPEST = 30

_Entry = tuple[int, int]
"""A variable's id, and an index by columns."""


def solve_exactly(
    problem: cp.Problem,
    solver: ConvexSolver,
    budget: Budget,
    fixed: frozenset[_Entry] = frozenset(),
    depth: int = 0,
) -> Outcome:
    """Like `solver.solve`. The entries `fixed` are held by the problem's constraints."""
    outcome = solver.solve(problem, budget)
    if outcome is not Outcome.SOLVED or not problem.is_mixed_integer():
        return outcome
    point = tidy(read_values(problem.variables()))
    if (leak := _leak(problem, point, fixed)) is None:
        return outcome
    if depth == DEEPEST:
        return Outcome.ROUGH
    variable, k = leak
    entry, whole = flat(variable)[k], point[variable].ravel(order="F")[k]
    points, is_proved = [], True
    for rule in (entry == whole, entry <= whole - 1, entry >= whole + 1):
        part = cp.Problem(problem.objective, [*problem.constraints, rule])
        held = fixed | {(variable.id, k)} if isinstance(rule, Equality) else fixed
        with borrowed(point):
            outcome = solve_exactly(part, solver, budget, held, depth + 1)
            points += [read_values(point)] if outcome.has_point else []
        is_proved &= outcome in (Outcome.SOLVED, Outcome.INFEASIBLE)
    if not points:
        return Outcome.INFEASIBLE if is_proved else Outcome.FAILED
    assign(min(points, key=lambda x: sense(problem) * evaluate(problem.objective.expr, x).item()))
    return Outcome.SOLVED if is_proved else Outcome.ROUGH


def _leak(
    problem: cp.Problem, point: Values, fixed: frozenset[_Entry]
) -> tuple[cp.Variable, int] | None:
    """The free integer entry with the largest coefficient in a row that `point` breaks."""
    assign(point)
    slopes = {}
    for row in (c for c in problem.constraints if isinstance(c, Inequality | Equality)):
        broken = np.ravel(breaches(row, point, ones(point)) > LP_TOLERANCE, order="F")
        for variable, gradient in row.expr.grad.items() if broken.any() else ():
            weights = _weights(gradient, broken) * integer_entries(variable).ravel(order="F")
            for k in map(int, np.flatnonzero(weights > 1)):
                if (variable.id, k) not in fixed:
                    slopes[weights[k]] = variable, k
    return slopes[max(slopes)] if slopes else None


def _weights(gradient: Any, rows: Any) -> Any:
    if gradient is None:
        return 0.0
    return np.ravel(abs(gradient) @ rows.astype(float)) if np.ndim(gradient) else abs(gradient)
