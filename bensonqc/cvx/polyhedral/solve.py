"""Run a front end, and give its answer in the terms of the CVXPY model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from bensonqc.cvx.polyhedral.routes import Route
from bensonqc.cvx.subproblem import SOLVER_KEYWORDS, parse_keywords
from bensonqc.result import Result, Snapshot

_State = TypeVar("_State", Result, Snapshot)


def solve_globally(route: Route, sense: int, keywords: Mapping[str, Any]) -> Result:
    options, _ = parse_keywords(keywords, ["global"])
    options.forbid(
        *("x0", "direction", "warm_start", "trace", "certify"),
        because="it refers to matrices that a CVXPY model does not show",
    )
    sign = sense * route.sign

    def translate(state: _State) -> _State:
        x = None if state.x is None else route.matrices.restore(state.x)
        return replace(state, x=x, fun=sign * state.fun + 0.0, bound=sign * state.bound + 0.0)

    passed = {k: value for k, value in keywords.items() if k not in ("method", *SOLVER_KEYWORDS)}
    if (callback := options.callback) is not None:
        passed["callback"] = lambda snapshot: callback(translate(snapshot))
    found = route.solve(**route.matrices.keywords(), **passed)
    result = translate(found)
    return Result(
        result.status,
        found.message.removesuffix(f" The problem was understood as {found.understood}."),
        result.fun,
        result.bound,
        result.x,
        method="global",
        nit=found.nit,
        history=[translate(snapshot) for snapshot in found.history],
        stats=found.stats,
    )
