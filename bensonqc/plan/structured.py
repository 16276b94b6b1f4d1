"""Solve a model in a faster form, and as it was given where that form's assumptions fail."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.base.options import Options
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.plan.path import solve
from bensonqc.presolve.structure import structured
from bensonqc.results.result import Result
from bensonqc.results.source import Statement


def solve_formula(model: Model[Expression], options: Options) -> Result:
    """As `solve`, but by the search for products, norms or concave costs where it is one."""
    if options.certify or (restated := structured(model)) is None:
        return solve(model, options)

    def quickly(budget: Budget) -> Result:
        statement = Statement(model.region, model)
        return replace(solve(restated, options, budget), y=None, statement=statement, source=None)

    return first_or_else(quickly, model, options)


def first_or_else(first: Callable[[Budget], Result], model: Model[Any], options: Options) -> Result:
    """The result of `first`, or if that refuses, of `model` with what is left of the budget."""
    budget = Budget(options)
    with suppress(AssumptionError, InputError):
        return first(budget)
    return solve(model, options, budget)
