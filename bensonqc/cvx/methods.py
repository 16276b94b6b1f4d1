"""The methods, strongest first: the models that each takes, and what it promises."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import cvxpy as cp

from bensonqc.cvx import local
from bensonqc.cvx.convex import require_convex, solve_convex
from bensonqc.cvx.polyhedral.routes import Router
from bensonqc.cvx.polyhedral.solve import solve_globally
from bensonqc.cvx.quasi.model import QuasiconvexModel
from bensonqc.cvx.quasi.search import solve_by_bisection
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.trees import Refusal
from bensonqc.results.result import Result

Solve: TypeAlias = Callable[[Mapping[str, Any]], Result]


@dataclass(frozen=True)
class Method:
    name: str
    model_class: str
    proves: bool
    prepare: Callable[[cp.Problem, Signs], Solve]
    """Gives a function of the options that solves the model, or raises `Refusal`."""


def _convex(problem: cp.Problem, signs: Signs) -> Solve:
    require_convex(problem)
    return partial(solve_convex, problem)


def _bisection(problem: cp.Problem, signs: Signs) -> Solve:
    return partial(solve_by_bisection, QuasiconvexModel(signs.problem, signs))


def _global(problem: cp.Problem, signs: Signs) -> Solve:
    router = Router(signs.problem, signs)
    return partial(solve_globally, signs.problem, router, router.route())


def _local(
    refusal_of: Callable[[cp.Problem], Any], solve: Callable[..., Result]
) -> Callable[[cp.Problem, Signs], Solve]:
    def prepare(problem: cp.Problem, signs: Signs) -> Solve:
        if (refusal := refusal_of(problem)) is not None:
            raise Refusal(refusal.part, refusal.rule)
        return lambda keywords: solve(problem, **keywords)

    return prepare


_ccp = _local(local.convex_concave_refusal, local.solve_ccp)
_multiconvex = _local(local.multiconvex_refusal, local.solve_multiconvex)

METHODS = [
    Method("convex", "convex", True, _convex),
    Method("bisection", "quasiconvex", True, _bisection),
    Method("global", "concave or quadratic over a polyhedron", True, _global),
    Method("ccp", "convex-concave", False, _ccp),
    Method("multiconvex", "multi-convex", False, _multiconvex),
]
