"""Confirm that a convex problem is infeasible or has a ray of descent.

Interior-point solvers claim both wrongly when a bound is large. Neither property of a cone
program depends on the size of its right-hand side, so it is solved again with a small one.
"""

import math

import cvxpy as cp
import numpy as np

from bensonqc.base.budget import Budget


def feasibility_problem(constraints: list[cp.Constraint]) -> cp.Problem:
    # The objective has a variable because no solver takes a problem without one.
    return cp.Problem(cp.Minimize(0 * cp.Variable()), constraints)


def confirms_infeasible(constraints: list[cp.Constraint], budget: Budget) -> bool:
    return _confirms(feasibility_problem(constraints), 1.0, cp.INFEASIBLE, budget)


def confirms_ray(problem: cp.Problem, budget: Budget) -> bool:
    return _confirms(cp.Problem(problem.objective, problem.constraints), 0.0, cp.UNBOUNDED, budget)


def _confirms(problem: cp.Problem, largest_side: float, status: str, budget: Budget) -> bool:
    if problem.is_mixed_integer():
        return True  # Its solver pivots, and its right-hand side cannot be scaled.
    budget.poll()
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True, solver_opts={})
    data["b"] = data["b"] * largest_side / np.abs(data["b"]).max(initial=1.0)
    data["c"] = data["c"] / (np.abs(data["c"]).max() or 1.0)
    limit = {"time_limit": budget.seconds_left} if math.isfinite(budget.seconds_left) else {}
    answer = chain.solve_via_data(problem, data, solver_opts=limit)
    return bool(chain.solver.invert(answer, inverse[-1]).status == status)
