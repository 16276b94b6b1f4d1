"""A quadratic g less a polyhedral h over whole numbers, whose optimum may lie inside their hull."""

from dataclasses import replace
from typing import Any

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.base.options import Options
from bensonqc.functions import ConvexFunction
from bensonqc.model.assembly import assemble
from bensonqc.model.formula import Tape, maximum, total
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.plan.path import solve
from bensonqc.results.result import Result
from bensonqc.results.source import Statement

_ARGMIN_SHARE = 1e-3
"""Of the tolerance: the gap of each integer QP, which the DC methods take for exact."""


def solve_whole_dc(model: Model[Any], options: Options) -> Result:
    """As one formula where h has one, and else with an integer QP as the argmin of g."""
    objective = model.objective
    if objective.h.maxima and objective.form == options.method == "auto":
        options.forbid("warm_start", because="the search runs in a reformulation")
        result = solve(_as_formula(model), options)
    else:
        g = ConvexFunction(objective.g, lambda w: _argmin(model, options, w))
        result = solve(replace(model, objective=replace(objective, g=g)), options)
    return replace(result, statement=Statement(model.region, model))


def _as_formula(model: Model[Any]) -> Model[Expression]:
    g, tape = model.objective.g, Tape(model.region.n)
    h = total(
        maximum(tape.linear(range(tape.n), row, level) for row, level in zip(*term, strict=True))
        for term in model.objective.h.maxima
    )
    formula = assemble(tape, model.region, -h)
    objective = replace(formula.objective, Q=g.Q, c=formula.objective.c + g.c)
    return replace(formula, objective=objective)


def _argmin(model: Model[Any], options: Options, w: Array) -> Array:
    g, rtol = model.objective.g, _ARGMIN_SHARE * min(options.rtol, Options.rtol)
    exact = Options(rtol=rtol, feasibility_tol=options.feasibility_tol)
    result = solve(Model(model.region, Expression(g.c + w, 0.0, g.Q)), exact, Budget.current())
    if result.ray is not None:
        raise Unbounded(Point(result.x, result.x), result.ray, result.ray)
    if result.status is not Status.OPTIMAL:
        raise Stop(result.status, result.message)
    x: Array = result.x
    return x
