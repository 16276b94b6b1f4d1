"""Solve a model in a faster form, and as it was given where that form's assumptions fail."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.base.options import Options
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.plan.path import solve
from bensonqc.presolve.domains import inside_domains
from bensonqc.presolve.structure import structured
from bensonqc.results.result import Result
from bensonqc.results.source import Statement


def solve_formula(model: Model[Expression], options: Options) -> Result:
    """As `solve`, but by the search for products, norms or concave costs where it is one."""
    restated = None if options.certify else structured(model)

    def quickly(budget: Budget) -> Result:
        assert restated is not None
        statement = Statement(model.region, model)
        return replace(solve(restated, options, budget), y=None, statement=statement, source=None)

    result = first_or_else(quickly, model, options) if restated else solve(model, options)
    return _inside_domains(model, result)


def _inside_domains(model: Model[Expression], result: Result) -> Result:
    """So that the user's own code has a value at x. That value must not move beyond rounding."""
    if not model.terms or result.x is None or not math.isfinite(result.fun):
        return result
    x = inside_domains(model.terms, model.region, result.x)
    allowed = SOLVE_NOISE * abs(result.fun) + model.rounding(x)
    if x is not result.x and abs(model.value(x) - result.fun) <= allowed:
        result.x = x
        result.values = result.values and dict(zip(result.values, x.tolist(), strict=True))
    return result


def first_or_else(first: Callable[[Budget], Result], model: Model[Any], options: Options) -> Result:
    """The result of `first`, or if that refuses, of `model` with what is left of the budget."""
    budget = Budget(options)
    with suppress(AssumptionError, InputError):
        return first(budget)
    return solve(model, options, budget)
