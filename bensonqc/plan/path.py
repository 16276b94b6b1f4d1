"""Model -> presolve -> plan -> search -> postsolve -> Result."""

import math
from typing import Any

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError, Refusal, Status
from bensonqc.base.options import Options
from bensonqc.methods.zoom import zoom
from bensonqc.model.model import Model
from bensonqc.plan.planner import Plan
from bensonqc.plan.table import METHODS
from bensonqc.plan.warm_start import check_warm_start
from bensonqc.presolve.origin import lost_digits, whole_where_needed
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.result import Result, withdraw_proof

_MOST_MOVES = 2
"""How often the origin may move to the best point."""


def solve(model: Model[Any], options: Options) -> Result:
    """Multiplied out, (x - 1e6)² loses twelve digits. Then search again, about the best point."""
    check_warm_start(model, options.warm_start)
    budget, results = Budget(options), list[Result]()

    def search_about(origin: Array | None, may_move: bool) -> Array | None:
        presolved = Presolved(model, options, budget, origin)
        result = presolved.postsolve(presolved.run.execute(lambda: _search(presolved)))
        if result.x is not None or not results or results[-1].x is None:
            results.append(result)
        if result.x is None:
            # The rounding of the rows' sides is larger beside a moved x, and may empty a thin set.
            has_failed = result.status in (Status.INFEASIBLE, Status.NUMERICAL_ERROR)
            is_first_move = origin is None and presolved.origin is not None
            return np.zeros(model.region.n) if has_failed and is_first_move else None
        has_ended = result.status in (Status.OPTIMAL, Status.NUMERICAL_ERROR)
        if _charge_lost_digits(presolved, result) and has_ended:
            return whole_where_needed(model.region, result.x)
        return None

    zoom(search_about, None, _MOST_MOVES)
    return results[-1]


def refusal_of(model: Model[Any]) -> Refusal | None:
    """Why "auto" has no method for a model, if it has none."""
    plan = _plan(Presolved(model, Options(), Budget(Options())))
    return None if any(plan) else plan.refusal()


def _plan(presolved: Presolved) -> Plan[Presolved]:
    return Plan(METHODS[type(presolved.model.objective)], presolved, presolved.run.options)


def _search(presolved: Presolved) -> Any:
    plan = _plan(presolved)
    for method, prepared in plan:
        presolved.run.method = method.name
        return method.search(prepared)
    raise InputError(str(plan.refusal()))


def _charge_lost_digits(presolved: Presolved, result: Result) -> bool:
    """Take from the bound what multiplying out may have cost, and say whether that matters."""
    model, origin, options = presolved.model, presolved.origin, presolved.run.options
    if not (model.terms and model.is_separable and math.isfinite(result.fun)):
        return False
    x = result.x if origin is None else result.x - origin
    tolerance = max(options.atol, options.rtol * abs(result.fun))
    if error := lost_digits(model, x, result.fun, tolerance, origin is not None):
        result.bound -= model.sign * error
        withdraw_proof(result, "The terms of the objective cancel")
    return bool(error)
