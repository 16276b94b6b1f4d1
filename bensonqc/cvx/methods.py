"""The planner's rows for a CVXPY model, strongest first."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cvxpy as cp

from bensonqc.base.errors import Refusal
from bensonqc.cvx import local
from bensonqc.cvx.convex import require_convex, solve_convex
from bensonqc.cvx.polyhedral.solve import solve_globally
from bensonqc.cvx.polyhedral.translation import Translation, Translator
from bensonqc.cvx.quasi.model import QuasiconvexModel
from bensonqc.cvx.quasi.search import solve_by_bisection
from bensonqc.cvx.signs import Signs
from bensonqc.plan.planner import Method
from bensonqc.results.result import Result


class Given(NamedTuple):
    """The user's problem, and the signs in a copy of it that has numbers for its parameters."""

    problem: cp.Problem
    signs: Signs


def _convex(given: Given) -> cp.Problem:
    require_convex(given.problem)
    return given.problem


def _quasiconvex(given: Given) -> QuasiconvexModel:
    return QuasiconvexModel(given.signs.problem, given.signs)


def _translated(given: Given) -> Translation:
    return Translator(given.signs.problem, given.signs).translate()


def _local(
    name: str,
    model_class: str,
    refusal_of: Callable[[cp.Problem], Refusal | None],
    solve: Callable[..., Result],
) -> Method[Given]:
    def prepare(given: Given) -> cp.Problem:
        if (refusal := refusal_of(given.problem)) is not None:
            raise refusal
        return given.problem

    def search(problem: cp.Problem, keywords: Mapping[str, Any]) -> Result:
        return solve(problem, **keywords)

    return Method(name, search, prepare, proves=False, model_class=model_class)


METHODS: list[Method[Given]] = [
    Method("convex", solve_convex, _convex, model_class="convex"),
    Method("bisection", solve_by_bisection, _quasiconvex, model_class="quasiconvex"),
    Method(
        "global",
        solve_globally,
        _translated,
        model_class="concave or quadratic over a polyhedron",
    ),
    _local("ccp", "convex-concave", local.convex_concave_refusal, local.solve_ccp),
    _local("multiconvex", "multi-convex", local.multiconvex_refusal, local.solve_multiconvex),
]
