"""Run a front end, and check its answer on the CVXPY model itself."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status
from bensonqc.base.options import Options
from bensonqc.base.tolerances import ROUNDING
from bensonqc.cvx.evaluation import evaluate, ones, sensitivity, tidy, violation
from bensonqc.cvx.polyhedral.routes import Route, Router
from bensonqc.cvx.subproblem import SOLVER_KEYWORDS, parse_keywords
from bensonqc.cvx.trees import sense
from bensonqc.results.result import Result, Snapshot

HARMLESS_TERMS = 1e2
"""Multiplied-out terms up to this size may cancel to an optimum of 0 without a second search."""

HARMLESS_WHEN_MOVED = 1e6
"""The same about a best point, where they come from the distance to another that ties with it."""

MOST_MOVES = 2
"""How often the origin may move to the best point."""

_State = TypeVar("_State", Result, Snapshot)


def solve_globally(
    problem: cp.Problem, router: Router, route: Route, keywords: Mapping[str, Any]
) -> Result:
    """Multiplied out, (x - 1e6)² loses twelve digits. Then search again, about the best point."""
    options, _ = parse_keywords(keywords, ["global"])
    options.forbid(
        *("x0", "direction", "warm_start", "trace", "certify"),
        because="it refers to matrices that a CVXPY model does not show",
    )
    passed = {k: value for k, value in keywords.items() if k not in ("method", *SOLVER_KEYWORDS)}
    budget = Budget(options)
    found = _search(problem, route, options, passed)
    for _ in range(MOST_MOVES):
        has_ended = found.status in (Status.OPTIMAL, Status.NUMERICAL_ERROR)
        if not (has_ended and _lost_digits(route, found, options)):
            break
        moved = router.about(np.where(route.matrices.region.integer, np.round(found.x), found.x))
        if math.isfinite(budget.seconds_left):
            passed["time_limit"] = max(budget.seconds_left, 0)
        if (again := _search(problem, moved, options, passed)).x is None:
            break
        route, found = moved, again
    return _checked(problem, _result(problem, route, found, options), options)


def _search(problem: cp.Problem, route: Route, options: Options, passed: dict[str, Any]) -> Result:
    if (callback := options.callback) is not None:
        passed = {**passed, "callback": lambda state: callback(_translate(problem, route, state))}
    return route.solve(**route.matrices.keywords(), **passed)


def _lost_digits(route: Route, found: Result, options: Options) -> float:
    """The error that multiplying out may have caused, or 0 if that is within the tolerance."""
    if found.x is None or not math.isfinite(found.fun):
        return 0.0
    terms = route.terms(found.x)
    error = ROUNDING * terms
    harmless = HARMLESS_WHEN_MOVED if route.matrices.is_moved else HARMLESS_TERMS
    is_zero = abs(found.fun) <= error and terms <= harmless
    return 0.0 if is_zero or error <= _tolerance(found.fun, options) else error


def _tolerance(value: float, options: Options) -> float:
    return max(options.atol, options.rtol * abs(value))


def _translate(problem: cp.Problem, route: Route, state: _State) -> _State:
    sign = sense(problem) * route.sign
    x = None if state.x is None else tidy(route.matrices.restore(state.x))
    return replace(state, x=x, fun=sign * state.fun + 0.0, bound=sign * state.bound + 0.0)


def _result(problem: cp.Problem, route: Route, found: Result, options: Options) -> Result:
    translated, error = _translate(problem, route, found), _lost_digits(route, found, options)
    result = Result(
        found.status,
        found.message.removesuffix(f" The problem was understood as {found.understood}."),
        translated.fun,
        translated.bound - sense(problem) * error,
        translated.x,
        method="global",
        nit=found.nit,
        history=[_translate(problem, route, snapshot) for snapshot in found.history],
        stats=found.stats,
        floor=found.floor,
    )
    return _withdrawn(result, "The terms of the objective cancel") if error else result


def _checked(problem: cp.Problem, result: Result, options: Options) -> Result:
    """The result with the model's own value, and without `optimal` if the model disagrees."""
    point, objective, side = result.x, problem.objective.expr, sense(problem)
    if point is None or not math.isfinite(result.fun):
        return result
    if violation(problem.constraints, point, ones(point)) > options.feasibility_tol:
        result = replace(result, x=None, fun=side * math.inf)
        return _withdrawn(result, "The best point breaks a constraint of the model")
    value = float(evaluate(objective, point).item())
    error = abs(value - result.fun)
    # Rounding may put the point just outside a domain, or on a root's steep side.
    if not error > sensitivity(objective, point, ROUNDING) + ROUNDING * abs(value):
        return result
    tolerance = max(_tolerance(value, options), ROUNDING * HARMLESS_TERMS)
    if error <= tolerance:
        return replace(result, fun=value, bound=side * min(side * value, side * result.bound))
    result = replace(result, fun=value, bound=result.bound - side * error)
    return _withdrawn(result, "The model's value at the best point is not the one searched for")


def _withdrawn(result: Result, cause: str) -> Result:
    if not result.success:
        return result
    message = f"{cause} in floating point, so the gap stays open. Rescale or shift the variables."
    return replace(result, status=Status.NUMERICAL_ERROR, message=message)
